"""Batteries run by rule: they store any surplus and cover any deficit.

It is quick and never quite the best, so analyses use it for differences between two cases.
"""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.finance.valuation import Valuation
from recsize.services.model.community import Community
from recsize.services.model.flows import generation_kwh
from recsize.services.model.plan import Plan
from recsize.services.sizing.full_year.kernels import kernel


def plan_by_rule(valuation: Valuation, units: Ints) -> Plan:
    community, plan = valuation.community, valuation.idle_plan(units)
    for index in np.flatnonzero(units[:, 0]).tolist():
        meter = community.meters[index]
        for age, pv_output in enumerate(valuation.years.pv_outputs):
            surplus_kwh = generation_kwh(meter, units[index], pv_output) - meter.demand_kwh
            plan.net_charge_kwh[age, index] = charge_by_rule(
                community, units[index, 0], surplus_kwh
            )
    return plan


def charge_by_rule(community: Community, batteries: int, surplus_kwh: Floats) -> Floats:
    """The net charge in each step."""
    unit, timeline = community.battery, community.timeline
    hours = batteries * timeline.step_h
    return _within_capacity(
        np.clip(surplus_kwh, -hours * unit.discharge_kw, hours * unit.charge_kw),
        float(batteries * unit.usable_kwh),
        float(unit.charge_efficiency),
        float(unit.discharge_efficiency),
        timeline.cycle_steps or 0,
    )


@kernel
def _within_capacity(
    wanted_kwh: Floats, usable_kwh: float, into: float, out_of: float, cycle_steps: int
) -> Floats:
    """A seasonal day is run twice, so that it starts with what it leaves."""
    net_kwh, steps = np.empty_like(wanted_kwh), cycle_steps or len(wanted_kwh)
    per_into, per_out_of = 1 / into, 1 / out_of
    for first in range(0, len(wanted_kwh), steps):
        stored_kwh = 0.0
        for _ in range(2 if cycle_steps else 1):
            for step in range(first, first + steps):
                # In stored kWh, so that one step waits for the last only to add and compare.
                kwh, before_kwh = wanted_kwh[step], stored_kwh
                added_kwh = min(kwh * into, kwh * per_out_of)
                stored_kwh = min(max(stored_kwh + added_kwh, 0.0), usable_kwh)
                added_kwh = stored_kwh - before_kwh
                possible_kwh = max(added_kwh * per_into, added_kwh * out_of)
                net_kwh[step] = min(max(possible_kwh, min(kwh, 0.0)), max(kwh, 0.0))
    return net_kwh
