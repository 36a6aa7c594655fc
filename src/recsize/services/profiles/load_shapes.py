"""How each kind of member typically uses electricity, for hours that no meter recorded.

The household's day and months are rounded from ARERA's mean Italian use and from London homes
(UK Power Networks, Low Carbon London), which also set its noise. Offices, shops, schools and
workshops follow Italian opening hours, with the standby and noise of one German building each
(KIT, SCiBER and T. Tjaden). The farm is a dairy farm's two milkings, and rests on no measurement.
"""

from dataclasses import dataclass
from typing import Literal

Profile = Literal["household", "office", "shop", "school", "farm", "workshop"]

# Use above standby at some hours of the day; the hours between are interpolated.
Day = dict[int, float]


@dataclass(frozen=True)
class Shape:
    """Use is `standby + day × noise`, in any unit. The noise is log-normal with a mean of 1."""

    typical_kwh: float  # a year; the noise is that of a member of this size
    standby: float
    days: tuple[Day, Day, Day]  # working days, Saturdays, Sundays and holidays
    months: tuple[float, ...]  # mean power in each month, about 1 over the year
    hourly_noise: float  # standard deviations of the logarithm
    daily_noise: float
    hourly_memory: float  # the correlation of one hour's noise with the next
    summer: Day | None = None  # a factor on `days` at midsummer; its inverse at midwinter
    closed: tuple[tuple[int, int], ...] = ()  # spans of days of the year that are like Sundays
    rests_on_sunday: bool = True


_IDLE: Day = {0: 0.05}
_HOME_WORKDAY: Day = {
    0: 0.42, 2: 0.22, 4: 0.17, 5: 0.2, 7: 0.52, 8: 0.63, 11: 0.63, 13: 0.69, 15: 0.68,
    17: 0.86, 19: 1.15, 20: 1.17, 21: 1.08, 22: 0.9,
}  # fmt: skip
_HOME_WEEKEND: Day = {
    0: 0.47, 2: 0.24, 4: 0.17, 6: 0.25, 8: 0.55, 10: 0.8, 12: 0.88, 15: 0.81,
    17: 0.92, 19: 1.14, 20: 1.14, 21: 1.02, 22: 0.87,
}  # fmt: skip
_SHOP: Day = {6: 0.05, 8: 0.6, 9: 1.6, 10: 1.8, 19: 1.8, 20: 0.5, 21: 0.05}
_FARM: Day = {4: 0.15, 6: 1.2, 7: 1.3, 10: 0.55, 15: 0.5, 17: 1.3, 18: 1.25, 21: 0.25}

SHAPES: dict[Profile, Shape] = {
    "household": Shape(
        typical_kwh=2_700,
        standby=0.33,
        days=(_HOME_WORKDAY, _HOME_WEEKEND, _HOME_WEEKEND),
        months=(1.18, 1.1, 1.05, 0.97, 0.87, 0.9, 1.0, 1.0, 0.86, 0.9, 1.02, 1.14),
        hourly_noise=1.0,
        daily_noise=0.3,
        hourly_memory=0.5,
        summer={0: 1.15, 4: 1.25, 7: 1.0, 14: 1.02, 18: 0.85, 20: 0.87, 22: 1.03},
        rests_on_sunday=False,
    ),
    "office": Shape(
        typical_kwh=40_000,
        standby=0.5,
        days=(
            {6: 0.05, 8: 1.1, 9: 1.5, 12: 1.5, 13: 1.3, 16: 1.4, 18: 0.7, 21: 0.05},
            _IDLE,
            _IDLE,
        ),
        months=(1.12, 1.08, 1.0, 0.9, 0.9, 1.02, 1.12, 0.92, 0.95, 0.94, 1.02, 1.04),
        hourly_noise=0.25,
        daily_noise=0.15,
        hourly_memory=0.7,
    ),
    "shop": Shape(
        typical_kwh=300_000,
        standby=0.35,
        days=(_SHOP, _SHOP, _IDLE),
        months=(0.95, 0.94, 0.92, 0.9, 0.94, 1.1, 1.22, 1.15, 1.02, 0.95, 0.93, 0.98),
        hourly_noise=0.15,
        daily_noise=0.13,
        hourly_memory=0.7,
    ),
    "school": Shape(
        typical_kwh=50_000,
        standby=0.42,
        days=(
            {5: 0.05, 7: 0.9, 8: 2.2, 12: 2.2, 14: 1.2, 16: 1.0, 19: 0.4, 21: 0.05},
            {6: 0.05, 8: 0.3, 12: 0.3, 14: 0.05},
            _IDLE,
        ),
        months=(1.3, 1.35, 1.25, 1.02, 1.02, 0.7, 0.5, 0.45, 0.85, 1.15, 1.28, 1.15),
        hourly_noise=0.27,
        daily_noise=0.18,
        hourly_memory=0.7,
        closed=((0, 5), (165, 252), (356, 365)),
    ),
    "farm": Shape(
        typical_kwh=30_000,
        standby=0.45,
        days=(_FARM, _FARM, _FARM),
        months=(0.98, 0.97, 0.95, 0.94, 0.98, 1.06, 1.12, 1.12, 1.0, 0.95, 0.95, 0.98),
        hourly_noise=0.45,
        daily_noise=0.2,
        hourly_memory=0.5,
        rests_on_sunday=False,
    ),
    "workshop": Shape(
        typical_kwh=400_000,
        standby=0.48,
        days=(
            {6: 0.05, 7: 0.9, 8: 1.6, 11: 1.7, 12: 1.2, 14: 1.6, 16: 1.4, 18: 0.3, 21: 0.05},
            {6: 0.05, 8: 0.25, 11: 0.25, 13: 0.05},
            _IDLE,
        ),
        months=(1.0, 1.07, 1.05, 1.0, 1.0, 1.04, 1.07, 0.75, 1.02, 1.04, 1.07, 0.9),
        hourly_noise=0.18,
        daily_noise=0.17,
        hourly_memory=0.7,
    ),
}

# Homes with little air conditioning have no summer peak. These months are London's.
_COOL_COUNTRIES = frozenset(
    [
        "AT",
        "BE",
        "CH",
        "CZ",
        "DE",
        "DK",
        "EE",
        "FI",
        "FR",
        "GB",
        "IE",
        "LT",
        "LU",
        "LV",
        "NL",
        "NO",
        "PL",
        "SE",
        "SK",
    ]
)
_COOL_HOME_MONTHS = (1.21, 1.19, 1.13, 0.97, 0.89, 0.85, 0.85, 0.82, 0.88, 0.95, 1.09, 1.17)


def typical_months(profile: Profile, country: str) -> tuple[float, ...]:
    """Mean power in each month, about 1 over the year."""
    if profile == "household" and country in _COOL_COUNTRIES:
        return _COOL_HOME_MONTHS
    return SHAPES[profile].months
