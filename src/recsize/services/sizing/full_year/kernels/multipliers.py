"""The Lagrangian multipliers: in each step, weights on each pool's sides that add up to 1."""

from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel

_TIE_KWH = 1e-9


class Penalty(NamedTuple):
    """The augmented Lagrangian as one battery sees it. Charging x kWh more than `last_kwh` raises
    its prices by height × (clip(level + slope × x, 0, 1) − clip(level, 0, 1)).

    That ramp is cut into pieces, the finest of which rises by `resolution` of the height.
    """

    level: Floats
    slope: Floats
    height: Floats
    last_kwh: Floats
    resolution: float


@kernel
def reset_multipliers(
    sides_kwh: Floats, side_starts: Ints, room_kwh: Floats, multipliers: Floats, is_warm: bool
) -> Floats:
    """Puts all weight on the least side, except that a warm start stays where batteries could make
    another side the least. Returns 1 for those steps, by pool."""
    steps = sides_kwh.shape[1]
    is_open = np.zeros((len(side_starts) - 1, steps))
    for pool in range(len(is_open)):
        first, end = side_starts[pool], side_starts[pool + 1]
        for t in range(steps):
            least = first
            for side in range(first + 1, end):
                if sides_kwh[side, t] <= sides_kwh[least, t] + _TIE_KWH:
                    least = side
            for side in range(first, end):
                # A fall in net imports lowers earlier sides against later ones.
                room = room_kwh[0, t] - _TIE_KWH if side < least else room_kwh[1, t]
                if side != least and sides_kwh[side, t] - sides_kwh[least, t] < room:
                    is_open[pool, t] = 1.0
            if not (is_warm and is_open[pool, t]):
                for side in range(first, end):
                    multipliers[side, t] = side == least
    return is_open


@kernel
def step_multipliers(
    sides_kwh: Floats, side_starts: Ints, rates: Floats, slopes: Floats, multipliers: Floats
) -> tuple[Floats, Floats]:
    """A projected gradient step, of size `slopes` by pool and step. Returns the new multipliers;
    and by step the level, slope and height of the penalty, from the pool nearest to a tie."""
    steps = sides_kwh.shape[1]
    moved, ramp, nearest = multipliers.copy(), np.zeros((3, steps)), np.full(steps, np.inf)
    for pool in range(len(rates)):
        first, end = side_starts[pool], side_starts[pool + 1]
        for t in range(steps):
            if not slopes[pool, t]:
                continue
            best = second = -1
            for side in range(first, end):
                moved[side, t] -= 2 * slopes[pool, t] * (sides_kwh[side, t] - sides_kwh[first, t])
                if best < 0 or moved[side, t] > moved[best, t]:
                    best, second = side, best
                elif second < 0 or moved[side, t] > moved[second, t]:
                    second = side
            level = 0.5 * (1 + moved[max(best, second), t] - moved[min(best, second), t])
            distance = max(level - 1, -level, 0.0)
            if distance < nearest[t]:
                nearest[t], ramp[0, t], ramp[1, t], ramp[2, t] = (
                    distance,
                    level,
                    slopes[pool, t],
                    0.0,
                )
            if distance == nearest[t]:
                ramp[2, t] += rates[pool, t]

            # Michelot's projection on the simplex, shifted so that large steps lose no digits.
            top, threshold = moved[best, t], -1.0
            for _ in range(end - first - 1):
                total, count = -1.0, 0
                for side in range(first, end):
                    if moved[side, t] - top > threshold:
                        total, count = total + moved[side, t] - top, count + 1
                threshold = total / count
            for side in range(first, end):
                moved[side, t] = max(moved[side, t] - top - threshold, 0.0)
    return moved, ramp
