"""Prices, weather and generation for every step of the study year, checked and without gaps.

Each function returns its values with the warnings they earn, or raises `RecsizeError`. `name` says
in a message which series is meant, for instance "The buy price".
"""

from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.errors import Notice, RecsizeError
from recsize.services.profiles.placing import (
    count_steps,
    energy_by_weekday,
    mean_by_date,
    mean_by_weekday,
    unused_readings,
)
from recsize.services.profiles.study_year import StudyYear
from recsize.services.series import TimeSeries, Weather

MAX_MISSING_WEATHER = 0.1
MAX_SUNLIGHT_STEP_MINUTES = 180
_MOSTLY_MISSING = 0.5
# A sensor or an idle inverter reads a little below zero at night; more than this is a wrong sign.
_NIGHT_OFFSET_OF_PEAK = 0.05


@dataclass(frozen=True, eq=False)
class YearWeather:
    """`Weather` on the study year. `sun_minute` is when in each step the sunlight was taken."""

    year: StudyYear
    temperature_c: Floats
    global_horizontal_w_m2: Floats | None
    direct_normal_w_m2: Floats | None
    diffuse_horizontal_w_m2: Floats | None
    plane_w_m2: Floats | None
    plane_tilt_deg: float | None
    plane_azimuth_deg: float | None
    sun_minute: float


def prices_on_year(series: TimeSeries, year: StudyYear, name: str) -> tuple[Floats, list[Notice]]:
    """€/kWh. A gap takes the price of the same weekday and time in the nearest week."""
    placed = mean_by_weekday(series, year)
    step_of_week = year.weekday * year.steps_a_day + year.step_of_day
    prices = _borrow(_borrow(placed, step_of_week), year.step_of_day)
    if np.isnan(prices).any():
        raise RecsizeError(
            f"{name} lacks some hours of the day altogether. Give at least one whole day of "
            "prices, or a flat or band price.",
            code="too_few_prices",
        )
    gaps = _describe_gaps(placed, year, name, "the nearest weeks")
    unused = unused_readings(series, placed, year, name)
    return prices, unused + [Notice("prices_filled", detail) for detail in gaps]


def generation_on_year(
    series: TimeSeries, year: StudyYear, name: str
) -> tuple[Floats, list[Notice]]:
    """Energy in each step: a yield per kWp, or a plant's output. It moves as weather does."""
    power, notices = _sunlight(series, year, name)
    kwh = power * (year.step_minutes / series.step_minutes)
    return kwh, notices + _output_spread(series, year, name)


def export_on_year(series: TimeSeries, year: StudyYear, name: str) -> tuple[Floats, list[Notice]]:
    """A meter's export in kWh. It moves with the meter's import, so that the two stay paired.

    A gap takes the same time of the measured day on which the sun stands most nearly as high.
    """
    series, notices = _without_negatives(series, name)
    placed = energy_by_weekday(series, year)
    export_kwh = np.nan_to_num(_borrow_by_sun(placed, year))
    gaps = _describe_gaps(placed, year, name, "the measured days nearest in daylight")
    doubt = ""
    if np.isnan(placed).mean() > _MOSTLY_MISSING:
        doubt = " Unmeasured seasons may differ widely: give a whole year if you can."
    return export_kwh, notices + [Notice("export_filled", detail + doubt) for detail in gaps]


def import_beside_export(drawn: TimeSeries, export: TimeSeries, year: StudyYear) -> Floats:
    """For a meter's gaps by day, the import of the steps that lend their export; elsewhere NaN.

    Filled apart, one day's export would meet another's import, and the two would cancel.
    """
    drawn_kwh, export_kwh = energy_by_weekday(drawn, year), energy_by_weekday(export, year)
    by_day = np.isin(year.hour_of_day, year.hour_of_day[export_kwh > 0])
    lent_kwh = _borrow_by_sun(np.where(np.isnan(export_kwh), np.nan, drawn_kwh), year)
    return np.where(by_day & np.isnan(drawn_kwh) & np.isnan(export_kwh), lent_kwh, np.nan)


def weather_on_year(weather: Weather, year: StudyYear) -> tuple[YearWeather, list[Notice]]:
    """By the year's steps if the irradiance is finer than an hour, and else by the hour."""
    light = weather.global_horizontal_w_m2 or weather.plane_w_m2
    if light is None:
        raise RecsizeError(
            "The weather has no irradiance, on the horizontal or on the plane of the panels.",
            code="no_irradiance",
        )
    spread = _output_spread(light, year, "The irradiance")
    if light.step_minutes >= 60:
        year = year.hourly  # so that a roof yields in each hour what it does in an hourly study
    temperature_c, notices = _whole_year(weather.temperature_c, year, "The temperature")

    def place(series: TimeSeries | None) -> Floats | None:
        if series is None:
            return None
        values, earned = _sunlight(series, year, "The irradiance")
        if series is light:
            notices.extend(earned)
        return values

    sampled, middle = weather.sample_minute, year.step_minutes / 2
    placed = YearWeather(
        year=year,
        temperature_c=temperature_c,
        global_horizontal_w_m2=place(weather.global_horizontal_w_m2),
        direct_normal_w_m2=place(weather.direct_normal_w_m2),
        diffuse_horizontal_w_m2=place(weather.diffuse_horizontal_w_m2),
        plane_w_m2=place(weather.plane_w_m2),
        plane_tilt_deg=weather.plane_tilt_deg,
        plane_azimuth_deg=weather.plane_azimuth_deg,
        sun_minute=middle if sampled is None else middle + sampled - light.step_minutes / 2,
    )
    return placed, notices + spread


def _output_spread(series: TimeSeries, year: StudyYear, name: str) -> list[Notice]:
    if not year.step_minutes < min(series.step_minutes, 60):
        return []
    detail = (
        f"{name} has a value every {series.step_minutes} minutes, so the output is spread evenly "
        "over quarter hours. That hides passing clouds, and overstates self-consumption and "
        "sharing by the quarter hour."
    )
    return [Notice("output_spread", detail)]


def _sunlight(series: TimeSeries, year: StudyYear, name: str) -> tuple[Floats, list[Notice]]:
    if series.step_minutes > MAX_SUNLIGHT_STEP_MINUTES:
        raise RecsizeError(
            f"{name} has a value every {series.step_minutes} minutes, which does not tell day "
            f"from night. Give steps of at most {MAX_SUNLIGHT_STEP_MINUTES} minutes.",
            code="step_too_long",
        )
    series, notices = _without_negatives(series, name)
    values, filled = _whole_year(series, year, name)
    return values, notices + filled


def _whole_year(series: TimeSeries, year: StudyYear, name: str) -> tuple[Floats, list[Notice]]:
    placed = mean_by_date(series, year)
    missing = np.isnan(placed).mean()
    values = _borrow(placed, np.arange(year.steps) % year.steps_a_day)
    if missing > MAX_MISSING_WEATHER or np.isnan(values).any():
        raise RecsizeError(
            f"{name} covers {1 - missing:.0%} of a year, and the rest cannot be told from it. "
            f"Give at least {1 - MAX_MISSING_WEATHER:.0%} of a year, at every hour of the day.",
            code="year_incomplete",
        )
    gaps = _describe_gaps(placed, year, name, "the nearest days")
    unused = unused_readings(series, placed, year, name)
    return values, unused + [Notice("weather_filled", detail) for detail in gaps]


def _without_negatives(series: TimeSeries, name: str) -> tuple[TimeSeries, list[Notice]]:
    values = series.values
    negative = values < 0
    if not negative.any():
        return series, []
    lowest = int(np.nanargmin(values))
    if -values[lowest] > _NIGHT_OFFSET_OF_PEAK * np.nanmax(values):
        raise RecsizeError(
            f"{name} is {values[lowest]:g} at {series.stamp_of(lowest)}. Give it as positive "
            "numbers, and null where it is unknown.",
            code="negative_generation",
        )
    detail = f"{name} is slightly below zero in {negative.sum():,} steps, which count as zero."
    cleaned = TimeSeries(series.start, series.step_minutes, np.where(negative, 0.0, values))
    return cleaned, [Notice("negative_values_zeroed", detail)]


def _borrow(values: Floats, group: Ints, position: Ints | None = None) -> Floats:
    """Fill each gap from the step of its own group that is nearest in time, or in `position`."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    position = np.arange(len(values)) if position is None else position
    filled = values.copy()
    for label in np.unique(group[missing]):
        gaps = np.flatnonzero((group == label) & missing)
        known = np.flatnonzero((group == label) & ~missing)
        if len(known):
            distance = np.abs(position[gaps, None] - position[known])
            filled[gaps] = values[known[distance.argmin(axis=1)]]
    return filled


def _borrow_by_sun(values: Floats, year: StudyYear) -> Floats:
    days_from_solstice = np.abs((year.day + 10 + year.days // 2) % year.days - year.days // 2)
    return _borrow(values, year.step_of_day, days_from_solstice)


def _describe_gaps(placed: Floats, year: StudyYear, name: str, source: str) -> list[str]:
    """One sentence if there are gaps, else none."""
    missing = int(np.isnan(placed).sum())
    whole = count_steps(year.steps, year)
    detail = f"{name} lacks {missing:,} of the year's {whole}, taken from {source}."
    return [detail] if missing else []
