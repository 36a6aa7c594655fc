"""The exact best use of one store over a year, in one pass."""

import numpy as np
from numba import njit

from recsize.services.arrays import Floats, Ints

_DUST_KWH = 1e-12


@njit(cache=True, nogil=True)
def run_store(
    starts: Ints,
    prices: Floats,
    lengths_kwh: Floats,
    capacity_kwh: float,
    change_kwh: Floats,
    worth: Floats,
) -> None:
    """Buy stored energy at least cost, keeping the store between empty and `capacity_kwh`.

    On entry `change_kwh` holds each hour's fullest discharge. From there, hour t offers the pieces
    `starts[t]:starts[t + 1]`, each some kWh at a price. Offers wait in a queue sorted by price: the
    cheapest are taken whenever the store would run dry, and the dearest lapse when they no longer
    fit. On return `change_kwh` holds the best change in each hour, and `worth` the marginal value
    of a stored kWh (the dual solution).
    """
    hours = len(change_kwh)
    room = starts[hours] - starts[0] + 1
    price, length = np.empty(2 * room), np.empty(2 * room)
    hour = np.empty(2 * room, np.int32)
    dearest = np.empty(hours)
    head = tail = room
    queued_kwh = 0.0

    for t in range(hours):
        for piece in range(starts[t], starts[t + 1]):
            offered = prices[piece]
            if head < tail and offered <= price[(head + tail) // 2]:
                head -= 1
                at = head
                while price[at + 1] < offered:
                    price[at], length[at], hour[at] = price[at + 1], length[at + 1], hour[at + 1]
                    at += 1
            else:
                at = tail
                tail += 1
                while at > head and price[at - 1] > offered:
                    price[at], length[at], hour[at] = price[at - 1], length[at - 1], hour[at - 1]
                    at -= 1
            price[at], length[at], hour[at] = offered, lengths_kwh[piece], t
            queued_kwh += lengths_kwh[piece]

        owed_kwh = -change_kwh[t]
        worth[t] = -np.inf
        while owed_kwh > _DUST_KWH and head < tail:
            taken = min(owed_kwh, length[head])
            change_kwh[hour[head]] += taken
            worth[t] = price[head]
            owed_kwh -= taken
            queued_kwh -= taken
            length[head] -= taken
            if length[head] <= _DUST_KWH:
                head += 1

        dearest[t] = np.inf
        while queued_kwh - capacity_kwh > _DUST_KWH and head < tail:
            lapsed = min(queued_kwh - capacity_kwh, length[tail - 1])
            dearest[t] = price[tail - 1]
            queued_kwh -= lapsed
            length[tail - 1] -= lapsed
            if length[tail - 1] <= _DUST_KWH:
                tail -= 1

    # Energy left at the year's end is worth nothing, so only offers that pay are still taken.
    while head < tail and price[head] < 0:
        change_kwh[hour[head]] += length[head]
        head += 1
    later = 0.0
    for t in range(hours - 1, -1, -1):
        later = worth[t] = min(max(later, worth[t]), dearest[t])
