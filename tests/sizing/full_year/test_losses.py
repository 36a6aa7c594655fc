"""Shared supply with steps that lose money, against enumeration and the Pyomo model."""

from dataclasses import replace

import numpy as np

from recsize.services.finance.valuation import Valuation
from recsize.services.model.flows import meter_flows
from recsize.services.sizing.full_year.losses import Secants
from recsize.services.sizing.full_year.problem import Problem
from tests import builders
from tests.finance.samples import random_plan, supplied_community
from tests.sizing.full_year.test_size import (
    CENT,
    assert_agrees_with_enumeration,
    solve,
)
from tests.sizing.milp.checks import optimum_eur
from tests.slow import seeds


def losing_community(seed, **options):
    """The fee is above the buy price in about a third of the steps. Even seeds have one tariff."""
    place = supplied_community(seed, **options)
    fee = np.random.default_rng(seed).choice([0.02, 0.05, 0.35], place.timeline.steps)
    first = place.meters[0]
    prices = {"buy_eur_per_kwh": first.buy_eur_per_kwh, "sell_eur_per_kwh": first.sell_eur_per_kwh}
    return replace(
        place,
        scheme=replace(place.scheme, fee_eur_per_kwh=fee),
        meters=place.meters if seed % 2 else tuple(replace(m, **prices) for m in place.meters),
    )


@seeds(range(60), usually=12)
def test_a_plans_net_export_is_within_the_range_of_its_totals(seed):
    place = losing_community(seed)
    problem = Problem(valuation := Valuation(place))
    secants = Secants(problem)
    for attempt in range(5):
        plan = random_plan(place, attempt)
        flows = [
            [meter_flows(place, plan, index, age, output) for index in range(len(place.meters))]
            for age, output in enumerate(valuation.years.pv_outputs)
        ]
        net_kwh = np.hstack([sum(f.export_kwh - f.import_kwh for f in each) for each in flows])
        totals = secants.totals[:, problem.nearest_choice(plan.units)].sum(axis=1)
        for box in (secants.whole, np.column_stack([totals, totals])):
            low_kwh, high_kwh = secants.net_range_kwh(box)
            assert (low_kwh - 1e-9 <= net_kwh).all()
            assert (net_kwh <= high_kwh + 1e-9).all()


@seeds(range(24), usually=4)
def test_without_batteries_against_enumeration(seed):
    assert_agrees_with_enumeration(losing_community(seed, most_batteries=0))


@seeds(range(102, 120), usually=3)
def test_with_batteries_against_the_pyomo_model(seed):
    place = losing_community(seed, rules=("demand", "split"))
    sizing, npv_eur = solve(place)
    found_eur, bound_eur = optimum_eur(place)
    assert npv_eur <= bound_eur + CENT
    assert found_eur <= sizing.upper_bound_eur + CENT


def test_a_loss_at_noon_leaves_no_wide_gap():
    """Leaving the loss out of the bound would leave a gap of 5 %."""
    hour = np.arange(96) % 24
    members = builders.random_members(3, 9, 96, buy=np.where((hour > 10) & (hour < 13), 0.1, 0.3))
    for producer in members[:3]:
        producer["panels"] = builders.panel_offer(20)
    place = builders.community(members, incentive=builders.shared_supply(96, 0.1, 0.14, 0.12))
    sizing, npv_eur = solve(place)
    assert sizing.plan.units.any()
    assert sizing.upper_bound_eur <= 1.005 * npv_eur
