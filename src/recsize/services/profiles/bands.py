"""The Italian time bands F1, F2 and F3 (ARERA 181/06), on the local clock."""

from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from dateutil.easter import easter

from recsize.services.arrays import Floats, Ints
from recsize.services.profiles.study_year import SATURDAY, SUNDAY, StudyYear

F1, F2, F3 = range(3)

# Fixed by the regulator, so not the public holidays: 4 October, for one, is not among them.
_HOLIDAYS = ((1, 1), (1, 6), (4, 25), (5, 1), (6, 2), (8, 15), (11, 1), (12, 8), (12, 25), (12, 26))


@lru_cache(maxsize=16)
def band_of_hours(year: StudyYear) -> Ints:
    """Each step's band: 0 for F1, 1 for F2, 2 for F3."""
    holidays = [date(year.year, month, day) for month, day in _HOLIDAYS]
    holidays.append(easter(year.year) + timedelta(days=1))
    day_off = year.falls_on(holidays) | (year.weekday == SUNDAY)
    lowest = np.select([day_off, year.weekday == SATURDAY], [F3, F2], F1)
    return np.maximum(working_day_band(year.hour_of_day), lowest)


def working_day_band(hour: Ints) -> Ints:
    """The band of an hour of the day, from Monday to Friday."""
    return np.select([(hour >= 8) & (hour < 19), (hour >= 7) & (hour < 23)], [F1, F2], F3)


def band_prices(year: StudyYear, f1: float, f2: float, f3: float) -> Floats:
    """Each step's price, from the price of each band."""
    return np.array([f1, f2, f3], dtype=float)[band_of_hours(year)]
