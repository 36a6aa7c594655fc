"""One solve: from a problem to a plan that real batteries and meters can follow."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from recsize.services.arrays import Bools, Floats
from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import generation_kwh, meter_flows
from recsize.services.model.plan import Plan
from recsize.services.sizing.incumbent import Incumbent, Trial
from recsize.services.sizing.milp.highs import Effort, Outcome, maximise
from recsize.services.sizing.milp.meter import Operation, Series, series
from recsize.services.sizing.milp.model import Built, build
from recsize.services.sizing.milp.problem import Problem, joined

_NOISE_KWH, _ROUNDING_KWH = 1e-6, 1e-9
_NOISE_EUR = 1e-4
_MARGIN_EUR = 1e-3  # covers HiGHS's tolerances
_CAUTION = (1.0, 1.0, 0.98, 0.95, 0.9, 0.7, 0.0)  # of its share, for a party still short
_CORRECTION_NODES = 200


class _OutOfTimeError(Exception):
    """Ends the building of a model."""


@dataclass(frozen=True, eq=False)
class Solution:
    """The model's own view of its plan: `settle` has the last word on what the plan earns."""

    bound_eur: float  # no plan of this problem earns more; −inf if it has none
    npv_eur: float = -np.inf
    plan: Plan | None = None
    units: dict[int, Floats] = field(default_factory=dict)  # by chooser, before rounding
    built: Built | None = None


@dataclass
class Search:
    """The solves of one search, and the lowest bound that they give on its valuation's plans."""

    valuation: Valuation
    incumbent: Incumbent
    on_bound: Callable[[float], None] = lambda _: None
    bound_eur: float = np.inf
    iterations: int = 0  # of the simplex method: effort, counted alike on every machine

    @property
    def is_done(self) -> bool:
        return self.incumbent.is_done or self.bound_eur <= self.incumbent.proof_eur

    def may_try(self, effort: Effort) -> bool:
        """Remembers a step that the clock has ended, as the answer may then differ between runs."""
        self.incumbent.was_cut_short |= not effort.seconds_left
        return effort.seconds_left > 0 and not self.is_done

    def tighten(self, bound_eur: float) -> None:
        self.bound_eur = min(self.bound_eur, bound_eur)
        self.on_bound(self.bound_eur)

    def problem(self, meters: list[int], held: Trial) -> Problem:
        """These meters choose, with any that money joins to them, within the limits."""
        choosers = [index for own in joined(self.valuation, meters) for index in own]
        problem = Problem.around(self.valuation, held.plan, choosers)
        return problem.within(self.incumbent.limits, held.settlement)

    def solve(self, problem: Problem, effort: Effort, *, is_whole: bool = False) -> Solution:
        """`is_whole` says that every plan is one of the problem's, so its bound is a bound."""
        incumbent = self.incumbent

        def tick() -> None:
            incumbent.monitor.check()
            if not effort.seconds_left:
                raise _OutOfTimeError

        def watch(running: Outcome) -> None:
            if is_whole and self.valuation is incumbent.valuation:
                incumbent.report(running.objective, running.bound)
            else:
                incumbent.report()

        try:
            tick()
            with PauseGC():  # millions of small objects, and none to collect
                built = build(problem, tick)
                outcome = maximise(built.model, effort, tick, watch)
        except _OutOfTimeError:
            outcome = Outcome()
        incumbent.was_cut_short |= not effort.seconds_left
        self.iterations += outcome.iterations
        if is_whole:
            self.tighten(outcome.bound)
        if outcome.values is None:
            return Solution(outcome.bound)
        units = {i: _values(list(b.units.values())) for i, b in built.model.meter.items()}
        plan = _read_plan(problem, units, built.operations)
        return Solution(outcome.bound, outcome.objective, plan, units, built)

    def improve(self, problem: Problem, effort: Effort, *, is_whole: bool = False) -> Solution:
        """Solves, and offers the plan to the incumbent.

        Binaries start only in steps whose prices call for them, but a binding limit can make others
        worth exploiting. If the answer gains by that, the problem is solved again with more.
        """
        solution = self.solve(problem, effort, is_whole=is_whole)
        while solution.plan is not None and solution.built is not None:
            trial = self.incumbent.offer(solution.plan)
            if trial.is_allowed and solution.npv_eur <= trial.settlement.npv_eur + _NOISE_EUR:
                break
            steps = _exploited_steps(problem, solution.built)
            if not steps.any():
                self._correct_shares(problem, solution.built, trial, effort)
                break
            is_short = problem.valuation.community.timeline.cycle_steps is not None
            problem = replace(problem, strict_steps=problem.strict_steps | steps | is_short)
            stricter = self.solve(problem, effort, is_whole=is_whole)
            solution = replace(stricter, bound_eur=min(stricter.bound_eur, solution.bound_eur))
        return solution

    def _correct_shares(self, problem: Problem, built: Built, trial: Trial, effort: Effort) -> None:
        """While a party misses its floor, solves again with the shares that it really got."""
        effort = replace(effort, nodes=_CORRECTION_NODES, until_bound=-np.inf)
        for attempt, caution in enumerate(_CAUTION):
            is_short, limited = trial.shortfalls_eur[:, None] > 0, problem.limited
            if limited is None or not is_short.any() or self.is_done:
                return
            real, paid_eur = limited.shares.copy(), trial.settlement.npv_of("incentive")
            for year, pools_eur in built.model.pools_eur.items():
                if pools_eur.value > _NOISE_EUR:
                    real[:, year] = np.maximum(paid_eur[:, year], 0.0) / pools_eur.value
            is_first = not attempt and shares_depend_on_plan(self.valuation)
            shares = real if is_first else limited.shares
            shares = np.where(is_short, caution * np.minimum(shares, real), shares)
            limited = replace(limited, shares=shares, margin_eur=_MARGIN_EUR)
            problem = replace(problem, limited=limited)
            solution = self.solve(problem, effort)
            if solution.plan is None or solution.built is None:
                return
            built, trial = solution.built, self.incumbent.offer(solution.plan)


def editable(valuation: Valuation, plan: Plan) -> Plan:
    """A copy with arrays of its own, and all that the accounting makes a decision filled in."""
    community, kept = valuation.community, plan.kept_kwh
    if kept is None and not community.accounting.nets_flows:
        kept = np.zeros_like(plan.net_charge_kwh)
        for age, index in np.ndindex(kept.shape[:2]):
            flows = meter_flows(community, plan, index, age, valuation.years.pv_outputs[age])
            kept[age, index] = flows.self_consumed_kwh
    starts_kwh, kept = (
        plan.starts_kwh(community).astype(float),
        None if kept is None else kept.copy(),
    )
    return Plan(plan.units.copy(), plan.net_charge_kwh.copy(), starts_kwh, kept)


def _read_plan(problem: Problem, units: dict[int, Floats], operations: list[Operation]) -> Plan:
    community, plan = problem.valuation.community, editable(problem.valuation, problem.held)
    battery, timeline = community.battery, community.timeline
    assert plan.start_soc_kwh is not None
    for index, own in units.items():
        plan.units[index, : len(own)] = own.round()
    for op in operations:
        at, batteries = (op.age, op.index), plan.batteries[op.index]
        pv_output = problem.valuation.years.pv_outputs[op.age]
        generated = generation_kwh(op.meter, plan.units[op.index], pv_output)
        plan.net_charge_kwh[at], plan.start_soc_kwh[at] = 0.0, batteries * battery.min_soc_kwh
        if batteries and op.most_batteries:
            # The flow in one direction that stores what charge and discharge do together.
            into, out_of = battery.charge_efficiency, battery.discharge_efficiency
            stored = into * _values(op.charge) - _values(op.discharge) / out_of
            stored[np.abs(stored) < _ROUNDING_KWH] = 0.0
            net_charge = stored * np.where(stored > 0, 1 / into, out_of)
            plan.net_charge_kwh[at] = np.clip(net_charge, -op.most_discharge, generated)
            starts = range(0, timeline.steps, timeline.cycle_steps or timeline.steps)
            plan.start_soc_kwh[at] += _values([op.block.stored[t] for t in starts]).clip(min=0.0)
        if plan.kept_kwh is not None:
            most = np.minimum(generated, op.meter.demand_kwh + plan.net_charge_kwh[at])
            plan.kept_kwh[at] = np.clip(_values(series(op.block.kept, op.nothing)), 0.0, most)
    return plan


def _exploited_steps(problem: Problem, built: Built) -> Bools:
    """Those in which the solution does, for want of a binary, what no battery or meter can."""
    steps = np.zeros_like(problem.strict_steps)
    for op in built.operations:
        for one, other in op.exclusive:
            steps |= np.minimum(_values(one), _values(other)) > _NOISE_KWH
    return steps & ~problem.strict_steps


def _values(expressions: Series | list[pyo.Var]) -> Floats:
    return np.array([pyo.value(each) for each in expressions], dtype=float)
