"""Laying a series of any step, offset and year on the steps of the study year.

Every function returns one value a step, NaN where the series has none. Where several years of a
series reach the same step, the study year's own value wins, then that of the nearest year.
"""

import calendar
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.profiles.study_year import DAY_HOURS, HOUR_S, WEEK_HOURS, StudyYear
from recsize.services.series import STEP_NAMES, TimeSeries

_WHOLE_YEAR = timedelta(days=365)


def energy_by_weekday(series: TimeSeries, year: StudyYear) -> Floats:
    """kWh in the year's steps from kWh in the series' own, moved as by `mean_by_weekday`."""
    return mean_by_weekday(series, year) * (year.step_minutes / series.step_minutes)


def mean_by_weekday(series: TimeSeries, year: StudyYear) -> Floats:
    """Other years move by whole weeks, keeping weekday and clock time."""
    first_step, means = _step_means(series, year)
    own = means[-first_step:][: year.steps] if first_step <= 0 else means[:0]
    if len(own) == year.steps and not np.isnan(own).any():
        return own.copy()  # nothing has to move

    placed = np.full(year.steps, np.nan)
    reached = np.zeros(year.steps, dtype=bool)
    spent = np.zeros(len(means), dtype=bool)

    def move(weeks: int, allowed: Bools, *, reuse: bool) -> None:
        source = year.steps_of(_same_clock_time(year.hourly, weeks)) - first_step
        target = np.flatnonzero(allowed & (source >= 0) & (source < len(means)))
        if not reuse:
            target = target[~spent[source[target]]]
        placed[target] = means[source[target]]
        reached[target] = spent[source[target]] = True

    shifts = [_weeks_between(year.year, other) for other in _nearest_years(series, year)]
    for weeks in shifts:
        if (missing := np.isnan(placed)).any():
            move(weeks, missing, reuse=False)

    # Years are not whole weeks, so up to six days around New Year may be left over or left empty.
    has_whole_year = series.end - series.start >= _WHOLE_YEAR
    for weeks in shifts:
        for further in (weeks - 1, weeks + 1):
            if not reached.all() and (has_whole_year or not spent.all()):
                move(further, ~reached, reuse=has_whole_year)
    return placed


def step_numbers(series: TimeSeries, year: StudyYear) -> Ints:
    """For a series of long steps, the one that `mean_by_weekday` lays on each hour; else 0."""
    numbers = np.where(np.isnan(series.values), np.nan, np.arange(len(series.values)))
    placed = mean_by_weekday(TimeSeries(series.start, series.step_minutes, numbers), year)
    return np.nan_to_num(placed).round().astype(np.int64)


def mean_by_date(series: TimeSeries, year: StudyYear) -> Floats:
    """Other years keep their date and UTC hour, as the sun does."""
    first_step, means = _step_means(series, year)
    placed = np.full(year.steps, np.nan)
    for other in _nearest_years(series, year):
        if (missing := np.isnan(placed)).any():
            source = year.steps_of(_same_date(year.hourly, other - year.year)) - first_step
            target = missing & (source >= 0) & (source < len(means))
            placed[target] = means[source[target]]
    return placed


def _step_means(series: TimeSeries, year: StudyYear) -> tuple[int, Floats]:
    """The mean of each of the year's steps that the series touches, and the first one's number.

    A step counts when at least half of it is known.
    """
    own_s, step_s = 60 * series.step_minutes, 60 * year.step_minutes
    first_step, lead_s = divmod(round((series.start - year.start).total_seconds()), step_s)
    if lead_s == 0 and own_s == step_s:
        return first_step, series.values

    own_edges = lead_s + own_s * np.arange(len(series.values) + 1)
    step_edges = np.arange(step_s, own_edges[-1], step_s)
    edges = np.insert(own_edges, np.searchsorted(own_edges, step_edges), step_edges)
    values = series.values[(edges[:-1] - lead_s) // own_s]
    known = ~np.isnan(values)
    step, length = edges[:-1] // step_s, np.diff(edges) / own_s * known
    covered = np.bincount(step, length)
    sums = np.bincount(step, np.where(known, values, 0.0) * length)
    counts = covered * own_s >= step_s / 2 - 1e-6
    return first_step, np.divide(sums, covered, out=np.full(len(sums), np.nan), where=counts)


def unused_readings(series: TimeSeries, placed: Floats, year: StudyYear, name: str) -> list[Notice]:
    """A warning if more is left over than the days around New Year."""
    known_hours = np.count_nonzero(~np.isnan(series.values)) * series.step_minutes / 60
    unused_hours = known_hours - np.count_nonzero(~np.isnan(placed)) / year.steps_an_hour
    if unused_hours <= WEEK_HOURS or series.end - series.start <= _WHOLE_YEAR:
        return []
    zone = ZoneInfo(year.timezone)
    first, last = (at.astimezone(zone) for at in (series.start, series.end - timedelta(minutes=1)))
    detail = (
        f"{name} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}. The study takes what lies in or "
        f"nearest to {year.year}, and leaves {unused_hours / DAY_HOURS:,.0f} days' values unused. "
        "Set year to take another."
    )
    return [Notice("readings_unused", detail)]


def count_steps(steps: int, year: StudyYear) -> str:
    """For a message, such as "1,200 quarter hours"."""
    return f"{steps:,} {STEP_NAMES[year.step_minutes]}s"


def _nearest_years(series: TimeSeries, year: StudyYear) -> list[int]:
    """The years in which the series may have hours, on any clock and with a week to spare."""
    margin = timedelta(days=8)
    years = range((series.start - margin).year, (series.end + margin).year + 1)
    return sorted(years, key=lambda other: (_lacks(series, other), abs(other - year.year), -other))


def _lacks(series: TimeSeries, year: int) -> bool:
    day = timedelta(days=1)
    return not (series.start + day).year <= year <= (series.end - day).year


def _weeks_between(year: int, other: int) -> int:
    return round((date(other, 1, 1) - date(year, 1, 1)).days / 7)


@lru_cache(maxsize=128)
def _same_clock_time(year: StudyYear, weeks: int) -> Ints:
    """For each hour of the year, the hour so many weeks later at the same time on the clock."""
    shift = timedelta(weeks=weeks)
    moved = [(time + shift).replace(fold=time.fold) for time in year.hour_starts]
    return _hour_numbers(moved, year)


@lru_cache(maxsize=128)
def _same_date(year: StudyYear, years: int) -> Ints:
    """For each hour of the year, the hour so many years later at the same date and time in UTC."""

    def move(time: datetime) -> datetime:
        if (time.month, time.day) == (2, 29) and not calendar.isleap(time.year + years):
            time = time.replace(day=28)
        return time.replace(year=time.year + years)

    return _hour_numbers([move(time.astimezone(UTC)) for time in year.hour_starts], year)


def _hour_numbers(times: list[datetime], year: StudyYear) -> Ints:
    seconds = np.array([time.timestamp() for time in times], dtype=np.int64)
    return (seconds - year.epoch_s[0]) // HOUR_S
