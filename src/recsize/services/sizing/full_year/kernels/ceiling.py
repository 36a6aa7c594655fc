"""An upper bound on a member's earnings at every size, from any hourly worth of stored energy.

Pricing the store's balance at `worth` sets the hours apart, and each hour's best is the largest of
at most four functions that are affine in panels and batteries. The proof is in docs/bound.md. It
holds whatever `worth` is, so the bound does not rest on the dispatch being right.
"""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.sizing.full_year.kernels.compiling import kernel, summing_kernel
from recsize.services.sizing.full_year.kernels.inputs import Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.response import charge_range

Affine = tuple[float, float, float]  # euros: a constant, per panel, per battery


@kernel
def ceiling(
    meter: Meter,
    unit: Unit,
    market: Market,
    worth: Floats,
    panel_counts: Ints,
    battery_counts: Ints,
    row: int,
    column: int,
) -> Floats:
    """The bound by battery count (rows) and panel count (columns), tightest at the given cell."""
    plane, forks, fork_count = _hourly_bounds(
        meter, unit, market, worth, panel_counts[column], battery_counts[row]
    )
    table_eur = np.zeros((len(battery_counts), len(panel_counts)))
    if fork_count:
        # A sum of maxima of affine functions is convex, so interpolation never falls below it.
        rows, columns = _knots(row, len(battery_counts)), _knots(column, len(panel_counts))
        for r in rows:
            for c in columns:
                table_eur[r, c] = _sum_forks(forks, fork_count, panel_counts[c], battery_counts[r])
            _interpolate(table_eur[r], panel_counts, columns)
        for c in range(len(panel_counts)):
            _interpolate(table_eur[:, c], battery_counts, rows)
    for r, batteries in enumerate(battery_counts):
        for c, panels in enumerate(panel_counts):
            table_eur[r, c] += plane[0] + plane[1] * panels + plane[2] * batteries
    return table_eur


@kernel
def _hourly_bounds(
    meter: Meter, unit: Unit, market: Market, worth: Floats, panels: int, batteries: int
) -> tuple[Affine, Floats, int]:
    """The sum of the hours that one affine function bounds, and four for each other hour."""
    hours = len(worth)
    forks = np.empty((4, 3, hours))
    fork_count = 0
    constant = per_panel = per_battery = 0.0
    per_kwh_out = 1 / unit.discharge_efficiency

    for t in range(hours):
        demand, existing, panel = meter.demand_kwh[t], meter.existing_kwh[t], meter.panel_kwh[t]
        generation = existing + panels * panel
        net = demand - generation
        low, high = charge_range(demand, generation, unit, batteries)
        # Either side of a minimum bounds it at every size; take the side that binds here.
        idle = (existing - demand, panel, 0.0)
        room_in = (existing, panel, 0.0) if high == generation else (0.0, 0.0, unit.charge_kw)
        by_demand = not unit.may_export and -low == demand
        room_out = (demand, 0.0, 0.0) if by_demand else (0.0, 0.0, unit.discharge_kw)

        worth_in, worth_out = worth[t] * unit.charge_efficiency, worth[t] * per_kwh_out
        buy = market.own_weight * meter.buy[t] - market.rate[t] + market.split[t]
        sell = market.own_weight * meter.sell[t] + market.split[t]
        if panel == 0 and existing == 0 and not unit.may_export:
            sell = buy  # it cannot export at any size

        if buy >= sell:
            # Any one price between the two overstates earnings; these do so least.
            price_in, price_out = _kink_prices(net, low, high, sell, buy, worth_in, worth_out)
            if worth[t] >= 0:
                price = price_in if net < 0 else price_out
                if worth_in > price:
                    best = _earnings(price, idle, worth_in - price, room_in)
                else:
                    best = _earnings(price, idle, price - worth_out, room_out)
                constant += best[0]
                per_panel += best[1]
                per_battery += best[2]
                continue
            prices, bonus = (price_in, price_out, price_in, price_out), (0.0, 0.0, 0.0, 0.0)
        else:
            # It earns the better of two prices, but the split only on what the others could use.
            others, unshared = meter.community_kwh[t] - demand, sell - market.split[t]
            price_in, price_out = _kink_prices(
                net + others, low, high, unshared, sell, worth_in, worth_out
            )
            prices = (price_in, price_out, buy, buy)
            bonus = ((sell - price_in) * others, (sell - price_out) * others, 0.0, 0.0)

        for side in range(4):
            price = prices[side]
            if side % 2 == 0:
                fork = _earnings(price, idle, worth_in - price, room_in)
            else:
                fork = _earnings(price, idle, price - worth_out, room_out)
            forks[side, 0, fork_count] = fork[0] + bonus[side]
            forks[side, 1, fork_count], forks[side, 2, fork_count] = fork[1], fork[2]
        fork_count += 1

    per_battery += unit.usable_kwh * _holding_gain(worth, unit.year_hours)
    return (constant, per_panel, per_battery), forks, fork_count


@kernel
def _kink_prices(
    net: float,
    low: float,
    high: float,
    cheap: float,
    dear: float,
    worth_in: float,
    worth_out: float,
) -> tuple[float, float]:
    """The marginal price when charging and when discharging, if `net` + charge costs `cheap` below
    zero and `dear` above."""
    price_in = price_out = dear if net >= 0 else cheap
    if net < 0 < net + high:
        price_in = min(max(worth_in, cheap), dear)
    if net + low < 0 <= net:
        price_out = min(max(worth_out, cheap), dear)
    return price_in, price_out


@kernel
def _earnings(price: float, idle: Affine, margin: float, room: Affine) -> Affine:
    """Earnings at one price, using all of the battery's `room` if its `margin` is positive."""
    margin = max(margin, 0.0)
    return (
        price * idle[0] + margin * room[0],
        price * idle[1] + margin * room[1],
        margin * room[2],
    )


@kernel
def _holding_gain(worth: Floats, year_hours: int) -> float:
    """What one kWh of capacity gains by being full whenever the worth is about to rise."""
    gain = 0.0
    for first in range(0, len(worth), year_hours):
        last = first + year_hours - 1
        for t in range(first, last):
            gain += max(worth[t + 1] - worth[t], 0.0)
        gain += max(-worth[last], 0.0)
    return gain


@summing_kernel
def _sum_forks(forks: Floats, count: int, panels: float, batteries: float) -> float:
    total = 0.0
    for k in range(count):
        best = forks[0, 0, k] + forks[0, 1, k] * panels + forks[0, 2, k] * batteries
        for side in range(1, 4):
            other = forks[side, 0, k] + forks[side, 1, k] * panels + forks[side, 2, k] * batteries
            best = max(best, other)
        total += best
    return total


@kernel
def _knots(centre: int, size: int) -> Ints:
    """Indices below `size`: both ends, and ever wider steps away from `centre`."""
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
