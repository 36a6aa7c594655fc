"""Names for the array types used throughout, and two helpers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ratio(part: Floats, whole: Floats | float) -> Floats:
    """part / whole, and zero where the whole is not positive."""
    return np.divide(part, whole, out=np.zeros_like(part, dtype=float), where=np.greater(whole, 0))


def once_each(change: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """Changes each array once, so that those which meters share stay shared."""
    done: dict[int, tuple[Floats, Floats]] = {}  # with the original, whose id must stay its own

    def changed(values: Floats) -> Floats:
        if id(values) not in done:
            done[id(values)] = values, change(values)
        return done[id(values)][1]

    return changed
