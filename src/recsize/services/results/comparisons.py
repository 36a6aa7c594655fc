"""What a plan is measured against: going alone, the whole year, and assumptions that fail."""

from dataclasses import dataclass, replace
from typing import get_args

from recsize.services.arrays import Floats
from recsize.services.community import Community
from recsize.services.finance.returns import payback_year
from recsize.services.finance.risk import scenarios, without_incentive
from recsize.services.finance.settlement import settle
from recsize.services.methods import Optimiser
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan
from recsize.services.schema.result import RiskOutcome, Scenario

_CENT_EUR = 0.01
_SCENARIOS = len(get_args(Scenario))


@dataclass(frozen=True)
class Risks:
    members: list[list[RiskOutcome]]
    community: list[RiskOutcome]


def standalone_npv_eur(community: Community, optimiser: Optimiser, monitor: Monitor) -> Floats:
    """The best that each member can do with no community."""
    plan = optimiser.size_alone(community, monitor)
    return settle(without_incentive(community), plan).npv_by_year_eur[:, -1]


def no_worse_than(community: Community, floor_eur: Floats) -> Community:
    """Holds each member to an NPV, less a cent so that rounding cannot rule its own plan out."""
    members = tuple(
        replace(member, min_npv_eur=npv_eur - _CENT_EUR)
        for member, npv_eur in zip(community.members, floor_eur.tolist(), strict=True)
    )
    return replace(community, members=members)


def npv_of_sizes_eur(
    community: Community, plan: Plan, optimiser: Optimiser, monitor: Monitor
) -> float:
    """What a plan's sizes earn in another model of the community, with the batteries run anew."""
    return settle(community, optimiser.dispatch(community, plan, monitor)).npv_eur


def assess_risks(community: Community, plan: Plan, optimiser: Optimiser, monitor: Monitor) -> Risks:
    risks = Risks([[] for _ in community.members], [])
    for number, scenario in enumerate(scenarios(community)):
        monitor.report("risk", number / _SCENARIOS)
        changed = scenario.carry_over(plan)
        if scenario.needs_dispatch:
            changed = optimiser.dispatch(scenario.community, changed, Monitor(stop=monitor.stop))
        npv_by_year_eur = settle(scenario.community, changed).npv_by_year_eur
        staying = dict(zip(scenario.staying.tolist(), npv_by_year_eur, strict=True))
        for index, outcomes in enumerate(risks.members):
            outcomes.append(_outcome(scenario.name, staying.get(index)))
        risks.community.append(_outcome(scenario.name, npv_by_year_eur.sum(axis=0)))
    return risks


def _outcome(name: Scenario, npv_by_year_eur: Floats | None) -> RiskOutcome:
    if npv_by_year_eur is None:
        return RiskOutcome(scenario=name, npv_eur=None, payback_year=None)
    return RiskOutcome(
        scenario=name, npv_eur=npv_by_year_eur[-1], payback_year=payback_year(npv_by_year_eur)
    )
