from datetime import UTC, datetime, timedelta
from unittest.mock import Mock
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from recsize.services.errors import InvalidSpecError
from recsize.services.intake.prepare import prepare
from recsize.services.intake.resolve import reading
from recsize.services.model.accounting import METERED, PUBLISHED
from recsize.services.model.community import Allocation, Terms
from recsize.services.monitor import Monitor
from recsize.services.readers.merge import merge_weather
from recsize.services.schemes.cacer import CacerRules, Tier
from tests.reference_data import data_file
from tests.specs import (
    HOUR_OF_DAY,
    HOURS,
    MIDDAY,
    MONTHLY_WEATHER,
    ROSETO,
    Files,
    check,
    flat,
    home_load,
    round_spec,
    series,
    steady,
    table,
    uploaded,
    warned,
)

ROME = ZoneInfo("Europe/Rome")


def prepared(spec, sources=None):
    sources = sources or Files()
    return prepare(check(spec, sources).spec, sources, Monitor())


def only_member(member, sources=None, **fields):
    return prepared(round_spec(member, **fields), sources).community.meters[0]


def local_times(community):
    return [datetime.fromtimestamp(at, ROME) for at in community.timeline.epoch_s.tolist()]


def test_mounting_stands_for_a_cell_temperature_and_refuses_another():
    def yearly_kwh(**pv):
        roof = {"id": "a", "roof_area_m2": 10}
        return (
            only_member(roof, site=ROSETO, weather=MONTHLY_WEATHER, pv=pv).assets[1].unit_kwh.sum()
        )

    built_in_kwh = yearly_kwh(mounting="building_integrated", noct_c=45)
    assert built_in_kwh == yearly_kwh(mounting="free_standing", noct_c=55)
    assert built_in_kwh == pytest.approx(0.96 * yearly_kwh(), rel=0.01)
    with pytest.raises(InvalidSpecError) as refusal:
        yearly_kwh(mounting="building_integrated", noct_c=48)
    assert [fault.pointer for fault in refusal.value.faults] == ["/pv/noct_c"]


def test_a_roof_holds_its_panels_whatever_floating_point_says():
    member = only_member({"id": "a", "roof_area_m2": 6.6}, pv={"panel_area_m2": 2.2})
    assert member.plants[0].most == 3


def test_a_members_own_quote_overrides_only_what_it_names():
    member = only_member(
        {
            "id": "a",
            "roof_area_m2": 10,
            "pv": {"min_kw": 1.29, "fixed_cost_eur": 0, "opex_eur_per_kw_year": 10},
            "battery": {"cost_eur_per_kwh": 400},
        },
        pv={"panel_kw": 0.43, "fixed_cost_eur": 900, "contract_eur_per_kw_year": 1},
        battery={"fixed_cost_eur": 300},
    )
    batteries, panels = member.offers
    assert (panels.fewest, panels.most, panels.life_years) == (3, 10, 10)
    assert (batteries.fewest, batteries.most, batteries.life_years) == (1, 20, 12)
    assert panels.price_eur == pytest.approx(430 * np.arange(11))
    assert panels.upkeep_eur == pytest.approx(0.43 * 11 * np.arange(11))
    assert batteries.price_eur.tolist() == [0, *range(2300, 40301, 2000)]
    assert batteries.upkeep_eur.tolist() == list(range(0, 2501, 125))


@pytest.mark.parametrize("roof", [{}, {"roof_area_m2": 9, "panels": 0}, {"roof_area_m2": 1}])
def test_with_no_room_for_a_plant_nothing_is_on_offer(roof):
    member = only_member({"id": "a", **roof}, pv={"min_kw": 2})
    assert (member.plants, member.storage.most) == ((), 0)


@pytest.mark.parametrize("method", ["full_year", "published"])
def test_members_with_equal_terms_share_their_arrays(method):
    members = steady("a", roof_area_m2=3), steady("b", roof_area_m2=3)
    first, second = prepared(round_spec(*members, solver={"method": method})).community.meters
    assert first.buy_eur_per_kwh is second.buy_eur_per_kwh
    assert first.assets[1].unit_kwh is second.assets[1].unit_kwh
    assert first.plants[0].price_eur is second.plants[0].price_eur


@pytest.mark.parametrize(("readings_kept", "merges"), [(2 * HOURS, 2), (HOURS, 3), (0, 4)])
def test_files_are_merged_once_as_far_as_memory_allows(monkeypatch, readings_kept, merges):
    files = Files(meter=table(kWh=(5000 + home_load(1).cumsum()).round(3)))
    spec = round_spec(*({"id": id, "load": uploaded("meter")} for id in "ab"))
    expected = check(spec | {"year": 2025}, files).warnings
    merge = Mock(wraps=reading.merge_load)
    monkeypatch.setattr(reading, "merge_load", merge)
    monkeypatch.setattr(reading, "_READINGS_KEPT", readings_kept)
    assert check(spec, files).warnings == expected != []
    assert merge.call_count == merges


def test_a_pin_overrides_the_roof_the_smallest_plant_and_the_battery_limit():
    member = only_member({"id": "a", "panels": 2, "batteries": 30}, pv={"min_kw": 5})
    assert [(o.least, o.fewest, o.most) for o in member.offers] == [(30, 30, 30), (2, 2, 2)]


@pytest.mark.parametrize(
    ("own", "finance", "expected"),
    [
        (None, {}, 10),
        (None, {"max_payback_years": 8}, 8),
        (9, {"max_payback_years": 8}, 9),
        (9, {"require_payback": False}, None),
    ],
)
def test_the_payback_limit_is_the_members_then_the_communitys_then_the_horizon(
    own, finance, expected
):
    spec = round_spec({"id": "a", "max_payback_years": own}, finance=finance)
    assert prepared(spec).community.parties[0].max_payback_years == expected


def test_every_term_reaches_the_community():
    tier = {"up_to_kw": 50, "base_eur_per_mwh": 1, "cap_eur_per_mwh": 2}
    community = prepared(
        round_spec(
            {"id": "a"},
            {"id": "b"},
            pv={"degradation_per_year": 0.005},
            finance={
                "discount_rate": 0.03,
                "residual_value": False,
                "facilitator_share": 0.2,
                "buy_price_escalation": 0.02,
                "sell_price_escalation": -0.01,
                "budget_eur": 7,
            },
            incentive={
                "kind": "cacer",
                "region": "Lazio",
                "zonal_price": flat(0.1),
                "rules": {"years": 5, "tiers": [tier], "regional_eur_per_mwh": 7},
            },
            allocation={"kind": "fixed", "weights": {"b": 3}},
        )
    ).community
    assert community.terms == Terms(10, 0.03, False, 0.2, 0.02, -0.01, 0.005, 7, 10)
    assert community.allocation == Allocation("fixed", weights=(0, 3))
    assert community.scheme.rules == CacerRules(
        years=5, tiers=(Tier(50, 1, 2),), regional_eur_per_mwh={"Lazio": 7}
    )


def test_a_members_own_price_replaces_one_side_of_the_tariff():
    member = only_member({"id": "a", "tariff": {"buy": flat(0.5)}})
    assert (set(member.buy_eur_per_kwh), set(member.sell_eur_per_kwh)) == ({0.5}, {0.05})


def test_mondays_of_2024_stay_mondays_in_2025():
    start = datetime(2023, 12, 31, 23, tzinfo=UTC)
    times = [(start + timedelta(hours=hour)).astimezone(ROME) for hour in range(8784)]
    load = series([float(time.weekday() == 0) for time in times], start=start.isoformat())
    community = prepared(round_spec({"id": "a", "load": load}, year=2025)).community
    mondays = [time.weekday() == 0 for time in local_times(community)]
    np.testing.assert_array_equal(community.meters[0].demand_kwh, mondays)


def test_a_leap_year_has_sun_on_29_february_and_both_clock_changes():
    community = prepared(round_spec({"id": "a", "roof_area_m2": 1}, year=2024)).community
    days = np.array([f"{time:%m-%d}" for time in local_times(community)])
    assert len(days) == 8784
    assert community.meters[0].assets[1].unit_kwh[days == "02-29"].sum() == 4
    assert ((days == "03-31").sum(), (days == "10-27").sum()) == (23, 25)


@pytest.mark.parametrize("step_minutes", [5, 15, 30])
def test_finer_readings_equal_their_hourly_sums(step_minutes):
    fine_kwh = np.random.default_rng(1).random((HOURS, 60 // step_minutes)).round(3)
    member = only_member({"id": "a", "load": series(fine_kwh.ravel(), step_minutes=step_minutes)})
    np.testing.assert_allclose(member.demand_kwh, fine_kwh.sum(axis=1), rtol=1e-12)


@pytest.mark.parametrize(("header", "factor"), [("Wh", 1000), ("Power (W)", 1000), ("kW", 1)])
def test_a_load_is_the_same_in_any_unit(header, factor):
    files = Files(meter=table(**{header: factor * home_load(1)}))
    member = only_member({"id": "a", "load": uploaded("meter")}, files)
    np.testing.assert_allclose(member.demand_kwh, home_load(1))


def test_a_registers_warning_goes_to_its_member():
    files = Files(meter=table(kWh=(5000 + home_load(1).cumsum()).round(3)))
    ready = prepared(round_spec({"id": "a", "load": uploaded("meter")}), files)
    assert ready.community.meters[0].demand_kwh.sum() == pytest.approx(home_load(1).sum(), abs=3)
    assert any("register" in each.detail and each.member_id == "a" for each in ready.warnings)


def test_three_months_of_readings_are_kept_and_the_year_is_filled():
    ready = prepared(round_spec(steady("a", home_load(1)[:2190])))
    demand_kwh = ready.community.meters[0].demand_kwh
    np.testing.assert_array_equal(demand_kwh[:2190], home_load(1)[:2190])
    assert demand_kwh.sum() == pytest.approx(home_load(1).sum(), rel=0.25)
    assert ready.measured_fraction == [0.25]
    assert "25 %" in warned(ready, "load_filled")["a"]


@pytest.mark.parametrize(
    ("totals", "expected_kwh"),
    [
        ({"annual_kwh": 0}, 0),
        ({"annual_kwh": 2700}, 2700),
        ({"monthly_kwh": [100] * 12}, 1200),
        ({"monthly_band_kwh": [{"f1": 1, "f2": 20, "f3": 300}] * 12}, 12 * 321),
    ],
)
def test_bills_of_every_kind_keep_their_total(totals, expected_kwh):
    ready = prepared(round_spec({"id": "a", "load": {"kind": "bills", **totals}}))
    assert ready.community.meters[0].demand_kwh.sum() == pytest.approx(expected_kwh)
    assert ready.measured_fraction == [0]


def test_each_roof_and_existing_plant_follows_its_own_bearing():
    east, west = {"roof_area_m2": 1, "azimuth_deg": 90}, {"roof_area_m2": 1, "azimuth_deg": 270}
    plant = {"kind": "pv", "kw": 3, "azimuth_deg": 270}
    spec = round_spec(
        {"id": "east", **east, "existing_plant": plant},
        {"id": "west", **west},
        site=ROSETO,
        weather=MONTHLY_WEATHER,
    )
    first, second = prepared(spec).community.meters
    peaks = [np.bincount(HOUR_OF_DAY, each.assets[1].unit_kwh).argmax() for each in (first, second)]
    assert peaks[0] < 12 <= peaks[1]
    np.testing.assert_allclose(first.existing.generation_kwh, 3 * second.assets[1].unit_kwh)


def test_a_given_yield_cannot_follow_a_roof_and_says_so():
    ready = prepared(round_spec({"id": "a", "roof_area_m2": 1, "azimuth_deg": 90}))
    np.testing.assert_array_equal(ready.community.meters[0].assets[1].unit_kwh, MIDDAY)
    assert warned(ready, "roof_ignored")


def test_irradiance_in_kw_earns_a_warning():
    weather = {"kind": "plane", "irradiance_w_m2": series(MIDDAY), "temperature_c": series(15)}
    assert warned(prepared(round_spec({"id": "a"}, weather=weather)), "yield_implausible")


def test_published_has_the_papers_pv_formula_on_its_days_but_not_on_the_whole_year():
    weather = {
        "kind": "plane",
        "irradiance_w_m2": series(800 * MIDDAY),
        "temperature_c": series(19),
    }
    spec = round_spec(steady("a", roof_area_m2=1), weather=weather, solver={"method": "published"})
    ready = prepared(spec)
    printed_kwh = 0.8 * (1 - 0.0043 * (19 + 0.8 * 20 - 25)) * 0.86
    assert ready.community.meters[0].assets[1].unit_kwh.max() == pytest.approx(printed_kwh)
    assert ready.whole_year.meters[0].assets[1].unit_kwh.max() < 0.99 * printed_kwh
    assert (ready.community.accounting, ready.whole_year.accounting) == (PUBLISHED, METERED)


def test_named_days_keep_their_own_prices():
    days = ["2025-01-15", "2025-04-15", "2025-07-15", "2025-10-15"]
    rising = series(np.arange(HOURS) / 1e4)
    spec = round_spec(
        steady("a", tariff={"buy": rising}), solver={"method": "seasonal_days", "days": days}
    )
    community = prepared(spec).community
    assert [f"{time:%F}" for time in local_times(community)[::24]] == days
    assert community.meters[0].buy_eur_per_kwh[0] == 14 * 24 / 1e4


def test_pvgis_weather_peaks_near_one_in_july_whether_fetched_or_uploaded():
    files = Files(tmy=data_file("weather/tmy_37.116_14.561_2005_2020.csv").read_bytes())
    files.typical = merge_weather([files.file("tmy")]).weather
    roof, site = {"id": "a", "roof_area_m2": 1}, {"latitude": 37.1, "longitude": 14.6}
    fetched = prepared(round_spec(roof, site=site, weather={"kind": "pvgis"}), files).community
    far = prepared(round_spec(roof, site=ROSETO, weather=uploaded("tmy")), files)
    yield_kwh = fetched.meters[0].assets[1].unit_kwh
    np.testing.assert_array_equal(far.community.meters[0].assets[1].unit_kwh, yield_kwh)
    hour, month = np.transpose([(time.hour + 0.5, time.month) for time in local_times(fetched)])
    solar_noon = 13 + 7 / 60  # at 14.6° east, on summer time
    assert np.average(hour, weights=yield_kwh * (month == 7)) == pytest.approx(solar_noon, abs=0.4)
    assert files.asked == [(37.1, 14.6)]
    assert warned(far, "weather_far_from_site")


def test_the_columns_of_a_load_are_added_up():
    files = Files(meter=table(**{"shop kWh": home_load(1), "flat kWh": 2 * home_load(1)}))
    load = {**uploaded("meter"), "columns": ["shop kWh", "flat kWh"]}
    member = only_member({"id": "a", "load": load}, files)
    assert member.demand_kwh.sum() == pytest.approx(3 * home_load(1).sum(), rel=1e-3)


def test_a_column_is_named_only_if_no_member_uses_it():
    files = Files(meter=table(**{f"{name} kWh": home_load(1) for name in "abc"}))
    members = [
        {"id": name, "load": {**uploaded("meter"), "column": f"{name} kWh"}} for name in "ab"
    ]
    warnings = check(round_spec(*members), files).warnings
    (detail,) = (each.detail for each in warnings if each.code == "columns_unused")
    assert detail.startswith('Nothing in the spec uses "c kWh".')


def test_sunshine_is_remarked_as_a_load_and_not_as_a_plant():
    files = Files(meter=table(kWh=MIDDAY * 1.5))
    plant = {"kind": "generation", "generation": uploaded("meter")}
    members = {"id": "a", "load": uploaded("meter")}, {"id": "b", "existing_plant": plant}
    warnings = check(round_spec(*members), files).warnings
    assert [each.member_id for each in warnings if each.code == "looks_like_generation"] == ["a"]


def test_a_file_deleted_after_the_check_fails_with_its_pointer():
    files = Files(meter=table(kWh=np.ones(48)))
    spec = check(round_spec({"id": "a", "load": uploaded("meter")}), files).spec
    with pytest.raises(InvalidSpecError) as refusal:
        prepare(spec, Files(), Monitor())
    assert [fault.pointer for fault in refusal.value.faults] == ["/members/0/load/file_ids/0"]


def test_italys_clock_sent_as_a_value_is_remarked_on_abroad():
    italian = {"timezone": "Europe/Rome", "country": "IT"}
    swapped = round_spec(steady("a"), site={"latitude": 8, "longitude": 45, **italian})
    (remark,) = (each for each in check(swapped).warnings if each.code == "site_outside_italy")
    assert "swapped" in remark.detail
    at_home = round_spec(steady("a"), site={"latitude": 45, "longitude": 8, **italian})
    assert "site_outside_italy" not in [each.code for each in check(at_home).warnings]


def test_each_member_gets_its_own_load():
    billed = [{"id": f"b{n}", "load": {"kind": "bills", "annual_kwh": 1000 * n}} for n in (1, 2, 3)]
    spec = check(round_spec(billed[0], steady("a"), {"id": "none"}, *billed[1:])).spec
    meters = prepare(spec, Files(), Monitor()).community.meters
    assert [m.demand_kwh.sum() for m in meters] == pytest.approx([1000, 8760, 0, 2000, 3000])
