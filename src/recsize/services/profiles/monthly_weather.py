"""A year of hourly weather, with clear and cloudy days, from twelve monthly values.

The same mean day all month would never fill a battery early nor leave it empty, and so would
overstate self-consumption.
"""

import calendar
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import RecsizeError
from recsize.services.profiles.study_year import HOUR_S, StudyYear
from recsize.services.profiles.synthesis import correlated_noise, scale_to_totals
from recsize.services.series import TimeSeries, Weather

# Shares of the light above the air: the clearest deserts get 0.8, the dullest coasts 0.3.
_CLEAREST_MONTH, _DULLEST_YEAR = 0.85, 0.15
_TWILIGHT_KWH_M2 = 3.0

# An hour gets between these shares of a clear sky's light. The spreads, of the logit between
# them, match Italian typical years.
_DARKEST, _BRIGHTEST = 0.08, 1.02
_DAILY_SPREAD, _HOURLY_SPREAD = 2.3, 1.4
_CLEAR_DAY_SWING_C = 5.5  # above and below the day's mean
_WARMEST_HOUR = 14.5  # solar time


def check_irradiation(irradiation_kwh_m2: Sequence[float], latitude: float) -> None:
    """Raise `RecsizeError` unless these can be monthly horizontal totals at this latitude."""
    above_air = _above_air_kwh_m2(latitude)
    most = _CLEAREST_MONTH * above_air + _TWILIGHT_KWH_M2
    cure = "Give each month's total on the horizontal, in kWh/m², from January on."
    for month, total in enumerate(irradiation_kwh_m2):
        if total > most[month]:
            raise RecsizeError(
                f"{calendar.month_name[month + 1]} has {total:g} kWh/m², but at latitude "
                f"{latitude:g} a clear sky gives at most {most[month]:.0f}. {cure}",
                code="implausible_irradiation",
            )
    if sum(irradiation_kwh_m2) < _DULLEST_YEAR * above_air.sum():
        raise RecsizeError(
            f"The year has {sum(irradiation_kwh_m2):g} kWh/m², less than any place at latitude "
            f"{latitude:g}. Are these daily means? {cure}",
            code="implausible_irradiation",
        )


def monthly_weather(
    irradiation_kwh_m2: Sequence[float],
    temperature_c: Sequence[float],
    year: StudyYear,
    latitude: float,
    longitude: float,
) -> Weather:
    """Hourly weather that keeps each month's horizontal total and mean temperature."""
    from recsize.services.profiles.sky import Sun, clear_sky_w_m2  # checks need no pvlib

    check_irradiation(irradiation_kwh_m2, latitude)
    middles_s = year.epoch_s + HOUR_S // 2
    clear_w_m2 = clear_sky_w_m2(Sun(middles_s, latitude, longitude))
    is_polar_night = np.bincount(year.month, clear_w_m2) == 0
    clear_w_m2[is_polar_night[year.month] & (year.hour_of_day == 12)] = 1.0

    totals_wh_m2 = 1000 * np.array(irradiation_kwh_m2, dtype=float)
    clearness = _clearness(clear_w_m2, totals_wh_m2, year)
    light_w_m2 = scale_to_totals(clear_w_m2 * clearness, year.month, totals_wh_m2)

    solar_hour = middles_s / HOUR_S + longitude / 15
    swing_c = _CLEAR_DAY_SWING_C * clearness * np.cos(2 * np.pi * (solar_hour - _WARMEST_HOUR) / 24)
    level_c = np.array(temperature_c) - np.bincount(year.month, swing_c) / np.bincount(year.month)
    return Weather(
        temperature_c=TimeSeries(year.start, 60, level_c[year.month] + swing_c),
        global_horizontal_w_m2=TimeSeries(year.start, 60, light_w_m2),
        latitude=latitude,
        longitude=longitude,
    )


def _clearness(clear_w_m2: Floats, totals_wh_m2: Floats, year: StudyYear) -> Floats:
    """Each hour's share of a clear sky, with each month's level bisected to meet its total."""
    random = np.random.default_rng(0)
    daily = _DAILY_SPREAD * _days_of_every_kind(random, year)[year.day]
    noise = daily + _HOURLY_SPREAD * correlated_noise(random, year.hours, 0.6)
    level, reach = np.zeros(12), 8.0
    for _ in range(12):
        clearness = _DARKEST + (_BRIGHTEST - _DARKEST) / (1 + np.exp(-level[year.month] - noise))
        level += reach * np.sign(totals_wh_m2 - np.bincount(year.month, clear_w_m2 * clearness))
        reach /= 2
    return clearness


def _days_of_every_kind(random: np.random.Generator, year: StudyYear) -> Floats:
    """A normal value a day, in spells. Each month gets the whole range, whatever the draw."""
    spells = correlated_noise(random, year.days, 0.6)
    month = np.array([day.month for day in year.dates])
    for number in range(1, 13):
        rank = spells[month == number].argsort().argsort()
        spells[month == number] = [NormalDist().inv_cdf(p) for p in (rank + 0.5) / len(rank)]
    return spells


def _above_air_kwh_m2(latitude: float) -> Floats:
    """Each month's light on the horizontal above the air, from the sunset hour angle."""
    day = np.arange(1, 366)
    site = np.radians(latitude)
    declination = np.radians(23.45) * np.sin(2 * np.pi * (284 + day) / 365)
    sunset = np.arccos(np.clip(-np.tan(site) * np.tan(declination), -1, 1))
    height = np.cos(site) * np.cos(declination) * np.sin(sunset)
    height += sunset * np.sin(site) * np.sin(declination)
    daily = 24 / np.pi * 1.367 * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * height
    return np.bincount([day.month - 1 for day in StudyYear(2025).dates], daily).astype(float)
