from datetime import time

import pytest

from tests.readers.samples import assert_reads, csv, kwh, refusal, starts, xlsx

TIMES = starts()
VALUES = kwh(72)
HOURS = range(24)


@pytest.mark.parametrize(
    "names",
    [
        list(HOURS),
        [f"H{hour + 1}" for hour in HOURS],
        [f"Ora {hour + 1}" for hour in HOURS],
        [time(hour) for hour in HOURS],
        [f"{(hour + 1) % 24}:00" for hour in HOURS],
        [f"{hour}-{hour + 1}" for hour in HOURS],
    ],
    ids=lambda names: str(names[-1]),
)
def test_a_row_a_day(names):
    days = zip(TIMES.date[::24], VALUES.reshape(3, 24), strict=True)
    rows = [[day, *row, row.sum()] for day, row in days]
    assert_reads(xlsx(Sheet=[["Date", *names, "Total kWh"], *rows]), TIMES, VALUES)


def test_intervals_under_unknown_headers_do_not_pass_for_daily_totals():
    table = {"date": TIMES.date[::24], **{f"x{hour} kWh": kwh(3, hour) for hour in HOURS}}
    assert "head them with times" in refusal(csv(table))
