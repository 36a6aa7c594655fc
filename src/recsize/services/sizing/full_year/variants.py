"""Other problems to search where the first search could not close the gap.

It assumes the highest rate and the kindest dispatch: right for the bound, but they may mislead.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from recsize.services.community import Community, Member
from recsize.services.finance.incentives import (
    Rates,
    highest_plant_premium_eur_per_kwh,
    largest_in_each_tier,
    least_unpaid_export_kwh,
    rates_depend_on_plan,
)
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.problem import Problem


@dataclass(frozen=True)
class Variant:
    """Its bound plus `offset_eur` bounds the true NPV. An infinite offset proves nothing."""

    problem: Problem
    offset_eur: float = np.inf


def variants(problem: Problem, incumbent: Incumbent, *, has_floors: bool) -> Iterator[Variant]:
    """Each is built from the best plan at the time it is asked for."""
    community = problem.community
    if least_unpaid_export_kwh(community).any():
        yield _at_full_premium(problem)
    if has_floors and problem.batteries.any():
        # Without batteries the floors are exact, and so is this search.
        yield Variant(Problem(_capped(community, "batteries", 0)))
    if incumbent.best is None or not rates_depend_on_plan(community):
        return
    yield Variant(Problem(community, incumbent.best.settlement.rates))
    for most in reversed(largest_in_each_tier(community)):
        if incumbent.best.plan.panels.max() > most:
            yield Variant(Problem(_capped(community, "panels", most)))


def _at_full_premium(problem: Problem) -> Variant:
    """Plants with no right to the premium lower its mean, but each further kWh earns all of it.

    They share first, so at least with the members that can buy nothing; that premium is never paid.
    """
    community = problem.community
    premium = highest_plant_premium_eur_per_kwh(community)
    full = Problem(community, replace(problem.rates, premium_eur_per_kwh=premium))
    unpaid_kwh = np.minimum(
        np.resize(least_unpaid_export_kwh(community), full.hours), full.other_import_kwh
    )
    unpaid_eur = float(unpaid_kwh @ full.rate_until(-1, Rates(premium, 0 * premium)))
    return Variant(full, np.inf if full.is_thinned else -unpaid_eur)


def _capped(community: Community, asset: Literal["panels", "batteries"], most: int) -> Community:
    def cap(member: Member) -> Member:
        offer = getattr(member, asset)
        if offer.pinned or offer.most <= most:
            return member
        return replace(member, **{asset: replace(offer, most=most if offer.fewest <= most else 0)})

    return replace(community, members=tuple(map(cap, community.members)))
