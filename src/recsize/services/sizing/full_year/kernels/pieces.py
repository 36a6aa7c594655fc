"""Each hour's cost of storing more energy, as pieces from fullest discharge to fullest charge.

Hour t has the pieces `starts[t]:starts[t + 1]`, each a length in stored kWh and a price for them.
"""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter, Unit

_MOST_PIECES = 11
_SHORTEST_KWH = 1e-9


@kernel
def hourly_pieces(
    meter: Meter,
    unit: Unit,
    market: Market,
    feedback: Feedback,
    net_kwh: Floats,
    low_kwh: Floats,
    high_kwh: Floats,
    relaxed: bool,
) -> tuple[Ints, Floats, Floats]:
    """A piece ends where the battery or the meter changes direction, or at a step of the ramp."""
    hours = len(net_kwh)
    starts = np.empty(hours + 1, np.int64)
    prices, lengths_kwh = np.empty(hours * _MOST_PIECES), np.empty(hours * _MOST_PIECES)
    per_kwh_in, per_kwh_out = 1 / unit.charge_efficiency, 1 / unit.discharge_efficiency
    count = 0
    for t in range(hours):
        starts[t] = count
        rate, level, slope = market.rate[t], feedback.level[t], feedback.slope[t]
        import_price = market.own_weight * meter.buy[t] - rate
        export_price = market.own_weight * meter.sell[t]
        last, balance, left, high = feedback.last_kwh[t], -net_kwh[t], low_kwh[t], high_kwh[t]
        glut, chord_low, chord_high, chord_price = -np.inf, balance, balance, 0.0
        if import_price < export_price:
            # Below `glut` it exports more than the others use, which earns no incentive.
            glut = balance - (meter.community_kwh[t] - meter.demand_kwh[t])
            if relaxed and slope > 0 and left < balance < high:
                # The bound sees this chord, so the split must be found against it too.
                chord_low = max(glut, left if balance < 0 else 0.0)
                chord_high = 0.0 if balance < 0 else high
                exporting = (balance - chord_low) / (chord_high - chord_low)
                chord_price = import_price + exporting * (export_price - import_price)
        ramp_low = ramp_high = step = np.inf
        if slope > 0:
            ramp_low, ramp_high = last - level / slope, last + (rate - level) / slope
            step = feedback.resolution * rate / slope

        while left < high - _SHORTEST_KWH:
            past = left + _SHORTEST_KWH
            right = min(high, 0.0 if past < 0 else high, chord_high if past < chord_high else high)
            if past < glut:
                right = min(right, glut)
            elif past < ramp_low:
                right = min(right, ramp_low)
            elif past < ramp_high:
                right = min(right, ramp_high, _next_step(past, last, step))
            middle = 0.5 * (left + right)
            price = import_price if middle > balance else export_price
            if chord_low < middle < chord_high:
                price = chord_price
            if middle > glut:
                price += min(max(level + slope * (middle - last), 0.0), rate)
            charging = middle > 0
            prices[count] = price * (per_kwh_in if charging else unit.discharge_efficiency)
            lengths_kwh[count] = (right - left) * (
                unit.charge_efficiency if charging else per_kwh_out
            )
            count += 1
            left = right
    starts[hours] = count
    return starts, prices, lengths_kwh


@kernel
def _next_step(past: float, last: float, step: float) -> float:
    """The ramp is cut finely near the last dispatch, where the answer is likely to be."""
    for steps in (-4.0, -1.0, 0.0, 1.0, 4.0):
        if past < last + steps * step:
            return last + steps * step
    return np.inf


@kernel
def convex_below(starts: Ints, prices: Floats, lengths_kwh: Floats) -> None:
    """Each hour's convex hull: neighbouring pieces merge until their prices rise."""
    count = first = 0
    for t in range(len(starts) - 1):
        for piece in range(first, starts[t + 1]):
            price, length = prices[piece], lengths_kwh[piece]
            while count > starts[t] and price <= prices[count - 1]:
                count -= 1
                length += lengths_kwh[count]
                price += (prices[count] - price) * lengths_kwh[count] / length
            prices[count], lengths_kwh[count] = price, length
            count += 1
        first, starts[t + 1] = starts[t + 1], count


@kernel
def convex_above(starts: Ints, prices: Floats, lengths_kwh: Floats, touch_kwh: Floats) -> None:
    """Make each hour's prices rise, keeping the piece `touch_kwh` above its fullest discharge."""
    for t in range(len(touch_kwh)):
        kept, beyond_kwh = starts[t], touch_kwh[t] - _SHORTEST_KWH
        while kept + 1 < starts[t + 1] and beyond_kwh > lengths_kwh[kept]:
            beyond_kwh -= lengths_kwh[kept]
            kept += 1
        for piece in range(kept + 1, starts[t + 1]):
            prices[piece] = max(prices[piece], prices[piece - 1])
        for piece in range(kept - 1, starts[t] - 1, -1):
            prices[piece] = min(prices[piece], prices[piece + 1])
