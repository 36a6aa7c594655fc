"""The constraints of one meter: its sizes, and at each age its batteries and its flows.

In the equations, in kWh for one step: d is demand, g generation, c charge, e discharge, S the
energy stored above the minimum, and N the number of batteries. A bar marks the most that a
quantity can be, given the sizes on offer. Variables exist only in steps where that is above zero.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from numpy.typing import NDArray

from recsize.services.arrays import Bools, Floats
from recsize.services.model.assets import Offer
from recsize.services.model.flows import generation_kwh, unit_outputs_kwh
from recsize.services.sizing.milp.problem import Problem, ranges

Linear = Any  # a number, or a Pyomo expression that is linear in the variables
Series = NDArray[Any]  # one `Linear` a step

_BEND_EUR = 1e-7  # a smaller change of slope is rounding


def where(is_member: Bools) -> pyo.Set:
    return pyo.Set(initialize=np.flatnonzero(is_member).tolist())


def up_to(most: Floats, steps: pyo.Set) -> pyo.Var:
    return pyo.Var(steps, bounds=lambda _, t: (0.0, float(most[t])), initialize=0.0)


def binary(index: Any) -> pyo.Var:
    return pyo.Var(index, domain=pyo.Binary, initialize=0)


def each(index: Any, rule: Callable[..., Any]) -> pyo.Constraint:
    return pyo.Constraint(index, rule=lambda _, *key: rule(*key))


def series(variable: pyo.Var, elsewhere: Series) -> Series:
    """The variable in the steps that it has."""
    merged = elsewhere.astype(object)
    for step, own in variable.items():
        merged[step] = own
    return merged


def whole_units(block: pyo.Block, problem: Problem, index: int) -> None:
    """least ≤ units ≤ most, for each asset."""
    least, most = (bound.tolist() for bound in ranges(problem.choosers[index]))
    block.assets = pyo.RangeSet(0, len(least) - 1)
    block.units = pyo.Var(
        block.assets, domain=pyo.Integers, bounds=lambda _, a: (least[a], most[a])
    )


def one_piece(block: pyo.Block, offer: Offer, units: Linear, money: Sequence[Floats]) -> None:
    """Σ chosen = 1;  extra ≤ (last − first) × chosen;  units = Σ (first × chosen + extra).

    A piece is a run of sums on offer, from `first` to `last`, on which all `money` is linear.
    """
    bends = np.zeros(len(offer.price_eur), bool)  # the slope up to this sum is a new one
    for eur in money:
        bends[2:] |= np.abs(np.diff(eur, 2)) > _BEND_EUR
    pieces: list[tuple[int, int]] = []
    for count in np.flatnonzero(offer.is_offered).tolist():
        if pieces and pieces[-1][1] == count - 1 and not bends[count]:
            pieces[-1] = (pieces[-1][0], count)
        else:
            pieces.append((count, count))
    block.pieces = pyo.Set(initialize=pieces, dimen=2)
    block.chosen = binary(block.pieces)
    block.extra = pyo.Var(block.pieces, bounds=lambda _, first, last: (0, last - first))
    block.one_is_chosen = pyo.Constraint(expr=sum(block.chosen.values()) == 1)
    block.within_piece = each(
        block.pieces, lambda a, b: block.extra[a, b] <= (b - a) * block.chosen[a, b]
    )
    block.sum_of_units = pyo.Constraint(
        expr=units == sum(a * block.chosen[a, b] + block.extra[a, b] for a, b in pieces)
    )


def at_size(block: pyo.Block, eur: Floats) -> Linear:
    """eur[sum of units], on the pieces of `one_piece`."""
    return sum(
        float(eur[a]) * block.chosen[a, b]
        + float(eur[b] - eur[a]) / max(b - a, 1) * block.extra[a, b]
        for a, b in block.pieces
    )


@dataclass(frozen=True, eq=False)
class Binaries:
    """The steps in which the relaxation would gain by what no battery or meter can do."""

    against_waste: Bools  # charging while discharging, or curtailing below the limit
    against_two_way_trade: Bools


class Operation:
    """One meter at one age: its data and, as the constraints are added, its flows."""

    imported: Series
    bought: Series
    surplus: Series  # exported or curtailed
    exported: Series
    most_import: Floats
    most_surplus: Floats
    most_export: Floats
    channels: list[tuple[int, Series, Floats]]  # each with its flow, and the most of it

    def __init__(self, block: pyo.Block, problem: Problem, index: int, age: int) -> None:
        self.block, self.problem, self.index, self.age = block, problem, index, age
        self.community = community = problem.valuation.community
        self.meter = meter = problem.choosers[index]
        self.batteries, *plants = block.parent_block().units.values()
        least, most = ranges(meter)
        pv_output, step_h = problem.valuation.years.pv_outputs[age], community.timeline.step_h

        self.demand = meter.demand_kwh.astype(object)
        self.least_generation = generation_kwh(meter, least, pv_output)
        self.most_generation = generation_kwh(meter, most, pv_output)
        self.generation = self.least_generation.astype(object)
        varies = self.least_generation < self.most_generation
        if varies.any():
            outputs_kwh = np.transpose(unit_outputs_kwh(meter, pv_output))[varies]
            made = outputs_kwh @ np.fromiter(plants, object)
            self.generation[varies] = made + generation_kwh(meter)[varies]

        self.most_batteries = int(most[0]) if self.most_generation.any() else 0
        self.unit_charge_kwh = community.battery.charge_kw * step_h
        self.unit_discharge_kwh = community.battery.discharge_kw * step_h
        self.most_charge = np.minimum(
            self.most_batteries * self.unit_charge_kwh, self.most_generation
        )
        self.most_discharge = np.minimum(
            self.most_batteries * self.unit_discharge_kwh,
            meter.demand_kwh + community.battery_export_kwh(meter),
        )
        self.nothing = np.zeros(community.timeline.steps)
        self.charge = self.discharge = self.nothing.astype(object)
        self.exclusive: list[tuple[Series, Series]] = []  # at most one of each pair is above zero
        self.binaries = self._binaries()

    def _binaries(self) -> Binaries:
        """Waste pays where a kWh sold can cost, or one bought can earn, with the pools counted."""
        valuation, rates = self.problem.valuation, self.problem.rates[:, self.age]
        buy, sell = (price[self.age] for price in valuation.prices(self.index, valuation.npv()))
        gain, loss = np.maximum(rates, 0.0).sum(axis=0), np.minimum(rates, 0.0).sum(axis=0)
        always = self.problem.strict_steps | (buy < gain)
        return Binaries(always | (sell + loss < 0), always | (buy - sell < gain))


def battery_power(op: Operation) -> None:
    """c ≤ g;  c / charge power + e / discharge power ≤ N;  e ≤ d + what batteries may export.

    Since c or e is zero, the middle row is the two power limits in one, and tighter.
    """
    block = op.block
    block.charge_steps = where(op.most_charge > 0)
    block.discharge_steps = where(op.most_discharge > 0)
    block.battery_steps = where(op.most_charge + op.most_discharge > 0)
    block.charge = up_to(op.most_charge, block.charge_steps)
    block.discharge = up_to(op.most_discharge, block.discharge_steps)
    op.charge = c = series(block.charge, op.nothing)
    op.discharge = e = series(block.discharge, op.nothing)
    block.own_generation_only = each(block.charge_steps, lambda t: c[t] <= op.generation[t])
    block.power = each(
        block.battery_steps,
        lambda t: c[t] / op.unit_charge_kwh + e[t] / op.unit_discharge_kwh <= op.batteries,
    )


def state_of_charge(op: Operation) -> None:
    """S' = S + ηc·c − e/ηd;  0 ≤ S ≤ N × usable capacity.

    A day ends as it began. A timeline without days begins empty, and may end anywhere.
    """
    block, battery, timeline = op.block, op.community.battery, op.community.timeline
    day = timeline.cycle_steps
    most = np.full(timeline.steps + (day is None), op.most_batteries * battery.usable_kwh)
    after = np.arange(1, timeline.steps + 1)
    if day is None:
        most[0] = 0.0
    else:
        after[day - 1 :: day] -= day
    block.instants = pyo.RangeSet(0, len(most) - 1)  # at the start of each step
    block.steps = pyo.RangeSet(0, timeline.steps - 1)
    block.stored = stored = up_to(most, block.instants)
    block.capacity = each(block.instants, lambda t: stored[t] <= battery.usable_kwh * op.batteries)
    change = battery.charge_efficiency * op.charge - op.discharge / battery.discharge_efficiency
    block.storage_balance = each(
        block.steps, lambda t: stored[int(after[t])] == stored[t] + change[t]
    )


def one_way_through_battery(op: Operation) -> None:
    """c ≤ c̄·z;  e ≤ ē·(1 − z);  with z binary.

    With the power limits this is exactly the paper's c ≤ N × charge_kw × z, as N is bounded.
    The other rows hold for either value of z, and tighten the relaxation: S + ηc·c ≤ N × usable
    capacity;  S − e/ηd ≥ 0;  c ≤ g − (the least g)·(1 − z).
    """
    block, battery, c, e = op.block, op.community.battery, op.charge, op.discharge
    is_needed = op.binaries.against_waste | (not op.community.accounting.nets_flows)
    block.one_way_steps = steps = where(is_needed & (op.most_charge * op.most_discharge > 0))
    block.is_charging = z = binary(steps)
    block.charge_if_charging = each(steps, lambda t: c[t] <= op.most_charge[t] * z[t])
    block.discharge_if_not = each(steps, lambda t: e[t] <= op.most_discharge[t] * (1 - z[t]))
    room = battery.usable_kwh * op.batteries
    block.room_to_charge = each(
        steps, lambda t: block.stored[t] + battery.charge_efficiency * c[t] <= room
    )
    block.energy_to_discharge = each(
        steps, lambda t: e[t] <= battery.discharge_efficiency * block.stored[t]
    )
    block.generation_to_charge = each(
        steps, lambda t: c[t] <= op.generation[t] - op.least_generation[t] * (1 - z[t])
    )
    op.exclusive.append((c, e))


def meter_balance(op: Operation) -> None:
    """import − surplus = d + c − e − g;  import ≤ its most × y;  surplus ≤ its most × (1 − y).

    y is binary. To tighten the relaxation where batteries may not export: import + e ≤ d.
    """
    block, demand_kwh = op.block, op.meter.demand_kwh
    op.most_import = np.maximum(demand_kwh - np.maximum(op.least_generation - op.most_charge, 0), 0)
    op.most_surplus = np.maximum(op.most_generation + op.most_discharge - demand_kwh, 0.0)
    either = (op.most_import > 0) & (op.most_surplus > 0)
    net = op.demand + op.charge - op.discharge - op.generation
    block.two_way_steps = steps = where(either)
    block.imported = imported = up_to(op.most_import, steps)
    block.surplus = surplus = up_to(op.most_surplus, steps)
    op.bought = op.imported = series(imported, np.where(op.most_surplus > 0, 0.0, net))
    op.surplus = series(surplus, op.nothing)
    only_surplus = ~either & (op.most_surplus > 0)
    op.surplus[only_surplus] = -net[only_surplus]
    block.balance = each(steps, lambda t: imported[t] - surplus[t] == net[t])
    if op.most_batteries and not op.community.battery_export_kwh(op.meter):
        block.demand_is_met_once = each(
            steps, lambda t: imported[t] + op.discharge[t] <= op.demand[t]
        )
    block.choice_steps = steps = where(either & op.binaries.against_two_way_trade)
    block.is_importing = y = binary(steps)
    block.import_if_importing = each(steps, lambda t: imported[t] <= op.most_import[t] * y[t])
    block.surplus_if_not = each(steps, lambda t: surplus[t] <= op.most_surplus[t] * (1 - y[t]))
    op.exclusive.append((op.imported, op.surplus))


def export_limit(op: Operation) -> None:
    """export = min(surplus, the limit). The rest is curtailed, and nothing else is."""
    op.exported, op.most_export = op.surplus, op.most_surplus
    if np.isfinite(limit_kwh := op.community.export_limit_kwh(op.meter)):
        op.block.curtailment = block = pyo.Block()
        op.exported, curtailed = _split(
            block, op.surplus, op.most_surplus, op.nothing + limit_kwh, op.binaries.against_waste
        )
        op.most_export = np.minimum(op.most_surplus, limit_kwh)
        op.exclusive.append((curtailed, limit_kwh - op.exported))


def channels(op: Operation) -> None:
    """An existing plant's channel takes min(export, its export today), and the other the rest."""
    sharing = op.problem.valuation.sharing
    relaxation = sharing.relaxation
    imports, old, new = relaxation.channels[op.index].tolist()
    op.channels = [(imports, op.imported, op.most_import)]
    if old == new:
        op.channels.append((new, op.exported, op.most_export))
        return
    # The rest may be better paid where it alone is in a side that earns, or not in one that costs.
    earns, costs = (
        signs[:, op.age].repeat(np.diff(relaxation.side_starts), axis=0)
        for signs in op.problem.rate_signs
    )
    has_old, has_new = relaxation.membership[:, [old, new]].T
    pays = earns[has_new & ~has_old].any(axis=0) | costs[has_old & ~has_new].any(axis=0)
    today_kwh = sharing.existing_export_kwh(op.meter)
    op.block.beyond_today = block = pyo.Block()
    first, rest = _split(block, op.exported, op.most_export, today_kwh, pays)
    most_first = np.minimum(op.most_export, today_kwh)
    op.channels += [(old, first, most_first), (new, rest, op.most_export - most_first)]


def _split(
    block: pyo.Block, flow: Series, most: Floats, level: Floats, needs_binary: Bools
) -> tuple[Series, Series]:
    """flow = first + rest;  level × w ≤ first ≤ level;  rest ≤ its most × w;  with w binary."""
    is_cut = (level > 0) & (most > level)
    block.steps = where(is_cut)
    block.first, block.rest = up_to(level, block.steps), up_to(most - level, block.steps)
    block.parts = each(block.steps, lambda t: block.first[t] + block.rest[t] == flow[t])
    block.choice_steps = steps = where(is_cut & needs_binary)
    block.is_full = w = binary(steps)
    block.first_if_full = each(steps, lambda t: block.first[t] >= level[t] * w[t])
    block.rest_if_full = each(steps, lambda t: block.rest[t] <= (most[t] - level[t]) * w[t])
    return (
        series(block.first, np.where(level > 0, flow, 0.0)),
        series(block.rest, np.where(level > 0, 0.0, flow)),
    )
