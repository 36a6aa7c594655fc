"""Time zones by name, and their offsets for whole arrays of clock readings.

A "wall" time is what a clock shows, counted in seconds as if it were UTC.
"""

import re
from bisect import bisect_left
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from recsize.services.arrays import Ints

MINUTE = 60
HOUR = 3600
DAY = 86400
DEFAULT_ZONE = ZoneInfo("Europe/Rome")

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+ -]) ?(\d\d?):?([0-5]\d)?")  # a URL turns + into a space
_SPELLINGS = {
    r"[−–]": "-",
    r"\((?:UTC|GMT)[^)]{0,9}\) (?=[A-Z])": "Europe/",  # as Windows lists them
    r"(?i)\b(cest|mes?z)\b": "CET",
    r"\bEEST\b": "EET",
    r"\b(GMT/)?BST\b": "Europe/London",
    r"(?i)\b(universal time|temps universel|tiempo universal|weltzeit)\b": "UTC",
    r"(?i)((?:utc|gmt) ?[+-] ?\d\d?)[.,](?:50?|30)\b": r"\1:30",
}
_NAMES = (  # the more telling first
    r"etc/gmt[+-]\d\d?|[a-z]+/[a-z_]+/[a-z_]+",
    r"[a-z]+/[a-z_]+",
    r"cet|(?-i:[EW]ET)",
    r"(?:utc|gmt)(?: ?[+-] ?\d\d?(?::?\d\d)?)?",
)


def offset_named(text: str) -> int | None:
    """Seconds east of UTC in "+01:00" or "utc-5"."""
    match = _OFFSET.fullmatch(text)
    if not match:
        return None
    return (-1 if match[1] == "-" else 1) * (int(match[2]) * HOUR + int(match[3] or 0) * MINUTE)


def zone_named(name: str) -> tzinfo | None:
    offset_s = offset_named(name.lower())
    if offset_s is not None:
        return timezone(timedelta(seconds=offset_s)) if abs(offset_s) <= 14 * HOUR else None
    known = _zone_names().get(name.strip().lower())
    return ZoneInfo(known) if known else None


def zone_in(text: str) -> tzinfo | None:
    """The one zone that a text names. A place outranks the offset that it has in winter."""
    text = text[:500]
    for spelling, usual in _SPELLINGS.items():
        text = re.sub(spelling, usual, text)
    for pattern in _NAMES:
        names = re.findall(rf"(?i)(?<![a-z]){pattern}(?![a-z])", text)
        if zones := set(map(zone_named, names)) - {None}:
            return zones.pop() if len(zones) == 1 else None
    return None


def in_winter(zone: tzinfo) -> tzinfo:
    """The clock of a zone that is never put forward."""
    january = _new_year(2025)
    return timezone(timedelta(seconds=min(_offset(zone, january + at * DAY) for at in (0, 182))))


def offsets_at(wall_s: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """The offset before and after the clock change that each wall time lies in.

    Outside a change they are equal. The first is larger in a repeated hour, less in a skipped one.
    """
    first, last = (datetime.fromtimestamp(at, UTC).year for at in (wall_s.min(), wall_s.max()))
    changes = [change for year in range(first - 1, last + 2) for change in _changes(zone, year)]
    offsets = np.array([_offset(zone, _new_year(first - 1)), *(after for _, after in changes)])
    at = np.array([at for at, _ in changes], dtype=np.int64)
    opens = at + np.minimum(offsets[:-1], offsets[1:])
    closes = at + np.maximum(offsets[:-1], offsets[1:])
    return (
        offsets[np.searchsorted(closes, wall_s, side="right")],
        offsets[np.searchsorted(opens, wall_s, side="right")],
    )


def written(wall_s: int) -> str:
    return f"{datetime.fromtimestamp(wall_s, UTC):%Y-%m-%d %H:%M}"


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


@lru_cache(maxsize=1024)
def _changes(zone: tzinfo, year: int) -> list[tuple[int, int]]:
    """When the zone's offset changes in a year, and to what."""
    changes = []
    for day in range(_new_year(year), _new_year(year + 1), DAY):
        after = _offset(zone, day + DAY)
        if _offset(zone, day) != after:
            changes.append((_change_in(zone, day), after))
    return changes


def _change_in(zone: tzinfo, day_s: int) -> int:
    before = _offset(zone, day_s)
    seconds = range(day_s, day_s + DAY + 1)
    return day_s + bisect_left(seconds, True, key=lambda at: _offset(zone, at) != before)


def _offset(zone: tzinfo, epoch_s: int) -> int:
    return int((datetime.fromtimestamp(epoch_s, zone).utcoffset() or timedelta()).total_seconds())


def _new_year(year: int) -> int:
    return int(datetime(year, 1, 1, tzinfo=UTC).timestamp())
