"""Names for the array types used throughout, and a few helpers."""

from collections.abc import Callable, Sequence
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


@cache
def zeros(steps: int) -> Floats:
    """One read-only array for all callers."""
    return _read_only(np.zeros(steps))


def total(series: Sequence[Floats], steps: int) -> Floats:
    """The sum. It is read-only, since it is no copy where there is only one."""
    return _read_only(reduce(np.add, series)) if series else zeros(steps)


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


def _read_only(values: Floats) -> Floats:
    view = values.view()
    view.flags.writeable = False
    return view
