import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import (
    AUTUMN,
    SPRING,
    assert_reads,
    assert_series,
    clock,
    codes,
    csv,
    kwh,
    read,
    refusal,
    starts,
)


@pytest.mark.parametrize(("first", "hours"), [(SPRING, 71), (AUTUMN, 73)])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamp", ["start", "end", "start plus step"])
def test_local_stamps_cross_a_clock_change(first, hours, minutes, order, stamp):
    times, step = starts(first, minutes=minutes), pd.Timedelta(minutes=minutes)
    values = kwh(len(times))
    written = {
        "start": times,
        "end": times + step,
        "start plus step": times.tz_localize(None) + step,
    }
    table = csv({"time": clock(written[stamp])[::order], "kWh": values[::order]})
    assert len(times) * minutes == hours * 60
    assert_reads(table, times, values)


def test_the_zone_is_stated_when_assumed_and_can_be_set():
    times, values = starts("2025-11-01", zone="America/New_York"), kwh(73)
    table = csv({"start": clock(times), "kWh": values})
    assert codes(assert_reads(table, times, values, timezone="america/new_york")) == []
    assert "`timezone`" in refusal(table)  # Rome's clocks do not go back that day
    assert codes(read(csv({"start": clock(starts()), "kWh": kwh(72)}))) == ["timezone_assumed"]


@pytest.mark.parametrize(
    ("title", "header", "zone"),
    [
        ("", "start (UTC)", "UTC"),
        ("", "start UTC+2", "Etc/GMT-2"),
        ("Time zone,UTC\n", "start", "UTC"),
        ("Zeitzone: Europe/Lisbon\n", "start", "Europe/Lisbon"),
        ("All times are in GMT+3\n", "start", "Etc/GMT-3"),
        ("UTC offset: -5\n", "start", "Etc/GMT+5"),
        ("Time zone: (UTC+02:00) Athens\n", "start", "Europe/Athens"),
        ("utc_offset_seconds,timezone\n7200,Europe/Berlin\n", "start", "Etc/GMT-2"),
        ("Timezone: UTC−03:00\n", "start", "Etc/GMT+3"),
        ("Time zone: UTC+5.5\n", "start", "Asia/Kolkata"),
        ("Time zone: Etc/GMT-1\n", "start", "Etc/GMT-1"),
        ("timezone=America/Argentina/Salta\n", "start", "Etc/GMT+3"),
        ("Time zone: EET\n", "start", "Europe/Athens"),
        ("", "start (GMT/BST)", "Europe/London"),
        ("Heures en temps universel\n", "start", "UTC"),
        ("Zeitangaben in Winterzeit (MEZ)\n", "start", "Etc/GMT-1"),
        ("Sommer- und Winterzeit (MEZ)\n", "start", "Europe/Berlin"),
    ],
)
def test_a_zone_in_the_file_outranks_the_parameter(title, header, zone):
    times = starts(SPRING, zone=zone)
    values = kwh(len(times))
    table = title + csv({header: clock(times), "kWh": values})
    assert codes(assert_reads(table, times, values, timezone="Asia/Tokyo")) == ["parameter_ignored"]


@pytest.mark.parametrize(
    ("title", "is_end"),
    [
        ("Stamps mark the end of each interval", True),
        ("Zeitstempel = Ende der Messperiode", True),
        ("Horodatage en fin de période", True),
        ("End of period: 16/06/2025", False),
        ("Fin de période,16/06/2025", False),
    ],
)
def test_a_title_may_say_that_stamps_are_ends(title, is_end):
    times, values = starts(), kwh(72)
    table = csv({"time": clock(times, "%Y.%m.%d. %H.%M"), "kWh": values})
    assert_reads(f"{title}\n{table}", times.shift(-is_end), values)


def test_a_clock_that_never_changes_is_read_as_winter_time():
    times, values = starts(SPRING, zone="Etc/GMT-1"), kwh(72)
    parsed = assert_reads(csv({"time": clock(times), "kWh": values}), times, values)
    assert "no_summer_time" in codes(parsed)


def test_a_repeated_hour_written_once_leaves_one_hour_missing():
    times, values = starts(AUTUMN), kwh(73)
    table = csv({"time": clock(times.delete(27)), "kWh": np.delete(values, 27)})
    values[27] = np.nan
    assert_reads(table, times, values)


def test_repeated_rows_count_once_even_through_the_repeated_hour():
    times, values = starts(AUTUMN), kwh(73)
    table = csv({"time": clock(times) * 2, "kWh": [*values, *values]})
    assert "duplicates_ignored" in codes(assert_reads(table, times, values))


def test_two_values_for_one_time_name_both_lines():
    table = csv({"time": clock(starts()), "kWh": kwh(72)}) + "2025-06-14 03:00,9\n"
    assert refusal(table).startswith("Line 5 (2025-06-14 03:00) and line 74 give different values")


@pytest.mark.parametrize("midnight", ["24:00", "00:00"])
def test_a_day_may_close_under_its_own_date(midnight):
    times, values = starts(minutes=30), kwh(144)
    ends = [each.replace("00:00", midnight) for each in clock(times + times.freq, "%H:%M")]
    assert_reads(
        csv({"date": clock(times, "%Y-%m-%d"), "time": ends, "kWh": values}), times, values
    )


def test_an_hour_25_on_an_ordinary_day_is_refused():
    table = csv({"date": ["2025-06-14"] * 25, "hour": range(1, 26), "kWh": kwh(25)})
    assert refusal(table).startswith("Line 26 has a reading past the end of 2025-06-14")


def test_steps_under_a_minute_are_refused_and_not_taken_for_duplicates():
    times = pd.date_range("2025-06-14", periods=60, freq="10s")
    assert "less than a minute" in refusal(csv({"time": times, "kWh": [0.5] * 60}))


@pytest.mark.parametrize(
    ("minutes", "spelling"), [(15, "%H.%M"), (30, "%H.%M"), (15, "%H.%M.%S"), (15, "%H%M%S")]
)
def test_times_of_day_written_without_a_colon(minutes, spelling):
    times = starts(AUTUMN, minutes=minutes)
    values = kwh(len(times))
    columns = {"Data": clock(times, "%d/%m/%Y"), "Ora": clock(times, spelling), "kWh": values}
    assert_series(read(csv(columns, ";")).columns[0].series, times, values)


def test_the_time_at_which_a_file_was_made_is_not_its_zone():
    table = csv({"start": clock(starts()), "kWh": kwh(72)})
    assert_reads("Created 2025-07-01 10:00 UTC\n" + table, starts(), kwh(72))


def test_a_title_may_say_that_values_are_of_the_hour_before():
    times = starts()
    table = csv({"time": times, "GHI": kwh(72)})
    assert_reads("Means of the preceding hour\n" + table, times - times.freq, kwh(72))
