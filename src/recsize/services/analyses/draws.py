"""Seeded draws of all that is uncertain, and the calibrated spread of each member's demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri

from recsize.services.arrays import Floats
from recsize.services.intake.prepare import Prepared
from recsize.services.schema.spec import Spec
from recsize.services.schema.uncertainty import Uncertainty

_DRAWS = 2048

# Fitted by benchmarks/demand_spread.py.
METERED_SPREAD = 0.20
BILLED_SPREAD = 0.27
# Judgement: a year told from a few days, and how many of a member's own changes the fit is worth.
_GUESSED_SPREAD = 0.40
_CHANGES_IN_FIT = 3


@dataclass(frozen=True, eq=False)
class Draws:
    """Factors with mean 1, by draw."""

    uncertainty: Uncertainty
    demand_spreads: Floats  # by meter
    buy: Floats
    sell: Floats
    output: Floats
    cost: Floats
    demand: Floats  # by meter and draw

    @classmethod
    def of(cls, uncertainty: Uncertainty, demand_spreads: Floats, count: int = _DRAWS) -> Self:
        """Latin hypercube sampling. Meters draw independently."""
        random, scores = np.random.default_rng(0), ndtri((np.arange(count) + 0.5) / count)
        buy, other, output, cost = (random.permutation(scores) for _ in range(4))
        rho = uncertainty.price_correlation
        return cls(
            uncertainty,
            demand_spreads,
            lognormal(uncertainty.buy_price, buy),
            lognormal(uncertainty.sell_price, rho * buy + np.sqrt(1 - rho**2) * other),
            lognormal(uncertainty.yield_, output),
            lognormal(uncertainty.cost, cost),
            np.array([lognormal(spread, random.permutation(scores)) for spread in demand_spreads]),
        )


def lognormal(spread: float, scores: Floats) -> Floats:
    return np.exp(spread * scores - spread**2 / 2)


def demand_spreads(spec: Spec, prepared: Prepared) -> Floats:
    if spec.uncertainty.demand is not None:
        return np.full(len(spec.members), spec.uncertainty.demand)
    known = zip(spec.members, prepared.measured_fraction, prepared.yearly_changes, strict=True)
    return np.array(
        [
            demand_spread(
                measured,
                changes,
                # With no measured hour a load is from bills, or from daily or monthly readings.
                has_total=not measured or getattr(member.load, "annual_kwh", None) is not None,
            )
            for member, measured, changes in known
        ]
    )


def demand_spread(measured_fraction: float, changes: Sequence[float], *, has_total: bool) -> float:
    """`changes` are the logarithms of the ratios between successive years of its readings."""
    variance = (_CHANGES_IN_FIT * METERED_SPREAD**2 + sum(each**2 for each in changes)) / (
        _CHANGES_IN_FIT + len(changes)
    )
    estimated = BILLED_SPREAD if has_total else _GUESSED_SPREAD
    return float(np.sqrt(variance + (1 - measured_fraction) * (estimated**2 - METERED_SPREAD**2)))
