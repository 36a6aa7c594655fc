"""Upper bounds on one meter's earnings at every size. docs/bound.md has the proof.

Pricing the store's balance at any duals sets the steps apart, and each step's best is at most the
largest of four functions that are affine in the sizes. That holds whatever the duals are, so the
bound does not rest on the dispatch being right.
"""

from typing import NamedTuple

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels import kernel, summing_kernel
from recsize.services.sizing.full_year.kernels.flows import (
    UNLIMITED_KWH,
    Kinks,
    Prices,
    Series,
    Slopes,
    Storage,
    charge_ranges,
    generation,
    marginal_costs,
)

Affine = tuple[float, float, float]  # euros: a constant, per kWh of new generation, per battery


class Grid(NamedTuple):
    """A meter's candidate sizes: a row for each count of batteries, and a column for each vector
    of generating units. Columns come in *lines*, along each of which only `axis` rises."""

    batteries: Ints
    columns: Ints  # by column and generating asset
    line_starts: Ints
    axis: int


@kernel
def earnings_without_battery(series: Series, prices: Prices, grid: Grid) -> Floats:
    """By column; exact, but that all exports within the limit are credited.

    Earnings are linear in the net import, less a term for each kink that it is above. Along a
    line a step is above a kink until some count, so steps are binned by that count.
    """
    assets, steps = series.unit_kwh.shape
    above_kwh, jumps, lit = np.empty(3 * steps), np.empty(3 * steps), np.empty(3 * steps, np.int64)
    most = np.array([float(grid.columns[:, asset].max()) for asset in range(assets)])
    most_kwh, per_kwh, constant, count = generation(series, most), np.empty(steps), 0.0, 0
    _, news, olds, buys, _ = marginal_costs(series, prices)
    for t in range(steps):
        new, limit_at, old_at = news[t], -series.export_limit_kwh, -series.old_export_kwh[t]
        old = olds[t] if old_at else new
        net, lowest = (
            series.demand_kwh[t] - series.existing_kwh[t],
            series.demand_kwh[t] - most_kwh[t],
        )
        # The price left of the lowest kink that matters, and the earnings at no net import.
        price, at_zero = new, (new - old) * old_at
        if lowest < limit_at:
            price, at_zero = 0.0, at_zero - new * limit_at
        constant += at_zero - price * net
        for kink, jump in ((limit_at, new - price), (old_at, old - new), (0.0, buys[t] - old)):
            if jump and lowest >= kink:
                constant, price = constant - jump * (net - kink), price + jump
            elif jump and net > kink:
                above_kwh[count], jumps[count], lit[count] = net - kink, jump, t
                count += 1
        per_kwh[t] = price

    unit_kwh = np.empty((assets, count))
    earnings_eur = np.full(len(grid.columns), constant)
    for asset in range(assets):
        unit_eur = _dot(series.unit_kwh[asset], per_kwh)
        for column in range(len(earnings_eur)):
            earnings_eur[column] += grid.columns[column, asset] * unit_eur
        for k in range(count):
            unit_kwh[asset, k] = series.unit_kwh[asset, lit[k]]
    for line in range(len(grid.line_starts) - 1):
        first, end = grid.line_starts[line], grid.line_starts[line + 1]
        left_kwh, rising_kwh = above_kwh[:count].copy(), unit_kwh[grid.axis]
        for asset in range(assets):
            if asset != grid.axis:
                for k in range(count):
                    left_kwh[k] -= grid.columns[first, asset] * unit_kwh[asset, k]
        last = grid.columns[end - 1, grid.axis]
        bins = np.zeros((last + 2, 2))
        for k in range(count):
            if left_kwh[k] > 0:
                covered_at = int(min(left_kwh[k] / rising_kwh[k] + 1, last + 1))
                bins[covered_at, 0] += jumps[k] * left_kwh[k]
                bins[covered_at, 1] += jumps[k] * rising_kwh[k]
        for units in range(last, 0, -1):
            bins[units, 0] += bins[units + 1, 0]
            bins[units, 1] += bins[units + 1, 1]
        for column in range(first, end):
            units = grid.columns[column, grid.axis]
            earnings_eur[column] -= bins[units + 1, 0] - units * bins[units + 1, 1]
    return earnings_eur


@kernel
def earnings_bound(
    series: Series,
    storage: Storage,
    prices: Prices,
    duals: Floats,
    grid: Grid,
    units: Floats,
    batteries: float,
) -> Floats:
    """By row and column. It is convex in the sizes, and tightest at the given ones."""
    plane, per_kwh, maxima, at_steps = _step_bounds(
        series, storage, prices, duals, units, batteries
    )
    table_eur = np.zeros((len(grid.batteries), len(grid.columns)))
    if len(at_steps):
        # Interpolation never falls below a convex function.
        rows = _knots(grid.batteries, batteries)
        for line in range(len(grid.line_starts) - 1):
            first, end = grid.line_starts[line], grid.line_starts[line + 1]
            counts = grid.columns[first:end, grid.axis].copy()
            columns = _knots(counts, units[grid.axis])
            for column in first + columns:
                new_kwh = np.zeros(len(at_steps))
                for asset in range(len(series.unit_kwh)):
                    for k, t in enumerate(at_steps):
                        new_kwh[k] += grid.columns[column, asset] * series.unit_kwh[asset, t]
                for row in rows:
                    table_eur[row, column] = _sum_maxima(maxima, new_kwh, grid.batteries[row])
            for row in rows:
                _interpolate(table_eur[row, first:end], counts, columns)
        for column in range(len(grid.columns)):
            _interpolate(table_eur[:, column], grid.batteries, rows)
    columns_eur = np.full(len(grid.columns), plane[0])
    for asset in range(len(series.unit_kwh)):
        unit_eur = _dot(series.unit_kwh[asset], per_kwh)
        for column in range(len(columns_eur)):
            columns_eur[column] += grid.columns[column, asset] * unit_eur
    for row, count in enumerate(grid.batteries):
        for column in range(len(columns_eur)):
            table_eur[row, column] += columns_eur[column] + plane[1] * count
    return table_eur


@kernel
def _step_bounds(
    series: Series, storage: Storage, prices: Prices, duals: Floats, units: Floats, batteries: float
) -> tuple[tuple[float, float], Floats, Floats, Ints]:
    """For the steps that one affine function bounds: their constant and euros per battery, summed,
    and euros per kWh generated. Then four functions for each other step, and those steps."""
    steps, generated = len(duals), generation(series, units)
    maxima, at_steps, count = np.empty((4, 3, steps)), np.empty(steps, np.int64), 0
    constant, per_battery, per_kwh = 0.0, 0.0, np.zeros(steps)
    per_kwh_out = 1 / storage.discharge_efficiency
    edges, costs, values = np.empty(4), np.empty(5), np.empty(4)
    low_kwh, high_kwh = charge_ranges(series, storage, generated, batteries)
    sells, news, olds, buys, credited_kwh = marginal_costs(series, prices)
    any_kwh = generation(series, np.ones(len(series.unit_kwh)))

    for t in range(steps):
        demand, existing = series.demand_kwh[t], series.existing_kwh[t]
        net, low, high = demand - generated[t], low_kwh[t], high_kwh[t]
        # Either side of a minimum bounds it at every size; take the side that binds here.
        idle, most_out = (existing - demand, 1.0, 0.0), demand + series.battery_export_kwh
        room_in = (existing, 1.0, 0.0) if high == generated[t] else (0.0, 0.0, storage.charge_kwh)
        room_out = (most_out, 0.0, 0.0) if -low == most_out else (0.0, 0.0, storage.discharge_kwh)
        value_in, value_out = duals[t] * storage.charge_efficiency, duals[t] * per_kwh_out

        sell, buy = news[t], buys[t]
        kinks = (-series.export_limit_kwh, -credited_kwh[t], -series.old_export_kwh[t], 0.0)
        if not any_kwh[t] and not series.battery_export_kwh:
            kinks, sell = (-UNLIMITED_KWH, -UNLIMITED_KWH, 0.0, 0.0), buy  # it can never export
        if duals[t] >= 0 and buy >= sell and kinks[1] == -UNLIMITED_KWH and not kinks[2]:
            # The usual step: any one price between the two overstates earnings, this one least.
            price, intercept = buy if net >= 0 else sell, 0.0
            if net < 0 < net + high:
                price = min(max(value_in, sell), buy)
            elif net + low < 0 <= net:
                price = min(max(value_out, sell), buy)
        else:
            last, turn = _segments(kinks, (0.0, sells[t], sell, olds[t], buy), edges, costs, values)
            if turn >= 0 or duals[t] < 0:
                # Each direction on each side of the turn has a function of its own.
                for line in range(4):
                    is_charge, first, end = line % 2 == 0, 0, last
                    if turn >= 0:
                        first, end = (0, turn) if line < 2 else (turn + 1, last)
                    reach = (
                        (net, net + high, value_in) if is_charge else (net + low, net, value_out)
                    )
                    price, intercept = _support(edges, costs, values, last, first, end, reach)
                    best = _earnings(price, idle, value_in - price, room_in)
                    if not is_charge:
                        best = _earnings(price, idle, price - value_out, room_out)
                    maxima[line, 0, count] = best[0] + intercept
                    maxima[line, 1, count], maxima[line, 2, count] = best[1], best[2]
                at_steps[count] = t
                count += 1
                continue
            reach = (net + low, net, value_out)
            if value_in > costs[_segment_at(edges, last, net)]:
                reach = (net, net + high, value_in)
            price, intercept = _support(edges, costs, values, last, 0, last, reach)
        if value_in > price:
            best = _earnings(price, idle, value_in - price, room_in)
        else:
            best = _earnings(price, idle, price - value_out, room_out)
        constant, per_kwh[t], per_battery = (
            constant + best[0] + intercept,
            best[1],
            per_battery + best[2],
        )

    per_battery += storage.usable_kwh * _holding_gain(duals, storage.year_steps)
    return (constant, per_battery), per_kwh, maxima, at_steps[:count]


@kernel
def _segments(
    kinks: Kinks, slopes: Slopes, edges: Floats, costs: Floats, values: Floats
) -> tuple[int, int]:
    """Fills in the segments that have a length: `edges[k]` ends segment k, and `values` are the
    earnings there. Returns the last segment, and the edge at which the cost falls most, or −1."""
    last, left = 0, -UNLIMITED_KWH
    for k in range(4):
        if kinks[k] > left:
            left = edges[last] = kinks[k]
            costs[last] = slopes[k]
            last += 1
    costs[last], values[last - 1] = slopes[4], 0.0
    turn, fall = -1, 0.0
    for k in range(last - 1, -1, -1):
        if k:
            values[k - 1] = values[k] + costs[k] * (edges[k] - edges[k - 1])
        if costs[k] - costs[k + 1] > fall:
            turn, fall = k, costs[k] - costs[k + 1]
    return last, turn


@kernel
def _segment_at(edges: Floats, last: int, net_kwh: float) -> int:
    segment = 0
    while segment < last and net_kwh >= edges[segment]:
        segment += 1
    return segment


@kernel
def _support(
    edges: Floats, costs: Floats, values: Floats, last: int, first: int, end: int, reach: Affine
) -> tuple[float, float]:
    """A line with earnings ≤ intercept − price × net on the segments `first` to `end`.

    `reach` holds the least and the most net import of the battery's direction, and the value of a
    kWh that way. The price is the marginal one at the best point in reach; any other holds too.
    """
    left, right = _segment_at(edges, last, reach[0]), _segment_at(edges, last, reach[1])
    cheapest, dearest = costs[left], costs[right]
    for segment in range(left + 1, first + 1):
        cheapest = min(cheapest, costs[segment])
    for segment in range(end, right):
        dearest = max(dearest, costs[segment])
    price = dearest if left > end else cheapest
    if left <= end and right >= first:
        price = max(min(reach[2], dearest), cheapest)
    # The line must stay above a segment that has no end.
    if first == 0:
        price = max(price, costs[0])
    if end == last:
        price = min(price, costs[last])
    intercept = -np.inf
    for edge in range(max(first - 1, 0), min(end + 1, last)):
        intercept = max(intercept, values[edge] + price * edges[edge])
    return price, intercept


@kernel
def _earnings(price: float, idle: Affine, margin: float, room: Affine) -> Affine:
    """Earnings at one price, using all of the battery's `room` if its `margin` is positive."""
    margin = max(margin, 0.0)
    return price * idle[0] + margin * room[0], price * idle[1] + margin * room[1], margin * room[2]


@kernel
def _holding_gain(duals: Floats, year_steps: int) -> float:
    """What one kWh of capacity gains by being full whenever the dual is about to rise."""
    gain = 0.0
    for first in range(0, len(duals), year_steps):
        last = first + year_steps - 1
        for t in range(first, last):
            gain += max(duals[t + 1] - duals[t], 0.0)
        gain += max(-duals[last], 0.0)
    return gain


@summing_kernel
def _sum_maxima(maxima: Floats, new_kwh: Floats, batteries: float) -> float:
    total = 0.0
    for k in range(len(new_kwh)):
        best = maxima[0, 0, k] + maxima[0, 1, k] * new_kwh[k] + maxima[0, 2, k] * batteries
        for line in range(1, 4):
            other = (
                maxima[line, 0, k]
                + maxima[line, 1, k] * new_kwh[k]
                + maxima[line, 2, k] * batteries
            )
            best = max(best, other)
        total += best
    return total


@summing_kernel
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


@kernel
def _knots(counts: Ints, near: float) -> Ints:
    """Indices of the rising `counts`: both ends, and ever wider steps away from `near`."""
    size, centre = len(counts), 0
    while centre + 1 < size and counts[centre] < near:
        centre += 1
    chosen = np.zeros(size, np.bool_)
    chosen[0] = chosen[centre] = chosen[size - 1] = True
    step = 1
    while step < size:
        chosen[max(centre - step, 0)] = chosen[min(centre + step, size - 1)] = True
        step *= 3
    return np.nonzero(chosen)[0]


@kernel
def _interpolate(values: Floats, counts: Ints, knots: Ints) -> None:
    for k in range(len(knots) - 1):
        left, right = knots[k], knots[k + 1]
        slope = (values[right] - values[left]) / (counts[right] - counts[left])
        for between in range(left + 1, right):
            values[between] = values[left] + slope * (counts[between] - counts[left])
