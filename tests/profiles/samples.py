"""Series and loads with a known pattern, and readers for the public data."""

from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd

from recsize.services.profiles.study_year import StudyYear
from recsize.services.series import TimeSeries
from tests.reference_data import data_file

YEAR = StudyYear(2025)


def series(start, values, step_minutes=60):
    start = datetime.fromisoformat(start).astimezone(UTC)
    return TimeSeries(start, step_minutes, np.array(values, dtype=float))


def on_year(values, year=YEAR):
    return TimeSeries(year.start, 60, np.array(values, dtype=float))


def local_index(year):
    """The year's hours by pandas, which shares no code with `StudyYear`."""
    return pd.date_range(f"{year.year}-01-01", periods=year.hours, freq="h", tz=year.timezone)


def hour_at(stamp, year=YEAR):
    return local_index(year).get_loc(pd.Timestamp(stamp, tz=year.timezone))


def smooth_load(year=YEAR):
    """Peaks at 19:00, in winter and at weekends."""
    times = local_index(year)
    evening = 0.6 * np.cos(2 * np.pi * (times.hour - 19) / 24)
    winter = 0.25 * np.cos(2 * np.pi * times.day_of_year / 365)
    return 0.3 * np.exp(evening + winter + 0.3 * (times.day_of_week >= 5)).to_numpy()


def noisy_load(seed, noise=0.6):
    return smooth_load() * np.random.default_rng(seed).lognormal(0, noise, YEAR.hours)


@cache
def london_homes():
    """The nearly complete homes of 2013 on which no parameter was set: every second one."""
    table = pd.read_csv(data_file("loads/london_homes.csv.gz"), index_col=0).iloc[:, 1::2]
    year = table[table.index.str.startswith("2013")]
    return year.loc[:, year.notna().mean() > 0.99].ffill().bfill().to_numpy().T


def pvgis_table(name):
    lines = data_file(f"weather/{name}").read_text().splitlines()
    header = next(line for line in lines if line.startswith("time"))
    rows = [line.split(",")[1:] for line in lines if line[8:9] == ":" and line[:8].isdigit()]
    columns = zip(header.split(",")[1:], np.array(rows, dtype=float).T, strict=True)
    return {name: series("2023-01-01T00:00Z", values) for name, values in columns}
