"""The calendar year, in the site's time zone, on which every series is laid."""

import calendar
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.series import TimeSeries

DEFAULT_YEAR = 2025
HOUR_S = 3600
DAY_HOURS = 24
WEEK_HOURS = 168
SATURDAY, SUNDAY = 5, 6
_YEAR_MINUTES = 365 * DAY_HOURS * 60
_WHOLE_SHARE = 0.98  # of a year: all but a week


@dataclass(frozen=True)
class StudyYear:
    """8,760 or 8,784 hours from local midnight on 1 January, in steps that divide an hour.

    Each array has one entry a step and follows the local clock, so the days on which the clocks
    change have 23 and 25 hours. `country`, an ISO 3166 code, selects the public holidays.
    """

    year: int
    timezone: str = "Europe/Rome"
    country: str = "IT"
    step_minutes: int = 60

    @property
    def days(self) -> int:
        return 365 + calendar.isleap(self.year)

    @property
    def hours(self) -> int:
        return self.days * DAY_HOURS

    @property
    def steps_an_hour(self) -> int:
        return 60 // self.step_minutes

    @property
    def steps_a_day(self) -> int:
        return DAY_HOURS * self.steps_an_hour

    @property
    def steps(self) -> int:
        return self.hours * self.steps_an_hour

    @cached_property
    def hourly(self) -> "StudyYear":
        """The same year in hours, on which loads and weather are modelled."""
        return self if self.step_minutes == 60 else replace(self, step_minutes=60)

    def spread(self, kwh: Floats) -> Floats:
        """A year's energy by step. That of an hour is spread evenly over its steps."""
        parts = self.steps // len(kwh)
        return kwh if parts == 1 else (kwh / parts).repeat(parts)

    def by_hour(self, kwh: Floats) -> Floats:
        """Each hour's energy, at the rate of those of its steps that are not NaN."""
        if self.steps_an_hour == 1:
            return kwh
        steps = kwh.reshape(self.hours, -1)
        share = (~np.isnan(steps)).mean(axis=1)
        return np.nansum(steps, axis=1) / np.where(share > 0, share, np.nan)

    def steps_of(self, hours: Ints) -> Ints:
        """The numbers of the steps of each of these hours, in turn."""
        return (self.steps_an_hour * hours[:, None] + np.arange(self.steps_an_hour)).ravel()

    @cached_property
    def start(self) -> datetime:
        """The first instant, in UTC."""
        return datetime(self.year, 1, 1, tzinfo=ZoneInfo(self.timezone)).astimezone(UTC)

    @cached_property
    def epoch_s(self) -> Ints:
        return int(self.start.timestamp()) + 60 * self.step_minutes * np.arange(self.steps)

    @cached_property
    def hour_starts(self) -> list[datetime]:
        """One entry an hour, on the local clock."""
        if self.steps_an_hour > 1:
            return self.hourly.hour_starts
        zone = ZoneInfo(self.timezone)
        return [datetime.fromtimestamp(second, zone) for second in self.epoch_s.tolist()]

    @cached_property
    def clock_hour(self) -> Ints:
        """Hours on the clock since 1 January: one is skipped in spring, one repeats in autumn."""
        new_year = date(self.year, 1, 1).toordinal()
        hours = [(time.toordinal() - new_year) * DAY_HOURS + time.hour for time in self.hour_starts]
        within_year = np.clip(hours, 0, self.hours - 1)  # a zone may change its offset for good
        return within_year.repeat(self.steps_an_hour)

    @cached_property
    def day(self) -> Ints:
        """0 on 1 January."""
        return self.clock_hour // DAY_HOURS

    @cached_property
    def hour_of_day(self) -> Ints:
        return self.clock_hour % DAY_HOURS

    @cached_property
    def step_of_day(self) -> Ints:
        """0 at midnight on the clock."""
        return self.hour_of_day * self.steps_an_hour + np.arange(self.steps) % self.steps_an_hour

    @cached_property
    def weekday(self) -> Ints:
        """0 on Mondays."""
        return (self.day + self.dates[0].weekday()) % 7

    @cached_property
    def month(self) -> Ints:
        """0 in January."""
        return np.array([day.month - 1 for day in self.dates])[self.day]

    @cached_property
    def dates(self) -> list[date]:
        """One entry a day."""
        return [date(self.year, 1, 1) + timedelta(days=day) for day in range(self.days)]

    @cached_property
    def is_holiday(self) -> Bools:
        """The country's public holidays; none for a country whose calendar is unknown."""
        import holidays  # slow to load, and checking a spec does not need it

        try:
            return self.falls_on(holidays.country_holidays(self.country, years=self.year))
        except NotImplementedError:
            return self.falls_on([])

    @cached_property
    def day_kind(self) -> Ints:
        """0 on working days, 1 on Saturdays, 2 on Sundays and public holidays."""
        return np.select(
            [self.is_holiday | (self.weekday == SUNDAY), self.weekday == SATURDAY], [2, 1]
        )

    def falls_on(self, dates: Iterable[date]) -> Bools:
        chosen = set(dates)
        return np.array([day in chosen for day in self.dates])[self.day]


def default_year(readings: Iterable[TimeSeries], timezone: str) -> int:
    """The latest of the local years that the readings cover most; 2025 if there are none.

    Neither a leap day nor a few gaps make one whole year better than another.
    """
    minutes: Counter[int] = Counter()
    zone = ZoneInfo(timezone)
    for series in readings:
        step, is_known = timedelta(minutes=series.step_minutes), ~np.isnan(series.values)
        for year in range(series.start.year - 1, series.end.year + 2):
            leap_day = datetime(year, 2, 28, tzinfo=zone) + timedelta(days=1)
            edges = [leap_day.replace(month=1, day=1), leap_day, leap_day.replace(month=3, day=1)]
            edges.append(edges[0].replace(year=year + 1))
            steps = [max(0, -((series.start - edge) // step)) for edge in edges]
            before, leap, after = (int(is_known[a:b].sum()) for a, b in pairwise(steps))
            if before or leap or after:
                known = (before + after) * series.step_minutes
                minutes[year] += _YEAR_MINUTES if known >= _WHOLE_SHARE * _YEAR_MINUTES else known
    return max(minutes, key=lambda year: (minutes[year], year), default=DEFAULT_YEAR)
