"""The Lasso by FISTA (Beck and Teboulle, 2009), for many problems at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

# Single precision halves the time and leaves the objective good to about seven digits.
Singles = NDArray[np.float32]

_MAX_ITERATIONS = 10_000


def solve_lasso(
    gram: Callable[[Singles], Singles],
    correlation: Singles,
    threshold: Singles,
    start: Singles,
    tolerance: Singles,
) -> Singles:
    """Minimise `x·gram(x)/2 − x·correlation + Σ threshold·|x|` for each column x.

    `gram` must be linear and positive semi-definite, with a diagonal of about 1. Each column finds
    its own step by backtracking, drops its momentum when that points uphill (O'Donoghue and
    Candès, 2015), and stops once its proximal gradient is shorter than its `tolerance`.
    """
    point, gram_point = start, gram(start)
    ahead, gram_ahead = point, gram_point
    lipschitz = np.ones(start.shape[1], dtype=np.float32)
    momentum = np.ones_like(lipschitz)
    running = np.ones(start.shape[1], dtype=bool)

    for _ in range(_MAX_ITERATIONS):
        trial = _soft_threshold(lipschitz * ahead - gram_ahead + correlation, threshold) / lipschitz
        gram_trial = gram(trial)
        step = trial - ahead
        length = _dot(step, step)
        curvature = _dot(step, gram_trial - gram_ahead)
        converged = length * lipschitz**2 <= tolerance**2
        overshot = running & ~converged & (curvature > lipschitz * length)
        lipschitz[overshot] = 1.1 * curvature[overshot] / length[overshot]

        stays = overshot | ~running
        trial[:, stays], gram_trial[:, stays] = point[:, stays], gram_point[:, stays]
        running &= ~converged
        if not running.any():
            return trial

        advance = trial - point
        momentum[stays | (_dot(step, advance) < 0)] = 1
        next_momentum = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        inertia = (momentum - 1) / next_momentum
        ahead = trial + inertia * advance
        gram_ahead = gram_trial + inertia * (gram_trial - gram_point)
        point, gram_point, momentum = trial, gram_trial, next_momentum
    return point


def _soft_threshold(values: Singles, threshold: Singles) -> Singles:
    return values - np.minimum(np.maximum(values, -threshold), threshold)


def _dot(left: Singles, right: Singles) -> Singles:
    return np.einsum("ij,ij->j", left, right)
