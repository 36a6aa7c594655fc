"""Seeded draws of all that is uncertain, and the calibrated spread of each member's demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from recsize.services.arrays import Floats
from recsize.services.intake.prepare import Prepared
from recsize.services.schema.spec import Spec
from recsize.services.schema.uncertainty import Uncertainty

_DRAWS = 2048


class DemandSpread(NamedTuple):
    """Of one member's demand: the part that is its own, and the part that moves with all others."""

    own: float
    common: float = 0.0


# Fitted by benchmarks/demand_spread.py. A year's weather moves all meters, and the error of the
# typical shape all loads that are made from bills.
METERED_SPREAD = DemandSpread(0.19, 0.035)
BILLED_SPREAD = DemandSpread(0.29, 0.13)
# Judgement: a year told from a few days, and how many of a member's own changes the fit is worth.
_GUESSED_SPREAD = DemandSpread(0.40, BILLED_SPREAD.common)
_CHANGES_IN_FIT = 3


@dataclass(frozen=True, eq=False)
class Draws:
    """Factors with mean 1, by draw."""

    uncertainty: Uncertainty
    demand_spreads: Sequence[DemandSpread]  # by meter
    buy: Floats
    sell: Floats
    output: Floats
    cost: Floats
    demand: Floats  # by meter and draw

    @classmethod
    def of(
        cls, uncertainty: Uncertainty, demand_spreads: Sequence[DemandSpread], count: int = _DRAWS
    ) -> Self:
        """Latin hypercube sampling."""
        random, scores = np.random.default_rng(0), ndtri((np.arange(count) + 0.5) / count)
        buy, other, output, cost, everyones = (random.permutation(scores) for _ in range(5))
        rho = uncertainty.price_correlation
        return cls(
            uncertainty,
            demand_spreads,
            lognormal(uncertainty.buy_price, buy),
            lognormal(uncertainty.sell_price, rho * buy + np.sqrt(1 - rho**2) * other),
            lognormal(uncertainty.yield_, output),
            lognormal(uncertainty.cost, cost),
            np.array(
                [
                    lognormal(own, random.permutation(scores)) * lognormal(common, everyones)
                    for own, common in demand_spreads
                ]
            ),
        )

    def resampled(self, count: int) -> Self:
        return self.of(self.uncertainty, self.demand_spreads, count)


def lognormal(spread: float, scores: Floats) -> Floats:
    return np.exp(spread * scores - spread**2 / 2)


def demand_spreads(spec: Spec, prepared: Prepared) -> list[DemandSpread]:
    if spec.uncertainty.demand is not None:
        return [DemandSpread(spec.uncertainty.demand)] * len(spec.members)
    known = zip(spec.members, prepared.measured_fraction, prepared.yearly_changes, strict=True)
    return [
        demand_spread(
            measured,
            changes,
            # With no measured hour a load is from bills, or from daily or monthly readings.
            has_total=not measured or getattr(member.load, "annual_kwh", None) is not None,
        )
        for member, measured, changes in known
    ]


def demand_spread(
    measured_fraction: float, changes: Sequence[float], *, has_total: bool
) -> DemandSpread:
    """`changes` are the logarithms of the ratios between successive years of its readings."""
    variance = (_CHANGES_IN_FIT * METERED_SPREAD.own**2 + sum(each**2 for each in changes)) / (
        _CHANGES_IN_FIT + len(changes)
    )
    estimated = BILLED_SPREAD if has_total else _GUESSED_SPREAD
    added = (1 - measured_fraction) * (np.square(estimated) - np.square(METERED_SPREAD))
    return DemandSpread(*np.sqrt(np.add(added, (variance, METERED_SPREAD.common**2))).tolist())
