import numpy as np
import pandas as pd
import pytest

from tests.readers.samples import (
    AUTUMN,
    assert_reads,
    clock,
    codes,
    csv,
    kwh,
    read,
    refusal,
    starts,
)

TIMES = starts(AUTUMN, minutes=15)
USED = kwh(len(TIMES) - 1)
COUNTS = (5000 + np.r_[0, USED.cumsum()]).round(3)


def table(counts, header="kWh"):
    return csv({"time": clock(TIMES), header: counts})


@pytest.mark.parametrize("first_count", [0, 5000])
@pytest.mark.parametrize("stamp", [None, "end"])
def test_a_register_gives_its_differences_with_a_warning(first_count, stamp):
    counts = (COUNTS - 5000 + first_count).round(3)
    assert "cumulative_register" in codes(assert_reads(table(counts), TIMES, USED, stamp=stamp))


def test_a_new_meter_leaves_one_interval_missing():
    expected = np.where(np.arange(len(USED)) == 99, np.nan, USED)
    parsed = assert_reads(table(np.r_[COUNTS[:100], COUNTS[100:] - 5000].round(3)), TIMES, expected)
    assert "register_reset" in codes(parsed)


@pytest.mark.parametrize("blank", ["", 0])
def test_a_short_dropout_keeps_the_total(blank):
    expected = np.r_[USED[:49], [USED[49:52].mean()] * 3, USED[52:]]
    assert_reads(table([*COUNTS[:50], blank, blank, *COUNTS[52:]]), TIMES, expected)


def test_a_long_gap_is_missing():
    expected = np.r_[USED[:49], [np.nan] * 21, USED[70:]]
    assert_reads(table([*COUNTS[:50], *[""] * 20, *COUNTS[70:]]), TIMES, expected)


def test_a_register_that_stands_still_beside_another_is_zero():
    parsed = read(csv({"time": TIMES, "import kWh": COUNTS, "export kWh": [512.5] * len(TIMES)}))
    assert [column.total_kwh for column in parsed.columns] == pytest.approx([USED.sum(), 0])


@pytest.mark.parametrize("values", [[0.25] * len(TIMES), 0.1 + np.arange(len(TIMES)) % 24 / 100])
def test_a_flat_or_daily_rising_load_is_no_register(values):
    assert_reads(table(values), TIMES, values)


def test_the_parameter_settles_it_either_way():
    assert_reads(table(COUNTS), TIMES, COUNTS, cumulative="false")
    short = csv({"time": TIMES[:3], "kWh": [1, 3, 4]})
    assert_reads(short, TIMES, [2, 1], cumulative="true")


@pytest.mark.parametrize(
    "counts",
    [[120, 120.4, 120.9, 121.1], [5123.4] * 9 + [5123.5], [512, 512.4, 0, 513.2, 513.4]],
)
def test_a_short_or_nearly_flat_register(counts):
    (column,) = read(csv({"time": TIMES[: len(counts)], "kWh": counts})).columns
    assert column.total_kwh == pytest.approx(counts[-1] - counts[0])


def test_a_new_meter_read_daily_through_a_clock_change():
    days = pd.date_range("2025-03-26", periods=10, tz="Europe/Rome")
    counts = np.r_[0, USED[:9].cumsum()].round(3)
    assert_reads(csv({"day": days.date, "kWh": counts}), days, USED[:9])


@pytest.mark.parametrize("word", ["unavailable", "unknown", "non disponibile", "nicht verfügbar"])
def test_a_word_for_a_failed_reading_is_a_dropout(word):
    parsed = read(table([*COUNTS[:50], word, *COUNTS[51:]]))
    assert parsed.columns[0].total_kwh == pytest.approx(USED.sum())


@pytest.mark.parametrize("days", [1, 3])
@pytest.mark.parametrize("stamped", ["start", "end"])
@pytest.mark.parametrize("zone", ["Europe/Rome", "UTC"])
def test_a_count_that_starts_afresh_each_day(days, stamped, zone):
    times, used = starts(days=days), kwh(24 * days)
    stamps = (times + times.freq * int(stamped == "end")).tz_convert(zone)
    counts = used.reshape(days, 24).cumsum(axis=1).ravel().round(3)
    content = csv({stamped: stamps, "Energy today (kWh)": counts})
    assert_reads(content, times, used)


def test_the_step_before_a_restart_at_zero_is_missing():
    times, used = starts(days=2), kwh(47)
    counts = np.r_[0, used[:23].cumsum(), 0, used[24:].cumsum()].round(3)
    used[23] = np.nan
    assert_reads(csv({"time": times, "kWh": counts}), times, used)


def test_a_large_value_that_never_changes_has_two_readings():
    flat = [5123.4] * len(TIMES)
    assert "`cumulative`" in refusal(table(flat))
    assert read(table(flat, "Zählerstand kWh")).columns[0].total_kwh == 0


def test_an_even_ramp_is_not_summed_unremarked():
    ramp = np.arange(12) / 2
    parsed = assert_reads(csv({"start": TIMES[:12], "kWh": ramp}), TIMES, ramp)
    assert codes(parsed) == ["cumulative_doubted"]
