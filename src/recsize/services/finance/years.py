"""How one simulated year, or two where panels degrade, becomes the money of years 0 to H."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import CacerIncentive, Community, Terms
from recsize.services.finance.ratios import ratio


@dataclass(frozen=True, eq=False)
class YearFactors:
    """What one euro of an age's hourly-priced money brings in each year, undiscounted.

    Each array is indexed by age and year. Premium and refund are before the facilitator's share.
    """

    buy: Floats  # purchases avoided
    sell: Floats  # sales added
    premium: Floats
    refund: Floats


def discount_factors(terms: Terms) -> Floats:
    """Today's worth of one euro at the end of each of the years 0 to H."""
    return (1.0 + terms.discount_rate) ** -np.arange(terms.horizon_years + 1.0)


def first_earning_year(community: Community) -> int:
    """The paper earns and pays upkeep in the year of the investment too."""
    return 0 if community.accounting == "published" else 1


def output_factors(community: Community) -> tuple[float, ...]:
    """The output of a new panel at each simulated age: `(1.0,)`, or `(1.0, worn)`.

    `worn` is the free node of the two-point Gauss-Radau rule, so the discounted sum over the
    years is exact for money that is quadratic in the output. The rule is built for the fastest
    rising price, which keeps both ages' discounted weights positive for every price. Where panels
    are replaced, that takes the most worn of the nodes for the sums up to each year.
    """
    terms = community.terms
    lost = _lost_output(community)
    if not lost.any():
        return (1.0,)
    escalation = max(terms.buy_escalation, terms.sell_escalation, 0.0)
    weight = discount_factors(terms) * _growth(community, escalation)
    nodes = ratio(np.cumsum(weight * lost**2), np.cumsum(weight * lost))
    return (1.0, 1.0 - float(nodes.max()))


def year_factors(community: Community) -> YearFactors:
    """Each year's money is linear in that year's output, through the simulated ages."""
    outputs = output_factors(community)
    if len(outputs) == 1:
        mix = np.ones((1, community.terms.horizon_years + 1))
    else:
        wear = _lost_output(community) / (1.0 - outputs[1])
        mix = np.stack([1.0 - wear, wear])
    earning = mix * _growth(community, 0.0)
    return YearFactors(
        buy=mix * _growth(community, community.terms.buy_escalation),
        sell=mix * _growth(community, community.terms.sell_escalation),
        premium=earning * (_years_run(community) < _premium_years(community)),
        refund=earning,
    )


def _years_run(community: Community) -> Floats:
    """Whole years of operation before each year; negative before the first."""
    return np.arange(community.terms.horizon_years + 1.0) - first_earning_year(community)


def _growth(community: Community, rate: float) -> Floats:
    run = _years_run(community)
    return np.where(run >= 0, (1.0 + rate) ** np.maximum(run, 0), 0.0)


def _lost_output(community: Community) -> Floats:
    """By year. Panels that are bought again start anew; the paper never replaces them."""
    age = np.maximum(_years_run(community), 0)
    if community.accounting == "metered":
        age %= community.members[0].panels.life_years  # one panel is on offer to all
    return 1.0 - (1.0 - community.terms.pv_degradation) ** age


def _premium_years(community: Community) -> float:
    incentive = community.incentive
    years = incentive.rules.years if isinstance(incentive, CacerIncentive) else incentive.years
    return np.inf if years is None else years
