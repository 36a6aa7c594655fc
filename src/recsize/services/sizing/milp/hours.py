"""The hourly constraints of one member at one age: its batteries, and its meter.

In the equations, in kWh for one hour: d is demand, g generation, c charge, e discharge, S the
energy stored above the minimum, and N the number of batteries. A bar marks the most that a
quantity can be, given the sizes on offer.
"""

from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from recsize.services.arrays import Bools, Floats
from recsize.services.community import Community, Member
from recsize.services.finance.flows import generation_kwh
from recsize.services.sizing.seasonal.problem import Chooser

Linear = Any  # a number, or a Pyomo expression that is linear in the variables


@dataclass
class Hour:
    """One row's data and, as the constraints are added, its flows."""

    demand: float
    generation: Linear
    least_generation: float
    most_generation: float
    most_charge: float = 0.0
    most_discharge: float = 0.0
    charge: Linear = 0.0
    discharge: Linear = 0.0
    stored_before: Linear = 0.0
    charging: Linear = None  # the binary, where there is one
    self_consumed: Linear = 0.0  # generation that is not sold
    imported: Linear = 0.0
    exported: Linear = 0.0


@dataclass(frozen=True, eq=False)
class Temptations:
    """The rows in which a binary must forbid what no battery or meter can do."""

    to_waste: Bools  # charge and discharge at once
    to_trade_both_ways: Bools  # import and export at once


def add_hours(
    block: pyo.Block,
    community: Community,
    chooser: Chooser,
    output_factor: float,
    temptations: Temptations,
) -> list[Hour]:
    """`block` holds the member's `panels` and `batteries`, and takes the variables and rows."""
    hours = _hours(block, community.members[chooser.index], chooser, output_factor)
    if chooser.batteries[-1] and any(hour.most_generation for hour in hours):
        for hour in hours:
            _power(block, community, chooser, hour)
        _storage(block, community, chooser, hours)
        for hour, tempted in zip(hours, temptations.to_waste, strict=True):
            if tempted and hour.most_charge and hour.most_discharge:
                _one_way_through_battery(block, community, hour)
    for hour, tempted in zip(hours, temptations.to_trade_both_ways, strict=True):
        if community.accounting == "published":
            _published_meter(block, hour)
        else:
            _meter(block, community, hour, tempted)
    return hours


def variable(block: pyo.Block, low: float | None, high: float | None, whole: bool = False) -> Any:
    added = block.variables.add()
    added.bounds = (low, high)
    if whole:
        added.domain = pyo.Integers
    return added


def _hours(block: pyo.Block, member: Member, chooser: Chooser, output_factor: float) -> list[Hour]:
    def generated(panels: int) -> Floats:
        return generation_kwh(member, panels, output_factor)

    columns = (
        member.demand_kwh,
        output_factor * member.panel_kwh,
        generated(0),
        generated(chooser.panels[0]),
        generated(chooser.panels[-1]),
    )
    return [
        Hour(demand, existing + per_panel * block.panels if least < most else most, least, most)
        for demand, per_panel, existing, least, most in zip(
            *(column.tolist() for column in columns), strict=True
        )
    ]


def _power(block: pyo.Block, community: Community, chooser: Chooser, hour: Hour) -> None:
    """c ≤ g;  c / charge_kw + e / discharge_kw ≤ N;  e ≤ d unless batteries may export.

    Since c or e is zero, the middle row is the two power limits in one, and tighter.
    """
    battery = community.battery
    hour.most_charge = min(hour.most_generation, chooser.batteries[-1] * battery.charge_kw)
    hour.most_discharge = chooser.batteries[-1] * battery.discharge_kw
    if not battery.may_export or community.accounting == "published":
        hour.most_discharge = min(hour.most_discharge, hour.demand)
    units_busy: Linear = 0.0
    if hour.most_charge:
        hour.charge = variable(block, 0, hour.most_charge)
        block.rows.add(hour.charge <= hour.generation)
        units_busy += hour.charge / battery.charge_kw
    if hour.most_discharge:
        hour.discharge = variable(block, 0, hour.most_discharge)
        units_busy += hour.discharge / battery.discharge_kw
    block.rows.add(units_busy <= block.batteries)


def _storage(block: pyo.Block, community: Community, chooser: Chooser, hours: list[Hour]) -> None:
    """S' = S + ηc·c − e/ηd;  0 ≤ S ≤ N × usable capacity.

    A day ends as it began and, as published, all days begin alike. A timeline without days
    begins empty and may end anywhere.
    """
    battery, cycle = community.battery, community.timeline.cycle_hours
    usable_kwh = battery.max_soc_kwh - battery.min_soc_kwh

    def state() -> Linear:
        stored = variable(block, 0, chooser.batteries[-1] * usable_kwh)
        block.rows.add(stored <= usable_kwh * block.batteries)
        return stored

    day_start = stored = state() if cycle else 0.0
    for row, hour in enumerate(hours):
        if cycle and row and row % cycle == 0 and community.accounting == "metered":
            day_start = stored = state()
        hour.stored_before = stored
        stored = day_start if cycle and (row + 1) % cycle == 0 else state()
        change = (
            battery.charge_efficiency * hour.charge - hour.discharge / battery.discharge_efficiency
        )
        block.rows.add(stored == hour.stored_before + change)


def _one_way_through_battery(block: pyo.Block, community: Community, hour: Hour) -> None:
    """c ≤ c̄·z;  e ≤ ē·(1 − z);  with z binary.

    With the power limits this is exactly the paper's c ≤ N × charge_kw × z, as N is bounded.
    The other rows hold for either value of z, and tighten the relaxation: S + ηc·c ≤ N × usable
    capacity;  S − e/ηd ≥ 0;  c ≤ g − (the least g)·(1 − z).
    """
    battery = community.battery
    usable_kwh = battery.max_soc_kwh - battery.min_soc_kwh
    hour.charging = variable(block, 0, 1, whole=True)
    block.rows.add(hour.charge <= hour.most_charge * hour.charging)
    block.rows.add(hour.discharge <= hour.most_discharge * (1 - hour.charging))
    block.rows.add(
        hour.stored_before + battery.charge_efficiency * hour.charge <= usable_kwh * block.batteries
    )
    block.rows.add(hour.discharge <= battery.discharge_efficiency * hour.stored_before)
    if hour.least_generation:
        block.rows.add(hour.charge <= hour.generation - hour.least_generation * (1 - hour.charging))


def _published_meter(block: pyo.Block, hour: Hour) -> None:
    """self ≤ g;  self ≤ d + c − e;  export = g − self;  import = d + c − e − self.

    To tighten the relaxation: self + e is at most d while discharging and g while charging.
    """
    used = hour.demand + hour.charge - hour.discharge
    if hour.most_generation:
        hour.self_consumed = variable(block, 0, hour.most_generation)
        block.rows.add(hour.self_consumed <= hour.generation)
        block.rows.add(hour.self_consumed <= used)
    if hour.charging is not None:
        own, resting = hour.self_consumed + hour.discharge, 1 - hour.charging
        block.rows.add(own <= hour.demand * resting + hour.most_generation * hour.charging)
        if hour.least_generation:
            block.rows.add(own <= hour.generation + (hour.demand - hour.least_generation) * resting)
    hour.imported = used - hour.self_consumed
    hour.exported = hour.generation - hour.self_consumed


def _meter(block: pyo.Block, community: Community, hour: Hour, tempted: bool) -> None:
    """import − export = d + c − e − g, both at least 0 and, where tempted, only one above it.

    As c ≤ g, import + e ≤ d wherever e ≤ d.
    """
    net = hour.demand + hour.charge - hour.discharge - hour.generation
    most_import = hour.demand - max(hour.least_generation - hour.most_charge, 0.0)
    most_export = hour.most_generation + hour.most_discharge - hour.demand
    if most_export <= 0:
        hour.imported = net
    elif most_import <= 0:
        hour.exported = -net
    else:
        hour.imported = variable(block, 0, most_import)
        hour.exported = variable(block, 0, most_export)
        block.rows.add(hour.imported - hour.exported == net)
        if hour.most_discharge and not community.battery.may_export:
            block.rows.add(hour.imported + hour.discharge <= hour.demand)
        if tempted:
            importing = variable(block, 0, 1, whole=True)
            block.rows.add(hour.imported <= most_import * importing)
            block.rows.add(hour.exported <= most_export * (1 - importing))
