"""The MILP as an oracle, and references for it that share none of its model."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from recsize.services.finance.allocation import shares_depend_on_plan
from recsize.services.finance.limits import Limits
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import meter_flows, state_of_charge_kwh
from recsize.services.model.plan import Plan, SolverOptions
from recsize.services.monitor import Monitor
from recsize.services.sizing.incumbent import Incumbent
from recsize.services.sizing.milp.problem import meters_with_a_choice
from recsize.services.sizing.milp.search import search_whole
from recsize.services.sizing.milp.solving import Search
from recsize.services.sizing.optimiser import Optimiser
from tests.builders import priced, units_of
from tests.finance.samples import all_units, counts_on_offer

TOLERANCE_KWH = 1e-6


def optimum_eur(community):
    """The NPV of the MILP's plan at gap 0, and its bound, with no start and no heuristics.

    They are equal where `is_exact`. Both are −inf where no plan can keep the limits.
    """
    valuation = Valuation(community)
    incumbent = Incumbent(valuation, SolverOptions(gap=0), Monitor())
    search_whole(Search(valuation, incumbent, incumbent.tighten), meters_with_a_choice(valuation))
    if incumbent.best:
        assert_physical(community, incumbent.best.plan)
    return incumbent.npv_eur, incumbent.bound_eur


def is_exact(place):
    valuation = Valuation(place)
    return valuation.sharing.relaxation.is_exact and not shares_depend_on_plan(valuation)


def optimiser(gap=0.0, time_limit_s=300):
    return Optimiser("seasonal_days", SolverOptions(gap, time_limit_s))


def sized(place, gap=0.0, time_limit_s=300):
    """The sizing and its price, once it is shown to be physical."""
    sizing = optimiser(gap, time_limit_s).size(Valuation(place), Monitor())
    assert not sizing.is_refuted
    assert_physical(place, sizing.plan)
    return sizing, priced(place, sizing.plan)


def assert_physical(place, plan):
    unit, day_steps, step_h = place.battery, place.timeline.cycle_steps, place.timeline.step_h
    pv_outputs = Valuation(place).years.pv_outputs
    assert all(meter.allows(units) for meter, units in zip(place.meters, plan.units, strict=True))
    for age, index in np.ndindex(plan.net_charge_kwh.shape[:2]):
        flows, units = meter_flows(place, plan, index, age, pv_outputs[age]), plan.batteries[index]
        past_demand_kwh = place.meters[index].export_limit_kw * step_h if unit.may_export else 0
        soc = state_of_charge_kwh(place, plan, index, age)
        for lower, upper in [
            (flows.charge_kwh, np.minimum(flows.generation_kwh, units * unit.charge_kw * step_h)),
            (flows.discharge_kwh, units * unit.discharge_kw * step_h),
            (flows.discharge_kwh, flows.demand_kwh + past_demand_kwh),
            (units * unit.min_soc_kwh, soc),
            (soc, units * unit.max_soc_kwh),
            (0, np.minimum(flows.import_kwh, flows.export_kwh)),
        ]:
            assert np.all(lower <= upper + TOLERANCE_KWH)
        if day_steps:
            ends = soc[day_steps - 1 :: day_steps]
            assert ends == pytest.approx(plan.starts_kwh(place)[age, index], abs=TOLERANCE_KWH)
            assert not place.accounting.days_start_alike or np.ptp(ends) < TOLERANCE_KWH


def best_of_all_sizes_eur(place):
    """Every plan with idle batteries is priced, and checked against the limits."""
    valuation = Valuation(place)
    limits = Limits(valuation)
    plans = ((units, settle(valuation, valuation.idle_plan(units))) for units in all_units(place))
    return max((plan[1].npv_eur for plan in plans if limits.are_kept(*plan)), default=-np.inf)


def best_with_one_owner_eur(place):
    """Tries every size of the first member, and every direction of its battery and meter.

    For one day, one age, and a premium without an end.
    """
    owner, incentive = place.meters[0], place.scheme
    rate = incentive.sharing_eur_per_kwh + incentive.transmission_eur_per_kwh
    # In the other hours nothing can be charged, and trading both ways loses money.
    open_hours = (_panel_kwh(owner) > 0) | (owner.buy_eur_per_kwh - owner.sell_eur_per_kwh < rate)
    best_eur = -np.inf
    for panels, units in product(*counts_on_offer(place, owner)):
        meters = [1, -1] if place.accounting.nets_flows else [0]
        ways = list(product([0, 1] if units and panels else [0], meters))
        for choice in product(ways, repeat=open_hours.sum()):
            charging, meter = np.zeros((2, len(open_hours)))
            charging[open_hours], meter[open_hours] = np.transpose(choice)
            plan = _best_dispatch(place, panels, units, charging, meter)
            if plan is not None:
                best_eur = max(best_eur, priced(place, plan).npv_eur)
    return best_eur


def _panel_kwh(meter):
    return meter.plants[0].assets[0].unit_kwh


def _best_dispatch(place, panels, units, charging, meter):
    """An LP in each hour's charge, discharge, import, export, stored and shared energy.

    `meter` is 1 where it may only import, −1 where it may only export, and 0 where it is free.
    """
    owner, unit, rows = place.meters[0], place.battery, len(charging)
    published = not place.accounting.nets_flows
    charge, discharge, bought, sold, stored, shared = np.split(np.eye(6 * rows), 6)
    generated, zeros, free = panels * _panel_kwh(owner), np.zeros(rows), np.full(rows, np.inf)
    saved = -sold if published else -bought
    rate = place.scheme.sharing_eur_per_kwh + place.scheme.transmission_eur_per_kwh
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
        np.concatenate([sum(other.demand_kwh for other in place.meters[1:]), zeros]),
        np.vstack([bought - sold - charge + discharge, stored - np.roll(stored, 1, 0) - change]),
        np.concatenate([owner.demand_kwh - generated, zeros]),
        [(0, each) for each in np.concatenate(most)],
    )
    if not answer.success:
        return None
    net_charge, kept = np.zeros((2, 1, len(place.meters), rows))
    net_charge[0, 0], kept[0, 0] = (charge - discharge) @ answer.x, generated - sold @ answer.x
    others = [0] * (len(place.meters) - 1)
    return Plan(units_of(place, [panels, *others], [units, *others]), net_charge, None, kept)
