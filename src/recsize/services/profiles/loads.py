"""A member's load on the study year, from its meter or its bills."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from recsize.services.arrays import Floats
from recsize.services.errors import Notice, RecsizeError
from recsize.services.profiles.bills import load_from_bills, random_year
from recsize.services.profiles.hourly import stamp_of
from recsize.services.profiles.load_shapes import Profile
from recsize.services.profiles.placing import energy_by_weekday, step_numbers, unused_readings
from recsize.services.profiles.study_year import DAY_HOURS, StudyYear
from recsize.services.profiles.synthesis import scale_to_totals
from recsize.services.series import TimeSeries

_MOSTLY_ESTIMATED = 0.5


@dataclass(frozen=True, eq=False)
class Load:
    """kWh an hour, NaN in gaps. `profile` stands in for what the readings cannot tell."""

    member_id: str
    kwh: Floats
    measured_fraction: float
    profile: Profile = "household"


def metered_load(
    series: TimeSeries, year: StudyYear, member_id: str, profile: Profile = "household"
) -> Load:
    """Readings that `check_readings` accepts, in kWh a step.

    A reading longer than an hour is spread over its hours as a bill is, so none of them counts as
    measured.
    """
    kwh = energy_by_weekday(series, year)
    known = ~np.isnan(kwh)
    if series.step_minutes <= 60:
        return Load(member_id, kwh, float(known.mean()), profile)

    reading = step_numbers(series, year)[known]
    standby, use = random_year(year, member_id, profile, kwh[known].mean() * year.hours)
    shape = (standby + use)[known]
    kwh[known] = scale_to_totals(shape, reading, np.bincount(reading, kwh[known]).astype(float))
    return Load(member_id, kwh, 0.0, profile)


def billed_load(totals_kwh: ArrayLike, year: StudyYear, member_id: str, profile: Profile) -> Load:
    """From a yearly total, twelve monthly ones, or twelve rows of F1, F2 and F3."""
    return Load(member_id, load_from_bills(totals_kwh, year, member_id, profile), 0.0, profile)


def check_readings(series: TimeSeries, year: StudyYear, member_id: str) -> list[Notice]:
    """The warnings that a member's readings earn. Raises `RecsizeError` if they cannot be used."""
    negative = np.flatnonzero(series.values < 0)
    if len(negative):
        raise RecsizeError(
            f"The load of member {member_id!r} is {series.values[negative[0]]:g} kWh at "
            f"{stamp_of(series, negative[0])}. A load is only what the member draws: give "
            "production as the generation of its existing plant.",
            code="negative_load",
        )
    placed = energy_by_weekday(series, year)
    known_hours = int(np.count_nonzero(~np.isnan(placed)))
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
    if known_hours < year.hours:
        notices.append(Notice("load_filled", _describe_gaps(known_hours, year), member_id))
    return notices


def _describe_gaps(known_hours: int, year: StudyYear) -> str:
    share = known_hours / year.hours
    detail = (
        f"Readings cover {np.floor(1000 * share) / 10:g} % of the year. The other "
        f"{year.hours - known_hours:,} hours are estimated from them."
    )
    if share < _MOSTLY_ESTIMATED:
        detail += " Unmeasured seasons may differ widely: check the yearly demand against a bill."
    return detail
