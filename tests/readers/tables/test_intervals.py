import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import (
    assert_reads,
    assert_series,
    codes,
    csv,
    kwh,
    read,
    refusal,
    starts,
)


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize("unit", ["kWh", "Wh", "MWh", "kW", "W", "MW"])
def test_every_unit_and_step_gives_the_same_energy(minutes, unit):
    times = starts(days=1, minutes=minutes)
    values = kwh(len(times))
    scale = {"k": 1, "W": 1000, "M": 0.001}[unit[0]] * (1 if "h" in unit else 60 / minutes)
    assert_reads(csv({"start": times, f"load ({unit})": values * scale}), times, values)


def test_absent_rows_and_blank_cells_are_missing():
    times, values = starts(), kwh(72)
    cells = ["", "n/a", *values[2:30], *values[40:71], "#N/A"]
    table = csv({"start": times.delete(range(30, 40)), "kWh": cells})
    values[[0, 1, *range(30, 40), 71]] = np.nan
    assert assert_reads(table, times, values).columns[0].missing_fraction == 13 / 72


@pytest.mark.parametrize(
    ("unit", "hourly_factor", "quarter_factor"),
    [("kWh", 0.25, 1), ("kW", 0.25, 0.25), ("EUR/kWh", 1, 1)],
)
@pytest.mark.parametrize("side", ["start", "end"])
def test_a_step_that_changes_within_the_file(unit, hourly_factor, quarter_factor, side):
    hours, quarters = starts("2025-09-30", days=1), starts("2025-10-01", days=1, minutes=15)
    stamps = [each + part.freq * int(side == "end") for part in (hours, quarters) for each in part]
    values = kwh(120)
    expected = np.r_[np.repeat(values[:24], 4) * hourly_factor, values[24:] * quarter_factor]
    parsed = assert_reads(csv({side: stamps, unit: values}), starts("2025-09-30", 2, 15), expected)
    assert codes(parsed) == ["step_changes"]


def test_a_column_may_have_a_longer_step_than_its_table():
    quarters, hourly = starts(days=1, minutes=15), kwh(24)
    cells = [cell for value in hourly for cell in (value, "", "", "")]
    parsed = read(csv({"start": quarters, "a kWh": kwh(96), "b kWh": cells}))
    assert_series(parsed.columns[1].series, starts(days=1), hourly)


def test_a_stamp_out_of_step_is_named():
    table = csv({"start": starts(), "kWh": kwh(72)}).replace("14 05:00", "14 05:20")
    assert refusal(table).startswith("Line 7 (2025-06-14 05:20) is out of step")


def test_daily_totals_keep_their_days_through_a_clock_change():
    days, values = pd.date_range("2025-03-20", periods=20, tz="Europe/Rome"), kwh(20)
    assert_reads(csv({"day": days.date, "kWh": values}), days, values)


def test_monthly_totals_are_sent_to_bills():
    months = pd.date_range("2025-01-01", periods=12, freq="MS")
    assert '"bills"' in refusal(csv({"month": months, "kWh": kwh(12)}))


def test_monthly_prices_hold_for_every_hour_of_their_month():
    times, prices = starts("2025-01-01", days=365), 100 + np.arange(12.0)
    table = csv({"month": [f"2025-{month:02}" for month in range(1, 13)], "€/MWh": prices})
    assert_reads(table, times, prices[times.month - 1] / 1000)


@pytest.mark.parametrize(
    ("header", "share"), [("kWh/h", 0.25), ("kwh_per_hour", 0.25), ("kWh/hh", 1)]
)
def test_kwh_an_hour_is_a_mean_power(header, share):
    times = starts(minutes=15)
    values = kwh(len(times))
    series = read(csv({"start": times, header: values})).columns[0].series
    assert_series(series, times, share * values)
