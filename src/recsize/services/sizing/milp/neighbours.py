"""Small changes of panels, priced exactly: they see the tiers and shares that the model cannot."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from recsize.services.community import Community
from recsize.services.finance.costs import panel_costs
from recsize.services.finance.flows import generation_kwh
from recsize.services.finance.incentives import largest_in_each_tier
from recsize.services.finance.years import output_factors
from recsize.services.plan import Plan
from recsize.services.sizing.seasonal.best import Best
from recsize.services.sizing.seasonal.solution import editable_copy

_MOST_ROOFS_TO_PAIR = 12

Move = dict[int, int]  # members' new panel counts


def climb(best: Best, members: list[int]) -> None:
    """Makes any move that helps, until none does."""
    roofs = [i for i in members if best.community.members[i].panels.most]
    reached = None
    while reached is not best.plan:
        reached = best.plan
        for move in _moves(best, roofs):
            if best.is_done:
                return
            best.tick()
            plan = _moved(best.community, best.plan, move)
            if plan is not None:
                best.offer(plan)


def _moves(best: Best, roofs: list[int]) -> Iterator[Move]:
    """Each move starts from the best plan of that moment."""
    landmarks = (0, *largest_in_each_tier(best.community))
    for roof in roofs:
        for panels in landmarks:
            yield {roof: panels}
        for step in (16, -16, 4, -4, 1, -1):
            yield {roof: int(best.plan.panels[roof]) + step}
    if len(roofs) <= _MOST_ROOFS_TO_PAIR:
        for giver, taker in permutations(roofs, 2):
            for step in (int(best.plan.panels[giver]), 1):
                now = best.plan.panels
                yield {giver: int(now[giver]) - step, taker: int(now[taker]) + step}


def _moved(community: Community, plan: Plan, move: Move) -> Plan | None:
    """None if a count is not on offer, or leaves too little sun for the batteries' charging."""
    if all(plan.panels[index] == panels for index, panels in move.items()):
        return None
    moved = editable_copy(community, plan)
    for index, panels in move.items():
        member = community.members[index]
        if not any(p.first <= panels <= p.last for p in panel_costs(community, member)):
            return None
        generated = np.array([generation_kwh(member, panels, f) for f in output_factors(community)])
        net_charge = plan.net_charge_kwh[:, index]
        if (net_charge > generated).any():
            return None
        moved.panels[index] = panels
        if moved.self_consumed_kwh is not None:
            used = member.demand_kwh + net_charge
            moved.self_consumed_kwh[:, index] = np.minimum(generated, used)
    return moved
