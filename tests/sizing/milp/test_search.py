from importlib import import_module

import numpy as np
import pytest

from recsize.services.finance.valuation import Valuation
from recsize.services.model.plan import relative_gap
from recsize.services.monitor import Monitor, StoppedError
from recsize.services.sizing.milp import published
from tests.builders import battery_offer, community, keeps_limits, random_members
from tests.finance.samples import mixed_community, owned_community
from tests.sizing.milp.checks import best_of_all_sizes_eur, optimiser, sized
from tests.slow import some

BATTERIES = battery_offer(6, unit_upkeep_eur_per_year=25)


def hard_case():
    members = random_members(5, 6, rows=96, panels=40, batteries=BATTERIES, max_payback_years=25)
    return community(members, cycle_steps=24, accounting="published")


@pytest.mark.parametrize("time_limit_s", [1e-6, 1.0])
def test_a_time_limit_returns_the_best_plan_with_its_gap(time_limit_s):
    sizing, priced = sized(hard_case(), time_limit_s=time_limit_s)
    assert sizing.status == "time_limit"
    assert keeps_limits(hard_case(), sizing.plan)
    assert 0 < priced.npv_eur < sizing.upper_bound_eur < np.inf


def test_progress_carries_the_gap_and_a_stop_ends_the_search():
    seen = []

    def stop_at_the_first_gap(progress):
        seen.append(progress)
        if progress.gap is not None:
            monitor.stop.set()

    monitor = Monitor(stop_at_the_first_gap)
    with pytest.raises(StoppedError):
        optimiser(time_limit_s=3600).size(Valuation(hard_case()), monitor)
    assert [progress.gap is not None for progress in seen].count(True) == 1
    assert seen[-1].gap > 0


def test_the_same_community_gets_the_same_answer():
    members = random_members(4, 2, rows=24, panels=12, batteries=BATTERIES)
    place = community(members, cycle_steps=24, accounting="published")
    (first, priced), (second, _) = sized(place, gap=0.005), sized(place, gap=0.005)
    assert first.status == "optimal"
    assert relative_gap(priced.npv_eur, first.upper_bound_eur) <= 0.005
    assert first.upper_bound_eur == second.upper_bound_eur
    assert np.array_equal(first.plan.net_charge_kwh, second.plan.net_charge_kwh)


def test_branching_that_has_stopped_gaining_ends_before_the_time_limit(monkeypatch):
    monkeypatch.setattr(published, "_PATIENCE_ITERATIONS", 300)
    members = random_members(4, 2, rows=24, panels=12, batteries=BATTERIES)
    sizing, priced = sized(community(members, cycle_steps=24, accounting="published"), 0, 3600)
    assert sizing.status == "stalled"
    assert 0 < relative_gap(priced.npv_eur, sizing.upper_bound_eur) < 0.06


@pytest.fixture
def in_groups(monkeypatch):
    search = import_module("recsize.services.sizing.milp.search")
    monkeypatch.setattr(search, "MOST_IN_ONE_MODEL", 0)
    monkeypatch.setattr(search, "_GROUP_METERS", 2)


def test_in_groups_plan_and_bound_enclose_the_optimum_closely(request):
    members = random_members(6, 6, rows=24, panels=15, batteries=BATTERIES, max_payback_years=25)
    place = community(members, cycle_steps=24)
    whole, whole_priced = sized(place, gap=0.001)
    request.getfixturevalue("in_groups")
    sizing, priced = sized(place, gap=0.001)
    assert keeps_limits(place, sizing.plan)
    assert 0.99 * whole_priced.npv_eur < priced.npv_eur <= whole.upper_bound_eur
    assert whole_priced.npv_eur <= sizing.upper_bound_eur < 1.05 * whole_priced.npv_eur


@pytest.mark.usefixtures("in_groups")
@pytest.mark.parametrize(
    ("sample", "day_steps", "seed"),
    [(mixed_community, 3, seed) for seed in some(range(200, 212), usually=6)]
    + [(owned_community, 4, seed) for seed in some(range(200, 204), usually=2)],
)
def test_in_groups_the_bound_holds_with_every_option(sample, day_steps, seed):
    place = sample(seed, most_batteries=0, cycle_steps=day_steps)
    sizing, _ = sized(place)
    assert keeps_limits(place, sizing.plan)
    assert sizing.upper_bound_eur >= best_of_all_sizes_eur(place) - 1e-4
