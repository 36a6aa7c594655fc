import pytest

from tests.readers.samples import assert_reads, clock, codes, csv, kwh, refusal, starts

TIMES = starts(days=2)
VALUES = kwh(48)
FIRST, SECOND, BOTH = (f"{each.sum():.3f}" for each in (VALUES[:24], VALUES[24:], VALUES))


def table(*totals, header="start", times=TIMES):
    return csv({header: clock(times), "kWh": VALUES}) + "".join(f"{a},{b}\n" for a, b in totals)


@pytest.mark.parametrize(
    "totals",
    [
        [("2025-06-14", FIRST), ("2025-06-15", SECOND)],
        [("2025-06-14 23:59", FIRST), ("2025-06-15 23:59", SECOND)],
        [("2025-06-15 00:00", FIRST), ("2025-06-16 00:00", SECOND)],
        [("2025-06-14", BOTH), ("2025-06-14", FIRST), ("2025-06-15", SECOND)],
        [("2025-06-16 00:00", BOTH)],
    ],
)
def test_stamped_totals_that_add_up_are_left_out(totals):
    assert "total_ignored" in codes(assert_reads(table(*totals), TIMES, VALUES))


def test_totals_among_readings_stamped_at_their_end():
    totals = ("2025-06-14", FIRST), ("2025-06-15", SECOND)
    assert_reads(table(*totals, header="end", times=TIMES + TIMES.freq), TIMES, VALUES)


def test_a_second_value_that_is_no_total_is_refused():
    assert "different values" in refusal(table(("2025-06-14", float(FIRST) * 1.05)))


@pytest.mark.parametrize(("factor", "verdict"), [(1, "is the sum"), (4, "is not the sum")])
def test_a_total_beside_a_day_of_intervals_is_checked(factor, verdict):
    hours = {f"{hour:02}:00": VALUES[hour::24] for hour in range(24)}
    total = [float(FIRST) * factor, float(SECOND) * factor]
    content = csv({"Day (kWh)": ["2025-06-14", "2025-06-15"], **hours, "Total": total})
    assert f'"Total" {verdict}' in assert_reads(content, TIMES, VALUES).warnings[0].detail
