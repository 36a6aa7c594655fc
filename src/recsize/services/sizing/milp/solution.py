"""Solves a problem and reads the answer as a plan that real batteries and meters can follow."""

from dataclasses import dataclass, replace

import numpy as np
import pyomo.environ as pyo

from recsize.services.arrays import Floats
from recsize.services.community import Battery, Community
from recsize.services.finance.flows import generation_kwh, member_flows
from recsize.services.finance.years import output_factors
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan
from recsize.services.sizing.seasonal.highs import Effort, Watch, maximise
from recsize.services.sizing.seasonal.hours import Hour
from recsize.services.sizing.seasonal.model import Built, build
from recsize.services.sizing.seasonal.problem import Problem

_NOISE_KWH = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """The model's own view of its plan: `settle` has the last word on what the plan earns."""

    plan: Plan | None
    npv_eur: float
    bound_eur: float  # no plan of this problem earns more; −inf if it has none


def solve(problem: Problem, effort: Effort, monitor: Monitor, watch: Watch) -> Solution:
    """Binaries start only in hours whose prices call for them.

    A binding limit can make other hours tempting. If the answer exploits one, the problem is
    solved again with a binary in every hour.
    """
    if not effort.seconds_left:
        return Solution(None, -np.inf, np.inf)
    built = build(problem, monitor)
    outcome = maximise(built.model, effort, watch)
    if outcome.values is None:
        return Solution(None, -np.inf, outcome.bound)
    solution = Solution(_read_plan(problem, built), outcome.objective, outcome.bound)
    if problem.every_binary or not _goes_both_ways(problem.community, built):
        return solution
    exact = solve(replace(problem, every_binary=True), effort, monitor, watch)
    bound_eur = min(solution.bound_eur, exact.bound_eur)
    return replace(solution if exact.plan is None else exact, bound_eur=bound_eur)


def _values(hours: list[Hour], name: str) -> Floats:
    return np.array([pyo.value(getattr(hour, name)) for hour in hours], dtype=float)


def _goes_both_ways(community: Community, built: Built) -> bool:
    return community.accounting == "metered" and any(
        np.minimum(_values(hours, one), _values(hours, other)).max() > _NOISE_KWH
        for by_age in built.hours
        for hours in by_age
        for one, other in (("charge", "discharge"), ("imported", "exported"))
    )


def _read_plan(problem: Problem, built: Built) -> Plan:
    community = problem.community
    plan = editable_copy(community, problem.held)
    assert plan.start_soc_kwh is not None
    day_hours = community.timeline.cycle_hours or len(community.timeline.weight)
    blocks = built.model.member.values()
    for chooser, block, by_age in zip(problem.choosers, blocks, built.hours, strict=True):
        index, member = chooser.index, community.members[chooser.index]
        plan.panels[index] = round(block.panels.value)
        plan.batteries[index] = batteries = round(block.batteries.value)
        for age, output in enumerate(output_factors(community)):
            hours = by_age[age]
            generated = generation_kwh(member, plan.panels[index], output)
            net_charge = np.minimum(_net_charge_kwh(community.battery, hours), generated)
            if not community.battery.may_export or community.accounting == "published":
                net_charge = np.maximum(net_charge, -member.demand_kwh)
            plan.net_charge_kwh[age, index] = net_charge = net_charge * (batteries > 0)
            stored = np.maximum(_values(hours[::day_hours], "stored_before"), 0.0) * (batteries > 0)
            plan.start_soc_kwh[age, index] = batteries * community.battery.min_soc_kwh + stored
            if plan.self_consumed_kwh is not None:
                most = np.minimum(generated, member.demand_kwh + net_charge)
                kept = np.clip(_values(hours, "self_consumed"), 0.0, most)
                plan.self_consumed_kwh[age, index] = kept
    return plan


def editable_copy(community: Community, plan: Plan) -> Plan:
    """A copy with arrays of its own, which as published says what is self-consumed."""
    assert plan.start_soc_kwh is not None
    kept = plan.self_consumed_kwh
    if kept is None and community.accounting == "published":
        ages, count, _ = plan.net_charge_kwh.shape
        kept = np.array(
            [
                [member_flows(community, plan, i, age).self_consumed_kwh for i in range(count)]
                for age in range(ages)
            ]
        )
    return Plan(
        plan.panels.copy(),
        plan.batteries.copy(),
        plan.net_charge_kwh.copy(),
        plan.start_soc_kwh.copy(),
        None if kept is None else kept.copy(),
    )


def _net_charge_kwh(battery: Battery, hours: list[Hour]) -> Floats:
    """The flow in one direction that stores what the model's charge and discharge do together."""
    stored = (
        battery.charge_efficiency * _values(hours, "charge")
        - _values(hours, "discharge") / battery.discharge_efficiency
    )
    stored[np.abs(stored) < 1e-9] = 0.0
    return stored * np.where(
        stored > 0, 1 / battery.charge_efficiency, battery.discharge_efficiency
    )
