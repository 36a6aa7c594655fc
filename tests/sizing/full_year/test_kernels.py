"""The kernels against HiGHS on short horizons. Tolerance: 1e-6 €."""

import numpy as np
import pytest

from recsize.services.sizing.full_year.kernels.ceiling import ceiling
from recsize.services.sizing.full_year.kernels.inputs import Feedback, Market, Meter, Unit
from recsize.services.sizing.full_year.kernels.metering import earnings_without_battery
from recsize.services.sizing.full_year.kernels.response import BOLD, CAUTIOUS, RELAXED, respond
from tests.sizing.full_year import oracle

HOURS = 18
ZEROS = np.zeros(HOURS)


def random_case(seed, *, convex):
    rng = np.random.default_rng(seed)
    sun = rng.uniform(0, 0.5, HOURS) * (rng.random(HOURS) < 0.6)
    sell = rng.choice([0.04, 0.08] if convex else [-0.08, 0.04, 0.08], HOURS)
    buy = sell + rng.choice([0.12, 0.25] if convex else [0.03, 0.25], HOURS)
    demand = rng.gamma(2, 0.4, HOURS) * (rng.random(HOURS) < 0.9)
    existing = rng.uniform(0, 1, HOURS) * (rng.random(HOURS) < 0.2)
    meter = Meter(demand, existing, sun, buy, sell, demand + rng.uniform(0, 2, HOURS))
    efficiencies = rng.choice([0.85, 1.0], 2)
    unit = Unit(*rng.uniform(0.5, 2.5, 3), *efficiencies, bool(seed % 2), HOURS)
    rate = np.full(HOURS, 0.12)
    return meter, unit, Market(1.0, rate, rate * rng.choice([0, 0.4, 1], HOURS))


def answer(meter, unit, market, panels, batteries, manner=RELAXED, last_kwh=ZEROS):
    feedback = Feedback(market.split, ZEROS, last_kwh, 0.0)
    return respond(meter, unit, market, feedback, float(panels), float(batteries), manner)


def creditable_kwh(meter, market):
    """Where sharing beats self-consumption, only what the others could use earns the split."""
    is_capped = meter.buy - market.rate < meter.sell
    return np.where(is_capped, meter.community_kwh - meter.demand_kwh, oracle.BIG_KWH)


def earnings_eur(meter, market, panels, charge_kwh):
    net_kwh = meter.demand_kwh + charge_kwh - meter.existing_kwh - panels * meter.panel_kwh
    imported, exported = np.maximum(net_kwh, 0), np.maximum(-net_kwh, 0)
    credited = np.minimum(exported, creditable_kwh(meter, market))
    import_price = meter.buy - market.rate + market.split
    return meter.sell @ exported + market.split @ credited - import_price @ imported


def best_earnings_eur(meter, unit, market, panels, batteries):
    model = oracle.new_model()
    generation_kwh = (meter.existing_kwh + panels * meter.panel_kwh).tolist()
    imports, exports = oracle.add_member_hours(
        model, unit, unit.usable_kwh, meter.demand_kwh.tolist(), generation_kwh, batteries
    )
    credited = [model.addVariable(0, most) for most in creditable_kwh(meter, market)]
    for credited_kwh, export_kwh in zip(credited, exports, strict=True):
        model.addConstr(credited_kwh <= export_kwh)
    model.maximize(
        oracle.dot(model, meter.sell, exports)
        + oracle.dot(model, market.split, credited)
        - oracle.dot(model, meter.buy - market.rate + market.split, imports)
    )
    return model.getObjectiveValue()


def assert_physical(meter, unit, panels, batteries, charge_kwh):
    charged, discharged = np.maximum(charge_kwh, 0), np.maximum(-charge_kwh, 0)
    stored_kwh = np.cumsum(
        charged * unit.charge_efficiency - discharged / unit.discharge_efficiency
    )
    assert stored_kwh.min() >= -1e-8
    assert stored_kwh.max() <= batteries * unit.usable_kwh + 1e-8
    assert (charged <= meter.existing_kwh + panels * meter.panel_kwh).all()
    assert (charged <= batteries * unit.charge_kw).all()
    assert (discharged <= batteries * unit.discharge_kw).all()
    assert unit.may_export or (discharged <= meter.demand_kwh).all()


@pytest.mark.parametrize("seed", range(20))
def test_convex_dispatch_and_its_bound_both_equal_the_optimum(seed):
    meter, unit, market = random_case(seed, convex=True)
    charge_kwh, worth = answer(meter, unit, market, 5, 2)
    bound_eur = ceiling(meter, unit, market, worth, np.arange(9), np.arange(4), 2, 5)[2, 5]

    best_eur = best_earnings_eur(meter, unit, market, 5, 2)
    assert_physical(meter, unit, 5, 2, charge_kwh)
    assert earnings_eur(meter, market, 5, charge_kwh) == pytest.approx(best_eur, abs=1e-6)
    assert bound_eur == pytest.approx(best_eur, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_bound_holds_at_every_size_even_for_a_wrong_worth(seed):
    meter, unit, market = random_case(seed, convex=seed % 3 == 0)
    _, worth = answer(meter, unit, market, 4, 1)
    wrong = np.random.default_rng(seed).uniform(-0.1, 0.3, HOURS)
    tables = [
        ceiling(meter, unit, market, each, np.arange(13), np.arange(4), 1, 4)
        for each in (worth, wrong)
    ]

    for panels, batteries in ((4, 1), (0, 1), (6, 2), (2, 0), (10, 3)):
        best_eur = best_earnings_eur(meter, unit, market, panels, batteries)
        assert min(table[batteries, panels] for table in tables) >= best_eur - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_other_costs_get_a_physical_dispatch_near_the_optimum(seed):
    meter, unit, market = random_case(seed, convex=False)
    relaxed_kwh, _ = answer(meter, unit, market, 5, 2)
    cautious_kwh, _ = answer(meter, unit, market, 5, 2, CAUTIOUS, relaxed_kwh)
    bold_kwh, _ = answer(meter, unit, market, 5, 2, BOLD)
    idle, relaxed, cautious, bold = (
        earnings_eur(meter, market, 5, each)
        for each in (ZEROS, relaxed_kwh, cautious_kwh, bold_kwh)
    )

    for charge_kwh in (relaxed_kwh, cautious_kwh, bold_kwh):
        assert_physical(meter, unit, 5, 2, charge_kwh)
    assert cautious >= relaxed - 1e-9
    assert bold - idle >= 0.97 * (best_earnings_eur(meter, unit, market, 5, 2) - idle)


@pytest.mark.parametrize("seed", range(5))
def test_earnings_without_battery_equal_the_plain_sum(seed):
    meter, _, market = random_case(seed, convex=False)
    meter = meter._replace(community_kwh=np.full(HOURS, 1e3))
    counts = np.array([0, 3, 4, 11])

    expected = [earnings_eur(meter, market, count, ZEROS) for count in counts]
    assert earnings_without_battery(meter, market, counts) == pytest.approx(expected, abs=1e-9)
