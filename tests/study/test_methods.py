"""What holds for the result and flows of every method."""

import json
from functools import cache
from threading import Event

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from recsize.services.monitor import Monitor, StoppedError
from recsize.services.schema.flows import Flows
from recsize.services.schema.parse import load_spec
from recsize.services.schema.result import Result
from recsize.services.study import run_study
from tests.reference_data import data_file
from tests.specs import (
    MIDDAY,
    ROSETO,
    Files,
    check,
    flat,
    home_load,
    reference_spec,
    round_spec,
    series,
    steady,
    study,
    warned,
)

METHODS = ["full_year", "seasonal_days", "published"]
BUY, INCENTIVE = 0.3, 0.1
CHEAP_BATTERY = {"cost_eur_per_kwh": 100, "opex_eur_per_kwh_year": 0}
approx = pytest.approx


@cache
def three_homes(method, **solver):
    """Selling costs money at noon, and at other times pays more than buying once shared."""
    spec = round_spec(
        steady("a", home_load(1), roof_area_m2=4, max_batteries=1),
        steady("b", home_load(2), roof_area_m2=2),
        steady("c", home_load(3)),
        battery=CHEAP_BATTERY | {"may_export": True},
        tariff={"buy": flat(BUY), "sell": series(np.where(np.roll(MIDDAY, 2), -0.05, 0.25))},
        solver={"method": method, "gap": 0.02, **solver},
    )
    return study(spec)


@pytest.mark.parametrize("method", METHODS)
def test_flows_are_physical(method):
    answer = three_homes(method)
    assert answer.result.community.batteries == 1
    for index, member in enumerate(answer.result.members):
        kwh = answer.flows.member(index).columns
        into = kwh["generation_kwh"] + kwh["discharge_kwh"] + kwh["import_kwh"]
        out = kwh["demand_kwh"] + kwh["charge_kwh"] + kwh["export_kwh"]
        np.testing.assert_allclose(into, out, atol=1e-6)
        assert min(column.min() for column in kwh.values()) > -1e-6
        assert not (kwh["charge_kwh"] * kwh["discharge_kwh"]).any()
        assert method == "published" or not (kwh["import_kwh"] * kwh["export_kwh"]).any()
        assert np.abs(kwh["soc_kwh"] - 2.5 * member.batteries).max() <= 2 * member.batteries + 1e-6
        stored = 0.9 * kwh["charge_kwh"] - kwh["discharge_kwh"] / 0.9
        np.testing.assert_allclose(np.diff(kwh["soc_kwh"][:24]), stored[1:24], atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_totals_and_months_follow_from_the_flows(method):
    answer = three_homes(method)
    tables = [answer.flows.community(), *map(answer.flows.member, range(3))]
    outcomes = [answer.result.community, *answer.result.members]
    for table, outcome in zip(tables, outcomes, strict=True):
        for name, months in outcome.monthly:
            column = table.columns[name.replace("ported", "port")]
            assert sum(months) == approx(getattr(outcome, name)) == table.weight @ column
    assert answer.result.community.incentive_eur == approx(INCENTIVE * outcomes[0].shared_kwh)
    assert answer.result.community.npv_eur == approx(sum(each.npv_eur for each in outcomes[1:]))
    assert tables[0].weight.sum() == (4 * 91 * 24 if method == "published" else 8760)


def test_bills_follow_from_the_flows():
    answer = three_homes("full_year")
    sell = np.where(np.roll(MIDDAY, 2), -0.05, 0.25)
    for index, member in enumerate(answer.result.members):
        kwh = answer.flows.member(index).columns
        bill_eur = BUY * kwh["import_kwh"].sum() - sell @ kwh["export_kwh"]
        assert member.bill_after_eur == approx(bill_eur - member.incentive_eur)


def test_result_and_flows_survive_json():
    answer = three_homes("full_year")
    assert Result.model_validate_json(answer.result.model_dump_json()) == answer.result
    stamps = json.loads(Flows.of(answer.flows.community()).model_dump_json())["timestamps"]
    assert stamps[0] == "2025-01-01T00:00:00+01:00"
    assert {"2025-10-26T02:00:00+02:00", "2025-10-26T02:00:00+01:00"} < set(stamps)


def test_the_full_year_npv_is_that_of_the_same_sizes_pinned():
    members = [steady("a", home_load(1), roof_area_m2=3), steady("b", home_load(2))]
    short = study(round_spec(*members, solver={"method": "seasonal_days"})).result
    members[0]["panels"] = short.members[0].panels
    pinned = study(round_spec(*members)).result
    assert short.community.full_year_npv_eur == approx(pinned.community.npv_eur)
    assert short.community.npv_eur != approx(pinned.community.npv_eur, rel=0.05)
    assert warned(short, "full_year_differs")


def test_four_days_are_exact_where_all_days_are_alike():
    members = steady("a", roof_area_m2=10), steady("b", 3)
    spec = round_spec(*members, solver={"method": "seasonal_days"})
    result = study(spec | {"site": {"timezone": "Etc/GMT-1"}}).result
    assert (result.community.npv_eur, result.community.full_year_npv_eur) == approx((6950, 6950))
    assert result.members[0].monthly.demand_kwh[:2] == approx([31 * 24, 28 * 24])
    assert result.warnings == []


@pytest.mark.parametrize("method", METHODS)
def test_a_community_that_uses_nothing_has_finite_figures(method):
    members = steady("a", 0, roof_area_m2=3, max_batteries=1), {"id": "b", "panels": 1}
    result = study(round_spec(*members, solver={"method": method})).result
    assert (result.community.shared_kwh, result.members[0].npv_eur) == (0, 0)
    assert result.community.full_year_npv_eur == approx(-270)
    assert sum(member.distribution_factor for member in result.members) == approx(1)


def test_a_stored_spec_gives_the_same_result_and_warnings():
    spec = {
        "site": ROSETO,
        "weather": round_spec()["weather"],
        "members": [
            {"id": "a", "load": series(home_load(1)[:7000]), "roof_area_m2": 30},
            {"id": "b", "load": {"kind": "bills", "annual_kwh": 3000}},
        ],
    }
    checked = check(spec)
    first = run_study(checked.spec, Files(), Monitor()).result
    stored = load_spec(checked.spec.model_dump_json())
    again = run_study(stored, Files(), Monitor(), warnings=checked.warnings).result
    clocks = {"solver": {"seconds", "stage_seconds"}}
    assert again.model_dump(exclude=clocks) == first.model_dump(exclude=clocks)
    assert warned(again, "default_tariff")
    assert warned(again, "default_incentive")


def test_progress_only_rises_and_names_each_timed_stage():
    seen = []
    spec = round_spec(steady("a", home_load(1)[:8000], roof_area_m2=3), steady("b"))
    result = study(spec, monitor=Monitor(seen.append)).result
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] <= 1
    assert set(result.solver.stage_seconds) <= {progress.stage for progress in seen}


@pytest.mark.parametrize("stage", ["profiles", "sizing", "risk"])
def test_a_stop_ends_the_study_in_any_stage(stage):
    stop = Event()
    monitor = Monitor(lambda progress: progress.stage == stage and stop.set(), stop)
    with pytest.raises(StoppedError):
        study(round_spec(steady("a", roof_area_m2=3)), monitor=monitor)


@pytest.mark.parametrize("method", ["full_year", "seasonal_days"])
def test_a_search_cut_short_gives_a_plan_with_its_honest_gap(method):
    best_eur = three_homes(method).result.community.npv_eur
    result = three_homes(method, gap=0, time_limit_s=1e-6).result
    npv_eur, solver = result.community.npv_eur, result.solver
    assert solver.status == "time_limit"
    assert solver.upper_bound_eur >= best_eur
    assert solver.gap == approx((solver.upper_bound_eur - npv_eur) / max(npv_eur, 1))
    assert "time limit" in warned(result, "gap_not_reached")[None]
    assert bool(warned(result, "comparisons_cut_short")) == (method != "full_year")


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [("retail_5", 0.001), ("paper_5_pv_only", 0.001), ("paper_5_payback", 0.005)],
)
def test_real_homes_reach_their_known_optimum(name, tolerance):
    known = json.loads(data_file("reference/optima.json").read_text())[name]
    result = study(reference_spec(name)).result
    assert (1 - tolerance) * known["npv_eur"] <= result.community.npv_eur
    assert result.community.npv_eur <= known["upper_bound_eur"] + 0.01
    assert result.solver.upper_bound_eur >= known["npv_eur"] - 0.01


@pytest.mark.parametrize(
    ("name", "method", "gap"),
    [
        ("retail_5", "seasonal_days", 0.001),
        ("paper_5_payback", "seasonal_days", 0.001),
        ("paper_5_payback", "published", 0.005),  # retail_5 takes long: see tests/system
    ],
)
def test_real_homes_are_sized_on_four_days_to_a_proven_gap(name, method, gap):
    result = study(reference_spec(name, method=method, gap=gap)).result
    assert result.solver.status == "optimal"
    assert result.solver.gap <= gap
    assert result.community.panels > 0
    assert name != "paper_5_payback" or max(each.payback_year for each in result.members) <= 15


def test_a_study_is_the_same_to_the_last_bit_on_any_number_of_cores():
    def with_gap(seed):
        load = series(home_load(seed))
        load["values"][3000:3700] = [None] * 700
        return {"id": f"m{seed}", "load": load, "roof_area_m2": 4, "max_batteries": 1}

    spec = round_spec(*map(with_gap, range(3)), battery=CHEAP_BATTERY, analyses=["outlook"])
    spec, results = check(spec).spec, []
    for cores in (1, 2):
        with threadpool_limits(cores, "blas"):
            result = run_study(spec, Files(), Monitor(), threads=cores).result
        results.append(result.model_dump(exclude={"solver": {"seconds", "stage_seconds"}}))

    assert results[0] == results[1]
