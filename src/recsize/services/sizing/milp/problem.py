"""What one solve may change, what it holds fixed, and what it assumes about the incentive."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community, Member
from recsize.services.finance.allocation import highest_shares
from recsize.services.finance.costs import battery_costs, panel_costs
from recsize.services.finance.flows import member_flows
from recsize.services.finance.incentives import (
    highest_plant_premium_eur_per_kwh,
    least_unpaid_export_kwh,
)
from recsize.services.finance.limits import community_budget_eur, member_budget_eur
from recsize.services.finance.settlement import Settlement
from recsize.services.finance.years import discount_factors
from recsize.services.plan import Plan


@dataclass(frozen=True, eq=False)
class Chooser:
    """A member whose sizes and dispatch the solve decides."""

    index: int
    panels: range
    batteries: range
    budget_eur: float


@dataclass(frozen=True, eq=False)
class Problem:
    """Members that are not `choosers` keep what they do in `held`."""

    community: Community
    choosers: tuple[Chooser, ...]
    held: Plan
    held_import_kwh: Floats  # by age and row, of those members together
    held_export_kwh: Floats
    held_npv_eur: Floats  # by member and year, without the incentive; zero for choosers
    budget_eur: float  # left for the choosers
    floors_eur: Floats  # by member and year; −inf where the discounted sum is free
    shares: Floats  # each member's assumed share of the pool
    premium_eur_per_kwh: Floats
    unpaid_export_kwh: Floats  # shared first, and without a premium
    margin_eur: float = 0.0  # kept above the floors for each unit bought
    every_binary: bool = False  # even in hours where breaking the rule should not pay
    scarcity: Floats | None = None  # by age and row; see `sharing.priced`


def open_problem(
    community: Community, held: Plan, priced: Settlement, members: list[int], floors_eur: Floats
) -> Problem:
    """The given members choose freely, at the highest rates and shares that any plan can have."""
    ages, count, rows = held.net_charge_kwh.shape
    others = np.setdiff1d(np.arange(count), members)
    imported, exported = np.zeros((2, ages, rows))
    for age in range(ages):
        for index in others:
            flows = member_flows(community, held, index, age)
            imported[age] += flows.import_kwh
            exported[age] += flows.export_kwh
    own_cash = priced.cash_flow_by_year_eur - priced.incentive_by_year_eur
    own_cash[members] = 0.0
    return Problem(
        community=community,
        choosers=tuple(_chooser(community, index) for index in members),
        held=held,
        held_import_kwh=imported,
        held_export_kwh=exported,
        held_npv_eur=np.cumsum(own_cash * discount_factors(community.terms), axis=1),
        budget_eur=community_budget_eur(community) - float(priced.investment_eur[others].sum()),
        floors_eur=floors_eur,
        shares=highest_shares(community),
        premium_eur_per_kwh=highest_plant_premium_eur_per_kwh(community),
        unpaid_export_kwh=least_unpaid_export_kwh(community),
    )


def members_with_a_choice(community: Community) -> list[int]:
    return [i for i, member in enumerate(community.members) if _has_a_choice(community, member)]


def _has_a_choice(community: Community, member: Member) -> bool:
    if member.panels.most and not member.panels.pinned:
        return True
    if member.panels.most or member.existing is not None:
        return member.batteries.most > 0 or community.accounting == "published"
    # With nothing to charge it, a battery can pay only through its grant and residual value.
    discount = discount_factors(community.terms)
    return not member.batteries.pinned and any(
        (np.cumsum(discount * piece.cash_flow_eur(count)) > 0).any()
        for piece in battery_costs(community, member)
        for count in (piece.first, piece.last)
    )


def _chooser(community: Community, index: int) -> Chooser:
    member = community.members[index]
    panels, batteries = (
        range(pieces[0].first, pieces[-1].last + 1)
        for pieces in (panel_costs(community, member), battery_costs(community, member))
    )
    return Chooser(index, panels, batteries, member_budget_eur(community, member))
