"""Dates and times of day as people write them."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.headers import words_of
from recsize.services.readers.numbers import plain_number
from recsize.services.readers.zones import DAY, HOUR, MINUTE, offset_named
from recsize.services.wording import listed, quoted

_MONTH_STEMS = (
    "jan gen ene", "feb fev", "mar maa mrt", "apr abr avr", "may mag mai mei", "jun giu juin",
    "jul lug juil", "aug ago aou", "sep set", "oct ott out okt", "nov", "dec dic dez",
)  # fmt: skip
_MONTHS = {stem: month for month, stems in enumerate(_MONTH_STEMS, 1) for stem in stems.split()}
_ZONE_HOURS = {
    "z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2,
    "mesz": 2, "eet": 2, "eest": 3,
}  # fmt: skip
_NAME = r"[^\W\d_]{3,10}\.?"
_STAMP = re.compile(
    rf"""(?:[^\W\d_]{{2,10}}(?:-feira)?\.?,?\ )??  # a weekday
    ( \d{{1,4}}[-/.]\ ?\d\d?[-/.]\ ?\d{{1,4}}
    | \d{{1,4}}(?:st|nd|rd|th)?[-/.\ ]*(?:de\ )?{_NAME}[-/,\ ]*(?:de\ )?\d{{2,4}}
    | {_NAME}[-/\ ]\d\d?(?:st|nd|rd|th)?[-/,\ ]+\d{{4}}
    | \d\d?\ \d\d?\ \d{{4}} | \d{{4}}\ \d\d?\ \d\d?
    | \d{{8}}(?=[t:_\ ]\d) | \d{{4}}-\d\d$ | \d\d?/\d{{4}}$
    )\.?(?:[-t:_,\ ]+(?:ore\ |h\ |at\ )?(\d.*?)(?:\ uhr)?)?""",
    re.VERBOSE,
)
_TIME = re.compile(
    r"""(\d\d?)(?:[:.h]?([0-5]\d)(?:[:.]?([0-5]\d(?:[.,]\d+)?))?)?h?
    \ ?(?:([ap])\.?\ ?m\.?)?
    \ ?\(?([a-z]{1,4}|(?:utc|gmt)?[-+]\d\d?:?(?:\d\d)?)?\)?
    (\ ?[-–/]\ ?\d.*)?  # the interval's end""",
    re.VERBOSE | re.ASCII,
)
_SPREADSHEET_EPOCH_DAYS = 25569  # from 30 December 1899 to 1970
_YEARS = range(1971, 2100)

DateFields = tuple[int, int, int, str | None]  # as written, and their order if the text shows it


class TimeOfDay(NamedTuple):
    seconds: float
    offset_s: int | None = None
    opens_range: bool = False


def split_stamp(text: str, numeric: bool = False) -> tuple[DateFields, TimeOfDay | None] | None:
    """None unless the text is a date. A bare number is one only where `numeric` allows it."""
    if len(text) > 80:
        return None
    match = _STAMP.fullmatch(text.lower())
    if not match:
        if time_first := re.fullmatch(r"(\d\d?:[\d:]+),? (.{6,})", text):
            return None if ":" in time_first[2] else split_stamp(time_first.expand(r"\2 \1"))
        spelled = _spell_number(text) if numeric else None
        return split_stamp(spelled) if spelled else None
    fields, time = _date_fields(match[1]), time_of_day(match[2]) if match[2] else None
    return (fields, time) if fields and (time or not match[2]) else None


@lru_cache(maxsize=8192)
def time_of_day(text: str) -> TimeOfDay | None:
    match = _TIME.fullmatch(text.lower())
    if not match:
        return None
    hour, minute, second, half, zone, rest = match.groups()
    hours = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    seconds = hours * HOUR + int(minute or 0) * MINUTE + float((second or "0").replace(",", "."))
    offset_s = _ZONE_HOURS[zone] * HOUR if zone in _ZONE_HOURS else offset_named(zone or "")
    if hours > 25 or (zone and offset_s is None):
        return None
    return TimeOfDay(seconds, offset_s, bool(rest))


def clock_time(text: str) -> TimeOfDay | None:
    """A time that stands alone, where "00:00-01:00" is a range and "5" is no time."""
    opening = r"(?i)\d\d?(?:[:h]\d\d|\.\d\d\.00$|h| ?[ap]m|(?= ?- ?\d\d?h?$))"
    if not re.match(opening, text[:40]):
        return None
    first, *rest = re.split(r" ?[-–] ?", text[:40], maxsplit=1)
    time = time_of_day(first)
    return time._replace(opens_range=bool(rest)) if time else None


def day_numbers(
    dates: Sequence[DateFields],
    stated: str | None,
    usual: str | None,
    notes: list[Notice],
    *,
    may_be_monthly: bool,
) -> list[int | None]:
    """Days since 1970 of distinct dates in the file's order; None for one that does not exist."""
    is_settled = stated or all(fields[3] for fields in dates)
    orders = [stated or "ymd"] if is_settled else ["dmy", "mdy", "ymd"]
    readings = {order: [_day_number(fields, order) for fields in dates] for order in orders}
    fewest = min(days.count(None) for days in readings.values())
    readings = {order: days for order, days in readings.items() if days.count(None) == fewest}
    for order, days in readings.items():
        _check_not_turned(dates, order, days)
    if fewest or len({tuple(days) for days in readings.values()}) == 1:
        return next(iter(readings.values()))
    breaks = {order: _breaks(days, may_be_monthly) for order, days in readings.items()}
    regular = [order for order in breaks if breaks[order] <= 2 * min(breaks.values())]
    if usual in regular:
        return readings[usual]
    example = quoted("{:02}/{:02}/{:02}".format(*next(each for each in dates if not each[3])))
    if len({tuple(readings[order]) for order in regular}) > 1:
        raise AmbiguousFileError(
            f"Dates such as {example} make sense as {listed(regular)}. Set `date_order` to the "
            "right one: dmy has the day first, mdy the month."
        )
    detail = (
        f"Dates such as {example} were read as {regular[0]}, the order in which they are regular. "
        "Otherwise set `date_order`."
    )
    notes.append(Notice("date_order_assumed", detail))
    return readings[regular[0]]


def _check_not_turned(dates: Sequence[DateFields], order: str, days: list[int | None]) -> None:
    """A spreadsheet set to another country turns 03/04 into 4 March, and leaves 13/04 as text."""
    real = [fields for fields in dates if fields[3]]
    if 0 < len(real) < len(dates) and all(fields[2] <= 12 for fields in real):
        turned = [_day_number((*each[:3], "ydm") if each[3] else each, order) for each in dates]
        if _breaks(turned, may_be_monthly=False) < _breaks(days, may_be_monthly=False):
            raise FileError(
                "Dates up to the 12th have day and month swapped, as when a spreadsheet opens a "
                "file from another country. Upload the file as it was downloaded."
            )


@lru_cache(maxsize=8192)
def _date_fields(text: str) -> DateFields | None:
    if text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    digits = re.findall(r"\d+", text)
    numbers = [int(each) for each in digits]
    name = re.search(_NAME, text)
    if name:
        word = "".join(words_of(name[0]))
        month = _MONTHS.get(word[:4]) or _MONTHS.get(word[:3])
        day, year = reversed(numbers) if len(digits[0]) == 4 else numbers
        return (year, month, day, "ymd") if month else None
    if len(numbers) == 2:
        return max(numbers), min(numbers), 1, "ymd"
    if len(digits[0]) < 4 and len(digits[2]) not in (2, 4):
        return None
    return numbers[0], numbers[1], numbers[2], "ymd" if len(digits[0]) == 4 else None


def _spell_number(text: str) -> str | None:
    """20250131, 202501310015, a spreadsheet's serial number, or Unix seconds or milliseconds."""
    if re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?|20\d{8}", text):
        return f"{text[:4]}-{text[4:6]}-{text[6:8]} {text[8:]}".strip()
    number = plain_number(text)
    if 30_000 < number < 70_000:
        seconds, zone = round((number - _SPREADSHEET_EPOCH_DAYS) * DAY), ""
    elif 6e8 < number < 2e9 or 6e11 < number < 2e12:
        seconds, zone = round(number if number < 2e9 else number / 1000), "Z"
    else:
        return None
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d %H:%M:%S}{zone}"


def _day_number(fields: DateFields, order: str) -> int | None:
    parts = dict(zip(fields[3] or order, fields[:3], strict=True))
    year = parts["y"] + 2000 if parts["y"] < 100 else parts["y"]
    try:
        day = date(year, parts["m"], parts["d"])
    except ValueError:
        return None
    return (day - date(1970, 1, 1)).days if year in _YEARS else None


def _breaks(days: list[int | None], may_be_monthly: bool) -> int:
    regular = {0, 1, 28, 29, 30, 31} if may_be_monthly else {0, 1}
    known = [day for day in days if day is not None]
    return sum(abs(later - earlier) not in regular for earlier, later in pairwise(known))
