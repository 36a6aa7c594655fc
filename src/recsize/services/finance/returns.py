"""Payback year and internal rate of return."""

import numpy as np
from numpy.polynomial import Polynomial

from recsize.services.arrays import Floats

TOLERANCE_EUR = 1e-6
_SPREADSHEET_GUESS = 0.1
_NEWTON_STEPS = 50


def payback_year(npv_by_year_eur: Floats) -> int | None:
    """The first year from which the discounted sum never again falls below zero."""
    below = np.flatnonzero(np.asarray(npv_by_year_eur) < -TOLERANCE_EUR)
    year = int(below[-1]) + 1 if len(below) else 0
    return year if year < len(npv_by_year_eur) else None


def irr(cash_flow_by_year_eur: Floats) -> float | None:
    """The discount rate at which the NPV is zero, or None where there is none.

    Of several, it is the one a spreadsheet finds, by Newton's method from 10 %. Where that fails
    it is the one nearest to 10 %.
    """
    cash = np.asarray(cash_flow_by_year_eur, dtype=float)
    cash = np.where(np.abs(cash) > TOLERANCE_EUR, cash, 0.0)
    if not cash.min(initial=0) < 0 < cash.max(initial=0):
        return None
    years = np.flatnonzero(cash)
    found = _newton(cash := cash[years[0] : years[-1] + 1])
    if found is not None:
        return found
    roots = Polynomial(cash).roots()  # in the discount factor
    real = roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)].real
    rates = (float(1.0 / factor - 1.0) for factor in real)
    return min(rates, key=lambda rate: abs(rate - _SPREADSHEET_GUESS), default=None)


def _newton(cash: Floats) -> float | None:
    years = np.arange(len(cash), dtype=float)
    rate = _SPREADSHEET_GUESS
    for _ in range(_NEWTON_STEPS):
        discounted = cash * (1.0 + rate) ** -years
        slope = -float(years @ discounted) / (1.0 + rate)
        if slope == 0:
            return None
        step = float(discounted.sum()) / slope
        rate -= step
        if not -0.999 < rate < 1e6:
            return None
        if abs(step) < 1e-12 * (1.0 + abs(rate)):
            return rate
    return None
