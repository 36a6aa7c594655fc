"""Picks from a year's flows the day that stands for each season."""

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
    columns: dict[str, Floats]  # each flow by step, as kWh an hour


def pick_days(flows: FlowTable, *, southern: bool = False) -> list[SeasonDay]:
    """Each season's most ordinary day; or the four days themselves, where there are no others.

    A real day shows the battery at work, where a mean day would charge and discharge at once.
    """
    zone = ZoneInfo(flows.timezone)
    clock = [datetime.fromtimestamp(at, zone) for at in flows.epoch_s.tolist()]
    quarter = np.array([at.month % 12 // 3 for at in clock])  # 0 is December to February
    an_hour = 60 // flows.step_minutes
    a_day = 24 * an_hour
    if len(clock) == 4 * a_day:
        firsts = list(range(0, len(clock), a_day))
    else:
        step = np.array([60 * at.hour + at.minute for at in clock]) // flows.step_minutes
        midnights = np.flatnonzero((step[: 1 - a_day] == 0) & (step[a_day - 1 :] == a_day - 1))
        days = midnights[:, None] + np.arange(a_day)
        firsts = [_most_ordinary(flows, days[quarter[midnights] == q]) for q in range(4)]
    return [
        SeasonDay(
            _SEASONS[(quarter[first + a_day // 2] + 2 * southern) % 4],
            clock[first + a_day // 2].date(),
            {name: an_hour * kwh[first : first + a_day] for name, kwh in flows.columns.items()},
        )
        for first in firsts
    ]


def _most_ordinary(flows: FlowTable, rows: Ints) -> int:
    """The first row of the day whose demand and generation lie nearest to the mean day's."""
    days = np.hstack([flows.columns[name][rows] for name in ("demand_kwh", "generation_kwh")])
    return int(rows[np.argmin(((days - days.mean(axis=0)) ** 2).sum(axis=1)), 0])
