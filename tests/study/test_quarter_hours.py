"""Whole studies with `step_minutes: 15`."""

import numpy as np
import pytest

from tests.specs import HOURS, home_load, round_spec, series, steady, study

approx = pytest.approx
SUNNY_HOURS = 4 * 365
BURSTS = series(np.tile([1.0, 0, 0, 0], HOURS), step_minutes=15)  # 1 kWh in each first quarter
LOSSLESS = {
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "cost_eur_per_kwh": 0,
    "opex_eur_per_kwh_year": 0,
    "contract_eur_per_kwh_year": 0,
}


def bursts(method="full_year", step_minutes=15, battery=None, **fields):
    """One home whose panel makes 0.25 kWh in each quarter of a sunny hour."""
    home = {"id": "a", "load": BURSTS, "roof_area_m2": 1, "max_batteries": 0, **fields}
    terms = {"step_minutes": step_minutes, "solver": {"method": method}, "analyses": []}
    return study(round_spec(home, battery=battery or {}, site={"timezone": "Etc/GMT-1"}, **terms))


def npv_eur(*, used_kwh, exported_kwh, shared_kwh):
    """From the flows of one sunny hour."""
    return 10 * SUNNY_HOURS * (0.3 * used_kwh + 0.05 * exported_kwh + 0.1 * shared_kwh) - 1000


def test_netting_by_the_hour_hides_an_export():
    result = bursts(step_minutes=60).result
    assert result.community.npv_eur == approx(npv_eur(used_kwh=1, exported_kwh=0, shared_kwh=0))


@pytest.mark.parametrize("method", ["full_year", "seasonal_days"])
def test_meters_are_netted_by_the_quarter_and_share_by_the_hour(method):
    answer = bursts(method)
    community, flows = answer.result.community, answer.flows.community()
    expected_eur = npv_eur(used_kwh=0.25, exported_kwh=0.75, shared_kwh=0.75)
    assert (community.npv_eur, community.full_year_npv_eur) == approx((expected_eur, expected_eur))
    assert community.monthly.exported_kwh[:2] == approx([0.75 * 4 * 31, 0.75 * 4 * 28])
    assert flows.weight.sum() == 4 * HOURS
    assert flows.timestamps()[41].endswith("T10:15:00+01:00")
    assert flows.columns["export_kwh"][39:45] == approx([0, 0, 0.25, 0.25, 0.25, 0])
    assert flows.columns["shared_kwh"][39:45] == approx([0, 0.75, 0, 0, 0, 0.75])


def test_an_export_limit_holds_in_each_quarter():
    community = bursts(export_limit_kw=0.6).result.community
    assert community.npv_eur == approx(npv_eur(used_kwh=0.25, exported_kwh=0.45, shared_kwh=0.45))
    assert community.curtailed_kwh == approx(0.3 * SUNNY_HOURS)


def test_a_batterys_power_holds_in_each_quarter():
    """At 0.4 kW it stores 0.1 kWh in each idle quarter, and gives 0.1 kWh to each burst."""
    battery = LOSSLESS | {"charge_kw": 0.4, "discharge_kw": 0.4}
    answer = bursts(battery=battery, batteries=1, max_batteries=1)
    kwh = answer.flows.member(0).columns
    assert (kwh["charge_kwh"].max(), kwh["discharge_kwh"].max()) == approx((0.1, 0.1))
    expected_eur = npv_eur(used_kwh=0.55, exported_kwh=0.45, shared_kwh=0.45)
    assert answer.result.community.npv_eur == approx(expected_eur)


def numbers(value, path=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: n for key, item in items for at, n in numbers(item, f"{path}/{key}").items()}
    return {path: value} if isinstance(value, int | float) else {}


def test_hours_spread_evenly_give_the_same_figures_in_every_analysis():
    def figures(parts):
        members = steady("a", roof_area_m2=3, export_limit_kw=0.8), steady("b"), steady("c")
        for seed, member in enumerate(members):
            kwh = home_load(seed).repeat(parts) / parts
            member["load"] = series(kwh, step_minutes=60 // parts)
        spec = round_spec(*members, step_minutes=60 // parts, allocation={"kind": "shapley"})
        spec["analyses"] = ["standalone", "risk", "outlook", "alternatives", "recruiting"]
        return numbers(study(spec).result.model_dump(exclude={"solver", "warnings"}))

    hours = figures(1)
    assert hours["/community/curtailed_kwh"] > 0
    assert figures(4) == approx(hours, abs=1e-6)
