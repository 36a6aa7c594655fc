"""A member's best dispatch at fixed sizes: each hour's cost as pieces, handed to the store."""

import numpy as np
from numba import njit

from recsize.services.arrays import Floats
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.storage import run_store

_MAX_PIECES = 10
_RAMP_STEPS = (-4.0, -1.0, 0.0, 1.0, 4.0)
_SHORTEST_KWH = 1e-9


@njit(cache=True, nogil=True)
def respond(
    meter: Meter,
    unit: Unit,
    market: Market,
    feedback: Feedback,
    panels: float,
    batteries: float,
    cautious: bool,
) -> tuple[Floats, Floats]:
    """The net charge of each hour, and the worth of a stored kWh.

    Where an hour's cost is not convex, its convex hull stands in for it. If `cautious`, a convex
    function above it that touches at the last dispatch does, so that the answer is never worse.
    """
    hours, year = len(meter.demand_kwh), unit.year_hours
    charge_kwh, worth = np.empty(hours), np.empty(hours)
    starts = np.empty(year + 1, np.int64)
    prices, lengths_kwh = np.empty(year * _MAX_PIECES), np.empty(year * _MAX_PIECES)
    knots = np.empty(_MAX_PIECES + 1)
    into, out_of = unit.charge_efficiency, 1 / unit.discharge_efficiency
    per_kwh_in, per_kwh_out = 1 / into, unit.discharge_efficiency

    for first in range(0, hours, year):
        count = 0
        for t in range(first, first + year):
            generation = meter.existing_kwh[t] + panels * meter.panel_kwh[t]
            net = meter.demand_kwh[t] - generation
            low, high = charge_range(meter.demand_kwh[t], generation, unit, batteries)
            rate, level, slope = market.rate[t], feedback.level[t], feedback.slope[t]
            last = feedback.last_kwh[t]

            knots[0], knots[1] = low, high
            size = _add_knot(knots, _add_knot(knots, 2, 0.0), -net)
            if slope > 0:
                per_price = 1 / slope
                ramp_low, ramp_high = last - level * per_price, last + (rate - level) * per_price
                size = _add_knot(knots, _add_knot(knots, size, ramp_low), ramp_high)
                for step in _RAMP_STEPS:
                    knot = last + step * feedback.resolution * rate * per_price
                    if ramp_low < knot < ramp_high:
                        size = _add_knot(knots, size, knot)

            start = anchor = starts[t - first] = count
            import_price = market.own_weight * meter.buy[t] - rate
            export_price = market.own_weight * meter.sell[t]
            for k in range(size - 1):
                middle = 0.5 * (knots[k] + knots[k + 1])
                price = import_price if net + middle > 0 else export_price
                price += min(max(level + slope * (middle - last), 0.0), rate)
                prices[count] = price * (per_kwh_in if middle > 0 else per_kwh_out)
                lengths_kwh[count] = (knots[k + 1] - knots[k]) * (into if middle > 0 else out_of)
                if knots[k] < last:
                    anchor = count
                count += 1
            if cautious:
                _convex_above(prices, start, count, anchor)
            elif count - start > 1:
                count = _convex_hull(prices, lengths_kwh, start, count)
            charge_kwh[t] = low * out_of

        starts[year] = count
        rows = slice(first, first + year)
        capacity_kwh = batteries * unit.usable_kwh
        run_store(starts, prices, lengths_kwh, capacity_kwh, charge_kwh[rows], worth[rows])

    for t in range(hours):
        generation = meter.existing_kwh[t] + panels * meter.panel_kwh[t]
        low, high = charge_range(meter.demand_kwh[t], generation, unit, batteries)
        charge = charge_kwh[t] * (per_kwh_in if charge_kwh[t] > 0 else per_kwh_out)
        charge_kwh[t] = 0.0 if abs(charge) < 1e-11 else min(max(charge, low), high)
    return charge_kwh, worth


@njit(cache=True, nogil=True, inline="always")
def charge_range(
    demand_kwh: float, generation_kwh: float, unit: Unit, batteries: float
) -> tuple[float, float]:
    """The fullest discharge (negative) and the fullest charge that an hour allows."""
    discharge_kwh = batteries * unit.discharge_kw
    if not unit.may_export:
        discharge_kwh = min(discharge_kwh, demand_kwh)
    return -discharge_kwh, min(batteries * unit.charge_kw, generation_kwh)


@njit(cache=True, nogil=True, inline="always")
def _add_knot(knots: Floats, size: int, knot: float) -> int:
    """Insert `knot` into the sorted `knots[:size]` if it lies strictly inside them."""
    if knots[0] + _SHORTEST_KWH < knot < knots[size - 1] - _SHORTEST_KWH:
        at = size
        while knots[at - 1] > knot:
            knots[at] = knots[at - 1]
            at -= 1
        knots[at] = knot
        size += 1
    return size


@njit(cache=True, nogil=True, inline="always")
def _convex_hull(prices: Floats, lengths_kwh: Floats, start: int, end: int) -> int:
    """Merge neighbouring pieces until prices rise; returns the new end."""
    top = start
    for piece in range(start + 1, end):
        price, length = prices[piece], lengths_kwh[piece]
        if length <= 0:
            continue
        while top >= start and price <= prices[top]:
            total = length + lengths_kwh[top]
            price += (prices[top] - price) * lengths_kwh[top] / total
            length = total
            top -= 1
        top += 1
        prices[top], lengths_kwh[top] = price, length
    return top + 1


@njit(cache=True, nogil=True, inline="always")
def _convex_above(prices: Floats, start: int, end: int, anchor: int) -> None:
    """Make prices rise, leaving the piece `anchor` as it is."""
    for piece in range(anchor + 1, end):
        prices[piece] = max(prices[piece], prices[piece - 1])
    for piece in range(anchor - 1, start - 1, -1):
        prices[piece] = min(prices[piece], prices[piece + 1])
