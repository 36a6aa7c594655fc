"""Where in a grid the table is: its title, its header, and the rows that hold readings."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate, groupby

import numpy as np

from recsize.services.arrays import Bools
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.dates import split_stamp
from recsize.services.readers.errors import FileError, NoTableError, cut_off
from recsize.services.readers.grid import Grid
from recsize.services.readers.numbers import is_blank, is_number
from recsize.services.readers.units import bare_unit, unit_in
from recsize.services.readers.wording import quoted

HEAD_ROWS = 120
_EDGE_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class Table:
    title: list[list[str]]  # the first cells of the rows above the header
    names: list[str]  # of each column; empty where it has none
    unit_row: list[str]  # likewise
    body: Grid
    date_columns: tuple[int, ...]

    @property
    def edge_columns(self) -> list[int]:
        return _edges(self.body.width)

    def label(self, column: int) -> str:
        return self.names[column][:200] or f"column {column + 1}"

    def sample(self, column: int) -> list[str]:
        """Some of a column's values, from top to bottom."""
        codes = self.body.cells[:, column]
        codes = codes[codes > 0]
        texts = (self.body.texts[code] for code in codes[:: len(codes) // 24 + 1].tolist())
        return [text for text in texts if not is_blank(text)]


def find_table(grid: Grid) -> Table:
    head = [grid.row(index) for index in range(min(len(grid), HEAD_ROWS))]
    dated = _date_columns_by_row(head)
    if not any(dated):
        raise NoTableError(_no_dates(grid))
    date_columns = Counter(filter(None, reversed(dated))).most_common(1)[0][0]
    first = _first_reading(head, [each == date_columns for each in dated], date_columns[0])
    title, names, unit_row = _split_header(head[:first], grid.width, date_columns[0])
    body = grid.take(slice(first, None))
    if first:
        _check_widths(body, int(grid.widths[max(first - 2, len(title)) : first].max()))
    return Table([row[:_EDGE_COLUMNS] for row in title], names, unit_row, body, date_columns)


def dated_rows(table: Table, column: int, is_date: Bools, notes: list[Notice]) -> Grid:
    """Leaves out totals, repeated headers and closing remarks. Other undated rows are faults."""
    body = table.body
    last = int(np.flatnonzero(is_date).max(initial=-1))
    above = {tuple(row[:_EDGE_COLUMNS]) for row in (*table.title, table.names, table.unit_row)}
    labels = {row[0] for row in table.title} - {""}
    totals, edges = [], table.edge_columns
    for index in np.flatnonzero(~is_date).tolist():
        row, line = body.row(index), body.lines[index]
        if tuple(row[:_EDGE_COLUMNS]) in above or row[0] in labels or row[0].startswith("#"):
            continue
        words = filter(None, (row[at] for at in edges))
        is_total = any(headers.mentions(text, headers.TOTAL) for text in words)
        if not is_total and (index < last or row[column][:1].isdigit()):
            if index == len(body) - 1 and body.ends_abruptly:
                raise cut_off(line)
            raise FileError(
                f"Line {line}: {quoted(row[column])} in column {quoted(table.label(column))} is "
                "not a date. Correct or delete the line."
            )
        if index > last + HEAD_ROWS:
            raise FileError(
                f"The rows after line {body.lines[last]} have no dates. Keep one table in a file."
            )
        if is_total or any(map(is_number, row)):
            totals.append(line)
    if totals:
        more = f" and {len(totals) - 1} more" if totals[1:] else ""
        detail = f"Line {totals[0]}{more}, with no date, was taken for a total and left out."
        notes.append(Notice("total_ignored", detail))
    return body.take(is_date)


def mostly(sample: list[str], test: Callable[[str], object]) -> bool:
    return sum(bool(test(text)) for text in sample) > len(sample) / 2


def _edges(width: int) -> list[int]:
    """Dates, times and ids stand near one side of a wide table."""
    return [at for at in range(width) if min(at, width - 1 - at) < _EDGE_COLUMNS]


def _no_dates(grid: Grid) -> str:
    first = f"Line {grid.lines[0]} reads {quoted(' '.join(grid.row(0)[:9]))}" if len(grid) else ""
    if len(grid) <= 1:
        return f"{first or 'Line 1 is empty'}, and no readings follow."
    return (
        f"{first}, and no row near it has a date. Each reading needs its date and time, such as "
        "2025-01-31 14:00."
    )


def _date_columns_by_row(head: list[list[str]]) -> list[tuple[int, ...]]:
    """A bare number counts as a date only below a header that announces one."""
    edges = _edges(len(head[0]) if head else 0)
    announced: set[int] = set()
    years: set[int] = set()
    hours: set[int] = set()
    found = []
    for row in head:
        dates = [at for at in edges if split_stamp(row[at], numeric=at in announced)]
        if len(dates) > 1:  # beside a date, 10.15.00 is a time of day
            dates = [at for at in dates if not _is_dotted_time(row[at], at in hours)] or dates
        dates = dates or [at for at in years if re.fullmatch(r"(19|20)\d\d", row[at])]
        found.append(tuple(dates))
        if not dates:
            named = [at for at in edges if not unit_in(row[at])]
            announced.update(at for at in named if headers.mentions(row[at], headers.STAMP))
            years.update(at for at in named if headers.mentions(row[at], headers.YEAR))
            hours.update(at for at in named if headers.mentions(row[at], headers.HOUR))
    return found


def _is_dotted_time(text: str, under_hour: bool) -> bool:
    return under_hour and bool(re.fullmatch(r"\d\d?\.\d\d\.00", text))


def _first_reading(head: list[list[str]], dated: list[bool], date_column: int) -> int:
    """The start of the first run of dated rows with numbers; a title may hold dates too."""
    readings = [
        has_date and any(is_number(text) for at, text in enumerate(row) if at != date_column)
        for row, has_date in zip(head, dated, strict=True)
    ]
    chosen = readings if any(readings) else dated
    runs = [list(run) for key, run in groupby(range(len(head)), chosen.__getitem__) if key]
    enough = min(3, max(map(len, runs)))
    first = next(run[0] for run in runs if len(run) >= enough)
    while first and (
        dated[first - 1]
        or head[first - 1][date_column][:1].isdigit()  # a faulty date, to be reported
        or (first > 1 and readings[first - 2] and any(map(is_number, head[first - 1])))
    ):
        first -= 1
    return first


def _split_header(
    above: list[list[str]], width: int, date_column: int
) -> tuple[list[list[str]], list[str], list[str]]:
    """The title rows, the names, and a row of units below the names."""
    blank = [""] * width
    while len(above) > 1 and all(re.fullmatch(r"[-=:_ ]*", text) for text in above[-1]):
        above = above[:-1]  # a rule
    if not above:
        return [], blank, blank
    *title, names = above
    if title and _is_unit_row(names, title[-1], date_column):
        return title[:-1], title[-1], names
    counts = Counter(filter(None, names))
    if title:  # columns of one name are told apart by the group above them
        groups: Iterator[str] = accumulate(title[-1], lambda group, text: text or group)
        names = [
            f"{group} {name}".strip() if counts[name] > 1 else name
            for group, name in zip(groups, names, strict=True)
        ]
    return title, names, blank


def _is_unit_row(row: list[str], names: list[str], date_column: int) -> bool:
    if headers.mentions(row[date_column], headers.STAMP - {"utc"}):
        return False
    if headers.mentions(names[date_column], headers.STAMP):
        return all(name or not text for name, text in zip(names, row, strict=True))
    others = [text for at, text in enumerate(row) if text and at != date_column]
    return all(names) and not row[date_column] and all(map(bare_unit, others))


def _check_widths(body: Grid, header_width: int) -> None:
    beyond = body.cells[:, header_width:].any(axis=1)
    if beyond.any():
        row = int(beyond.argmax())
        raise FileError(
            f"Line {body.lines[row]} has {body.widths[row]} fields, but the header has "
            f"{header_width}. If its numbers have a decimal comma, separate the fields with "
            "semicolons."
        )
