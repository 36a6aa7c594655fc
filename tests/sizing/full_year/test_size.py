"""`size` against one MILP or brute force on short horizons, and against the reference optima."""

import itertools
import json
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from recsize.services.community import Allocation
from recsize.services.errors import RecsizeError
from recsize.services.finance.limits import keeps_limits
from recsize.services.finance.risk import without_incentive
from recsize.services.finance.settlement import settle
from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor, StoppedError
from recsize.services.plan import SolverOptions, relative_gap
from recsize.services.sizing import full_year
from recsize.services.sizing.full_year import problem
from tests import builders, specs
from tests.reference_data import data_file
from tests.sizing.full_year.cases import random_community, with_members
from tests.sizing.full_year.oracle import best_npv_eur

CENT = 0.01


def solve(community, monitor=None, **options):
    """The sizing and its NPV, once it is seen to keep every limit and to tell its status truly."""
    options = SolverOptions(**{"threads": 1} | options)
    sizing = full_year.size(community, options, monitor or Monitor())
    settlement = settle(community, sizing.plan)
    assert keeps_limits(community, settlement)
    gap = relative_gap(settlement.npv_eur, sizing.upper_bound_eur)
    assert (sizing.status == "optimal") == (gap <= options.gap + 1e-12)
    return sizing, settlement.npv_eur


def brute_force_eur(community):
    """The best of all plans without batteries."""
    counts = [range(member.panels.most + 1) for member in community.members]
    plans = (builders.idle_plan(community, panels) for panels in itertools.product(*counts))
    settlements = (settle(community, plan) for plan in plans)
    return max(each.npv_eur for each in settlements if keeps_limits(community, each))


def held_to_standalone(community):
    alone = full_year.size_alone(community, SolverOptions(), Monitor())
    floors_eur = settle(without_incentive(community), alone).npv_by_year_eur[:, -1] - CENT
    members = zip(community.members, floors_eur, strict=True)
    return replace(community, members=tuple(replace(m, min_npv_eur=eur) for m, eur in members))


@pytest.mark.parametrize("seed", range(10))
def test_convex_prices_are_proved_optimal_with_any_option(seed):
    community = random_community(seed, options=seed > 1)
    sizing, npv_eur = solve(community)

    best_eur = best_npv_eur(community)
    assert sizing.status == "optimal"
    assert npv_eur - CENT <= best_eur <= sizing.upper_bound_eur + CENT


@pytest.mark.parametrize("seed", range(10))
def test_panels_alone_are_proved_optimal_under_a_binding_payback_limit(seed):
    community = random_community(seed, prices="paper", batteries=0, options=seed % 2)
    community = with_members(community, max_payback_years=8 + seed)
    sizing, npv_eur = solve(community)

    best_eur = best_npv_eur(community)
    assert sizing.status == "optimal"
    assert npv_eur - CENT <= best_eur <= sizing.upper_bound_eur + CENT


@pytest.mark.parametrize("prices", ["paper", "negative"])
@pytest.mark.parametrize("seed", range(5))
def test_other_prices_with_batteries_come_within_one_percent(seed, prices):
    community = random_community(seed, prices=prices)
    sizing, npv_eur = solve(community)

    best_eur = best_npv_eur(community)
    assert 0.99 * best_eur <= npv_eur <= best_eur + CENT
    assert sizing.upper_bound_eur >= best_eur - CENT


@pytest.mark.parametrize("seed", range(12))
def test_bound_holds_with_batteries_under_floors(seed):
    community = random_community(
        seed, prices=("retail", "paper", "negative")[seed % 3], options=True
    )
    community = with_members(community, max_payback_years=(8, 11, 14, 25)[seed % 4])
    if seed % 2 and community.terms.budget_eur is None:
        community = held_to_standalone(community)
    sizing, npv_eur = solve(community)

    assert npv_eur - CENT <= best_npv_eur(community) <= sizing.upper_bound_eur + CENT


@pytest.mark.parametrize("kind", ["marginal", "shapley", "core", "split"])
def test_floors_hold_under_shares_that_depend_on_the_plan(kind):
    members = builders.random_members(3, 3, 24, buy=0.17, panels=5, max_payback_years=11)
    community = builders.community(members, allocation=Allocation(kind))
    sizing, npv_eur = solve(community)

    best_eur = brute_force_eur(community)
    assert 0.9 * best_eur <= npv_eur <= best_eur + CENT
    assert sizing.upper_bound_eur >= best_eur - CENT


@pytest.mark.parametrize("seed", range(3))
def test_rates_that_depend_on_the_plan(seed):
    first, second, old, shop = builders.random_members(seed, 4, 24, buy=0.17)
    members = [
        replace(first, panels=builders.panel_offer(9), grant_share=0.3 * (seed == 1)),
        replace(second, panels=builders.panel_offer(9)),
        replace(old, existing=builders.existing_plant(old.panel_kwh * 5 * (seed != 1))),
        replace(shop, type="business"),
    ]
    community = builders.community(members, incentive=builders.cacer(np.full(24, 0.11)))
    sizing, npv_eur = solve(community)

    best_eur = brute_force_eur(community)
    assert npv_eur == pytest.approx(best_eur, rel=0.01)
    assert sizing.upper_bound_eur >= best_eur - CENT


def test_thinned_menus_keep_a_bound_on_all_sizes(monkeypatch):
    community = random_community(4)
    monkeypatch.setattr(problem, "MAX_CELLS", 30)
    assert problem.Problem(community).is_thinned
    sizing, npv_eur = solve(community)

    best_eur = best_npv_eur(community)
    assert 0.95 * best_eur <= npv_eur <= best_eur + CENT
    assert best_eur - CENT <= sizing.upper_bound_eur <= 1.05 * best_eur


def test_the_answer_does_not_depend_on_the_threads():
    offer = builders.battery_offer(3, unit_cost_eur=400.0, unit_upkeep_eur_per_year=0.0)
    community = builders.community(builders.random_members(0, 30, panels=15, batteries=offer))
    (one, _), (three, _) = solve(community, threads=1), solve(community, threads=3)

    assert np.count_nonzero(one.plan.batteries) > 16
    assert one.upper_bound_eur == three.upper_bound_eur
    assert np.array_equal(one.plan.panels, three.plan.panels)
    assert np.array_equal(one.plan.net_charge_kwh, three.plan.net_charge_kwh)


def test_no_time_at_all_still_gives_a_useful_plan_and_a_true_bound():
    community = random_community(0)
    sizing, npv_eur = solve(community, time_limit_s=0.0)

    assert sizing.status == "time_limit"
    assert 0 < npv_eur < best_npv_eur(community) <= sizing.upper_bound_eur < np.inf


def test_progress_carries_a_falling_gap():
    seen = []
    solve(random_community(0), Monitor(seen.append))

    gaps = [progress.gap for progress in seen]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[0] > 0.001 >= gaps[-1]


def test_a_stop_ends_the_search():
    stop = Event()
    with pytest.raises(StoppedError):
        solve(random_community(0), Monitor(lambda _: stop.set(), stop))


def test_floors_that_the_budget_cannot_meet_are_an_error():
    community = held_to_standalone(random_community(0))
    community = replace(community, terms=replace(community.terms, budget_eur=100.0))
    with pytest.raises(RecsizeError, match="budget"):
        solve(community)


@pytest.mark.parametrize("seed", range(4))
def test_each_member_alone_gets_its_own_optimum(seed):
    community = with_members(
        random_community(seed, options=True), max_payback_years=(None, 9)[seed % 2]
    )
    alone = without_incentive(replace(community, terms=replace(community.terms, budget_eur=None)))
    plan = full_year.size_alone(community, SolverOptions(), Monitor())

    expected_eur = [best_npv_eur(replace(alone, members=(member,))) for member in alone.members]
    assert settle(alone, plan).npv_by_year_eur[:, -1] == pytest.approx(expected_eur, abs=2 * CENT)


@pytest.mark.parametrize("seed", range(4))
def test_dispatch_of_given_sizes_is_near_the_optimum(seed):
    members = builders.random_members(
        seed,
        3,
        24,
        panels=builders.panel_offer(6, pinned=True),
        batteries=builders.battery_offer(1, pinned=True),
    )
    community = builders.community(members, unit=builders.battery(may_export=bool(seed % 2)))
    plan = full_year.dispatch(community, np.full(3, 6), np.ones(3, int), SolverOptions(), Monitor())

    assert settle(community, plan).npv_eur == pytest.approx(best_npv_eur(community), rel=0.001)


@pytest.mark.parametrize(
    "name",
    ["retail_5", "retail_5_export", "paper_5_pv_only", "paper_40_pv_only", "paper_5_payback"],
)
def test_reference_optima(name):
    known = json.loads(data_file("reference/optima.json").read_text())[name]
    spec = specs.check(specs.reference_spec(name)).spec
    sizing, npv_eur = solve(prepare(spec, specs.Files(), Monitor()).community)

    assert sizing.status == "optimal"
    assert npv_eur <= known["upper_bound_eur"] + CENT
    assert sizing.upper_bound_eur >= known["npv_eur"] - CENT


def test_rounding_in_a_large_bill_never_rules_out_buying_nothing():
    panel_kwh = 0.25 * np.maximum(np.sin((np.arange(8760) % 24 - 5.5) * np.pi / 12), 0)
    factory = builders.member("f", np.full(8760, 200.0), panel_kwh, panels=100, max_payback_years=2)
    home = builders.member("h", np.full(8760, 0.4), 0.8 * panel_kwh, panels=20)
    community = without_incentive(builders.community([factory, home], budget_eur=10_000.0))
    sizing, npv_eur = solve(community)
    alone = full_year.size_alone(community, SolverOptions(), Monitor())

    assert npv_eur == pytest.approx(brute_force_eur(builders.community([home])), rel=0.001)
    assert sizing.plan.panels[0] == alone.panels[0] == 0


def test_alone_a_member_buys_no_battery_that_only_the_bound_believes_in():
    member = builders.member(
        "a",
        [0.5] * 6,
        0.25 * np.array([0, 0.5, 1, 0.7, 0, 0]),
        buy=0.0,
        panels=builders.panel_offer(3, pinned=True),
        batteries=builders.battery_offer(2, unit_cost_eur=300.0, unit_upkeep_eur_per_year=0.0),
    )
    unit = builders.battery(max_soc_kwh=0.51)
    community = without_incentive(builders.community([member], unit=unit, discount_rate=0.0))
    plan = full_year.size_alone(community, SolverOptions(), Monitor())

    assert settle(community, plan).npv_eur == pytest.approx(best_npv_eur(community), abs=CENT)


def test_businesses_that_lose_the_cacer_surplus_still_get_their_best_plan():
    members = builders.random_members(1, 3, 24, buy=0.17, type="business")
    members[0] = replace(members[0], panels=builders.panel_offer(30))
    community = builders.community(members, incentive=builders.cacer(np.full(24, 0.11)))

    assert solve(community)[1] == pytest.approx(brute_force_eur(community), abs=CENT)
