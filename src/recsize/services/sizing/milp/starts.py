"""Plans that need no solver, so that a search always has an answer."""

import numpy as np

from recsize.services.community import Community, Member
from recsize.services.finance.costs import battery_costs, panel_costs
from recsize.services.finance.flows import generation_kwh, surplus_today_kwh
from recsize.services.finance.limits import member_budget_eur, npv_floors_eur
from recsize.services.finance.years import output_factors
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan
from recsize.services.sizing.seasonal.worth import Worth


def smallest_plan(community: Community) -> Plan:
    """Only what is pinned, with empty batteries that are never used."""
    panels, batteries = (
        np.array([costs(community, member)[0].first for member in community.members])
        for costs in (panel_costs, battery_costs)
    )
    ages, rows = len(output_factors(community)), len(community.timeline.weight)
    days = rows // (community.timeline.cycle_hours or rows)
    empty_kwh = community.battery.min_soc_kwh * batteries[None, :, None]
    return Plan(
        panels=panels,
        batteries=batteries,
        net_charge_kwh=np.zeros((ages, len(panels), rows)),
        start_soc_kwh=np.tile(empty_kwh, (ages, 1, days)),
    )


def panels_only_plan(community: Community, monitor: Monitor) -> Plan:
    """Each member's best count of panels with no incentive and no battery in use."""
    plan, worth = smallest_plan(community), Worth.of(community)
    for index, member in enumerate(community.members):
        monitor.check()
        if member.panels.most and not member.panels.pinned:
            plan.panels[index] = _best_panels(community, member, worth)
    return plan


def _best_panels(community: Community, member: Member, worth: Worth) -> int:
    offered = [
        (piece, count)
        for piece in panel_costs(community, member)
        for count in range(piece.first, piece.last + 1)
    ]
    counts = np.array([count for _, count in offered])
    npv_eur = np.cumsum([worth.discount * piece.cash_flow_eur(n) for piece, n in offered], axis=1)
    weight, existing = community.timeline.weight, generation_kwh(member, 0)
    for age, output in enumerate(output_factors(community)):
        added = np.outer(output * counts, member.panel_kwh)
        sold = np.maximum(existing + added - member.demand_kwh, 0.0) - surplus_today_kwh(member)
        npv_eur += np.outer((added - sold) @ (weight * member.buy_eur_per_kwh), worth.buy[age])
        npv_eur += np.outer(sold @ (weight * member.sell_eur_per_kwh), worth.sell[age])
    pinned = battery_costs(community, member)[0]
    left_eur = member_budget_eur(community, member) - pinned.outlay_eur(pinned.first)
    allowed = np.array([piece.outlay_eur(count) <= left_eur + 1e-9 for piece, count in offered])
    if not member.has_decided:
        allowed &= (npv_eur >= npv_floors_eur(community, member)).all(axis=1)
    return int(counts[np.argmax(np.where(allowed, npv_eur[:, -1], -np.inf))])
