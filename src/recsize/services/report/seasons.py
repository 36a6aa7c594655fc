"""Picks from hourly flows the day that stands for each season."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from recsize.services.arrays import Floats, Ints
from recsize.services.flows import FlowTable

_SEASONS = ("winter", "spring", "summer", "autumn")


@dataclass(frozen=True, eq=False)
class SeasonDay:
    season: str
    date: date
    columns: dict[str, Floats]  # 24 hours of each flow


def pick_days(flows: FlowTable, *, southern: bool = False) -> list[SeasonDay]:
    """Each season's most ordinary day; or the four days themselves, where there are no others.

    A real day shows the battery at work, where a mean day would charge and discharge at once.
    """
    clock = pd.to_datetime(flows.epoch_s, unit="s", utc=True).tz_convert(flows.timezone)
    quarter = (clock.month.to_numpy() % 12) // 3  # 0 is December to February
    if len(clock) == 4 * 24:
        firsts = list(range(0, len(clock), 24))
    else:
        hours = clock.hour.to_numpy()
        midnights = np.flatnonzero((hours[:-23] == 0) & (hours[23:] == 23))
        firsts = [_most_ordinary(flows, midnights[quarter[midnights] == q]) for q in range(4)]
    return [
        SeasonDay(
            _SEASONS[(quarter[first + 12] + 2 * southern) % 4],
            clock[first + 12].date(),
            {name: column[first : first + 24] for name, column in flows.columns.items()},
        )
        for first in firsts
    ]


def _most_ordinary(flows: FlowTable, midnights: Ints) -> int:
    """The day whose demand and generation lie nearest to the mean day's, in least squares."""
    rows = midnights[:, None] + np.arange(24)
    days = np.hstack([flows.columns[name][rows] for name in ("demand_kwh", "generation_kwh")])
    return int(midnights[np.argmin(((days - days.mean(axis=0)) ** 2).sum(axis=1))])
