"""The decomposition against the Pyomo model, enumeration and the reference optima."""

import json
import logging
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from recsize.services.finance.limits import Limits
from recsize.services.finance.settlement import settle
from recsize.services.finance.valuation import Valuation
from recsize.services.intake.prepare import prepare
from recsize.services.model.community import Allocation
from recsize.services.model.plan import SolverOptions, relative_gap
from recsize.services.monitor import Monitor, StoppedError
from recsize.services.schemes.fixed import without_community
from recsize.services.schemes.shared_supply import SharedSupply
from recsize.services.sizing.full_year import benders, problem, warm_up
from recsize.services.sizing.full_year.kernels import bounds, dispatch, flows, master, multipliers
from recsize.services.sizing.full_year.newton import newton_choice
from recsize.services.sizing.full_year.proof import all_sizes, cuts
from recsize.services.sizing.optimiser import Optimiser
from tests import builders, specs
from tests.builders import keeps_limits, priced, with_parties
from tests.finance.samples import all_units, owned_community
from tests.reference_data import data_file
from tests.sizing.full_year.cases import random_community
from tests.sizing.milp.checks import assert_physical, is_exact, optimum_eur
from tests.slow import seeds

CENT = 0.01


def optimiser(**options):
    return Optimiser("full_year", SolverOptions(**{"threads": 1} | options))


def solve(community, monitor=None, **options):
    """The sizing and its NPV, once it is seen to keep every limit and to tell its status truly."""
    sizing = optimiser(**options).size(Valuation(community), monitor or Monitor())
    npv_eur = priced(community, sizing.plan).npv_eur
    assert_physical(community, sizing.plan)
    assert keeps_limits(community, sizing.plan)
    assert not sizing.is_refuted
    gap = relative_gap(npv_eur, sizing.upper_bound_eur)
    assert (sizing.status == "optimal") == (gap <= SolverOptions(**options).gap + 1e-12)
    return sizing, npv_eur


def best_npv_eur(community):
    npv_eur, bound_eur = optimum_eur(community)
    assert bound_eur == pytest.approx(npv_eur, abs=CENT / 2)
    return npv_eur


def brute_force_eur(community):
    """The best of all plans with idle batteries."""
    valuation = Valuation(community)
    limits = Limits(valuation)
    every = (
        (units, settle(valuation, valuation.idle_plan(units))) for units in all_units(community)
    )
    return max(each.npv_eur for units, each in every if limits.are_kept(units, each))


def alone_eur(community):
    plan = optimiser().size_alone(Valuation(community), Monitor())
    return priced(without_community(community), plan).npv_by_year_eur[:, -1]


def held_to_standalone(community):
    parties = zip(community.parties, alone_eur(community) - CENT, strict=True)
    return replace(community, parties=tuple(replace(p, min_npv_eur=eur) for p, eur in parties))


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
    community = with_parties(community, max_payback_years=8 + seed)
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


@pytest.mark.parametrize("seed", range(6))
def test_quarters_that_share_by_the_hour_reach_the_milps_optimum(seed):
    hours = random_community(seed, prices=("retail", "paper", "negative")[seed % 3], options=True)
    community = replace(hours, timeline=replace(hours.timeline, step_minutes=15))
    sizing, npv_eur = solve(community)

    best_eur = best_npv_eur(community)
    assert 0.998 * best_eur <= npv_eur <= best_eur + CENT
    assert sizing.upper_bound_eur >= best_eur - CENT


@pytest.mark.parametrize("seed", range(12))
def test_bound_holds_with_batteries_under_floors(seed):
    community = random_community(
        seed, prices=("retail", "paper", "negative")[seed % 3], options=True
    )
    community = with_parties(community, max_payback_years=(8, 11, 14, 25)[seed % 4])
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
def test_grants_and_old_plants_are_proved_optimal(seed):
    first, second, old, shop = builders.random_members(seed, 4, 24, buy=0.17)
    members = [
        first | {"panels": builders.panel_offer(9), "grant_share": 0.3 * (seed == 1)},
        second | {"panels": builders.panel_offer(9)},
        old | {"existing": builders.existing_plant(old["panel_kwh"] * 5 * (seed != 1))},
        shop | {"type": "business"},
    ]
    community = builders.community(members, incentive=builders.cacer(np.full(24, 0.11)))
    sizing, npv_eur = solve(community)

    best_eur = brute_force_eur(community)
    assert sizing.status == "optimal"
    assert npv_eur == pytest.approx(best_eur, rel=0.001)
    assert sizing.upper_bound_eur >= best_eur - CENT


def test_thinned_grids_keep_a_bound_on_all_sizes(monkeypatch):
    community = random_community(4)
    monkeypatch.setattr(problem, "MOST_CANDIDATES", 30)
    assert problem.Problem(Valuation(community)).is_thinned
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
    assert np.array_equal(one.plan.units, three.plan.units)
    assert np.array_equal(one.plan.net_charge_kwh, three.plan.net_charge_kwh)


def test_no_time_at_all_still_gives_a_useful_plan_and_a_true_bound():
    community = random_community(0)
    sizing, npv_eur = solve(community, time_limit_s=0.0)

    assert sizing.status == "time_limit"
    assert 0 < npv_eur < best_npv_eur(community) <= sizing.upper_bound_eur < np.inf


def test_no_time_at_all_still_puts_pinned_batteries_to_use():
    pins = {
        "panels": builders.panel_offer(6, pinned=True),
        "batteries": builders.battery_offer(1, pinned=True),
    }
    community = builders.community(builders.random_members(0, 2, 24, **pins))
    sizing, npv_eur = solve(community, time_limit_s=0.0)

    assert sizing.plan.net_charge_kwh.any()
    assert npv_eur - CENT <= best_npv_eur(community) <= sizing.upper_bound_eur + CENT


def test_warming_up_leaves_nothing_to_compile():
    modules = bounds, dispatch, flows, master, multipliers
    kernels = [
        each for module in modules for each in vars(module).values() if hasattr(each, "signatures")
    ]
    warm_up()
    compiled = [len(kernel.signatures) for kernel in kernels]
    for seed in range(3):
        solve(owned_community(seed))

    assert [len(kernel.signatures) for kernel in kernels] == compiled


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


def test_floors_that_the_budget_cannot_meet_give_the_best_plan_within_it():
    community = held_to_standalone(random_community(0))
    community = replace(community, terms=replace(community.terms, budget_eur=1100.0))
    plan = optimiser().size(Valuation(community), Monitor()).plan

    free = with_parties(community, min_npv_eur=-CENT)
    assert not keeps_limits(community, plan)
    assert keeps_limits(free, plan)
    assert priced(free, plan).npv_eur == pytest.approx(best_npv_eur(free), rel=0.001)


def test_a_bound_below_a_real_plan_is_logged_and_proves_nothing(monkeypatch, caplog):
    community = random_community(0)
    monkeypatch.setattr(cuts.Lagrangian, "constant_eur", -3000.0)
    with caplog.at_level(logging.ERROR):
        sizing = optimiser().size(Valuation(community), Monitor())

    assert (sizing.status, sizing.is_refuted) == ("stalled", True)
    assert "refutes the bound" in caplog.text
    assert sizing.upper_bound_eur > best_npv_eur(community)


def assert_agrees_with_enumeration(community):
    sizing, npv_eur = solve(community)

    best_eur = brute_force_eur(community)
    assert npv_eur - CENT <= best_eur <= sizing.upper_bound_eur + CENT
    assert npv_eur >= best_eur - 0.02 * abs(best_eur)


@seeds(range(40), usually=24)
def test_every_rule_without_batteries_against_enumeration(seed):
    assert_agrees_with_enumeration(owned_community(seed, most_batteries=0))


@seeds(range(100, 130), usually=16)
def test_every_rule_with_batteries_against_the_pyomo_model(seed):
    community = owned_community(seed, rules=("demand", "fixed", "split"))
    sizing, npv_eur = solve(community)

    found_eur, bound_eur = optimum_eur(community)
    assert npv_eur <= bound_eur + CENT
    assert found_eur <= sizing.upper_bound_eur + CENT
    assert not is_exact(community) or npv_eur >= found_eur - 0.02 * abs(found_eur)


@seeds(range(200, 210), usually=4)
def test_boxes_of_sizes_bound_every_plan(seed, monkeypatch):
    community = owned_community(seed, rules=["demand"])
    monkeypatch.setattr(problem, "MOST_CANDIDATES", 4)
    monkeypatch.setattr(all_sizes, "_DENSE_EFFORT", 1)
    monkeypatch.setattr(all_sizes, "_MOST_BOXES", 0)
    monkeypatch.setattr(all_sizes, "_FEWEST_BOXES", seed % 5)

    assert solve(community)[0].upper_bound_eur >= optimum_eur(community)[0] - CENT


def test_three_large_roofs_are_sized_and_bounded_without_holding_every_size():
    home, *others = builders.random_members(7, 3, 24)
    suns = [np.roll(home["panel_kwh"], hours) for hours in (-2, 0, 3)]
    offer = builders.panel_offer(900).offer("pv", builders.PANEL_KW, *suns)
    offer = replace(offer, assets=tuple(replace(roof, most=400) for roof in offer.assets))
    school = home | {"demand_kwh": 60 * home["demand_kwh"], "plants": [offer]}
    community = builders.community([school, *others])
    sizing, npv_eur = solve(community)

    assert problem.Problem(Valuation(community)).is_thinned
    assert sizing.status == "optimal"
    assert npv_eur - CENT <= best_npv_eur(community) <= sizing.upper_bound_eur + CENT


@pytest.mark.parametrize("seed", range(4))
def test_each_member_alone_gets_its_own_optimum(seed):
    community = with_parties(
        random_community(seed, options=True), max_payback_years=(None, 9)[seed % 2]
    )
    alone = without_community(replace(community, terms=replace(community.terms, budget_eur=None)))

    expected_eur = [best_npv_eur(alone.only([index])) for index in range(len(alone.meters))]
    assert alone_eur(community) == pytest.approx(expected_eur, abs=2 * CENT)


@pytest.mark.parametrize("seed", range(300, 308))
def test_alone_owners_and_hosts_get_their_best_total(seed):
    community = owned_community(seed, most_batteries=0, budget_eur=None)

    assert alone_eur(community).sum() == pytest.approx(
        brute_force_eur(without_community(community)), rel=1e-4, abs=CENT
    )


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
    plan = optimiser().dispatch(Valuation(community), builders.units_of(community, 6, 1), Monitor())

    assert priced(community, plan).npv_eur == pytest.approx(best_npv_eur(community), rel=0.001)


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
    community = without_community(builders.community([factory, home], budget_eur=10_000.0))
    sizing, npv_eur = solve(community)
    alone = optimiser().size_alone(Valuation(community), Monitor())

    assert npv_eur == pytest.approx(brute_force_eur(builders.community([home])), rel=0.001)
    assert sizing.plan.units[0, 1] == alone.units[0, 1] == 0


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
    community = without_community(builders.community([member], unit=unit, discount_rate=0.0))

    assert alone_eur(community).sum() == pytest.approx(best_npv_eur(community), abs=CENT)


def test_businesses_that_lose_the_cacer_surplus_still_get_their_best_plan():
    members = builders.random_members(1, 3, 24, buy=0.17, type="business")
    members[0] |= {"panels": builders.panel_offer(30)}
    community = builders.community(members, incentive=builders.cacer(np.full(24, 0.11)))

    assert solve(community)[1] == pytest.approx(brute_force_eur(community), abs=CENT)


@pytest.mark.parametrize("budget_eur", [None, 15_000.0])
def test_newtons_proposals_lead_to_the_optimum_and_keep_a_budget(monkeypatch, budget_eur):
    community = random_community(3, members=12)
    community = replace(community, terms=replace(community.terms, budget_eur=budget_eur))
    proposed = []

    def recorded(whole, *arguments):
        choice, price = newton_choice(whole, *arguments)
        proposed.append((whole.by_candidate(whole.valuation.outlay())[choice].sum(), price))
        return choice, price

    monkeypatch.setattr(benders, "newton_choice", recorded)
    sizing, npv_eur = solve(community)
    outlays_eur, prices = np.transpose(proposed)

    assert (prices > 0).all() == (outlays_eur <= 15_000).all() == bool(budget_eur)
    assert sizing.status == "optimal"
    assert npv_eur - CENT <= best_npv_eur(community) <= sizing.upper_bound_eur + CENT


def test_the_only_plan_on_offer_is_optimal_however_loose_the_relaxation():
    roof = builders.member("a", [0.2, 0.4], [0.3, 0], panels=builders.panel_offer(4, pinned=True))
    homes = [
        builders.member(f"h{buy}", [0.9, 1.0], [0, 0], buy=buy, panels=0) for buy in (0.2, 0.4)
    ]
    supply = SharedSupply(*(np.full(2, price) for price in (0.02, 0.15, 0.12)))
    sizing, npv_eur = solve(builders.community([roof, *homes], incentive=supply))

    assert (sizing.status, sizing.upper_bound_eur) == ("optimal", npv_eur)
