"""The hourly energy flows of a plan, one member at a time."""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.community import Community, Member
from recsize.services.finance.years import output_factors
from recsize.services.plan import Plan


@dataclass(frozen=True, eq=False)
class MemberFlows:
    """kWh in each row of the timeline. Generation includes an existing plant's."""

    demand_kwh: Floats
    generation_kwh: Floats
    self_consumed_kwh: Floats  # demand not imported; as published, generation not sold
    net_charge_kwh: Floats
    import_kwh: Floats
    export_kwh: Floats

    @property
    def charge_kwh(self) -> Floats:
        return np.maximum(self.net_charge_kwh, 0.0)

    @property
    def discharge_kwh(self) -> Floats:
        return np.maximum(-self.net_charge_kwh, 0.0)


def generation_kwh(member: Member, panels: float, output_factor: float = 1.0) -> Floats:
    new_kwh = (panels * output_factor) * member.panel_kwh
    return new_kwh if member.existing is None else new_kwh + member.existing.generation_kwh


def surplus_today_kwh(member: Member) -> Floats:
    """What an existing plant exports before anything is bought."""
    return np.maximum(generation_kwh(member, 0) - member.demand_kwh, 0.0)


def member_flows(community: Community, plan: Plan, index: int, age: int = 0) -> MemberFlows:
    """The flows of one member; age 0 is the first year.

    A published plan that does not say what is self-consumed consumes all it can.
    """
    member = community.members[index]
    output_factor = output_factors(community)[age] if age else 1.0
    generated = generation_kwh(member, plan.panels[index], output_factor)
    net_charge = plan.net_charge_kwh[age, index]
    used = member.demand_kwh + net_charge
    if plan.self_consumed_kwh is None or community.accounting == "metered":
        kept = np.minimum(used, generated)
    else:
        kept = plan.self_consumed_kwh[age, index]
    imported, exported = used - kept, generated - kept
    self_consumed = kept if community.accounting == "published" else member.demand_kwh - imported
    return MemberFlows(member.demand_kwh, generated, self_consumed, net_charge, imported, exported)


def state_of_charge_kwh(community: Community, plan: Plan, index: int, age: int = 0) -> Floats:
    """The energy in a member's batteries at the end of each row."""
    battery = community.battery
    net_charge = plan.net_charge_kwh[age, index]
    stored = net_charge * np.where(
        net_charge > 0, battery.charge_efficiency, 1.0 / battery.discharge_efficiency
    )
    cycles = stored.reshape(-1, community.timeline.cycle_hours or len(stored))
    if plan.start_soc_kwh is None:
        start = np.array([plan.batteries[index] * battery.min_soc_kwh])
    else:
        start = plan.start_soc_kwh[age, index]
    return (start[:, None] + cycles.cumsum(axis=1)).ravel()
