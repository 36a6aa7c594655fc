"""Payback limits, NPV floors and budgets, checked on a priced plan."""

import numpy as np

from recsize.services.arrays import Bools, Floats
from recsize.services.community import Community, Member
from recsize.services.finance.costs import battery_costs, panel_costs
from recsize.services.finance.settlement import Settlement

TOLERANCE_EUR = 1e-6


def npv_floors_eur(community: Community, member: Member) -> Floats:
    """The least that the member's discounted sum may be in each year; −inf where it is free."""
    horizon = community.terms.horizon_years
    floors = np.full(horizon + 1, -np.inf)
    if member.max_payback_years is not None:
        floors[min(member.max_payback_years, horizon) :] = 0.0
    if member.min_npv_eur is not None:
        floors[horizon] = max(floors[horizon], member.min_npv_eur)
    return floors


def shortfalls_eur(community: Community, settlement: Settlement) -> Floats:
    """By how much each member misses its payback limit or `min_npv_eur`; 0 if it does not.

    Members that have decided are included, so that they can be warned.
    """
    floors = np.array([npv_floors_eur(community, member) for member in community.members])
    return below_floors_eur(floors, settlement)


def below_floors_eur(floors_eur: Floats, settlement: Settlement) -> Floats:
    """Each member's worst year against floors by member and year."""
    missed = (floors_eur - settlement.npv_by_year_eur).max(axis=1)
    return np.where(missed > TOLERANCE_EUR, missed, 0.0)


def falls_short(community: Community, settlement: Settlement) -> Bools:
    """The members whose limits rule the plan out: they miss one, and have not decided."""
    undecided = np.array([not member.has_decided for member in community.members])
    return undecided & (shortfalls_eur(community, settlement) > 0)


def pinned_outlay_eur(community: Community, member: Member) -> float:
    """What the member spends in every plan."""
    smallest = (panel_costs(community, member)[0], battery_costs(community, member)[0])
    return sum(piece.outlay_eur(piece.first) for piece in smallest)


def member_budget_eur(community: Community, member: Member) -> float:
    """The most the member may spend. Pinned sizes count toward a budget but are never refused."""
    if member.budget_eur is None:
        return np.inf
    return max(member.budget_eur, pinned_outlay_eur(community, member))


def community_budget_eur(community: Community) -> float:
    """The most all members may spend together."""
    if community.terms.budget_eur is None:
        return np.inf
    pinned = sum(pinned_outlay_eur(community, member) for member in community.members)
    return max(community.terms.budget_eur, pinned)


def keeps_budgets(community: Community, settlement: Settlement) -> bool:
    outlay = settlement.investment_eur
    budgets = np.array([member_budget_eur(community, member) for member in community.members])
    return bool(
        (outlay <= budgets + TOLERANCE_EUR).all()
        and outlay.sum() <= community_budget_eur(community) + TOLERANCE_EUR
    )


def keeps_limits(community: Community, settlement: Settlement) -> bool:
    """Whether an optimiser may return this plan."""
    return keeps_budgets(community, settlement) and not falls_short(community, settlement).any()
