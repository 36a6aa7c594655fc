"""References for the seasonal solver that share none of its model."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from recsize.services.finance.flows import member_flows, state_of_charge_kwh
from recsize.services.finance.limits import keeps_limits
from recsize.services.finance.settlement import settle
from recsize.services.monitor import Monitor
from recsize.services.plan import Plan, SolverOptions
from recsize.services.sizing.seasonal import size
from tests.builders import idle_plan
from tests.finance.samples import counts_on_offer

TOLERANCE_KWH = 1e-6


def sized(place, gap=0.0, time_limit_s=300):
    """The sizing and its price, once it is shown to be physical."""
    sizing = size(place, SolverOptions(gap, time_limit_s), Monitor())
    assert_physical(place, sizing.plan)
    return sizing, settle(place, sizing.plan)


def assert_physical(place, plan):
    unit, day_hours = place.battery, place.timeline.cycle_hours
    for age, index in np.ndindex(plan.net_charge_kwh.shape[:2]):
        flows, units = member_flows(place, plan, index, age), plan.batteries[index]
        soc = state_of_charge_kwh(place, plan, index, age)
        for lower, upper in [
            (flows.charge_kwh, np.minimum(flows.generation_kwh, units * unit.charge_kw)),
            (flows.discharge_kwh, units * unit.discharge_kw),
            (flows.discharge_kwh, np.inf if unit.may_export else flows.demand_kwh),
            (units * unit.min_soc_kwh, soc),
            (soc, units * unit.max_soc_kwh),
            (0, np.minimum(flows.import_kwh, flows.export_kwh)),
        ]:
            assert np.all(lower <= upper + TOLERANCE_KWH)
        if day_hours:
            ends = soc[day_hours - 1 :: day_hours]
            assert ends == pytest.approx(plan.start_soc_kwh[age, index], abs=TOLERANCE_KWH)
            assert place.accounting == "metered" or np.ptp(ends) < TOLERANCE_KWH


def best_of_all_panel_counts_eur(place):
    """Every plan with idle batteries is priced, and checked against the limits."""
    counts = [counts_on_offer(place, owner)[0] for owner in place.members]
    priced = (settle(place, idle_plan(place, panels)) for panels in product(*counts))
    return max(each.npv_eur for each in priced if keeps_limits(place, each))


def best_with_one_owner_eur(place):
    """Tries every size of the first member, and every direction of its battery and meter.

    For one day, one age, and a premium without an end.
    """
    owner, incentive = place.members[0], place.incentive
    rate = incentive.sharing_eur_per_kwh + incentive.transmission_eur_per_kwh
    # In the other hours nothing can be charged, and trading both ways loses money.
    open_hours = (owner.panel_kwh > 0) | (owner.buy_eur_per_kwh - owner.sell_eur_per_kwh < rate)
    best_eur = -np.inf
    for panels, units in product(*counts_on_offer(place, owner)):
        meters = [0] if place.accounting == "published" else [1, -1]
        ways = list(product([0, 1] if units and panels else [0], meters))
        for choice in product(ways, repeat=open_hours.sum()):
            charging, meter = np.zeros((2, len(open_hours)))
            charging[open_hours], meter[open_hours] = np.transpose(choice)
            plan = _best_dispatch(place, panels, units, charging, meter)
            if plan is not None:
                best_eur = max(best_eur, settle(place, plan).npv_eur)
    return best_eur


def _best_dispatch(place, panels, units, charging, meter):
    """An LP in each hour's charge, discharge, import, export, stored and shared energy.

    `meter` is 1 where it may only import, −1 where it may only export, and 0 where it is free.
    """
    owner, unit, rows = place.members[0], place.battery, len(charging)
    published = place.accounting == "published"
    charge, discharge, bought, sold, stored, shared = np.split(np.eye(6 * rows), 6)
    generated, zeros, free = panels * owner.panel_kwh, np.zeros(rows), np.full(rows, np.inf)
    saved = -sold if published else -bought
    rate = place.incentive.sharing_eur_per_kwh + place.incentive.transmission_eur_per_kwh
    most = [
        np.where(charging, np.minimum(generated, units * unit.charge_kw), 0),
        np.where(charging, 0, units * unit.discharge_kw).clip(
            max=free if unit.may_export else owner.demand_kwh
        ),
        np.where(meter < 0, 0, free),
        generated if published else np.where(meter > 0, 0, free),
        zeros + units * (unit.max_soc_kwh - unit.min_soc_kwh),
        free,
    ]
    change = unit.charge_efficiency * charge - discharge / unit.discharge_efficiency
    answer = linprog(
        -(
            owner.buy_eur_per_kwh @ saved
            + owner.sell_eur_per_kwh @ sold
            + rate * shared.sum(axis=0)
        ),
        np.vstack([shared - bought, shared - sold]),
        np.concatenate([sum(other.demand_kwh for other in place.members[1:]), zeros]),
        np.vstack([bought - sold - charge + discharge, stored - np.roll(stored, 1, 0) - change]),
        np.concatenate([owner.demand_kwh - generated, zeros]),
        [(0, each) for each in np.concatenate(most)],
    )
    if not answer.success:
        return None
    net_charge, kept = np.zeros((2, 1, len(place.members), rows))
    net_charge[0, 0], kept[0, 0] = (charge - discharge) @ answer.x, generated - sold @ answer.x
    others = [0] * (len(place.members) - 1)
    return Plan(np.array([panels, *others]), np.array([units, *others]), net_charge, None, kept)
