"""The best use of one store over a year."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel

_DUST_KWH = 1e-12
_LEVELS = 32


@kernel
def run_store(
    starts: Ints,
    prices: Floats,
    lengths_kwh: Floats,
    capacity_kwh: float,
    change_kwh: Floats,
    duals: Floats,
) -> None:
    """Buy stored energy at least cost, keeping the store between empty and `capacity_kwh`.
    It is exact, in one pass forward and one back.

    On entry `change_kwh` holds each step's fullest discharge. From there, step t offers the pieces
    `starts[t]:starts[t + 1]`, each some kWh, at rising prices. Offers wait in a queue sorted by
    price: the cheapest are taken whenever the store would run dry, and the dearest lapse when they
    no longer fit. On return `change_kwh` holds the best change in each step, and `duals` the
    marginal value of a stored kWh.
    """
    steps, room = len(change_kwh), starts[len(change_kwh)] + 1
    price, length = np.empty(2 * room), np.empty(2 * room)
    ahead_kwh, dearest = np.empty(room), np.empty(steps)
    head = tail = room
    queued_kwh = 0.0

    for t in range(steps):
        for piece in range(starts[t], starts[t + 1]):
            offered, at, ahead = prices[piece], tail, queued_kwh
            while at > head and price[at - 1] > offered:
                at -= 1
                ahead -= length[at]
            ahead_kwh[piece] = ahead
            queued_kwh += lengths_kwh[piece]
            if at > head and price[at - 1] == offered:
                length[at - 1] += lengths_kwh[piece]
                continue
            if at - head < tail - at:
                for k in range(head, at):
                    price[k - 1], length[k - 1] = price[k], length[k]
                head, at = head - 1, at - 1
            else:
                for k in range(tail, at, -1):
                    price[k], length[k] = price[k - 1], length[k - 1]
                tail += 1
            price[at], length[at] = offered, lengths_kwh[piece]

        owed_kwh, cheapest = -change_kwh[t], -np.inf
        queued_kwh -= owed_kwh
        while owed_kwh > _DUST_KWH and head < tail:
            cheapest, left_kwh = price[head], length[head] - owed_kwh
            length[head], owed_kwh = left_kwh, -left_kwh
            head += left_kwh <= _DUST_KWH
        duals[t], dearest[t] = cheapest, np.inf

        excess_kwh = queued_kwh - capacity_kwh
        queued_kwh = min(queued_kwh, capacity_kwh)
        while excess_kwh > _DUST_KWH and head < tail:
            dearest[t], left_kwh = price[tail - 1], length[tail - 1] - excess_kwh
            length[tail - 1], excess_kwh = left_kwh, -left_kwh
            tail -= left_kwh <= _DUST_KWH

    # Energy left at the year's end is worth nothing, so only offers that pay are still taken.
    stored_kwh = later = 0.0
    for k in range(head, tail):
        stored_kwh += length[k] * (price[k] < 0)
    for t in range(steps - 1, -1, -1):
        later = duals[t] = min(max(later, duals[t]), dearest[t])
        reach_kwh, taken_kwh = stored_kwh - change_kwh[t], 0.0
        for piece in range(starts[t], starts[t + 1]):
            taken_kwh += min(max(reach_kwh - ahead_kwh[piece], 0.0), lengths_kwh[piece])
        change_kwh[t] += taken_kwh
        stored_kwh = reach_kwh - taken_kwh


@kernel
def run_store_on_levels(
    starts: Ints, prices: Floats, lengths_kwh: Floats, capacity_kwh: float, lowest_kwh: Floats
) -> Floats:
    """A good use of the store under costs that are not convex, by dynamic programming on a grid.
    Returns how far each step goes above `lowest_kwh`, its fullest discharge.

    A step stops at the end of one of its pieces, or where the store is empty or full.
    """
    steps, level_kwh = len(lowest_kwh), capacity_kwh / _LEVELS
    # The least cost of the steps from t on, by stored energy; a spare column eases interpolation.
    future = np.zeros((steps + 1, _LEVELS + 2))
    for t in range(steps - 1, -1, -1):
        future[t, : _LEVELS + 1] = np.inf
        change, cost = lowest_kwh[t] / level_kwh, 0.0
        for piece in range(starts[t], starts[t + 1] + 1):
            shift = int(np.floor(change))
            part = change - shift
            for level in range(max(-shift, 0), min(_LEVELS, int(np.floor(_LEVELS - change))) + 1):
                below, above = future[t + 1, level + shift], future[t + 1, level + shift + 1]
                future[t, level] = min(future[t, level], cost + below + part * (above - below))
            if piece == starts[t + 1]:
                break
            length, price = lengths_kwh[piece] / level_kwh, prices[piece] * level_kwh
            for end in (0, _LEVELS):
                first = max(int(np.ceil(end - change - length - 1e-6)), 0)
                for level in range(first, min(int(np.floor(end - change + 1e-6)), _LEVELS) + 1):
                    total = cost + price * (end - level - change) + future[t + 1, end]
                    future[t, level] = min(future[t, level], total)
            change, cost = change + length, cost + length * price
        if starts[t] == starts[t + 1]:
            future[t] = future[t + 1]

    above_kwh, stored = np.zeros(steps), 0.0
    for t in range(steps):
        lowest = left = stored + lowest_kwh[t] / level_kwh
        cost, least = 0.0, np.inf
        for piece in range(starts[t], starts[t + 1]):
            right, price = left + lengths_kwh[piece] / level_kwh, prices[piece] * level_kwh
            for reached in (max(left, 0.0), min(right, _LEVELS)):
                if right > -1e-6 and left < _LEVELS + 1e-6:
                    level = min(max(int(reached), 0), _LEVELS)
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
        above_kwh[t] = (stored - lowest) * level_kwh
    return above_kwh
