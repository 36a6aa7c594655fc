"""A table of prices by month, day and time of day, laid on the study year."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.profiles.study_year import StudyYear

_HOLIDAY = 7  # the day after Sunday, in a table that has it


def time_of_use_prices(year: StudyYear, edges: Ints, eur_per_kwh: Floats) -> Floats:
    """Each step's mean price.

    `eur_per_kwh` is by month, day of the week and stretch of the day. The stretches lie between
    `edges`, in minutes after midnight on the local clock.
    """
    starts = year.step_minutes * np.arange(year.steps_a_day)
    shares = np.diff(np.clip((edges - starts[:, None]) / year.step_minutes, 0, 1))
    by_step = eur_per_kwh @ shares.T
    day = year.weekday
    if eur_per_kwh.shape[1] > _HOLIDAY:
        day = np.where(year.is_holiday, _HOLIDAY, day)
    return by_step[year.month, day, year.step_of_day]
