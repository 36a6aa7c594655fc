"""One meter's best dispatch at fixed sizes.

Each step's cost of storing more energy is cut into pieces, from the fullest discharge to the
fullest charge. Step t has the pieces `starts[t]:starts[t + 1]`, each a length in stored kWh and
a price for them.
"""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel
from recsize.services.sizing.full_year.kernels.flows import (
    Prices,
    Series,
    Storage,
    charge_ranges,
    generation,
    marginal_costs,
)
from recsize.services.sizing.full_year.kernels.multipliers import Penalty
from recsize.services.sizing.full_year.kernels.storage import run_store, run_store_on_levels

_MOST_PIECES = 14
_SHORTEST_KWH = 1e-9

# What stands in for a step's cost where that is not convex; numba is slow to unbox an enum.
HULL = 0  # its convex hull, as in the bound
ABOVE_LAST = 1  # a convex function above it that touches at the last dispatch, so never worse
ABOVE_COARSE = 2  # likewise, but touching at the answer of dynamic programming on a grid


@kernel
def best_response(
    series: Series,
    storage: Storage,
    prices: Prices,
    penalty: Penalty,
    units: Floats,
    batteries: float,
    stand_in: int,
) -> tuple[Floats, Floats]:
    """The net charge of each step, which is always physical; and the duals of the stored energy."""
    steps, generated = len(series.demand_kwh), generation(series, units)
    low_kwh, high_kwh = charge_ranges(series, storage, generated, batteries)
    into, out_of = storage.charge_efficiency, 1 / storage.discharge_efficiency
    change_kwh, duals = low_kwh * out_of, np.empty(steps)

    starts, costs, lengths_kwh = _pieces(
        series, storage, prices, penalty, generated, low_kwh, high_kwh, stand_in == HULL
    )
    if stand_in == HULL:
        _convex_below(starts, costs, lengths_kwh)
    elif stand_in == ABOVE_LAST:
        last_kwh = np.minimum(penalty.last_kwh * into, penalty.last_kwh * out_of)
        _convex_above(starts, costs, lengths_kwh, last_kwh - change_kwh)
    capacity_kwh = batteries * storage.usable_kwh
    for first in range(0, steps, storage.year_steps):
        year, own = slice(first, first + storage.year_steps), starts[first:]
        if stand_in == ABOVE_COARSE:
            touch_kwh = run_store_on_levels(own, costs, lengths_kwh, capacity_kwh, change_kwh[year])
            _convex_above(own, costs, lengths_kwh, touch_kwh)
        run_store(own, costs, lengths_kwh, capacity_kwh, change_kwh[year], duals[year])

    per_kwh_in, per_kwh_out = 1 / into, storage.discharge_efficiency
    for t in range(steps):
        charge = max(change_kwh[t] * per_kwh_in, change_kwh[t] * per_kwh_out)
        change_kwh[t] = 0.0 if abs(charge) < 1e-11 else min(max(charge, low_kwh[t]), high_kwh[t])
    return change_kwh, duals


@kernel
def _pieces(
    series: Series,
    storage: Storage,
    prices: Prices,
    penalty: Penalty,
    generated_kwh: Floats,
    low_kwh: Floats,
    high_kwh: Floats,
    is_relaxed: bool,
) -> tuple[Ints, Floats, Floats]:
    """A piece ends where the battery changes direction, or at a kink of price or penalty."""
    steps = len(low_kwh)
    starts = np.empty(steps + 1, np.int64)
    costs, lengths_kwh = np.empty(steps * _MOST_PIECES), np.empty(steps * _MOST_PIECES)
    per_kwh_in, per_kwh_out = 1 / storage.charge_efficiency, 1 / storage.discharge_efficiency
    sells, news, olds, buys, credited_kwh = marginal_costs(series, prices)
    count = 0
    for t in range(steps):
        starts[t] = count
        uncredited, new, old, buy = sells[t], news[t], olds[t], buys[t]
        # The charges at which the meter passes its kinks.
        balance, left, high = generated_kwh[t] - series.demand_kwh[t], low_kwh[t], high_kwh[t]
        limit_at, credit_at = balance - series.export_limit_kwh, balance - credited_kwh[t]
        old_at = balance - series.old_export_kwh[t]
        level, slope, last = penalty.level[t], penalty.slope[t], penalty.last_kwh[t]
        ramp_low = ramp_high = finest = np.inf
        if slope > 0:
            run = 1 / slope
            ramp_low, ramp_high = last - level * run, last + (1 - level) * run
            finest = penalty.resolution * run
            if is_relaxed and buy < new and old_at == balance and left < balance < high:
                # The bound sees this chord, so the multipliers must be found against it too.
                old_at = max(credit_at, left if balance < 0 else 0.0)
                end = 0.0 if balance < 0 else high
                old, balance = buy + (new - buy) * (balance - old_at) / (end - old_at), end

        while left < high - _SHORTEST_KWH:
            past = left + _SHORTEST_KWH
            if past >= balance:
                price, right = buy, high
            elif past >= old_at:
                price, right = old, balance
            elif past >= credit_at:
                price, right = new, old_at
            else:
                price, right = (uncredited, credit_at) if past >= limit_at else (0.0, limit_at)
            right = min(right, 0.0 if past < 0 else high)
            if slope > 0 and past >= credit_at:
                if past < ramp_low:
                    right = min(right, ramp_low)
                elif past < ramp_high:
                    right = min(right, ramp_high, _next_knot(past, last, finest))
                raised = min(max(level + slope * (0.5 * (left + right) - last), 0.0), 1.0)
                price += penalty.height[t] * (raised - min(max(level, 0.0), 1.0))
            is_charge = past >= 0
            costs[count] = price * (per_kwh_in if is_charge else storage.discharge_efficiency)
            lengths_kwh[count] = (right - left) * (
                storage.charge_efficiency if is_charge else per_kwh_out
            )
            count += 1
            left = right
    starts[steps] = count
    return starts, costs, lengths_kwh


@kernel
def _next_knot(past: float, last: float, finest: float) -> float:
    """The ramp is cut finely near the last dispatch, where the answer is likely to be."""
    for pieces in (-4.0, -1.0, 0.0, 1.0, 4.0):
        if past < last + pieces * finest:
            return last + pieces * finest
    return np.inf


@kernel
def _convex_below(starts: Ints, costs: Floats, lengths_kwh: Floats) -> None:
    """Each step's convex hull: neighbouring pieces merge until their costs rise."""
    count = first = 0
    for t in range(len(starts) - 1):
        for piece in range(first, starts[t + 1]):
            cost, length = costs[piece], lengths_kwh[piece]
            while count > starts[t] and cost <= costs[count - 1]:
                count -= 1
                length += lengths_kwh[count]
                cost += (costs[count] - cost) * lengths_kwh[count] / length
            costs[count], lengths_kwh[count] = cost, length
            count += 1
        first, starts[t + 1] = starts[t + 1], count


@kernel
def _convex_above(starts: Ints, costs: Floats, lengths_kwh: Floats, touch_kwh: Floats) -> None:
    """Makes each step's costs rise, keeping the piece `touch_kwh` above its fullest discharge."""
    for t in range(len(touch_kwh)):
        kept, beyond_kwh = starts[t], touch_kwh[t] - _SHORTEST_KWH
        while kept + 1 < starts[t + 1] and beyond_kwh > lengths_kwh[kept]:
            beyond_kwh -= lengths_kwh[kept]
            kept += 1
        for piece in range(kept + 1, starts[t + 1]):
            costs[piece] = max(costs[piece], costs[piece - 1])
        for piece in range(kept - 1, starts[t] - 1, -1):
            costs[piece] = min(costs[piece], costs[piece + 1])
