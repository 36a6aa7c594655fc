"""What loads and weather made from totals have in common."""

import numpy as np

from recsize.services.arrays import Floats, Ints


def correlated_noise(random: np.random.Generator, count: int, memory: float) -> Floats:
    """Standard normal values, each correlated with the next by about `memory` (up to 0.8)."""
    kernel = memory ** np.arange(10)
    shocks = random.standard_normal(count + len(kernel) - 1)
    if not memory:
        return shocks[-count:]
    return np.convolve(shocks, kernel / np.linalg.norm(kernel), mode="valid")


def scale_to_totals(shape: Floats, group: Ints, totals: Floats) -> Floats:
    """Scale a shape above zero so that the hours of each group add up to its total."""
    return shape * (totals[group] / np.bincount(group, shape)[group])
