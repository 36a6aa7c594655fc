"""A generated day-ahead price, for where the market's own hours are not at hand."""

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.profiles.study_year import DAY_HOURS, StudyYear

# Bells on a level of 1: the hour of the centre, the width in hours, and the height.
_SOLAR_DIP = (12.3, 2.8, -0.213)  # in winter time; its depth sets what PV earns
_EVENING_PEAK = (20.0, 1.8, 0.28)  # on the clock
_SEASONAL_SWING = 0.4  # of the dip, which is deepest in spring: much sun meets little demand
_DEEPEST_DAY = 130


def market_prices(mean_eur_per_kwh: float, year: StudyYear) -> Floats:
    """It holds through each hour."""
    season = 1 + _SEASONAL_SWING * np.cos(2 * np.pi * (year.day - _DEEPEST_DAY) / year.days)
    winter_hour = np.arange(year.steps) // year.steps_an_hour % DAY_HOURS
    shape = 1 + season * _bell(winter_hour, *_SOLAR_DIP)
    shape += _bell(year.hour_of_day, *_EVENING_PEAK)
    return mean_eur_per_kwh * shape / shape.mean()


def _bell(hour: Ints, centre: float, width: float, height: float) -> Floats:
    """At the middle of each hour."""
    return height * np.exp(-0.5 * ((hour + 0.5 - centre) / width) ** 2)
