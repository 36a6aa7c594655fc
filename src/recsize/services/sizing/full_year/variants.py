"""Other problems to search where the incentive's rate depends on the plan.

The first search assumes the highest rate, which is right for the bound but may mislead the plan.
"""

from collections.abc import Iterator
from dataclasses import replace

from recsize.services.community import Community, Member
from recsize.services.finance.incentives import (
    highest_plant_premium_eur_per_kwh,
    largest_in_each_tier,
    least_unpaid_export_kwh,
    rates_depend_on_plan,
)
from recsize.services.sizing.full_year.incumbent import Incumbent
from recsize.services.sizing.full_year.problem import Problem


def variants(problem: Problem, incumbent: Incumbent) -> Iterator[Problem]:
    """Each is built from the best plan at the time it is asked for."""
    community = problem.community
    if incumbent.best is None or not rates_depend_on_plan(community):
        return
    if least_unpaid_export_kwh(community).any():
        # Older plants lower the mean premium, but each further kWh shared earns all of it.
        premium = highest_plant_premium_eur_per_kwh(community)
        yield Problem(community, replace(problem.rates, premium_eur_per_kwh=premium))
    yield Problem(community, incumbent.best.settlement.rates)
    for most in reversed(largest_in_each_tier(community)):
        if incumbent.best.plan.panels.max() > most:
            yield Problem(_capped(community, most))


def _capped(community: Community, most_panels: int) -> Community:
    def cap(member: Member) -> Member:
        if not member.panels.fewest <= most_panels < member.panels.most:
            return member
        return replace(member, panels=replace(member.panels, most=most_panels))

    return replace(community, members=tuple(map(cap, community.members)))
