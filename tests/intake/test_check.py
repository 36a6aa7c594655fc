import json
import subprocess
import sys

import numpy as np
import pytest

from recsize.services.errors import InvalidSpecError, RecsizeError
from recsize.services.example import example_spec
from recsize.services.intake.check import check_spec
from tests.specs import (
    HOURS,
    MIDDAY,
    MONTHLY_WEATHER,
    ROSETO,
    Files,
    check,
    faults,
    flat,
    round_spec,
    series,
    steady,
    table,
    uploaded,
    warned,
)

ONE = {"id": "a"}
FOUR_DAYS = ["2025-01-15", "2025-04-15", "2025-07-15", "2025-10-15"]
TIER = {"up_to_kw": 200, "base_eur_per_mwh": 80, "cap_eur_per_mwh": 120}


def cacer(**fields):
    return {"kind": "cacer", "region": "Puglia", "zonal_price": flat(0.1), **fields}


def small(member=None, **fields):
    return {"site": ROSETO, "members": [ONE | (member or {})], **fields}


def sun(values, **fields):
    return {"kind": "yield", "kwh_per_kwp": series(values, **fields)}


def plane(irradiance, temperature):
    return {
        "kind": "plane",
        "irradiance_w_m2": series(irradiance),
        "temperature_c": series(temperature),
    }


FAULTS = {
    "no weather and no place": (small(site={}), "/site", "latitude and longitude"),
    "half a place": (small(site={"latitude": 41}), "/site/longitude", "both"),
    "abroad with no clock": (
        small(site={"latitude": 51.5, "longitude": 0, "country": "GB"}),
        "/site/timezone",
        "outside Italy",
    ),
    "swapped coordinates": (
        small(site={"latitude": 15.1, "longitude": 41.37, "timezone": "Europe/Rome"}),
        "/site/country",
        "swapped",
    ),
    "monthly weather abroad with no place": (
        small(site={"timezone": "Europe/Oslo", "country": "NO"}, weather=MONTHLY_WEATHER),
        "/weather",
        "latitude",
    ),
    "duplicate id": (small(members=[ONE, {"id": "b"}, ONE]), "/members/2/id", "/members/0"),
    "bills with no total": (small({"load": {"kind": "bills"}}), "/members/0/load", "exactly one"),
    "bills with two totals": (
        small({"load": {"kind": "bills", "annual_kwh": 12, "monthly_kwh": [1] * 12}}),
        "/members/0/load",
        "exactly one",
    ),
    "huge roof": (small({"roof_area_m2": 6003}), "/members/0/roof_area_m2", "2,500"),
    "grant and deduction": (
        small({"grant_share": 0.4, "tax_deduction_share": 0.5}),
        "/members/0/tax_deduction_share",
        "cannot be combined",
    ),
    "payback past the horizon": (
        small({"max_payback_years": 26}),
        "/members/0/max_payback_years",
        "at most 25",
    ),
    "battery with no room": (small(battery={"min_soc_kwh": 4.5}), "/battery/min_soc_kwh", "4.5"),
    "weight of nobody": (
        small(members=[{"id": "bakery"}], allocation={"kind": "fixed", "weights": {"bakry": 1}}),
        "/allocation/weights/bakry",
        'Did you mean "bakery"?',
    ),
    "weights of nothing": (
        small(allocation={"kind": "fixed", "weights": {"a": 0}}),
        "/allocation/weights",
        "above 0",
    ),
    "tiers out of order": (
        small(incentive=cacer(rules={"tiers": [TIER, TIER]})),
        "/incentive/rules/tiers/1/up_to_kw",
        "rising",
    ),
    "days in a full year": (small(solver={"days": FOUR_DAYS}), "/solver/days", "seasonal_days"),
    "days in a MILP": (
        small(solver={"method": "milp", "days": FOUR_DAYS}),
        "/solver/days",
        "milp uses every day",
    ),
    "a day of another year": (
        small(solver={"method": "published", "days": [*FOUR_DAYS[:3], "2024-10-15"]}),
        "/solver/days/3",
        "2025",
    ),
    "a day twice": (
        small(solver={"method": "published", "days": [*FOUR_DAYS[:3], FOUR_DAYS[0]]}),
        "/solver/days/3",
        "twice",
    ),
    "an hour of readings": (small({"load": series([1.0])}), "/members/0/load", "at least a day"),
    "only nulls": (small({"load": series([np.nan] * 48)}), "/members/0/load", "0 hours"),
    "prices in €/MWh": (
        small({"tariff": {"sell": series([95.0] * 24)}}),
        "/members/0/tariff/sell",
        "divide €/MWh by 1,000",
    ),
    "half a year of sun": (small(weather=sun(MIDDAY[:4380])), "/weather/kwh_per_kwp", "50%"),
    "daily sun": (
        small(weather=sun([4.0] * 365, step_minutes=1440)),
        "/weather/kwh_per_kwp",
        "day from night",
    ),
    "yield in W": (small(weather=sun(800 * MIDDAY)), "/weather/kwh_per_kwp", "one kW"),
    "kelvin": (small(weather=plane(800 * MIDDAY, 288)), "/weather/temperature_c", "°C"),
    "more sun than the sky gives": (
        small(weather=MONTHLY_WEATHER | {"irradiation_kwh_m2": [300] * 12}),
        "/weather/irradiation_kwh_m2",
        "January",
    ),
    "a month of wind": (
        small({"existing_plant": {"kind": "generation", "generation": series([1.0] * 720)}}),
        "/members/0/existing_plant/generation",
        "of a year",
    ),
}


@pytest.mark.parametrize("case", FAULTS)
def test_what_can_be_known_without_solving_is_a_fault(case):
    spec, pointer, words = FAULTS[case]
    found = faults(spec)
    assert list(found) == [pointer]
    assert words in found[pointer]


def test_a_negative_load_names_the_member_the_stamp_and_where_production_belongs():
    detail = faults(round_spec(steady("mill", [1.0] * 37 + [-0.4])))["/members/0/load"]
    for words in ("mill", "2025-01-02T12:00", "existing plant"):
        assert words in detail


def test_files_are_checked_for_being_there_and_for_their_columns():
    files = Files(both=table(**{"a kWh": np.ones(48), "b kWh": np.ones(48)}))
    spec = small(
        members=[
            {"id": "lost", "load": uploaded("both", "gone", "gone too", column="a kWh")},
            {"id": "which", "load": uploaded("both")},
            {"id": "wrong", "load": uploaded("both", column="c kWh")},
            {"id": "right", "load": uploaded("both", column="b kWh")},
        ],
        tariff={"buy": uploaded("both", column="a kWh")},
        weather=uploaded("both"),
    )
    found = faults(spec, files)
    assert set(found) == {
        "/members/0/load/file_ids/1",
        "/members/0/load/file_ids/2",
        "/members/1/load",
        "/members/2/load",
        "/tariff/buy",
        "/weather",
    }
    assert "POST /v1/files" in found["/members/0/load/file_ids/1"]
    assert "b kWh" in found["/members/2/load"]


def test_daily_export_is_refused_since_it_would_be_shared_by_night():
    days = "".join(f"2025-06-{day}T00:00:00Z,{day % 7},{day % 5}\n" for day in range(10, 30))
    files = Files(meter=f"timestamp,import kWh,export kWh\n{days}".encode())
    assert "hourly readings" in faults(small({"load": uploaded("meter")}), files)["/members/0/load"]


def test_a_webhook_host_is_refused_with_the_other_faults():
    def refuse(url):
        raise RecsizeError(f"{url} is not listed.")

    body = json.dumps(small(year=1, webhook_url="http://127.0.0.1:9/hook")).encode()
    with pytest.raises(InvalidSpecError) as refusal:
        check_spec(body, Files(), check_webhook=refuse)
    assert [fault.pointer for fault in refusal.value.faults] == ["/year", "/webhook_url"]


def test_the_year_is_the_one_the_readings_cover_most():
    from_september = series(np.ones(HOURS), start="2022-09-01T00:00:00Z")
    files = Files(meter=table("2019-03-01T00:00", kWh=np.ones(48)))
    assert check(small({"load": from_september})).spec.year == 2023
    assert check(small({"load": uploaded("meter")}), files).spec.year == 2019
    assert check(small({"load": from_september}, year=2030)).spec.year == 2030
    assert check(small()).spec.year == 2025


def test_pvgis_is_not_asked_while_checking():
    files = Files()
    assert check(small(), files).spec.weather.kind == "pvgis"
    assert files.asked == []


def test_checking_loads_no_solver_and_no_pvlib():
    script = (
        "import sys, types; from recsize.services.intake.check import check_spec;"
        "check_spec(sys.stdin.buffer.read(), types.SimpleNamespace(file={}.get));"
        "print({'highspy', 'numba', 'pvlib', 'pyomo'} & set(sys.modules))"
    )
    body = json.dumps(example_spec()).encode()
    run = subprocess.run([sys.executable, "-c", script], input=body, capture_output=True)
    assert run.stdout.strip() == b"set()", run.stderr


CAUTIONS = {
    "default_tariff": (small(tariff={"buy": flat(0.3)}), None),
    "default_incentive": (small(incentive={"kind": "fixed", "years": 20}), None),
    "payback_limit_unused": (
        small({"max_payback_years": 9}, finance={"require_payback": False}),
        None,
    ),
    "discount_rate_high": (small(finance={"discount_rate": 0.4}), None),
    "battery_little_used": (small(battery={"capacity_kwh": 10}), None),
    "cacer_abroad": (small(site=ROSETO | {"country": "FR"}, incentive=cacer()), None),
    "coordinates_assumed": (small(site={}, weather=MONTHLY_WEATHER), None),
    "price_implausible": (small({"tariff": {"sell": flat(8)}}), "a"),
    "load_from_bills": (small({"load": {"kind": "bills", "annual_kwh": 2700}}), "a"),
    "load_filled": (small({"load": series([1.0] * 48)}), "a"),
    "readings_unused": (small({"tariff": {"buy": series([0.3] * 2 * HOURS)}}), "a"),
    "load_coarse": (small({"load": series([9.0] * 365, step_minutes=1440)}), "a"),
    "load_implausible": (small({"load": series(400)}), "a"),
    "car_use_implausible": (small({"added_loads": [{"kind": "ev", "annual_kwh": 2e6}]}), "a"),
    "site_outside_region": (small(incentive=cacer(region="Lombardia")), None),
    "fee_negative": (
        small(
            incentive={"kind": "shared_supply", "fee": flat(-0.02)}
            | dict.fromkeys(["consumer_price", "producer_price"], flat(0.1))
        ),
        None,
    ),
    "roof_too_small": (small({"roof_area_m2": 5, "pv": {"min_kw": 1}}), "a"),
    "weight_missing": (
        small(members=[ONE, {"id": "b"}], allocation={"kind": "fixed", "weights": {"b": 1}}),
        "a",
    ),
    "deduction_not_household": (small({"type": "business", "tax_deduction_share": 0.5}), "a"),
    "grant_forfeits_premium": (small({"grant_share": 0.41}, incentive=cacer()), "a"),
    "plant_above_cacer_limit": (small({"panels": 2326}, incentive=cacer()), "a"),
    "negative_values_zeroed": (small(weather=sun(MIDDAY - 0.001)), None),
    "load_taken_as_total": (
        small(
            {
                "load": {"kind": "bills", "annual_kwh": 2700},
                "existing_plant": {"kind": "pv", "kw": 3},
            }
        ),
        "a",
    ),
}


@pytest.mark.parametrize("code", CAUTIONS)
def test_what_may_be_a_slip_earns_a_warning(code):
    spec, member_id = CAUTIONS[code]
    assert list(warned(check(spec), code)) == [member_id]


@pytest.mark.parametrize(
    ("region", "latitude", "longitude"),
    [("Sicilia", 35.5, 12.6), ("Lazio", 40.8, 13.43), ("Piemonte", 46.45, 8.4)],
    ids=["Lampedusa", "Ventotene", "Val Formazza"],
)
def test_the_far_ends_of_a_region_are_in_it(region, latitude, longitude):
    site = {"latitude": latitude, "longitude": longitude}
    assert not warned(
        check(small(site=site, incentive=cacer(region=region))), "site_outside_region"
    )


def test_a_spec_at_the_edge_of_every_rule_earns_no_warning():
    spec = round_spec(
        steady("a", panels=1000, grant_share=0.4, tariff={"buy": flat(0.3), "sell": flat(0.1)}),
        incentive=cacer(),
        tariff={},
    )
    assert check(spec).warnings == []


def test_the_papers_prices_earn_no_warning_when_they_are_given():
    filled_in = check(small()).spec.model_dump_json().encode()
    assert check(filled_in).warnings == []


@pytest.mark.parametrize(
    ("latitude", "azimuth_deg", "faces_away"),
    [(41, 0, True), (41, 330, True), (41, 90, False), (-34, 180, True), (-34, 0, False)],
)
def test_a_roof_that_faces_the_pole_earns_a_warning(latitude, azimuth_deg, faces_away):
    spec = {
        "site": {"latitude": latitude, "longitude": 15, "timezone": "UTC", "country": "IT"},
        "members": [{"id": "a", "roof_area_m2": 20, "azimuth_deg": azimuth_deg}],
    }
    assert bool(warned(check(spec), "roof_faces_away")) == faces_away


def test_a_roof_smaller_than_a_panel_earns_a_warning():
    spec = {"site": ROSETO, "members": [{"id": "a", "roof_area_m2": 2}, {"id": "b"}]}
    assert warned(check(spec), "roof_too_small") == {
        "a": "The roof is smaller than one panel, 2.4 m², so it gets no panels."
    }


def test_under_cacer_a_shop_left_as_a_household_earns_a_warning():
    shop = {"kind": "bills", "profile": "shop", "annual_kwh": 9000}
    spec = {
        "site": ROSETO,
        "members": [{"id": "a", "load": shop}, {"id": "b", "load": shop, "type": "business"}],
        "incentive": {"kind": "cacer", "region": "Puglia", "zonal_price": flat(0.1)},
    }
    assert list(warned(check(spec), "type_assumed")) == ["a"]


def test_a_price_that_may_be_in_cents_is_told_both_cures():
    spec = {"site": ROSETO, "members": [{"id": "a"}], "tariff": {"buy": flat(28)}}
    assert "0.028, and for 28 cents 0.28." in faults(spec)["/tariff/buy/eur_per_kwh"]
