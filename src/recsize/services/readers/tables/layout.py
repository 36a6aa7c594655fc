"""Where in a grid the table is: its title, its header, and the rows that hold readings."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import accumulate, groupby

import numpy as np

from recsize.services.arrays import Bools
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.dates import split_stamp
from recsize.services.readers.errors import FileError, NoTableError, cut_off
from recsize.services.readers.grid import Grid
from recsize.services.readers.numbers import is_blank, is_number
from recsize.services.readers.tables.title import Title, measure_in
from recsize.services.readers.tables.totals import total_notice
from recsize.services.readers.units import bare_unit, unit_in
from recsize.services.wording import quoted

HEAD_ROWS = 120
_EDGE_COLUMNS = 20


@dataclass(frozen=True, eq=False)
class Table:
    title: Title
    names: list[str]  # of each column; empty where it has none
    headings: list[str]  # all that the header's lines say of each column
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
    above, body = head[:first], grid.take(slice(first, None))
    if not above:
        return Table([], [""] * grid.width, [""] * grid.width, body, date_columns)
    top, names, headings = _split_header(above, date_columns[0])
    title = [row[:_EDGE_COLUMNS] for row in above[:top]]
    is_head, labels = _later_heads(grid, first, top, date_columns[0])
    table = Table(title, names, headings, body.take(~is_head) if labels else body, date_columns)
    named = max((at + 1 for at, heading in enumerate(headings) if heading), default=0)
    _check_widths(table.body, max(named, *grid.widths[top:first]))
    return _with_labels(table, {0: measure_in(title), **labels})


def dated_rows(table: Table, column: int, is_date: Bools, notes: list[Notice]) -> Grid:
    """Leaves out totals and closing remarks. Other undated rows are faults."""
    body = table.body
    last = int(np.flatnonzero(is_date).max(initial=-1))
    labels = {row[0] for row in table.title} - {""}
    totals, edges = [], table.edge_columns
    for index in np.flatnonzero(~is_date).tolist():
        row, line = body.row(index), body.lines[index]
        if row[0] in labels or row[0].startswith("#"):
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
        notes.append(total_notice(totals, "with no date"))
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
        or (first > 1 and _is_undated_reading(head[first - 1], head[first - 2], date_column))
    ):
        first -= 1
    return first


def _is_undated_reading(row: list[str], above: list[str], date_column: int) -> bool:
    """Decimals right under the header are no second line of it."""
    names, own = (headers.mentions(each[date_column], headers.STAMP) for each in (above, row))
    return names and not own and any(re.fullmatch(r"\d+[.,]\d+", text) for text in row)


def _split_header(above: list[list[str]], date_column: int) -> tuple[int, list[str], list[str]]:
    """Which row holds the names, and each column's name and heading.

    Lines of units or tariffs may stand below the names, and lines of groups above them.
    """
    end = len(above)
    while end > 1 and all(re.fullmatch(r"[-=:_ ]*", text) for text in above[end - 1]):
        end -= 1  # a rule
    top = end - 1
    while top and _is_lower_line(above[top], date_column):
        top -= 1
    if not headers.mentions(above[top][date_column], headers.STAMP) or not any(above[top][1:]):
        top = end - 1
    if top == end - 1 and top and _is_unit_row(above[top], above[top - 1], date_column):
        top -= 1
    names = above[top]
    if top < end - 1:
        spanned = zip(names, _spread(names), above[top + 1], strict=True)
        names = [group if below else name for name, group, below in spanned]
    counts = Counter(names)
    repeats = any(count > 1 for name, count in counts.items() if name)
    first = top
    while first and _is_upper_line(above[first - 1], date_column, repeats and first == top):
        first -= 1
    groups = [_spread(row) for row in above[first:top]]
    if len(groups) > 1:  # a line that is the same for all, such as the device, tells none apart
        groups = [row for row in groups if len(set(row[1:])) > 1] or groups
    own = [any(texts) for texts in zip(*above[first:end], strict=True)]
    headings = [
        " ".join(filter(None, texts)) if has_own else ""
        for has_own, *texts in zip(own, *groups, names, *above[top + 1 : end], strict=True)
    ]
    pairs = zip(names, headings, strict=True)
    return top, [name if name and counts[name] == 1 else full for name, full in pairs], headings


def _spread(row: list[str]) -> list[str]:
    """A merged cell leaves its text in its first column only."""
    groups: Iterator[str] = accumulate(row, lambda group, text: text or group)
    return list(groups)


def _is_lower_line(row: list[str], date_column: int) -> bool:
    return not row[date_column] or bool(re.search(r"(?i)yyyy|jjjj|aaaa", row[date_column]))


def _is_upper_line(row: list[str], date_column: int, is_needed: bool) -> bool:
    """A title stands at the left edge, or is one text of any words."""
    texts = [text for at, text in enumerate(row) if text and at not in (0, date_column)]
    if is_needed and texts:  # to tell columns of one name apart
        return True
    if row[0] or row[date_column]:
        return len(texts) > 1 and all(headers.names_no_one(t) and not bare_unit(t) for t in texts)
    return len(texts) > 1 or any(map(headers.names_no_one, texts))


def _is_unit_row(row: list[str], names: list[str], date_column: int) -> bool:
    if headers.mentions(row[date_column], headers.STAMP - {"utc"}):
        return False
    if headers.mentions(names[date_column], headers.STAMP):
        return all(name or not text for name, text in zip(names, row, strict=True))
    others = [text for at, text in enumerate(row) if text and at != date_column]
    return all(names) and not row[date_column] and all(map(bare_unit, others))


def _later_heads(
    grid: Grid, first: int, top: int, date_column: int
) -> tuple[Bools, dict[int, str]]:
    """Which rows of the body repeat the title and header, and by line what each title measures."""
    is_head = np.zeros(len(grid), dtype=bool)
    alike = first + np.flatnonzero(grid.cells[first:, date_column] == grid.cells[top, date_column])
    again = alike[(grid.cells[alike] == grid.cells[top]).all(axis=1)]
    labels: dict[int, str] = {}
    measures: dict[bytes, str] = {}
    for row in again.tolist():
        start, lower = row, grid.cells[row : row + first - top]
        end = row + (len(lower) if np.array_equal(lower, grid.cells[top:first]) else 1)
        while row - start < top and not is_head[start - 1]:
            if split_stamp(grid.text(start - 1, date_column), numeric=True):
                break
            start -= 1
        is_head[start:end] = True
        if (key := grid.cells[start:row].tobytes()) not in measures:
            measures[key] = measure_in([grid.row(at)[:_EDGE_COLUMNS] for at in range(start, row)])
        labels[int(grid.lines[row])] = measures[key]
    return is_head[first:], labels


def _with_labels(table: Table, labels: dict[int, str]) -> Table:
    """Blocks whose titles name different flows get a column that says so for each row."""
    body, labels = table.body, {line: label for line, label in labels.items() if label}
    if len(set(labels.values())) < 2:
        return table
    codes = {label: code for code, label in enumerate(set(labels.values()), len(body.texts))}
    block = np.searchsorted(list(labels), body.lines)
    column = np.array([0, *map(codes.get, labels.values())], dtype=np.int32)[block]
    body = replace(body, texts=[*body.texts, *codes], cells=np.c_[body.cells, column])
    return replace(table, names=[*table.names, ""], headings=[*table.headings, ""], body=body)


def _check_widths(body: Grid, header_width: int) -> None:
    beyond = body.cells[:, header_width:].any(axis=1)
    if beyond.any():
        row = int(beyond.argmax())
        raise FileError(
            f"Line {body.lines[row]} has {body.widths[row]} fields, but the header has "
            f"{header_width}. If its numbers have a decimal comma, separate the fields with "
            "semicolons."
        )
