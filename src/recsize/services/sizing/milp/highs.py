"""Runs a Pyomo model on HiGHS so that it can be watched, stopped and cut short.

Pyomo's own interface offers no callbacks and redirects the process's output, so the model is
compiled to a matrix and handed over directly.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Event
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from recsize.services.arrays import Floats

log = logging.getLogger(__name__)

_POLL_S = 0.1
_ROWS_BETWEEN_TICKS = 5000
_GRACE_S = 0.5  # HiGHS can overrun its time limit; after this long its last answer stands
_STATUS = highspy.HighsModelStatus
_ORDINARY_ENDS = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kSolutionLimit, _STATUS.kInterrupt)


@dataclass(frozen=True)
class Effort:
    """When to stop. A node limit ends a search at the same point in every run."""

    gap: float
    deadline: float  # on the clock of `time.monotonic`
    nodes: int | None = None
    relaxed: bool = False  # ignore integrality: a linear program, for its bound
    until_bound: float = -np.inf  # a bound this low is all that is needed

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def is_met_by(self, objective: float, bound: float) -> bool:
        """Whether more nodes would be of no use."""
        found = np.isfinite(objective)
        close = found and bound <= objective + self.gap * max(abs(objective), 1.0) + 1e-6
        return bool(close or bound <= self.until_bound)


@dataclass
class Outcome:
    """The best solution so far, if any, and a bound on the objective: −inf if there is none."""

    values: Floats | None = None
    objective: float = -np.inf
    bound: float = np.inf
    duals: Floats | None = None  # of a linear program's rows
    iterations: int = 0  # of the simplex method


Tick = Callable[[], None]
Watch = Callable[[Outcome], None]


def maximise(model: pyo.Model, effort: Effort, tick: Tick, watch: Watch) -> Outcome:
    """Solves the model and loads the best solution into its variables, and any duals into `duals`.

    `tick` is called while it compiles, and `watch` ten times a second while it solves. If either
    raises, the work is interrupted.
    """
    rows = list(model.component_data_objects(pyo.Constraint))
    program, columns = _compile(model, rows, tick)
    is_mip = not effort.relaxed and any(variable.is_integer() for variable in columns)
    if is_mip:
        program.integrality_ = [highspy.HighsVarType(int(v.is_integer())) for v in columns]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # safe to fork after, and the same answer on any machine
    highs.setOptionValue("mip_rel_gap", effort.gap)
    highs.setOptionValue("mip_abs_gap", effort.gap)
    highs.setOptionValue("time_limit", effort.seconds_left)
    if effort.nodes is not None:
        highs.setOptionValue("mip_max_nodes", effort.nodes)
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model.")
    outcome = _run(highs, is_mip, effort, watch)
    if outcome.values is not None:
        for variable, value in zip(columns, outcome.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    if outcome.duals is not None:
        model.duals = dict(zip(rows, outcome.duals.tolist(), strict=True))
    return outcome


def _compile(model: pyo.Model, rows: list[Any], tick: Tick) -> tuple[highspy.HighsLp, list[Any]]:
    """Row by row, since a year takes long and must be open to a stop. Returns the columns too."""
    columns = list(model.component_data_objects(pyo.Var))
    place = {id(variable): number for number, variable in enumerate(columns)}
    starts, places, factors, bounds = [0], [], [], []
    for number, row in enumerate(rows):
        if not number % _ROWS_BETWEEN_TICKS:
            tick()
        lower, body, upper = row.to_bounded_expression(evaluate_bounds=True)
        linear = generate_standard_repn(body, quadratic=False)
        places += [place[id(variable)] for variable in linear.linear_vars]
        factors += linear.linear_coefs
        starts.append(len(places))
        bounds.append([each - linear.constant for each in _numbers(lower, upper)])
    objective = generate_standard_repn(model.npv.expr, quadratic=False)
    costs = np.zeros(len(columns))
    costs[[place[id(variable)] for variable in objective.linear_vars]] = objective.linear_coefs

    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = len(rows), len(columns)
    program.sense_, program.col_cost_ = highspy.ObjSense.kMaximize, costs
    program.offset_ = objective.constant
    program.row_lower_, program.row_upper_ = np.reshape(bounds, (-1, 2)).T
    bounds = [_numbers(*variable.bounds) for variable in columns]
    program.col_lower_, program.col_upper_ = np.reshape(bounds, (-1, 2)).T
    matrix = program.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_, matrix.index_, matrix.value_ = starts, places, factors
    return program, columns


def _numbers(lower: float | None, upper: float | None) -> list[float]:
    return [-np.inf if lower is None else lower, np.inf if upper is None else upper]


def _run(highs: highspy.Highs, is_mip: bool, effort: Effort, watch: Watch) -> Outcome:
    """HiGHS runs in a thread, since some of its phases take seconds to notice an interrupt."""
    latest, unwanted = Outcome(), Event()

    def on_solution(event: Any) -> None:
        latest.values = np.array(event.data_out.mip_solution)
        latest.objective = event.data_out.objective_function_value

    def on_chance_to_stop(event: Any) -> None:
        if is_mip:
            latest.bound = event.data_out.mip_dual_bound
        event.interrupt(unwanted.is_set() or latest.bound <= effort.until_bound)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    (highs.cbMipInterrupt if is_mip else highs.cbSimplexInterrupt).subscribe(on_chance_to_stop)
    pool = ThreadPoolExecutor(1, thread_name_prefix="highs")
    try:
        running = pool.submit(highs.run)
        while not wait([running], _POLL_S).done:
            watch(latest)
            if time.monotonic() > effort.deadline + _GRACE_S:
                return Outcome(latest.values, latest.objective, latest.bound)
        running.result()
        return _final(highs, is_mip)
    finally:
        unwanted.set()
        pool.shutdown(wait=False)


def _final(highs: highspy.Highs, is_mip: bool) -> Outcome:
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _STATUS.kModelEmpty:
        offset = highs.getObjectiveOffset()[1]
        return Outcome(np.zeros(0), offset, offset)
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):  # every variable is bounded
        return Outcome(bound=-np.inf)
    if status in (_STATUS.kUnknown, _STATUS.kSolveError):  # numerical trouble: nothing is learnt
        log.warning("HiGHS ended with: %s", highs.modelStatusToString(status))
        return Outcome()
    if status not in _ORDINARY_ENDS:
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    outcome = Outcome(iterations=max(info.simplex_iteration_count, 0))
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        outcome.values = np.array(highs.getSolution().col_value)
        outcome.objective = info.objective_function_value
    if is_mip:
        outcome.bound = info.mip_dual_bound
    elif status == _STATUS.kOptimal:
        outcome.bound = outcome.objective
        outcome.duals = np.array(highs.getSolution().row_dual)
    return outcome
