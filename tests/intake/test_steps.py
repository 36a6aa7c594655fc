"""What a spec's series become in quarter hours."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from recsize.services.intake.prepare import prepare
from recsize.services.monitor import Monitor
from tests.specs import (
    MIDDAY,
    MONTHLY_WEATHER,
    ROSETO,
    Files,
    check,
    faults,
    home_load,
    round_spec,
    series,
    steady,
    uploaded,
    warned,
)

QUARTERS = 35_040
BILLS = {"kind": "bills", "annual_kwh": 3000}


def quarters(values, **start):
    return series(values, step_minutes=15, **start)


def prepared(spec, step_minutes=15, sources=None):
    sources = sources or Files()
    return prepare(check(spec | {"step_minutes": step_minutes}, sources).spec, sources, Monitor())


def clock_of(year):
    ends = f"{year}-01-01", f"{year + 1}-01-01"
    return pd.date_range(*ends, freq="15min", tz="Europe/Rome", inclusive="left")


def quarter_of_week(clock):
    return (96 * clock.day_of_week + 4 * clock.hour + clock.minute // 15).to_numpy()


def test_quarter_hours_are_used_as_they_are_and_earn_no_warning():
    load, price, sun, old = np.random.default_rng(0).random((4, QUARTERS)) / 4
    plant = {"kind": "generation", "generation": quarters(old)}
    member = {"id": "a", "load": quarters(load), "roof_area_m2": 1, "existing_plant": plant}
    weather = {"kind": "yield", "kwh_per_kwp": quarters(sun)}
    found = prepared(round_spec(member, weather=weather, tariff={"buy": quarters(price)}))
    [meter] = found.community.meters
    assert_array_equal(meter.demand_kwh, load)
    assert_array_equal(meter.buy_eur_per_kwh, price)
    assert_array_equal(meter.assets[1].unit_kwh, sun)
    assert_array_equal(meter.existing.generation_kwh, old)
    assert meter.existing.kw == 4 * old.max()
    assert not warned(found, "load_spread") | warned(found, "output_spread")


def test_coarser_series_keep_each_hours_energy_and_price_and_earn_warnings():
    gappy = np.where(np.arange(8760) // 500 % 5 == 2, np.nan, home_load(0))
    added = [{"kind": "ev", "annual_kwh": 2000}, {"kind": "heat_pump", "annual_heat_kwh": 9000}]
    members = [
        {"id": "gappy", "load": series(gappy) | {"annual_kwh": 4200}, "roof_area_m2": 9},
        {"id": "bills", "load": BILLS, "added_loads": added},
        {"id": "daily", "load": series(np.arange(365) % 7 + 5.0, step_minutes=1440)},
        {"id": "investor"},
    ]
    tariff = {"sell": {"kind": "market", "mean_eur_per_kwh": 0.1}}
    spec = {"site": ROSETO, "weather": MONTHLY_WEATHER, "members": members, "tariff": tariff}
    hours, steps = prepared(spec, 60), prepared(spec)
    for hourly, meter in zip(hours.community.meters, steps.community.meters, strict=True):
        assert_allclose(meter.demand_kwh, hourly.demand_kwh.repeat(4) / 4, rtol=1e-6)
        assert_allclose(meter.buy_eur_per_kwh, hourly.buy_eur_per_kwh.repeat(4))
        assert_allclose(meter.sell_eur_per_kwh, hourly.sell_eur_per_kwh.repeat(4))
    by_hour, by_step = (each.community.meters[0].assets[1].unit_kwh for each in (hours, steps))
    assert_allclose(by_step, by_hour.repeat(4) / 4)
    assert steps.measured_fraction == hours.measured_fraction
    assert set(warned(steps, "load_spread")) == {"gappy", "bills", "daily"}
    assert set(warned(steps, "output_spread")) == {None}
    assert not warned(hours, "load_spread") | warned(hours, "output_spread")


def test_half_hours_are_halved_and_five_minutes_are_summed():
    halves, fives = np.arange(QUARTERS / 2) % 5, np.arange(3.0 * QUARTERS) % 7 / 10
    found = prepared(
        round_spec(
            {"id": "halves", "load": series(halves, step_minutes=30)},
            {"id": "fives", "load": series(fives, step_minutes=5)},
        )
    )
    assert_allclose(found.community.meters[0].demand_kwh, halves.repeat(2) / 2)
    assert_allclose(found.community.meters[1].demand_kwh, fives.reshape(-1, 3).sum(axis=1))
    assert list(warned(found, "load_spread")) == ["halves"]


def test_a_gap_borrows_the_quarters_of_measured_days():
    whole = np.tile([0.4, 0.1, 0.1, 0.2], 8760)
    readings = whole.copy()
    readings[5001:15_000] = readings[20_000] = np.nan
    found = prepared(round_spec({"id": "a", "load": quarters(readings)}))
    demand_kwh, is_read = found.community.meters[0].demand_kwh, ~np.isnan(readings)
    assert_array_equal(demand_kwh[is_read], whole[is_read])
    assert_allclose(demand_kwh, whole, rtol=0.02)
    assert "10,000 quarter hours are estimated" in warned(found, "load_filled")["a"]


@pytest.mark.parametrize(("source", "year"), [(2024, 2024), (2023, 2024), (2024, 2025)])
def test_quarters_keep_their_clock_time_through_clock_changes_and_leap_years(source, year):
    own, clock = clock_of(source), clock_of(year)
    load = quarters(quarter_of_week(own) / 1000, start=own[0].isoformat())
    community = prepared(round_spec({"id": "a", "load": load}, year=year)).community
    assert_array_equal(community.timeline.epoch_s, clock.as_unit("s").asi8)
    ahead = (1000 * community.meters[0].demand_kwh).round() - quarter_of_week(clock)
    # The hour that the source's clocks skipped takes the one after it.
    assert ahead[ahead != 0].tolist() in ([], [4] * 4)


def test_a_stored_file_of_quarter_hours_keeps_its_import_and_export_apart():
    rows = (
        f"{at.isoformat()},{0.3 * (at.minute < 30)},{0.2 * (at.minute >= 30 and at.hour == 12)}"
        for at in clock_of(2025)[: 96 * 14]
    )
    sources = Files(meter="\n".join(["start,import_kwh,export_kwh", *rows]).encode())
    [meter] = prepared(
        round_spec({"id": "a", "load": uploaded("meter")}), 15, sources
    ).community.meters
    noon = clock_of(2025).hour == 12
    assert_allclose(meter.demand_kwh[noon], np.tile([0.3, 0.3, 0, 0], 365))
    assert_allclose(meter.existing.generation_kwh[noon], np.tile([0, 0, 0.2, 0.2], 365))


def test_quarter_hours_of_sunlight_reach_the_yield():
    light = 800 * MIDDAY.repeat(4) * np.tile([1, 0, 1, 0.5], 8760)
    weather = {"kind": "plane", "irradiance_w_m2": quarters(light), "temperature_c": series(20)}
    spec = round_spec(steady("a", roof_area_m2=1), weather=weather)
    found = prepared(spec)
    panel_kwh = found.community.meters[0].assets[1].unit_kwh
    for w_m2 in (0, 400, 800):  # a quarter of what a whole hour of that light makes
        spec["weather"] = weather | {"irradiance_w_m2": series(w_m2)}
        hour_kwh = prepared(spec, 60).community.meters[0].assets[1].unit_kwh[0]
        assert_allclose(panel_kwh[light == w_m2], hour_kwh / 4)
    assert not warned(found, "output_spread")


def test_cacer_goes_by_the_hours_mean_price_and_sales_by_the_quarters():
    prices = np.tile([0.05, 0.25, 0.1, 0.2], 8760)
    incentive = {"kind": "cacer", "region": "Puglia", "zonal_price": quarters(prices)}
    tariff = {"sell": {"kind": "ritiro_dedicato", "loss_factor": 1}}
    community = prepared(round_spec(steady("a"), incentive=incentive, tariff=tariff)).community
    assert_allclose(community.scheme.zonal_price_eur_per_kwh, 0.15)
    assert_array_equal(community.meters[0].sell_eur_per_kwh, prices)


@pytest.mark.parametrize("step", [30, "15", True, None, [15]])
def test_other_steps_are_refused(step):
    assert faults(round_spec(steady("a"), step_minutes=step))["/step_minutes"].startswith("Give 60")


def test_published_has_no_quarter_hours():
    spec = round_spec(steady("a"), step_minutes=15, solver={"method": "published"})
    assert list(faults(spec)) == ["/step_minutes"]


def test_milp_takes_fewer_members():
    members = [{"id": name} for name in "abcd"]
    spec = round_spec(*members, step_minutes=15, solver={"method": "milp"})
    assert "at most 3 members by the quarter hour" in faults(spec)["/solver/method"]
    check(spec | {"members": members[:3]})


def test_too_many_members_are_refused_before_any_file_is_read():
    members = [{"id": str(number), "load": uploaded("unknown")} for number in range(1251)]
    [detail] = faults(round_spec(*members, step_minutes=15)).values()
    assert detail.startswith("The limit is 1,250 members in quarter hours")
    check(round_spec(*({"id": str(number)} for number in range(1250)), step_minutes=15))
