"""Sizing together, sizing alone, and the dispatch of given sizes."""

import time
from dataclasses import replace

from recsize.services.arrays import Ints
from recsize.services.community import Allocation, Community, Member, Offer
from recsize.services.finance.limits import keeps_budgets
from recsize.services.finance.risk import without_incentive
from recsize.services.finance.settlement import settle
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, Sizing, SolverOptions
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.bounds import crude_bound_eur
from recsize.services.sizing.seasonal.search import dispatch_roughly, search, search_briefly
from recsize.services.sizing.seasonal.solution import editable_copy
from recsize.services.sizing.seasonal.starts import panels_only_plan, smallest_plan

_GAP_ALONE = 1e-4  # at most: a member is compared with this figure
_TIME_FOR_DISPATCH = 1 / 3  # of the limit: a study asks for three


def size(community: Community, options: SolverOptions, monitor: Monitor) -> Sizing:
    """The plan with the highest total NPV within every limit, and a bound on any such plan's.

    Where no plan is found that gives every member its `min_npv_eur`, members are held to what they
    earn in the community with the plan they would choose alone.
    """
    best = Best(community, smallest_plan(community), options, monitor)
    if best.is_feasible:
        best.offer(panels_only_plan(community, monitor))
    else:
        half = replace(options, time_limit_s=options.time_limit_s / 2)
        alone = size_alone(community, half, Monitor(stop=monitor.stop))
        priced = settle(community, alone)
        if keeps_budgets(community, priced):
            best.plan, best.settlement = alone, priced
    search(best)
    best.tighten(crude_bound_eur(community))
    return best.sizing()


def size_alone(community: Community, options: SolverOptions, monitor: Monitor) -> Plan:
    """Each member's best plan with no incentive, within its own payback limit and budget.

    Members that the time limit does not reach get their best plan without batteries.
    """
    deadline = time.monotonic() + options.time_limit_s
    members = tuple(replace(member, min_npv_eur=None) for member in community.members)
    community = without_incentive(_unbound(community, members))
    plan = editable_copy(community, panels_only_plan(community, monitor))
    for index, member in enumerate(members):
        monitor.report("standalone", index / len(members))
        seconds_left = deadline - time.monotonic()
        if seconds_left > 0 and _may_do_better(community, member):
            alone = replace(community, members=(member,))
            limits = SolverOptions(min(options.gap, _GAP_ALONE), seconds_left)
            best = Best(alone, plan.of_members([index]), limits, Monitor(stop=monitor.stop))
            search_briefly(best)
            _write(plan, index, best.plan)
    return plan


def dispatch(
    community: Community, panels: Ints, batteries: Ints, options: SolverOptions, monitor: Monitor
) -> Plan:
    """The best dispatch found for given sizes, whatever the limits.

    Batteries that the time limit does not reach get a rough dispatch, as idle ones would mislead.
    """
    members = tuple(
        replace(
            member,
            panels=_pinned(member.panels, int(panel_count)),
            batteries=_pinned(member.batteries, int(battery_count)),
            budget_eur=None,
            max_payback_years=None,
            min_npv_eur=None,
        )
        for member, panel_count, battery_count in zip(
            community.members, panels, batteries, strict=True
        )
    )
    community = _unbound(community, members)
    options = replace(options, time_limit_s=_TIME_FOR_DISPATCH * options.time_limit_s)
    best = Best(community, smallest_plan(community), options, monitor)
    search_briefly(best)
    if best.is_out_of_time:
        dispatch_roughly(best)
    return best.plan


def _unbound(community: Community, members: tuple[Member, ...]) -> Community:
    """No common budget, and the quickest rule for shares, which do not change the total."""
    terms = replace(community.terms, budget_eur=None)
    return replace(community, members=members, terms=terms, allocation=Allocation())


def _pinned(offer: Offer, count: int) -> Offer:
    return replace(offer, fewest=count, most=count, pinned=True)


def _may_do_better(community: Community, member: Member) -> bool:
    """Than its best panels alone. As published, a member may sell what it could have used."""
    sells_dear = (member.sell_eur_per_kwh > member.buy_eur_per_kwh).any()
    escalates = community.terms.sell_escalation != community.terms.buy_escalation
    return member.batteries.most > 0 or (
        community.accounting == "published" and bool(sells_dear or escalates)
    )


def _write(plan: Plan, index: int, own: Plan) -> None:
    plan.panels[index], plan.batteries[index] = own.panels[0], own.batteries[0]
    for everyones, ones in (
        (plan.net_charge_kwh, own.net_charge_kwh),
        (plan.start_soc_kwh, own.start_soc_kwh),
        (plan.self_consumed_kwh, own.self_consumed_kwh),
    ):
        if everyones is not None and ones is not None:
            everyones[:, index] = ones[:, 0]
