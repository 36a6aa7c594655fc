"""The load model's regressors: yearly harmonics and holidays, times weekly harmonics.

The design matrix, 8,760 × 1,344, is never built. The year is folded into *cells*, an array of
(hour of the week, week, member), on which a product with it is two small matrix products.
"""

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.profiles.fista import Singles
from recsize.services.profiles.study_year import DAY_HOURS, SATURDAY, WEEK_HOURS, StudyYear

YEARLY_HARMONICS = 3
_HOLIDAY_HARMONICS = 3  # a day; a dozen holidays cannot tell more
_WEEKS_TO_TELL_HOLIDAYS = 3
_WEEKS = 53
_SLOW_TERMS = 2 * YEARLY_HARMONICS + 2  # a constant, cosines and sines, and the holidays
TERMS = WEEK_HOURS * _SLOW_TERMS


class Harmonics:
    """Regressors on the local clock, each with a mean square of about 1 over the year."""

    def __init__(self, year: StudyYear) -> None:
        self.year = year
        self._cell = year.clock_hour % WEEK_HOURS * _WEEKS + year.clock_hour // WEEK_HOURS
        self._repeats = np.setdiff1d(range(year.hours), np.unique(self._cell, return_index=True)[1])
        self._firsts = np.delete(np.arange(year.hours), self._repeats)

        weekly = _fourier(np.arange(WEEK_HOURS) / WEEK_HOURS, WEEK_HOURS)
        weekly[:, -1] /= np.sqrt(2)  # the cosine that alternates every hour
        self._weekly = weekly.astype(np.float32)

        holiday = year.is_holiday & (year.weekday < SATURDAY)
        slow = np.zeros((WEEK_HOURS * _WEEKS, _SLOW_TERMS), dtype=np.float32)
        slow[self._cell, :-1] = _fourier(year.clock_hour / year.hours, _SLOW_TERMS - 1)
        slow[self._cell, -1] = holiday / np.sqrt(holiday.mean() or 1)
        self._slow = slow.reshape(WEEK_HOURS, _WEEKS, _SLOW_TERMS)

    def fold(self, hourly: Floats | Bools) -> Singles:
        """(members, hours) to cells. The hour that the clock repeats is summed into one cell."""
        by_hour = np.ascontiguousarray(hourly.T, dtype=np.float32)
        cells = np.zeros((WEEK_HOURS * _WEEKS, len(hourly)), dtype=np.float32)
        cells[self._cell[self._firsts]] = by_hour[self._firsts]
        np.add.at(cells, self._cell[self._repeats], by_hour[self._repeats])
        return cells.reshape(WEEK_HOURS, _WEEKS, -1)

    def unfold(self, cells: Singles) -> Floats:
        by_hour = cells.reshape(WEEK_HOURS * _WEEKS, -1)[self._cell]
        return np.ascontiguousarray(by_hour.T, dtype=float)

    def predict(self, coefficients: Singles) -> Singles:
        """The design matrix times (terms, members), as cells."""
        by_hour = self._weekly @ coefficients.reshape(WEEK_HOURS, -1)
        return self._slow @ by_hour.reshape(WEEK_HOURS, _SLOW_TERMS, -1)

    def correlate(self, cells: Singles) -> Singles:
        """The transposed design matrix times cells, as (terms, members)."""
        by_hour = self._slow.transpose(0, 2, 1) @ cells
        return (self._weekly.T @ by_hour.reshape(WEEK_HOURS, -1)).reshape(TERMS, -1)


def terms_in_use(yearly_harmonics: Ints, weeks: Ints) -> Bools:
    """(terms, members): what each member's readings can tell. With no whole week, one day."""
    weekly = _harmonic_numbers(WEEK_HOURS)[:, None, None]
    yearly = _harmonic_numbers(_SLOW_TERMS)[None, :, None]
    is_daily = weekly % 7 == 0
    in_use = (yearly <= yearly_harmonics) & (is_daily | (weeks > 0))
    in_use[:, -1:] = (
        is_daily & (weekly <= 7 * _HOLIDAY_HARMONICS) & (weeks >= _WEEKS_TO_TELL_HOLIDAYS)
    )
    return in_use.reshape(TERMS, -1)


def supported_harmonics(known: Bools, year: StudyYear) -> tuple[int, int]:
    """How many yearly harmonics these hours support, and how often they hold the rarest weekday.

    A harmonic swings freely in a gap longer than a third of its period.
    """
    days = np.flatnonzero(np.bincount(year.day, known) >= DAY_HOURS / 4)
    longest_gap = np.diff(days, append=days[0] + year.days).max() if len(days) else year.days
    yearly = min(YEARLY_HARMONICS, year.days // (3 * longest_gap))
    return yearly, np.bincount(days % 7, minlength=7).min()


def _harmonic_numbers(terms: int) -> Ints:
    return (np.arange(terms) + 1) // 2


def _fourier(phase: Floats, terms: int) -> Floats:
    """A constant, then a cosine and a sine for each harmonic."""
    angle = 2 * np.pi * phase[:, None] * _harmonic_numbers(terms)
    basis = np.sqrt(2) * np.where(np.arange(terms) % 2, np.cos(angle), np.sin(angle))
    basis[:, 0] = 1
    return basis
