"""The date and time of each row of a table, from one column or several."""

import re
from dataclasses import dataclass, replace
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.dates import (
    DateFields,
    TimeOfDay,
    clock_time,
    day_numbers,
    split_stamp,
)
from recsize.services.readers.errors import FileError
from recsize.services.readers.grid import Grid
from recsize.services.readers.numbering import numbered, numbered_halves
from recsize.services.readers.numbers import is_number, plain_number
from recsize.services.readers.options import ReadOptions, Stamp
from recsize.services.readers.tables.formats import Format
from recsize.services.readers.tables.layout import Table, dated_rows, mostly
from recsize.services.readers.tables.title import zone_in_title
from recsize.services.readers.units import unit_in
from recsize.services.readers.zones import DAY, HOUR, MINUTE, in_winter, zone_in
from recsize.services.wording import quoted

_PLAIN_DATE = re.compile(r"\d{4}[-/.]\d\d[-/.]\d\d|\d\d[-/.]\d\d[-/.]\d{4}")
_PLAIN_LENGTH = len("2025-01-31")
_MOST_HEADINGS = 40  # in which to look for what holds for all


@dataclass(frozen=True, eq=False)
class Stamps:
    """As the file writes them, one for each reading."""

    day: Ints  # since 1970
    seconds: Floats  # from that day's midnight; 24:00 and 25:00 occur
    offset_s: Floats  # NaN where none is written
    side: Stamp | None = None  # of its interval, where the file leaves no doubt
    side_hint: Stamp | None = None  # where a header suggests it
    numbered: bool = False  # as the ends of a day's first, second, … interval
    zone: tzinfo | None = None  # where a header or title names it
    names_summer_time: bool = False
    columns: frozenset[int] = frozenset()  # that they were read from

    def take(self, rows: Ints | Bools | slice) -> "Stamps":
        return replace(
            self, day=self.day[rows], seconds=self.seconds[rows], offset_s=self.offset_s[rows]
        )


@dataclass(frozen=True, eq=False)
class Readings:
    """One meter's rows, on their way from the file's stamps to instants."""

    stamps: Stamps
    values: Floats  # by reading and column
    lines: Ints

    def take(self, rows: Ints | Bools | slice) -> "Readings":
        return Readings(self.stamps.take(rows), self.values[rows], self.lines[rows])


def read_stamps(
    table: Table, form: Format, options: ReadOptions, notes: list[Notice], *, by_day: bool
) -> tuple[Table, Stamps]:
    """Also gives the table without its undated rows. With `by_day`, a row is a whole day."""
    named = [at for at in table.date_columns if table.names[at].lower() == form.date_column]
    date_column = _best(table, named or list(table.date_columns))
    time_columns = [] if by_day else _time_columns(table)
    if time_columns:
        table = replace(table, body=_repeat_down(table.body, date_column, time_columns[0]))
    distinct = _with_month_and_day(table, date_column) or table.body.distinct(date_column)
    dates, parts = _split_all(*distinct, numeric=mostly(table.sample(date_column), is_number))
    is_date = parts[0] >= 0
    for column in time_columns[:1]:  # a day's total may stand under its date
        is_date &= table.body.parsed(column, lambda t: headers.mentions(t, headers.TOTAL)) == 0
    table = replace(table, body=dated_rows(table, date_column, is_date, notes))
    date_index, seconds, offset_s, opens_range = parts.compress(is_date, axis=1)
    has_times = by_day or bool(time_columns) or bool(seconds.any())
    day = _days(
        table.body, date_column, dates, date_index.astype(int), options, form, has_times, notes
    )
    stamps = Stamps(day, seconds, offset_s, columns=frozenset({*table.date_columns, *time_columns}))
    if opens_range.any() or len(np.unique(offset_s[offset_s < 0])) > 4:  # 01:00-02:00 is no offset
        unwritten = offset_s if opens_range.any() else np.full(len(day), np.nan)
        stamps = replace(stamps, side="start", offset_s=unwritten)
    names = [table.names[date_column]]
    if time_columns and not seconds.any():
        time_column = _best(table, time_columns)
        stamps = _with_times(stamps, table, time_column)
        names.append(table.names[time_column])
    for at, name in enumerate(table.names):
        if name.lower() == form.offset_column:
            hours = table.body.parsed(at, plain_number)
            offset_s = np.where(np.isin(hours, (1, 2)), hours * HOUR, np.nan)
            stamps = replace(stamps, offset_s=offset_s, columns=stamps.columns | {at})
    return table, _with_headers(stamps, table, " ".join(names))


def interval_s(count: float) -> int | None:
    """How long the intervals of a day are, from the number of the last one."""
    for minutes in (60, 30, 15, 10, 5):
        if 23 * 60 <= count * minutes <= 25 * 60:
            return minutes * MINUTE
    return None


def _best(table: Table, columns: list[int]) -> int:
    """Of several columns that could stamp a row: a varying one, then a start, then one in UTC."""
    if len(columns) == 1:
        return columns[0]
    variety = {  # ends run into one more day
        at: len(np.unique(table.body.cells[:, at])) - headers.mentions(table.names[at], headers.END)
        for at in columns
    }

    def merit(at: int) -> tuple[bool, bool, bool, bool, int]:
        name, sample = table.names[at], sorted(table.sample(at))
        return (
            variety[at] > 0.6 * max(variety.values()),
            headers.mentions(name, headers.START),
            not headers.mentions(name, headers.END),
            "utc" in headers.words_of(name) or any(re.search(r"Z$|\+\d", each) for each in sample),
            -at,
        )

    return max(columns, key=merit)


def _time_columns(table: Table) -> list[int]:
    """Those that hold times of day or, failing them, numbers under a header such as "hour"."""
    times, counts = [], []
    for at in sorted(set(table.edge_columns) - set(table.date_columns)):
        name, sample = table.names[at], table.sample(at)
        if len(set(sample)) < 2:
            continue
        if mostly(sample, clock_time):
            times.append(at)
        elif (
            mostly(sample, is_number)
            and headers.mentions(name, headers.HOUR | headers.PERIOD)
            and not (unit_in(name) or headers.quantities_in(name))
            and not headers.mentions(name, headers.OTHER | {"eur"})
        ):
            counts.append(at)
    return times or counts


def _repeat_down(body: Grid, column: int, time_column: int) -> Grid:
    """A date may stand only on its day's first row, as merged cells leave it."""
    dates = body.cells[:, column]
    lacking = (dates == 0) & (body.parsed(time_column, lambda text: text[:1].isdigit()) > 0)
    if lacking.mean() < 0.5:
        return body
    cells = body.cells.copy()
    cells[:, column] = dates[np.maximum.accumulate(np.where(lacking, 0, np.arange(len(body))))]
    return replace(body, cells=cells)


def _with_month_and_day(table: Table, year_column: int) -> tuple[list[str], Ints] | None:
    month, day = _named(table, headers.MONTH), _named(table, headers.DAY)
    if month is None or day is None or year_column != _named(table, headers.YEAR):
        return None
    dates, which = np.unique(
        table.body.cells[:, [year_column, month, day]], axis=0, return_inverse=True
    )
    return ["-".join(table.body.texts[code] for code in date) for date in dates], which


def _named(table: Table, words: frozenset[str]) -> int | None:
    return next((at for at, name in enumerate(table.names) if headers.says_only(name, words)), None)


def _split_all(texts: list[str], which: Ints, *, numeric: bool) -> tuple[list[DateFields], Floats]:
    """The different dates, and for each row: which (−1 if none), seconds, offset, is a range.

    A year's stamps all differ, but share a few hundred dates and times, which are parsed once each.
    """
    (dates, date_of), (times, time_of) = numbered_halves(texts, _PLAIN_LENGTH)
    is_plain = np.array([bool(_PLAIN_DATE.fullmatch(date)) for date in dates])[date_of]
    if not is_plain.all():  # the others are parsed whole
        cuts = list(zip(texts, np.where(is_plain, _PLAIN_LENGTH, 1000).tolist(), strict=True))
        dates, date_of = numbered(text[:cut] for text, cut in cuts)
        times, time_of = numbered(text[cut:] for text, cut in cuts)
    index_of: dict[DateFields, int] = {}

    def parts_of(text: str) -> tuple[float, ...]:
        stamp = split_stamp(text, numeric)
        return index_of.setdefault(stamp[0], len(index_of)) if stamp else -1, *_clock(stamp)

    parts = np.fromiter(map(parts_of, dates), dtype=(float, 4)).T.copy().take(date_of, axis=1)
    stamps = (None if time[:1].isdigit() else split_stamp(f"2000-01-01{time}") for time in times)
    clock = np.fromiter(map(_clock, stamps), dtype=(float, 3)).T.copy().take(time_of, axis=1)
    np.copyto(parts[1:], clock, where=is_plain)
    parts[0, np.isnan(parts[1])] = -1
    return list(index_of), parts.take(which, axis=1)


def _clock(stamp: tuple[DateFields, TimeOfDay | None] | None) -> tuple[float, float, bool]:
    seconds, offset_s, opens_range = (stamp[1] or TimeOfDay(0)) if stamp else TimeOfDay(np.nan)
    return seconds, np.nan if offset_s is None else offset_s, opens_range


def _days(
    body: Grid,
    column: int,
    dates: list[DateFields],
    which: Ints,
    options: ReadOptions,
    form: Format,
    has_times: bool,
    notes: list[Notice],
) -> Ints:
    is_dotted = re.search(r"(?<![\d:])\d\d?\. ?\d\d?\. ?\d\d", body.text(0, column))
    usual = form.date_order or ("dmy" if is_dotted else None)  # no country writes 07.03. for July
    numbers = day_numbers(dates, options.date_order, usual, notes, may_be_monthly=not has_times)
    days = np.array(numbers, dtype=float)[which]
    order = f", read as {options.date_order}," if options.date_order else ""
    _refuse(body, column, np.isnan(days), f"{order} is no date from 1971 to 2099")
    return days.astype(np.int64)


def _with_times(stamps: Stamps, table: Table, column: int) -> Stamps:
    body = table.body
    texts, which = body.distinct(column)
    times = [clock_time(text) for text in _with_colons(texts)]
    if sum(map(bool, times)) > len(times) / 2:
        rows = [(np.nan, None, False) if time is None else time for time in times]
        seconds, offset_s, opens_range = np.array(rows, dtype=float)[which].T
        _refuse(body, column, np.isnan(seconds), " is not a time of day")
        stamps = replace(stamps, seconds=seconds, offset_s=np.fmin(offset_s, stamps.offset_s))
        return replace(stamps, side="start") if opens_range.any() else stamps
    counts = body.parsed(column, plain_number)
    if np.median(counts) > 2400 or all(len(text) == 6 and text.isdigit() for text in texts):
        is_time = (counts >= 0) & (counts <= 240000) & (counts % 10000 < 6000) & (counts % 100 < 60)
        _refuse(body, column, ~is_time, " is not a time of day as HHMMSS")
        seconds = counts // 10000 * HOUR + counts // 100 % 100 * MINUTE + counts % 100
        return replace(stamps, seconds=seconds)
    _refuse(body, column, ~((counts >= 0) & (counts <= 2400)), " is not a time of day")
    if counts.max() <= 1 and (counts % 1).any():  # a spreadsheet's fraction of a day
        return replace(stamps, seconds=counts * DAY)
    _refuse(body, column, counts % 1 > 0, " is not a whole hour. Write times as 14:30")
    if (minute := _named(table, headers.MINUTE)) is not None:
        minutes = body.parsed(minute, plain_number)
        _refuse(body, minute, ~((minutes >= 0) & (minutes <= 60)), " is not a minute")
        _refuse(body, column, counts > 25, " is not an hour")
        return replace(stamps, seconds=counts * HOUR + minutes * MINUTE)
    if counts.max() >= 2300:
        return replace(stamps, seconds=counts // 100 * HOUR + counts % 100 * MINUTE)
    counts = counts + (counts.min() == 0)
    is_hours = counts.max() < 23 and headers.mentions(table.names[column], headers.HOUR)
    step_s = HOUR if is_hours else interval_s(counts.max())
    _refuse(
        body, column, (counts == counts.max()) & (not step_s), " cannot be a day's last interval"
    )
    return replace(stamps, seconds=counts * (step_s or 0), side="end", numbered=True)


def _with_colons(texts: list[str]) -> list[str]:
    """Italian spreadsheets write 14.30 for 14:30. In decimal hours that would be 14.50."""
    matches = [re.fullmatch(r"\d\d?\.([0-5][05])", text) for text in texts]
    if all(matches) and any(match and match[1] == "30" for match in matches):
        return [text.replace(".", ":") for text in texts]
    return texts


def _with_headers(stamps: Stamps, table: Table, name: str) -> Stamps:
    starts, ends = headers.mentions(name, headers.START), headers.mentions(name, headers.END)
    has_end = any(headers.mentions(table.names[at], headers.END) for at in stamps.columns)
    titles = (pair for row in table.title for pair in pairwise([*row, ""]))
    above = [text for text, after in titles if not _PLAIN_DATE.search(f"{text[-20:]} {after[:10]}")]
    above += table.headings[:_MOST_HEADINGS]  # "End of period: 31/05/2025" says nothing of stamps
    ends |= any(headers.mentions(text, headers.PRECEDING) for text in above)
    own = " ".join([name, *(table.headings[at] for at in stamps.columns)])
    zone_text = own if zone_in(own) else zone_in_title(table.title)
    zone, summer = zone_in(zone_text), headers.mentions(zone_text, headers.SUMMER_TIME)
    changes = summer or headers.mentions(zone_text, headers.SUMMER)
    if zone and not changes and headers.mentions(zone_text, headers.WINTER_TIME):
        zone = in_winter(zone)
    return replace(
        stamps,
        side=stamps.side or ("start" if starts and has_end else None),
        side_hint="start" if starts else "end" if ends else None,
        numbered=stamps.numbered or bool(stamps.seconds.min() > 0 and stamps.seconds.max() >= DAY),
        zone=zone,
        names_summer_time=summer,
    )


def _refuse(body: Grid, column: int, faulty: Bools, complaint: str) -> None:
    if faulty.any():
        row = int(faulty.argmax())
        raise FileError(f"Line {body.lines[row]}: {quoted(body.text(row, column))}{complaint}.")
