"""Four fitted days that stand for the year, one for each meteorological season."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain

import numpy as np

from recsize.services.arrays import Floats, Ints, ratio
from recsize.services.model.accounting import METERED, Accounting
from recsize.services.model.community import Timeline
from recsize.services.monitor import Monitor
from recsize.services.profiles.load_model import LoadFit, fit_loads
from recsize.services.profiles.study_year import DAY_HOURS, StudyYear

SEASONS = 4


@dataclass(frozen=True, eq=False)
class SeasonalDays:
    """Four days with a row a step, in the order of their dates."""

    timeline: Timeline
    demand_kwh: Floats  # (members, rows)
    row_of_step: Ints  # the row that stands for each step of the year
    named_steps: Ints | None  # each row's own step, where the user named the dates

    def reduce(self, by_step: Floats) -> Floats:
        """A yield or price on the rows: its season's mean by step, or the named dates' own."""
        if self.named_steps is not None:
            return by_step[self.named_steps]
        return np.bincount(self.row_of_step, by_step) / np.bincount(self.row_of_step)


def seasonal_days(
    demand_kwh: Sequence[Floats],
    year: StudyYear,
    monitor: Monitor,
    *,
    accounting: Accounting = METERED,
    dates: Sequence[date] | None = None,
    penalty: float | None = None,
) -> SeasonalDays:
    """Reduce loads without gaps to four days: `dates`, or those nearest their season's mean.

    Each day weighs its season's days, and each member's is scaled to its season's energy,
    unless the accounting has a weight of its own, or leaves the log fit its lower energy.
    The fit is hourly, and an hour is divided among its steps as it is over the whole season.
    """
    hourly_kwh = [year.by_hour(kwh) for kwh in demand_kwh]
    fits = list(fit_loads(hourly_kwh, year.hourly, monitor, penalty=penalty))
    season = np.array([day.month % 12 // 3 for day in year.dates])
    if dates is None:
        days = _typical_days(fits, season, year.hourly, monitor)
    else:
        days = np.sort([year.dates.index(day) for day in dates])
    stands_in = _stand_ins(days, season)
    hours = _hours_of(days, year.hourly)
    steps = year.steps_of(hours.ravel())
    row_of_step = stands_in[year.day] * year.steps_a_day + year.step_of_day
    weight = np.bincount(stands_in)
    if accounting.day_weight is not None:
        weight = np.full(SEASONS, accounting.day_weight)

    rows_kwh = np.empty((len(demand_kwh), len(steps)))
    fitted_kwh = chain.from_iterable(fit.hourly_kwh() for fit in fits)
    for member, model_kwh in enumerate(fitted_kwh):
        monitor.check()
        day_kwh = model_kwh[hours].astype(float)
        if accounting.keeps_energy and model_kwh.any():
            season_kwh = np.bincount(stands_in[year.day], demand_kwh[member])
            day_kwh *= (season_kwh / (weight * day_kwh.sum(axis=1)))[:, None]
        by_row = np.bincount(row_of_step, demand_kwh[member], len(steps)).astype(float)
        shares = _shares(by_row.reshape(hours.size, year.steps_an_hour))
        rows_kwh[member] = (day_kwh.reshape(-1, 1) * shares).ravel()

    row_weight = weight.repeat(year.steps_a_day).astype(float)
    return SeasonalDays(
        timeline=Timeline(year.epoch_s[steps], row_weight, year.steps_a_day, year.step_minutes),
        demand_kwh=rows_kwh,
        row_of_step=row_of_step,
        named_steps=None if dates is None else steps,
    )


def _shares(kwh: Floats) -> Floats:
    """Each entry's share of its row; equal shares in a row of zeros."""
    total_kwh = kwh.sum(axis=1, keepdims=True)
    return np.where(total_kwh > 0, ratio(kwh, total_kwh), 1 / kwh.shape[1])


def _typical_days(fits: list[LoadFit], season: Ints, year: StudyYear, monitor: Monitor) -> Ints:
    """In each season, the day on which the community's fitted load is nearest the season's mean."""
    community_kwh = np.zeros(year.hours)
    for fit in fits:
        monitor.check()
        community_kwh += fit.hourly_kwh().sum(axis=0)

    days = np.flatnonzero(np.bincount(year.day) == DAY_HOURS)
    chosen = []
    for number in range(SEASONS):
        candidates = days[season[days] == number]
        profiles = community_kwh[_hours_of(candidates, year)]
        chosen.append(candidates[np.square(profiles - profiles.mean(axis=0)).sum(axis=1).argmin()])
    return np.sort(chosen)


def _stand_ins(days: Ints, season: Ints) -> Ints:
    """Which of `days` stands for each day: its season's, or the nearest if a season has none."""
    if len(set(season[days])) == SEASONS:
        return np.argsort(season[days])[season]
    apart = np.abs(np.arange(len(season))[:, None] - days)
    return np.minimum(apart, len(season) - apart).argmin(axis=1)


def _hours_of(days: Ints, year: StudyYear) -> Ints:
    """(days, 24): the hours from each day's midnight on."""
    midnight = np.minimum(np.searchsorted(year.day, days), year.hours - DAY_HOURS)
    return midnight[:, None] + np.arange(DAY_HOURS)
