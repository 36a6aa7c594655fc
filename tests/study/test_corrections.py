"""Whole studies where years, limits and proofs meet. `test_money` has the round figures."""

import numpy as np
import pytest

from recsize.services.sizing.incumbent import Incumbent
from tests.specs import MONTHLY_WEATHER, ROSETO, flat, round_spec, series, steady, study, warned

approx = pytest.approx
CACER = {"kind": "cacer", "region": "Puglia", "zonal_price": flat(0.1)}


@pytest.mark.parametrize(
    ("year", "taken", "demand_kwh", "unused"), [(None, 2025, 17520, 366), (2024, 2024, 8784, 365)]
)
def test_of_two_whole_years_the_later_is_taken_and_the_other_named(year, taken, demand_kwh, unused):
    load = series([1.0] * 8784 + [2.0] * 8760, start="2024-01-01T00:00:00+01:00")
    result = study(round_spec({"id": "a", "load": load}, year=year)).result
    assert (result.year, result.community.demand_kwh) == (taken, demand_kwh)
    for words in ("2024-01-01 to 2025-12-31", f"to {taken}", f"{unused} days"):
        assert words in warned(result, "readings_unused")["a"]


def test_a_premium_that_ends_does_not_distort_the_first_years_dispatch():
    def self_consumed_kwh(horizon_years):
        house = {"id": "house", "load": {"kind": "bills", "annual_kwh": 4500}}
        others = [{"id": f"m{n}", "load": {"kind": "bills", "annual_kwh": 2700}} for n in range(8)]
        spec = {
            "site": ROSETO,
            "weather": MONTHLY_WEATHER,
            "members": [house | {"panels": 14, "batteries": 1}, *others],
            "pv": {"degradation_per_year": 0.005},
            "tariff": {"buy": flat(0.25), "sell": flat(0.1)},
            "incentive": CACER,
            "finance": {"horizon_years": horizon_years},
        }
        return study(spec).result.members[0].self_consumed_kwh

    assert self_consumed_kwh(25) == approx(self_consumed_kwh(20), rel=0.01)


@pytest.mark.parametrize(
    ("battery_eur", "limit", "batteries", "words"),
    [(2000, 5, 0, "all the same."), (1000, 5, 1, "pays for itself"), (2000, 7, 1, None)],
)
def test_a_battery_beside_pinned_panels_must_pay_back_in_time(battery_eur, limit, batteries, words):
    """The panels bring 657 € a year. A battery turns 4/0.9 kWh a day into 3.6, for 313 € more."""
    upkeep = {"opex_eur_per_kwh_year": 0, "contract_eur_per_kwh_year": 0}
    spec = round_spec(
        steady("a", panels=4, max_batteries=1, max_payback_years=limit),
        battery={"cost_eur_per_kwh": battery_eur / 5, "life_years": 10, **upkeep},
    )
    result = study(spec).result
    gain_eur = 3650 * (3.6 * 0.3 - 4 / 0.9 * 0.05) - battery_eur
    assert result.community.batteries == batteries
    assert result.community.npv_eur == approx(2570 + batteries * gain_eur, abs=5)
    missed = warned(result, "payback_missed")
    assert words in missed["a"] if words else not missed


@pytest.mark.parametrize("method", ["full_year", "seasonal_days"])
@pytest.mark.parametrize(
    ("incentive", "budget_eur", "panels", "npv_eur"),
    [({"incentive": CACER}, None, 5, 5 * 3380 - 10 * 15), ({}, 2000, 2, 2 * 3380)],
    ids=["fee", "budget"],
)
def test_where_nobody_can_do_as_well_as_alone_the_nearest_plan_comes_back(
    method, incentive, budget_eur, panels, npv_eur
):
    spec = round_spec(
        steady("a", 5, roof_area_m2=5),
        finance={"no_worse_than_alone": True, "budget_eur": budget_eur},
        solver={"method": method},
        site={"timezone": "Etc/GMT-1"},  # so that all days are alike
        **incentive,
    )
    result = study(spec).result
    member = result.members[0]
    assert member.panels == panels
    assert (member.npv_eur, member.standalone_npv_eur) == approx((npv_eur, 5 * 3380))
    assert "No plan was found" in warned(result, "worse_than_alone")["a"]


@pytest.mark.parametrize(
    ("own", "finance", "limits"),
    [
        ({"budget_eur": 900}, {"require_payback": False}, "the members' budgets"),
        ({"max_payback_years": 2}, {"budget_eur": 1e6}, "the members' payback limits"),
        ({}, {"require_payback": False, "budget_eur": 900}, "the community's budget of 900 €"),
    ],
)
def test_only_the_limits_that_bind_are_blamed_when_nothing_is_bought(own, finance, limits):
    result = study(round_spec(steady("a", roof_area_m2=3, **own), finance=finance)).result
    assert warned(result, "nothing_bought")[None].endswith(f"but not within {limits}.")


def test_a_producer_that_gains_only_for_others_is_held_back_by_its_floor_alone():
    finance = {"require_payback": False, "no_worse_than_alone": True}
    result = study(
        round_spec({"id": "a", "roof_area_m2": 3}, steady("b", 3), finance=finance)
    ).result
    assert warned(result, "nothing_bought")[None].endswith("within finance.no_worse_than_alone.")


def test_a_bound_below_the_plan_is_reported_as_unproven(monkeypatch):
    tighten = Incumbent.tighten
    monkeypatch.setattr(Incumbent, "tighten", lambda self, eur: tighten(self, min(eur, -100)))
    result = study(round_spec(steady("a", roof_area_m2=10), steady("b", 3))).result
    assert result.solver.status == "stalled"
    assert result.solver.upper_bound_eur >= 6950  # the optimum
    assert "unproven" in result.solver.bound_covers
    assert warned(result, "bound_unproven")


@pytest.mark.parametrize(("grant_share", "is_said"), [(0.4, True), (0, False), (0.5, False)])
def test_the_best_paid_new_plants_are_taken_as_connected_first(grant_share, is_said):
    """A business draws 1,460 kWh by day, all from the plant with no grant, at 120 + 11.9 €/MWh."""
    plants = {"id": "a", "panels": 1, "grant_share": grant_share}, {"id": "b", "panels": 1}
    members = [plant | {"batteries": 0} for plant in plants]
    result = study(round_spec(*members, steady("c", type="business"), incentive=CACER)).result
    assert result.community.incentive_eur == approx(1460 * 0.1319)
    assert bool(warned(result, "connection_order_assumed")) == is_said


def test_one_milp_sizes_every_hour_of_the_year():
    spec = round_spec(steady("a", roof_area_m2=10), steady("b", 3), solver={"method": "milp"})
    answer = study(spec)
    result = answer.result
    assert (result.community.npv_eur, result.community.full_year_npv_eur) == approx((6950, 6950))
    assert (result.solver.method, result.solver.status, result.warnings) == ("milp", "optimal", [])
    np.testing.assert_array_equal(answer.flows.community().weight, np.ones(8760))


def test_the_loss_of_a_plant_too_dear_counts_its_premium_beside_an_old_plant():
    """The old plant covers all imports, so a new panel adds its sales and the premium alone."""
    old = {"id": "old", "existing_plant": {"kind": "pv", "kw": 2}, "batteries": 0}
    roof = {"id": "roof", "roof_area_m2": 1, "batteries": 0}
    spec = round_spec(old, roof, steady("b"), pv={"cost_eur_per_kw": 5000}, incentive=CACER)
    assert (
        f"{5000 - 14600 * (0.05 + 0.12):,.0f} €"
        in warned(study(spec).result, "nothing_bought")[None]
    )
