"""An hourly load from a member's bills: every stated total, and as spiky as a real meter."""

import hashlib
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from recsize.services.arrays import Floats, Ints
from recsize.services.profiles.bands import band_of_hours, working_day_band
from recsize.services.profiles.load_shapes import SHAPES, Day, Profile, typical_months
from recsize.services.profiles.study_year import DAY_HOURS, StudyYear
from recsize.services.profiles.synthesis import correlated_noise, scale_to_totals

_BANDS = 3
_MIDSUMMER_DAY = 182
_DAILY_MEMORY = 0.6
_STANDBY_NOISE = 0.2
_HABIT_NOISE = 0.1  # how far a member's usual day departs from the typical one
_NOISE_BY_SIZE = -0.15  # an exponent: the more appliances, the more they even out
_SIZE_RANGE = (0.3, 10.0)
_HIGHEST_DEVIATION = 2.0  # standard deviations; a meter's contracted power cuts off the rest


def load_from_bills(
    totals_kwh: ArrayLike, year: StudyYear, member_id: str, profile: Profile
) -> Floats:
    """kWh a step from a yearly total, twelve monthly ones, or twelve rows of F1, F2 and F3."""
    totals_kwh = np.asarray(totals_kwh, dtype=float)
    return year.spread(_hourly_kwh(totals_kwh, year.hourly, member_id, profile))


def _hourly_kwh(totals_kwh: Floats, year: StudyYear, member_id: str, profile: Profile) -> Floats:
    standby, use = random_year(year, member_id, profile, totals_kwh.sum())
    if totals_kwh.ndim == 0:
        month_share = np.bincount(year.month) * typical_months(profile, year.country)
        totals_kwh = totals_kwh * month_share / month_share.sum()
    if totals_kwh.ndim == 1:
        return scale_to_totals(standby + use, year.month, totals_kwh)

    # Standby is the same in every band, so the quietest sets it; the rest of each band is use.
    (group, billed_as, time_of_day), totals_kwh = _band_groups(year), totals_kwh.ravel()
    group_standby, group_use = np.bincount(group, standby), np.bincount(group, use)
    band_scale = totals_kwh / np.bincount(billed_as, group_standby + group_use)
    standby_scale = band_scale.reshape(-1, _BANDS).min(axis=1)[billed_as // _BANDS]
    use_totals_kwh = totals_kwh - np.bincount(billed_as, standby_scale * group_standby)
    shape = group_use.astype(float)
    if not SHAPES[profile].rests_on_sunday:
        shape = _follow_time_of_day(shape, billed_as, use_totals_kwh, time_of_day)
    use_scale = scale_to_totals(shape, billed_as, use_totals_kwh) / group_use
    return standby * standby_scale[group] + use * use_scale[group]


def random_year(
    year: StudyYear, member_id: str, profile: Profile, annual_kwh: float
) -> tuple[Floats, Floats]:
    """A member's standby and its use above that, in no unit. Its id seeds the noise."""
    shape = SHAPES[profile]
    digest = hashlib.sha256(member_id.encode(errors="replace")).digest()
    random = np.random.default_rng(np.array(list(digest), np.uint32))
    size = np.clip(annual_kwh / shape.typical_kwh, *_SIZE_RANGE)
    hourly_noise = shape.hourly_noise * size**_NOISE_BY_SIZE

    habit = _lognormal(random, DAY_HOURS, _HABIT_NOISE, 0.7)[year.hour_of_day]
    daily = _lognormal(random, year.days, shape.daily_noise, _DAILY_MEMORY)[year.day]
    hourly = _lognormal(random, year.hours, hourly_noise, shape.hourly_memory)
    standby = shape.standby * _lognormal(random, year.hours, _STANDBY_NOISE, 0.0)
    return standby, _typical_use(year, profile) * habit * daily * hourly


def _follow_time_of_day(
    load: Floats, billed_as: Ints, totals_kwh: Floats, time_of_day: Ints
) -> Floats:
    """Let weekends follow the band that their hours have on working days.

    A large F3 comes from a heater or a car at night. Scaling F3 as a whole would move that use
    into Sunday's sunshine.
    """
    for _ in range(3):
        shortfall = totals_kwh / np.bincount(billed_as, load)
        load = load * np.maximum(shortfall / (shortfall.max() or 1), 1e-6)[time_of_day]
    return load


@lru_cache(maxsize=16)
def _band_groups(year: StudyYear) -> tuple[Ints, Ints, Ints]:
    """The group of each hour, whose hours are all scaled alike. Then each group's month and band
    as one number: as it is billed, and as on a working day."""
    bands = year.month * _BANDS + np.array(
        [band_of_hours(year), working_day_band(year.hour_of_day)]
    )
    (billed_as, time_of_day), group = np.unique(bands, axis=1, return_inverse=True)
    return group.ravel(), billed_as, time_of_day


@lru_cache(maxsize=32)
def _typical_use(year: StudyYear, profile: Profile) -> Floats:
    """Mean use above standby."""
    shape = SHAPES[profile]
    kind = year.day_kind.copy()
    for first, last in shape.closed:
        kind[(year.day >= first) & (year.day <= last)] = -1
    use = np.array([_by_hour(day) for day in shape.days])[kind, year.hour_of_day]
    if shape.summer is not None:
        summerness = np.cos(2 * np.pi * (year.day - _MIDSUMMER_DAY) / year.days)
        use *= _by_hour(shape.summer)[year.hour_of_day] ** summerness
    return use


def _by_hour(day: Day) -> Floats:
    return np.interp(range(DAY_HOURS), list(day), list(day.values()), period=DAY_HOURS)


def _lognormal(random: np.random.Generator, count: int, spread: float, memory: float) -> Floats:
    """Factors with a mean of 1 whose logarithm is a first-order autoregression."""
    deviation = np.minimum(correlated_noise(random, count, memory), _HIGHEST_DEVIATION)
    factors = np.exp(spread * deviation)
    return factors * (count / factors.sum())
