"""A member's load on the study year, from its meter or its bills."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from recsize.services.arrays import Bools, Floats
from recsize.services.errors import Notice, RecsizeError
from recsize.services.profiles.bills import load_from_bills, random_year
from recsize.services.profiles.load_shapes import Profile
from recsize.services.profiles.placing import (
    count_steps,
    energy_by_weekday,
    step_numbers,
    unused_readings,
)
from recsize.services.profiles.study_year import DAY_HOURS, StudyYear
from recsize.services.profiles.synthesis import scale_to_totals
from recsize.services.series import TimeSeries

_MOSTLY_ESTIMATED = 0.5
_TOTAL_TOLERANCE = 0.02  # a bill's year and a meter's seldom end on the same day
_ODD_RATIO = 3


@dataclass(frozen=True, eq=False)
class Load:
    """kWh a step, NaN in gaps. `profile` stands in for what the readings cannot tell."""

    member_id: str
    kwh: Floats
    measured_fraction: float
    profile: Profile = "household"
    yearly_changes: tuple[float, ...] = ()  # as from `yearly_changes`


def metered_load(
    series: TimeSeries, year: StudyYear, member_id: str, profile: Profile = "household"
) -> Load:
    """Readings that `check_readings` accepts, in kWh a step.

    A reading longer than an hour is spread over its hours as a bill is, so none of them counts as
    measured.
    """
    if series.step_minutes <= 60:
        kwh = energy_by_weekday(series, year)
        return Load(member_id, kwh, float((~np.isnan(kwh)).mean()), profile, yearly_changes(series))

    kwh = energy_by_weekday(series, year.hourly)
    known = ~np.isnan(kwh)
    reading = step_numbers(series, year.hourly)[known]
    standby, use = random_year(year.hourly, member_id, profile, kwh[known].mean() * year.hours)
    shape = (standby + use)[known]
    kwh[known] = scale_to_totals(shape, reading, np.bincount(reading, kwh[known]).astype(float))
    return Load(member_id, year.spread(kwh), 0.0, profile, yearly_changes(series))


def yearly_changes(series: TimeSeries) -> tuple[float, ...]:
    """The logarithm of each 52 weeks' demand over that of the 52 before, on the steps in both."""
    steps = max(round(52 * 7 * DAY_HOURS * 60 / series.step_minutes), 1)
    years = series.values[len(series.values) % steps :].reshape(-1, steps)
    changes = []
    for before, after in pairwise(years):
        known = ~np.isnan(before + after)
        if known.mean() > _MOSTLY_ESTIMATED and before[known].any() and after[known].any():
            changes.append(float(np.log(after[known].sum() / before[known].sum())))
    return tuple(np.clip(changes, -1.0, 1.0).tolist())  # more is a home that stood empty


def billed_load(totals_kwh: ArrayLike, year: StudyYear, member_id: str, profile: Profile) -> Load:
    """From a yearly total, twelve monthly ones, or twelve rows of F1, F2 and F3."""
    return Load(member_id, load_from_bills(totals_kwh, year, member_id, profile), 0.0, profile)


def check_readings(
    series: TimeSeries, year: StudyYear, member_id: str, annual_kwh: float | None = None
) -> list[Notice]:
    """The warnings that a member's readings earn. Raises `RecsizeError` if they cannot be used."""
    negative = np.flatnonzero(series.values < 0)
    if len(negative):
        raise RecsizeError(
            f"The load of member {member_id!r} is {series.values[negative[0]]:g} kWh at "
            f"{series.stamp_of(int(negative[0]))}. A load is only what the member draws: give "
            "production as the generation of its existing plant.",
            code="negative_load",
        )
    placed = energy_by_weekday(series, year)
    known_steps = int(np.count_nonzero(~np.isnan(placed)))
    known_hours = known_steps // year.steps_an_hour
    if known_hours < DAY_HOURS - 1:  # the day the clocks go forward is a whole day too
        raise RecsizeError(
            f"The load of member {member_id!r} has {known_hours} hours of readings, too few to "
            "tell a year from. Give at least a day of readings, or the member's bills.",
            code="too_few_readings",
        )

    unused = unused_readings(series, placed, year, "The load")
    notices = [replace(notice, member_id=member_id) for notice in unused]
    if series.step_minutes > 60:
        detail = (
            f"The load has one reading every {series.step_minutes:,} minutes, so its hours are "
            "estimated from a typical shape. Hourly readings give a surer answer."
        )
        notices.append(Notice("load_coarse", detail, member_id))
    if known_steps < year.steps:
        detail = _describe_gaps(known_steps, year, annual_kwh)
        notices.append(Notice("load_filled", detail, member_id))
    return notices


def load_spread(own_minutes: int, year: StudyYear) -> list[Notice]:
    """A warning if a load that is known every so many minutes is coarser than the study."""
    minutes = min(own_minutes, 60)  # longer readings are first shaped by the hour
    if minutes <= year.step_minutes:
        return []
    detail = (
        f"The load is not known by the quarter hour, so the energy of every {minutes} minutes is "
        "spread evenly. That hides its peaks, and overstates self-consumption and sharing by the "
        "quarter hour. Quarter-hour readings give a surer answer."
    )
    return [Notice("load_spread", detail)]


def check_total(series: TimeSeries, year: StudyYear, annual_kwh: float) -> list[Notice]:
    """Raises `RecsizeError` if no estimate of the gaps can meet the yearly total."""
    placed = energy_by_weekday(series, year)
    known_kwh, gaps = np.nansum(placed), np.isnan(placed).sum()
    if known_kwh > annual_kwh * (1 + _TOTAL_TOLERANCE):
        raise RecsizeError(
            f"The readings alone come to {known_kwh:,.0f} kWh, more than annual_kwh: give the "
            "total of the whole year, or remove it."
        )
    if not gaps and annual_kwh > known_kwh * (1 + _TOTAL_TOLERANCE):
        detail = (
            f"Every hour has a reading, so annual_kwh has nothing to scale. The readings' "
            f"{known_kwh:,.0f} kWh are used, not its {annual_kwh:,.0f}."
        )
        return [Notice("annual_kwh_differs", detail)]
    pro_rata_kwh = np.nanmean(placed) * year.steps
    if not pro_rata_kwh / _ODD_RATIO <= annual_kwh <= pro_rata_kwh * _ODD_RATIO:
        detail = (
            f"At the readings' rate a year has {pro_rata_kwh:,.0f} kWh, and annual_kwh is "
            f"{annual_kwh:,.0f}. The total is met all the same: check the unit of both."
        )
        return [Notice("annual_kwh_differs", detail)]
    return []


def scale_estimates(filled_kwh: Floats, is_estimate: Bools, annual_kwh: float) -> Floats:
    """The readings as they are, and the other steps scaled to meet the yearly total."""
    if not is_estimate.any():
        return filled_kwh
    shape = filled_kwh * is_estimate
    shape = shape if shape.any() else is_estimate.astype(float)
    rest_kwh = max(annual_kwh - filled_kwh[~is_estimate].sum(), 0.0)
    return np.where(is_estimate, rest_kwh * shape / shape.sum(), filled_kwh)


def _describe_gaps(known_steps: int, year: StudyYear, annual_kwh: float | None) -> str:
    share = known_steps / year.steps
    detail = (
        f"Readings cover {np.floor(1000 * share) / 10:g} % of the year. The other "
        f"{count_steps(year.steps - known_steps, year)} are estimated from them."
    )
    if annual_kwh is not None:
        detail += f" They are scaled to a yearly total of {annual_kwh:,.0f} kWh."
    elif share < _MOSTLY_ESTIMATED:
        detail += (
            " Unmeasured seasons may differ widely: check the yearly demand against a bill, and "
            "give that as the load's annual_kwh."
        )
    return detail
