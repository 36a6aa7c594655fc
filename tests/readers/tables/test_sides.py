import pytest

from tests.readers.samples import assert_reads, clock, codes, csv, kwh, refusal, starts

TIMES = starts(zone="UTC")
VALUES = kwh(72)
ENDS = TIMES + TIMES.freq


def table(times, header="time"):
    return csv({header: clock(times, "%Y-%m-%dT%H:%MZ"), "kWh": VALUES[: len(times)]})


@pytest.mark.parametrize(("written", "side"), [(TIMES, "start"), (ENDS, "end")])
def test_whole_days_show_the_side_and_the_answer_says_so(written, side):
    (warning,) = assert_reads(table(written), TIMES, VALUES).warnings
    assert f"read as the {side}" in warning.detail
    assert "`stamp`" in warning.detail


def test_a_first_stamp_one_step_after_midnight_is_ambiguous():
    assert "`stamp`" in refusal(table(ENDS[:50]))
    assert_reads(table(ENDS[:50]), TIMES, VALUES[:50], stamp="end")
    assert_reads(table(ENDS[:50]), ENDS, VALUES[:50], stamp="START")


@pytest.mark.parametrize("header", ["Interval end", "Data fine", "date_de_fin"])
def test_a_header_settles_the_side(header):
    assert codes(assert_reads(table(ENDS[:50], header), TIMES, VALUES[:50])) == []


def test_both_ends_in_the_file_outrank_the_parameter():
    content = csv({"to": ENDS, "from": TIMES, "kWh": VALUES})
    assert codes(assert_reads(content, TIMES, VALUES, stamp="end")) == ["parameter_ignored"]
