"""Picks from hourly flows the day that stands for each season."""

from dataclasses import dataclass
from datetime import date, datetime
from zoneinfo import ZoneInfo

import numpy as np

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
    zone = ZoneInfo(flows.timezone)
    clock = [datetime.fromtimestamp(at, zone) for at in flows.epoch_s.tolist()]
    quarter = np.array([at.month % 12 // 3 for at in clock])  # 0 is December to February
    if len(clock) == 4 * 24:
        firsts = list(range(0, len(clock), 24))
    else:
        hours = np.array([at.hour for at in clock])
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
