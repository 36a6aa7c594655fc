import numpy as np
import pytest

from tests.readers.samples import (
    AUTUMN,
    assert_reads,
    clock,
    codes,
    csv,
    kwh,
    read,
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
