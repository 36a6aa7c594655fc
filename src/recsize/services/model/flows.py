"""The equation of one meter: from sizes and dispatch to what it imports and exports."""

import math
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints, total, zeros
from recsize.services.model.community import Community, Meter
from recsize.services.model.plan import Plan


@dataclass(frozen=True, eq=False)
class MeterFlows:
    """kWh in each step. Generation includes an existing plant's, and what is then curtailed.

    Series may be shared with the meter and with other flows, so nothing writes to them.
    """

    demand_kwh: Floats
    generation_kwh: Floats
    net_charge_kwh: Floats
    import_kwh: Floats
    export_kwh: Floats
    curtailed_kwh: Floats
    bought_kwh: Floats  # what the bill counts: the import, where the accounting nets flows

    @property
    def self_consumed_kwh(self) -> Floats:
        return self.demand_kwh - self.bought_kwh

    @property
    def charge_kwh(self) -> Floats:
        return np.maximum(self.net_charge_kwh, 0.0)

    @property
    def discharge_kwh(self) -> Floats:
        return np.maximum(-self.net_charge_kwh, 0.0)


def unit_outputs_kwh(meter: Meter, pv_output: float = 1.0) -> list[Floats]:
    """What one unit of each asset but the batteries makes, with panels at `pv_output` of new."""
    return [
        asset.unit_kwh * pv_output if offer.kind == "pv" and pv_output != 1 else asset.unit_kwh
        for offer in meter.plants
        for asset in offer.assets
        if asset.unit_kwh is not None
    ]


def generation_kwh(meter: Meter, units: Ints | None = None, pv_output: float = 1.0) -> Floats:
    """Of the existing plant and of `units`, a row of a plan's. Read-only."""
    made = [] if meter.existing is None else [meter.existing.generation_kwh]
    if units is not None:
        outputs = zip(units[1:].tolist(), unit_outputs_kwh(meter, pv_output), strict=False)
        made += [count * unit_kwh for count, unit_kwh in outputs if count]
    return total(made, len(meter.demand_kwh))


def meter_flows(
    community: Community, plan: Plan, index: int, age: int = 0, pv_output: float = 1.0
) -> MeterFlows:
    """demand + charge + export + curtailed = generation + discharge + import, in every step."""
    meter = community.meters[index]
    if meter.existing is None and not np.count_nonzero(plan.units[index]):
        return flows_today(community, meter)
    generated = generation_kwh(meter, plan.units[index], pv_output)
    kept = None
    if plan.kept_kwh is not None and not community.accounting.nets_flows:
        kept = plan.kept_kwh[age, index]
    return flows_of(community, meter, generated, plan.net_charge_kwh[age, index], kept)


def flows_today(community: Community, meter: Meter) -> MeterFlows:
    """Before anything is bought."""
    demand, nothing = meter.demand_kwh, zeros(len(meter.demand_kwh))
    if meter.existing is None:
        return MeterFlows(demand, nothing, nothing, demand, nothing, nothing, demand)
    return flows_of(community, meter, meter.existing.generation_kwh, nothing, None)


def added_kwh(community: Community, meter: Meter, flows: MeterFlows) -> tuple[Floats, Floats]:
    """What is bought and what is exported beyond today's, over all that each step stands for."""
    today, weighted = flows_today(community, meter), community.timeline.weighted
    export_kwh = flows.export_kwh - today.export_kwh if meter.existing else flows.export_kwh
    return weighted(flows.bought_kwh - today.bought_kwh), weighted(export_kwh)


def flows_of(
    community: Community, meter: Meter, generated: Floats, net_charge: Floats, kept: Floats | None
) -> MeterFlows:
    demand = meter.demand_kwh
    used = demand + net_charge
    kept = np.minimum(used, generated) if kept is None else kept
    imported, exported, curtailed = used - kept, generated - kept, zeros(len(demand))
    if (limit_kwh := community.export_limit_kwh(meter)) < math.inf:
        exported, curtailed = np.minimum(exported, limit_kwh), np.maximum(exported - limit_kwh, 0.0)
    bought = imported if community.accounting.nets_flows else demand - kept
    return MeterFlows(demand, generated, net_charge, imported, exported, curtailed, bought)


def state_of_charge_kwh(community: Community, plan: Plan, index: int, age: int = 0) -> Floats:
    """The energy in a meter's batteries at the end of each step."""
    battery = community.battery
    net_charge = plan.net_charge_kwh[age, index]
    stored = net_charge * np.where(
        net_charge > 0, battery.charge_efficiency, 1.0 / battery.discharge_efficiency
    )
    cycles = stored.reshape(-1, community.timeline.cycle_steps or len(stored))
    return (plan.starts_kwh(community)[age, index, :, None] + cycles.cumsum(axis=1)).ravel()
