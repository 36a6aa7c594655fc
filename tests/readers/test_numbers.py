import pytest

from tests.readers.samples import assert_reads, codes, csv, refusal, starts

TIMES = starts(days=1)


def table(cells, unit="kWh"):
    return csv({"start": TIMES[: len(cells)], unit: cells}, ";")


@pytest.mark.parametrize(
    "cells",
    [
        ["1234.5", "0.25", "1.500"],
        ["1,234.5", ".25", "1.500"],
        ["1.234,5", "0,25", "1,500"],
        ["1\u00a0234,5", "0,25", "1,5"],
        ["1'234.50", "2.5E-1", "+1.5"],
    ],
)
def test_decimal_and_thousands_marks(cells):
    assert codes(assert_reads(table(cells), TIMES, [1234.5, 0.25, 1.5])) == []


def test_negative_prices():
    assert_reads(
        table(["−0,5", "(0,25)", "0,1-", "€ 0,2"], "€/kWh"), TIMES, [-0.5, -0.25, -0.1, 0.2]
    )


def test_one_value_settles_the_mark_for_all():
    assert_reads(table(["1.234", "0,5"]), TIMES, [1234, 0.5])


@pytest.mark.parametrize(("cells", "unit"), [(["1.234", "2.345"], "Wh"), (["1.234", "987"], "kWh")])
def test_an_ambiguous_mark_is_asked_for(cells, unit):
    detail = refusal(table(cells, unit))
    assert detail.startswith('Line 2: "1.234"')
    assert "`decimal`" in detail


@pytest.mark.parametrize(("decimal", "first"), [("point", 1.234), ("comma", 1234)])
def test_the_parameter_settles_the_mark(decimal, first):
    assert_reads(table(["1.234", "987"]), TIMES, [first, 987], decimal=decimal)


@pytest.mark.parametrize(
    ("cells", "values"), [(["1.230", "987"], [1230, 987]), (["2,345", "1,234"], [2.345, 1.234])]
)
def test_a_likely_mark_is_stated(cells, values):
    assert codes(assert_reads(table(cells), TIMES, values)) == ["decimal_assumed"]


@pytest.mark.parametrize("cell", ["inf", "1e999", "1e30", "about 3", "1.2.3", "1_000"])
def test_what_is_no_number_is_named(cell):
    assert refusal(table(["0.5", cell, "0.7"])).startswith(f'Line 3: "{cell}"')
