from dataclasses import replace

import pytest

from recsize.services.readers.merge import merge_load
from recsize.services.readers.parsed import ParsedFile
from tests.readers.samples import assert_reads, codes, csv, kwh, read, refusal, starts, sunshine

TIMES = starts(days=1)


def table(header, values):
    return csv({"start": TIMES[: len(values)], header: values})


def test_small_negative_output_at_night_becomes_zero():
    parsed = assert_reads(table("PV kWh", [-0.01, 2, 1]), TIMES, [0, 2, 1])
    assert codes(parsed) == ["negative_set_to_zero"]


def test_export_counted_as_negative_is_turned():
    assert codes(assert_reads(table("export kWh", [0, -2, -1]), TIMES, [0, 2, 1])) == [
        "sign_turned"
    ]


def test_a_negative_load_is_kept_for_the_spec_to_refuse():
    (warning,) = assert_reads(table("load kWh", [1, -0.01, 1]), TIMES, [1, -0.01, 1]).warnings
    assert "2025-06-13 23:00 UTC" in warning.detail


def test_a_spike_is_named():
    values = [*kwh(23), 999_999]
    assert codes(assert_reads(table("kWh", values), TIMES, values)) == ["spike"]


def test_a_total_that_no_meter_could_have_is_refused():
    assert "no member's meter" in refusal(table("kWh", 1e6 * kwh(24)))


@pytest.mark.parametrize("header", ["kWh", "Verbrauch kWh"])
@pytest.mark.parametrize("quantity", [None, "demand", "export"])
def test_sunshine_is_remarked_until_the_parameter_settles_it(header, quantity):
    parsed = read(table(header, sunshine(TIMES)), quantity=quantity)
    expected = [] if quantity else ["looks_like_generation"]
    assert (codes(parsed), parsed.columns[0].quantity) == (expected, quantity or "demand")
    if quantity != "export":
        assert codes(merge_load([ParsedFile.from_bytes(parsed.to_bytes())])) == expected


def test_sunshine_in_a_file_stored_without_that_check_is_remarked_too():
    (column,) = read(table("kWh", sunshine(TIMES))).columns
    stored = ParsedFile("table", (replace(column, like_sun=None),))
    assert codes(merge_load([stored])) == ["looks_like_generation"]


@pytest.mark.parametrize("values", [sunshine(TIMES) + 0.05, 1.0 * (sunshine(TIMES) == 0)])
def test_a_shop_and_a_street_light_are_loads(values):
    assert codes(read(table("kWh", values))) == []
