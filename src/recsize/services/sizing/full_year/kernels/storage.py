"""The exact best use of one store over a year, in one pass forward and one back."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel

_DUST_KWH = 1e-12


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
