"""The kernels against HiGHS on short horizons. Tolerance: 1e-6 €."""

import highspy
import numpy as np
import pytest

from recsize.services.sizing.full_year.grid import grid_of
from recsize.services.sizing.full_year.kernels.bounds import (
    earnings_bound,
    earnings_without_battery,
)
from recsize.services.sizing.full_year.kernels.dispatch import (
    ABOVE_COARSE,
    ABOVE_LAST,
    HULL,
    best_response,
)
from recsize.services.sizing.full_year.kernels.flows import UNLIMITED_KWH, Prices, Series, Storage
from recsize.services.sizing.full_year.kernels.multipliers import Penalty, step_multipliers

STEPS = 14
ZEROS = np.zeros(STEPS)
BIG_KWH = 30.0


def random_case(seed, *, convex):
    """Two roofs. One case in three has an export limit, and every other an old plant's channel."""
    rng = np.random.default_rng(seed)
    sun = rng.uniform(0, 0.5, (2, STEPS)) * (rng.random(STEPS) < 0.6)
    sell = rng.choice([0.04, 0.08] if convex else [-0.08, 0.04, 0.08], STEPS)
    buy = sell + rng.choice([0.12, 0.25] if convex else [0.03, 0.25], STEPS)
    demand = rng.gamma(2, 0.4, STEPS) * (rng.random(STEPS) < 0.9)
    existing = rng.uniform(0, 2, STEPS) * (rng.random(STEPS) < 0.3)
    limit = UNLIMITED_KWH if seed % 3 else 0.9
    old = np.clip(existing - demand, 0, limit) * (seed % 4 < 2)
    others = demand + rng.uniform(0, 2, STEPS)
    series = Series(demand, existing, sun, old, others, limit, limit * (seed % 2))
    storage = Storage(*rng.uniform(0.5, 2.5, 3), *rng.choice([0.85, 1.0], 2), STEPS)
    credit = 0.11 * rng.choice([0, 0.4, 1], STEPS)
    new, old = (credit / 2, credit) if convex else (credit, credit / 4)
    return series, storage, Prices(1.0, buy, sell, 0.11 - credit, old, new)


def answer(series, storage, prices, units, batteries, stand_in=HULL, last_kwh=ZEROS):
    penalty = Penalty(ZEROS, ZEROS, ZEROS, last_kwh, 0.0)
    sizes = np.array(units, float), float(batteries)
    return best_response(series, storage, prices, penalty, *sizes, stand_in)


def bound_eur(series, storage, prices, duals, units, batteries):
    """By batteries and the units of each roof."""
    grid = grid_of([np.arange(4), np.arange(4), np.arange(11)])
    sizes = np.array(units, float), float(batteries)
    return earnings_bound(series, storage, prices, duals, grid, *sizes).reshape(4, 4, 11)


def export_tiers(series, prices):
    """Lengths and prices. Where sharing beats own use, only what the others use is credited."""
    is_capped = prices.buy - prices.import_credit < prices.sell + prices.new_credit
    others = np.where(is_capped, series.community_kwh - series.demand_kwh, BIG_KWH / 2)
    old = series.old_export_kwh
    ends = np.minimum([old, old + others, ZEROS + BIG_KWH], series.export_limit_kwh)
    paid = [prices.sell + prices.old_credit, prices.sell + prices.new_credit, prices.sell, ZEROS]
    return np.diff([ZEROS, *ends, ZEROS + BIG_KWH], axis=0), np.array(paid)


def earnings_eur(series, prices, units, charge_kwh):
    net_kwh = series.demand_kwh + charge_kwh - series.existing_kwh - units @ series.unit_kwh
    lengths, paid = export_tiers(series, prices)
    tiers_kwh = np.clip(-net_kwh - (lengths.cumsum(axis=0) - lengths), 0, lengths)
    return np.sum(paid * tiers_kwh) - (prices.buy - prices.import_credit) @ np.maximum(net_kwh, 0)


def best_earnings_eur(series, storage, prices, units, batteries):
    """One MILP, with binaries that fill the export tiers in their order."""
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 1e-9)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    generated, (lengths, paid) = (
        series.existing_kwh + units @ series.unit_kwh,
        export_tiers(series, prices),
    )
    total, stored = 0, 0.0
    for t, demand in enumerate(series.demand_kwh.tolist()):
        most_in = min(generated[t], batteries * storage.charge_kwh)
        most_out = min(batteries * storage.discharge_kwh, demand + series.battery_export_kwh)
        charge, discharge, imported = (model.addVariable() for _ in range(3))
        level, charging = model.addVariable(0, batteries * storage.usable_kwh), model.addBinary()
        model.addConstr(charge <= most_in * charging)
        model.addConstr(discharge <= most_out - most_out * charging)
        change = storage.charge_efficiency * charge - discharge * (1 / storage.discharge_efficiency)
        model.addConstr(level == stored + change)
        tiers, reached = (
            [model.addVariable(0, kwh) for kwh in lengths[:, t]],
            [model.addBinary() for _ in range(4)],
        )
        model.addConstr(imported <= demand - demand * reached[0])
        for k, tier in enumerate(tiers):
            model.addConstr(tier <= lengths[k, t] * reached[k])
            if k:
                model.addConstr(reached[k] <= reached[k - 1])
                model.addConstr(tiers[k - 1] >= lengths[k - 1, t] * reached[k])
        model.addConstr(imported - model.qsum(tiers) == demand + charge - discharge - generated[t])
        total = (
            model.qsum(p * tier for p, tier in zip(paid[:, t].tolist(), tiers, strict=True)) + total
        )
        total, stored = total - (prices.buy[t] - prices.import_credit[t]) * imported, level
    model.maximize(total)
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue()


def assert_physical(series, storage, units, batteries, charge_kwh):
    charged, discharged = np.maximum(charge_kwh, 0), np.maximum(-charge_kwh, 0)
    stored_kwh = np.cumsum(
        charged * storage.charge_efficiency - discharged / storage.discharge_efficiency
    )
    assert stored_kwh.min() >= -1e-8
    assert stored_kwh.max() <= batteries * storage.usable_kwh + 1e-8
    assert (charged <= series.existing_kwh + units @ series.unit_kwh + 1e-12).all()
    assert (charged <= batteries * storage.charge_kwh).all()
    assert (discharged <= batteries * storage.discharge_kwh).all()
    assert (discharged <= series.demand_kwh + series.battery_export_kwh).all()


@pytest.mark.parametrize("seed", range(20))
def test_convex_dispatch_and_its_bound_both_equal_the_optimum(seed):
    series, storage, prices = case = random_case(seed, convex=True)
    charge_kwh, duals = answer(*case, (1, 4), 2)

    best_eur = best_earnings_eur(*case, (1, 4), 2)
    assert_physical(series, storage, (1, 4), 2, charge_kwh)
    assert earnings_eur(series, prices, (1, 4), charge_kwh) == pytest.approx(best_eur, abs=1e-6)
    assert bound_eur(*case, duals, (1, 4), 2)[2, 1, 4] == pytest.approx(best_eur, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_bound_holds_at_every_size_even_for_wrong_duals(seed):
    case = random_case(seed, convex=seed % 5 == 0)
    wrong = np.random.default_rng(seed).uniform(-0.1, 0.3, STEPS)
    tables = [bound_eur(*case, duals, (1, 3), 1) for duals in (answer(*case, (1, 3), 1)[1], wrong)]

    for batteries, *units in ((1, 1, 3), (1, 0, 0), (2, 0, 6), (0, 2, 0), (3, 3, 7)):
        best_eur = best_earnings_eur(*case, units, batteries)
        assert min(table[batteries, *units] for table in tables) >= best_eur - 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_other_costs_get_a_physical_dispatch_near_the_optimum(seed):
    series, storage, prices = case = random_case(seed, convex=False)
    relaxed_kwh, _ = answer(*case, (1, 4), 2)
    charges_kwh = [
        ZEROS,
        relaxed_kwh,
        answer(*case, (1, 4), 2, ABOVE_LAST, relaxed_kwh)[0],
        answer(*case, (1, 4), 2, ABOVE_COARSE)[0],
    ]
    idle, relaxed, polished, searched = (
        earnings_eur(series, prices, (1, 4), c) for c in charges_kwh
    )

    for charge_kwh in charges_kwh:
        assert_physical(series, storage, (1, 4), 2, charge_kwh)
    assert polished >= relaxed - 1e-9
    assert searched - idle >= 0.97 * (best_earnings_eur(*case, (1, 4), 2) - idle)


@pytest.mark.parametrize("seed", range(12))
def test_earnings_without_battery_equal_the_plain_sum(seed):
    series, _, prices = random_case(seed, convex=False)
    series = series._replace(community_kwh=np.full(STEPS, 15.0))
    grid = grid_of([np.zeros(1, int), np.array([0, 3, 4, 11]), np.array([1, 2])])

    expected = [earnings_eur(series, prices, units, ZEROS) for units in grid.columns]
    assert earnings_without_battery(series, prices, grid) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("slope", [0.05, 1.0, 1e9])
def test_multipliers_stay_weights_that_add_up_to_one(slope):
    rng = np.random.default_rng(0)
    start = np.vstack([rng.dirichlet(np.ones(sides), 200).T for sides in (2, 3)])
    sides_kwh, each = rng.uniform(0, 3, (5, 200)), np.ones((2, 200))
    moved, _ = step_multipliers(sides_kwh, np.array([0, 2, 5]), each, slope * each, start)

    assert moved.min() >= 0
    assert np.add.reduceat(moved, [0, 2]) == pytest.approx(each, abs=1e-12)
    assert np.sum(moved * sides_kwh) < np.sum(start * sides_kwh)
