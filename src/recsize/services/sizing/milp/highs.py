"""Runs a Pyomo model on HiGHS so that it can be watched, stopped and cut short.

Pyomo's own interface offers no callbacks and redirects the process's output, so the model is
compiled to a matrix and handed over directly.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from threading import Event
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from recsize.services.arrays import Floats

_POLL_S = 0.1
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


Watch = Callable[[Outcome], None]


def maximise(model: pyo.Model, effort: Effort, watch: Watch) -> Outcome:
    """Solves the model and loads the best solution into its variables, and any duals into `duals`.

    `watch` is called ten times a second. If it raises, the solve is interrupted.
    """
    form = LinearStandardFormCompiler().write(model, set_sense=pyo.maximize)
    is_mip = not effort.relaxed and any(variable.is_integer() for variable in form.columns)
    highs = _load(form, is_mip)
    highs.setOptionValue("mip_rel_gap", effort.gap)
    highs.setOptionValue("mip_abs_gap", effort.gap)
    highs.setOptionValue("time_limit", effort.seconds_left)
    if effort.nodes is not None:
        highs.setOptionValue("mip_max_nodes", effort.nodes)
    outcome = _run(highs, is_mip, effort, watch)
    if outcome.values is not None:
        for variable, value in zip(form.columns, outcome.values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    if outcome.duals is not None:
        rows = (row.constraint for row in form.rows)
        model.duals = dict(zip(rows, outcome.duals.tolist(), strict=True))
    return outcome


def _load(form: Any, is_mip: bool) -> highspy.Highs:
    """The compiled form is: maximise c·x + offset, subject to A·x ≤ rhs."""
    matrix = form.A.tocsc()
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = matrix.shape
    program.sense_ = highspy.ObjSense.kMaximize
    program.col_cost_ = form.c.toarray()[0]
    program.offset_ = float(form.c_offset[0])
    program.col_lower_ = [-np.inf if each.lb is None else each.lb for each in form.columns]
    program.col_upper_ = [np.inf if each.ub is None else each.ub for each in form.columns]
    program.row_lower_ = np.full(len(form.rhs), -np.inf)
    program.row_upper_ = np.array(form.rhs, dtype=float)
    program.a_matrix_.start_ = matrix.indptr
    program.a_matrix_.index_ = matrix.indices
    program.a_matrix_.value_ = matrix.data
    if is_mip:
        program.integrality_ = [highspy.HighsVarType(int(v.is_integer())) for v in form.columns]
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)  # safe to fork after, and the same answer on any machine
    if highs.passModel(program) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model.")
    return highs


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
    if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):  # every variable is bounded
        return Outcome(bound=-np.inf)
    if status in (_STATUS.kUnknown, _STATUS.kSolveError):  # numerical trouble: nothing is learnt
        return Outcome()
    if status not in _ORDINARY_ENDS:
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    outcome = Outcome()
    if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        outcome.values = np.array(highs.getSolution().col_value)
        outcome.objective = info.objective_function_value
    if is_mip:
        outcome.bound = info.mip_dual_bound
    elif status == _STATUS.kOptimal:
        outcome.bound = outcome.objective
        outcome.duals = np.array(highs.getSolution().row_dual)
    return outcome
