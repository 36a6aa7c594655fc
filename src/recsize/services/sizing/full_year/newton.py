"""Proposals by Newton's method on the community's total generation. They only guess.

A cut prices every kWh as at the sizes where it was made, so the master overshoots: too many
panels, then too few. Here a move away from those sizes also pays for the pools' curvature.
"""

from collections.abc import Callable

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.sizing.full_year.coordination import Coordinator
from recsize.services.sizing.full_year.kernels.master import best_candidates
from recsize.services.sizing.full_year.problem import Problem
from recsize.services.sizing.full_year.proof.cuts import Cut
from recsize.services.sizing.full_year.threads import Threads

_SPREAD = 0.2  # of the sizes, over which the curvature is measured
_BISECTIONS = 14
_MOST_BUDGET_PRICE = 16.0  # euros of NPV for a euro of outlay


def newton_choice(
    problem: Problem, threads: Threads, cut: Cut, sizes: Floats, allowed: Bools, budget: Cut | None
) -> tuple[Ints, float]:
    """The best allowed choice by a cut made at `sizes`, and the price of the budget there.

    Each meter must have an allowed candidate.
    """
    candidates = np.flatnonzero(allowed)
    starts = np.searchsorted(candidates, problem.starts)
    entries_eur, made_kwh = cut.candidates_eur[candidates], problem.generation_kwh[candidates]
    start_kwh = float(np.sum(problem.unit_yields_kwh * sizes[:, 1:]))
    curvature = _curvature_eur(problem, threads, sizes) / max(start_kwh, 1e-9) ** 2

    def best(score_eur: Floats) -> Ints:
        def at(price: float) -> Ints:
            return best_candidates(score_eur - price * made_kwh, starts)

        def fall(price: float) -> float:
            """In the worth of a kWh, if the meters answer to this price."""
            return curvature * (made_kwh[at(price)].sum() - start_kwh)

        return candidates[at(_least(lambda price: price >= fall(price), *sorted((0.0, fall(0.0)))))]

    if budget is None:
        return best(entries_eur), 0.0
    spent_eur = -budget.candidates_eur[candidates]

    def is_within(price: float) -> bool:
        choice = best(entries_eur - price * spent_eur)
        return bool(budget.candidates_eur[choice].sum() + budget.constant_eur >= 0)

    price = 0.0 if is_within(0.0) else _least(is_within, 0.0, _MOST_BUDGET_PRICE)
    return best(entries_eur - price * spent_eur), price


def _least(is_enough: Callable[[float], bool], low: float, high: float) -> float:
    """By bisection, which ends on the side that is enough."""
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _curvature_eur(problem: Problem, threads: Threads, sizes: Floats) -> float:
    """Of the pools' worth, against a factor on all plants. Batteries are left out."""
    credits, channels_kwh = [], []
    for factor in (1 - _SPREAD, 1 + _SPREAD):
        coordinator, scaled = Coordinator(problem, threads), factor * sizes
        scaled[:, 0] = 0.0
        credits.append(problem.credits(problem.rates, coordinator.balance(scaled, 1)))
        channels_kwh.append(coordinator.channels_kwh)
    fall_eur = np.vdot(credits[0] - credits[1], channels_kwh[1] - channels_kwh[0])
    return max(float(fall_eur), 0.0) / (2 * _SPREAD) ** 2
