import pandas as pd
import pytest

from tests.readers.samples import csv, read, refusal


def far_apart(last, columns=1, step="h"):
    times = [*pd.date_range("2015-01-01", periods=3, freq=step, tz="UTC"), pd.Timestamp(last)]
    return csv({"start": times, **{f"{index} kWh": [2, 1, 2, 1] for index in range(columns)}})


def test_ten_years_are_read_and_more_are_not():
    assert len(read(far_apart("2024-12-31 23:00Z")).columns[0].series.values) == 3653 * 24
    assert "limit of 10 years" in refusal(far_apart("2025-01-02 00:00Z"))


def test_a_small_file_cannot_claim_a_large_memory():
    assert "limit for empty space" in refusal(far_apart("2024-12-31 23:00Z", 200, "min"))
    assert "limit for empty space" in refusal("1," * 10_000 + "\n1,2" * 10_000)


@pytest.mark.parametrize(
    ("piece", "count", "limit"),
    [("\n", 6_000_001, "6,000,000 rows"), ("1,", 20_000, "16,384 columns")],
)
def test_rows_and_columns(piece, count, limit):
    assert limit in refusal(piece * count + "1")
