"""A good use of one store under costs that are not convex, by dynamic programming on a grid."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel

_STEPS = 32


@kernel
def coarse_dispatch(
    starts: Ints, prices: Floats, lengths_kwh: Floats, capacity_kwh: float, lowest_kwh: Floats
) -> Floats:
    """How far each hour goes above `lowest_kwh`, its fullest discharge.

    An hour stops at the end of one of its pieces, or where the store is empty or full.
    """
    hours, step_kwh = len(lowest_kwh), capacity_kwh / _STEPS
    # The least cost of the hours from t on, by stored energy; a spare column eases interpolation.
    future = np.zeros((hours + 1, _STEPS + 2))
    for t in range(hours - 1, -1, -1):
        future[t, : _STEPS + 1] = np.inf
        change, cost = lowest_kwh[t] / step_kwh, 0.0
        for piece in range(starts[t], starts[t + 1] + 1):
            shift = int(np.floor(change))
            part = change - shift
            for level in range(max(-shift, 0), min(_STEPS, int(np.floor(_STEPS - change))) + 1):
                below, above = future[t + 1, level + shift], future[t + 1, level + shift + 1]
                future[t, level] = min(future[t, level], cost + below + part * (above - below))
            if piece == starts[t + 1]:
                break
            length, price = lengths_kwh[piece] / step_kwh, prices[piece] * step_kwh
            for end in (0, _STEPS):
                first = max(int(np.ceil(end - change - length - 1e-6)), 0)
                for level in range(first, min(int(np.floor(end - change + 1e-6)), _STEPS) + 1):
                    total = cost + price * (end - level - change) + future[t + 1, end]
                    future[t, level] = min(future[t, level], total)
            change, cost = change + length, cost + length * price
        if starts[t] == starts[t + 1]:
            future[t] = future[t + 1]

    above_kwh, stored = np.zeros(hours), 0.0
    for t in range(hours):
        lowest = left = stored + lowest_kwh[t] / step_kwh
        cost, least = 0.0, np.inf
        for piece in range(starts[t], starts[t + 1]):
            right, price = left + lengths_kwh[piece] / step_kwh, prices[piece] * step_kwh
            for reached in (max(left, 0.0), min(right, _STEPS)):
                if right > -1e-6 and left < _STEPS + 1e-6:
                    level = min(max(int(reached), 0), _STEPS)
                    below, above = future[t + 1, level], future[t + 1, level + 1]
                    total = (
                        cost
                        + price * (reached - left)
                        + below
                        + (reached - level) * (above - below)
                    )
                    if total < least:
                        least, stored = total, reached
            left, cost = right, cost + (right - left) * price
        above_kwh[t] = (stored - lowest) * step_kwh
    return above_kwh
