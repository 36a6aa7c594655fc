"""Prices by time of day, day of the week and month."""

import re
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.schema.fields import WHOLE, EurPerKwh, Part, whole
from recsize.services.schema.limits import MAX_PRICE_PERIODS

DayName = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday"]

_DAYS: tuple[DayName, ...] = get_args(DayName)
_MONTHS = range(1, 13)
_DAY_MINUTES = 24 * 60


def _clock_time(value: Any) -> Any:
    if not (isinstance(value, str) and re.fullmatch(_CLOCK, value)):
        raise ValueError('Give a time from "00:00" to "24:00", with two digits each: "06:30".')
    return value


_CLOCK = "^(([01][0-9]|2[0-3]):[0-5][0-9]|24:00)$"
ClockTime = Annotated[str, Field(pattern=_CLOCK), BeforeValidator(_clock_time)]
Month = Annotated[int, whole(1, 12), WHOLE]


class PricePeriod(Part):
    """The times at which one price holds, on the site's clock."""

    eur_per_kwh: EurPerKwh = Field(examples=[0.16])
    """The price."""
    start: ClockTime = "00:00"
    """When it starts."""
    end: ClockTime = "24:00"
    """When it ends. If before `start`, each of its days has it until `end` and from `start`."""
    days: Annotated[list[DayName], Field(min_length=1, max_length=len(_DAYS))] | None = None
    """Every day if null. Once any period names `holiday`, public holidays are no weekday."""
    months: Annotated[list[Month], Field(min_length=1, max_length=len(_MONTHS))] | None = None
    """From 1 for January; all if null."""

    @property
    def minutes(self) -> tuple[int, int]:
        """Its start and end, after midnight."""
        start, end = (60 * int(time[:2]) + int(time[3:]) for time in (self.start, self.end))
        return start % _DAY_MINUTES, end or _DAY_MINUTES


class TimeOfUsePrice(Part):
    """Prices by time of day, day of the week and month. Each moment has exactly one."""

    kind: Literal["time_of_use"]
    other_eur_per_kwh: EurPerKwh | None = Field(None, examples=[0.21])
    """The price outside all periods. If null, they must leave no gap."""
    periods: list[PricePeriod] = Field(min_length=1, max_length=MAX_PRICE_PERIODS)
    """They may not overlap. A step in which the price changes gets its mean."""

    @field_validator("periods")
    @classmethod
    def _one_price_at_a_time(
        cls, periods: list[PricePeriod], info: ValidationInfo
    ) -> list[PricePeriod]:
        edges, table = _period_table(periods)
        if info.data.get("other_eur_per_kwh", 0) is None and (table < 0).any():
            raise ValueError(
                f"No period covers {_first_stretch(table < 0, edges)}: add one, or give "
                "other_eur_per_kwh for all other times."
            )
        return periods

    def __hash__(self) -> int:
        return hash(self.model_dump_json())

    def table_eur_per_kwh(self) -> tuple[Ints, Floats]:
        """The minutes that cut the day into stretches, and prices by month, day and stretch.

        Days run from Monday. An eighth, for public holidays, is there only if a period names it.
        """
        edges, table = _period_table(self.periods)
        prices = [*(period.eur_per_kwh for period in self.periods), self.other_eur_per_kwh or 0.0]
        return edges, np.array(prices)[table]


def _period_table(periods: list[PricePeriod]) -> tuple[Ints, Ints]:
    """As `table_eur_per_kwh`, with the period's index, or −1 where none holds."""
    edges = np.unique([0, _DAY_MINUTES, *(minute for each in periods for minute in each.minutes)])
    days = _DAYS if any("holiday" in (each.days or ()) for each in periods) else _DAYS[:-1]
    table = np.full((len(_MONTHS), len(days), len(edges) - 1), -1)
    for index, period in enumerate(periods):
        start, end = period.minutes
        if start == end:
            raise ValueError(
                f"Period {index} starts and ends at {period.start}: for a whole day, omit both."
            )
        has_started, goes_on = edges[:-1] >= start, edges[:-1] < end
        at_time = has_started & goes_on if start < end else has_started | goes_on
        on_day = np.array([day in (period.days or days) for day in days])
        in_month = np.array([month in (period.months or _MONTHS) for month in _MONTHS])
        holds = in_month[:, None, None] & on_day[:, None] & at_time
        if (others := table[holds & (table >= 0)]).size:
            both = holds & (table == others[0])
            raise ValueError(
                f"Periods {others[0]} and {index} both cover {_first_stretch(both, edges)}: narrow "
                "the times, days or months of one. Periods count from 0."
            )
        table[holds] = index
    return edges, table


def _first_stretch(cells: Bools, edges: Ints) -> str:
    """The first run of times in a table, with its day and month unless it is in all of them."""
    month, day, first = np.argwhere(cells)[0].tolist()
    end = first + int(np.argmin([*cells[month, day, first:], False]))
    words = "–".join("{:02}:{:02}".format(*divmod(edges[place], 60)) for place in (first, end))
    if not cells[month, :, first:end].all():
        words += f' on "{_DAYS[day]}"'
    if not cells[:, day, first:end].all():
        words += f" in month {month + 1}"
    return words
