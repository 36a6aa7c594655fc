"""Tables with a row for each day and a column for each interval."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.dates import clock_time
from recsize.services.readers.errors import FileError
from recsize.services.readers.numbers import plain_number
from recsize.services.readers.options import Stamp
from recsize.services.readers.tables.layout import Table
from recsize.services.readers.tables.stamps import Readings, Stamps, interval_s
from recsize.services.readers.zones import DAY, HOUR, offsets_at
from recsize.services.wording import quoted

_PREFIXES = headers.HOUR | headers.PERIOD | {"", "h", "hh", "q", "qh", "ea", "p", "t", "v", "kwh"}
_TIME = re.compile(r"\d\d?(?:[:h.]\d\d){0,2}(?: ?[AaPp][Mm])?(?: ?[-–] ?\d\d?(?:[:h.]\d\d){0,2})?")


@dataclass(frozen=True, eq=False)
class Slots:
    """The columns that stand for a day's intervals."""

    columns: list[int]
    seconds: Floats
    side: Stamp | None
    numbered: bool = False


def find_slots(table: Table) -> Slots | None:
    first = table.sample(table.date_columns[0])
    if sum(bool(re.search(r"\d:\d\d", text)) and "00:00" not in text for text in first) > 2:
        return None  # rows have times of their own
    return _timed_slots(table.names) or _numbered_slots(table.names)


def check_not_day_rows(table: Table, stamps: Stamps) -> None:
    """Intervals under headers that were not understood must not pass for members' daily totals."""
    if table.body.width >= 24 and not stamps.seconds.any():
        raise FileError(
            f"Line {table.body.lines[0]} has a date with no time, and {table.body.width} columns. "
            "If they are the day's intervals, head them with times such as 00:00-00:15."
        )


def note_day_totals(table: Table, slots: Slots, values: Floats, notes: list[Notice]) -> None:
    """A total beside the intervals is not read, but shows whether they were read aright."""
    for at in sorted(set(table.edge_columns) - set(slots.columns)):
        if headers.mentions(table.headings[at], headers.SUM):
            claimed = np.nansum(table.body.parsed(at, plain_number))
            adds_up = np.isclose(claimed, np.nansum(values), rtol=0.01)
            verdict = "is the sum" if adds_up else "is not the sum (check `unit`)"
            detail = (
                f"{quoted(table.label(at))} {verdict} of each day's intervals, and was left out."
            )
            notes.append(Notice("columns_ignored", detail))


def unroll(days: Readings, slots: Slots, zone: tzinfo) -> Readings:
    """A reading for each cell."""
    values = days.values.copy()
    keep = np.ones(values.shape, dtype=bool)
    starts = slots.seconds - (slots.seconds.min() if slots.side == "end" else 0)
    for summer, winter, repeated in _split_days(days, starts, zone):
        keep[summer, starts > starts[repeated].max()] = False
        keep[winter, starts < starts[repeated].min()] = False
        if summer > winter:  # whichever comes first is taken for summer time
            values[[summer, winter]], keep[[summer, winter]] = (
                values[[winter, summer]],
                keep[[winter, summer]],
            )
    rows, columns = np.nonzero(keep)
    stamps = replace(days.stamps.take(rows), seconds=slots.seconds[columns])
    return Readings(stamps, values[keep][:, None], days.lines[rows])


def without_corrected(days: Readings, is_correction: Bools) -> Readings:
    """A day's last correction stands for it, with its other half if the clock change split it."""
    keep = ~np.isin(days.stamps.day, days.stamps.day[is_correction])
    filled = np.nan_to_num(days.values) != 0
    latest: dict[int, int] = {}
    for row in np.flatnonzero(is_correction)[::-1].tolist():
        last = latest.setdefault(days.stamps.day[row], row)
        sixth = filled.shape[1] // 6
        halves = not filled[row, sixth:].any() and not filled[last, : sixth // 2].any()
        keep[row] = last == row or (halves and filled[last].any())
    return days.take(keep)


def _timed_slots(names: list[str]) -> Slots | None:
    times = {}
    for at, name in enumerate(names):
        match = _TIME.search(name)
        text = re.sub(r"\.(?=\d\d)", ":", match[0]) if match else ""
        if re.fullmatch(r"0[.,]\d{4,}", name):  # a spreadsheet's fraction of a day
            text = "{:02}:{:02}".format(*divmod(round(plain_number(name) * 1440), 60))
        if time := clock_time(text):
            times[at] = time
    if len(times) < 23:
        return None
    seconds = np.array([time.seconds for time in times.values()], dtype=float)
    if any(time.opens_range for time in times.values()):
        return Slots(list(times), seconds, "start")
    if seconds[-1] == 0 and seconds[0] < seconds[1]:
        seconds[-1] = DAY
    ends = seconds.max() >= DAY and seconds.min() > 0
    return Slots(list(times), seconds, "end" if ends else "start")


def _numbered_slots(names: list[str]) -> Slots | None:
    by_prefix: dict[str, dict[int, int]] = defaultdict(dict)
    for at, name in enumerate(names):
        match = re.fullmatch(
            r"([a-z]*) ?(\d{1,3})(?: h)?(?: \D*)?", " ".join(headers.words_of(name))
        )
        if match and match[1] in _PREFIXES:
            by_prefix[match[1]][at] = int(match[2])
    for numbers in by_prefix.values():
        counts = np.array(list(numbers.values()))
        counts += counts.min() == 0
        step_s = interval_s(counts.max())
        if step_s and sorted(counts) == list(range(1, len(counts) + 1)):
            return Slots(list(numbers), counts * float(step_s), "end", numbered=True)
    return None


def _split_days(days: Readings, starts: Floats, zone: tzinfo) -> list[tuple[int, int, Bools]]:
    """The pairs of rows that share the day with a repeated hour, each padded with zeros."""
    dates, counts = np.unique(days.stamps.day, return_counts=True)
    twice: Ints = dates[counts == 2]
    if not len(twice):
        return []
    before, after = offsets_at(twice[:, None] * DAY + starts.astype(np.int64), zone)
    pairs = []
    for index in np.flatnonzero((before - after == HOUR).any(axis=1)):
        repeated = before[index] > after[index]
        rows = np.flatnonzero(days.stamps.day == twice[index]).tolist()
        for summer, winter in (rows, rows[::-1]):
            late = days.values[summer, starts > starts[repeated].max()]
            early = days.values[winter, starts < starts[repeated].min()]
            if not np.nan_to_num(np.r_[late, early]).any():
                pairs.append((summer, winter, repeated))
                break
    return pairs
