"""Finds the headings of a table, and the cells of each member under them."""

from dataclasses import dataclass

from recsize.services.member_table.columns import Column, column_of
from recsize.services.member_table.remarks import Remarks
from recsize.services.readers.grid import Grid
from recsize.services.readers.headers import words_of
from recsize.services.readers.numbers import is_blank
from recsize.services.wording import quoted

NAMING = ("id", "surname", "label", "meter_id")
_HEAD_ROWS = 30
_MOST_COLUMNS = 200
_UNITS = frozenset(words_of("kWh MWh kW kWp m² mq ° gradi € euro year years anno anni"))
_TOTAL = frozenset(words_of("total totals totale totali sum somma grand complessivo generale"))


@dataclass(frozen=True)
class Heading:
    column: Column
    text: str


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]  # by field, where not blank


@dataclass(frozen=True)
class Table:
    headings: dict[str, Heading]  # by field
    rows: list[Row]
    remarks: Remarks

    def fault(self, row: Row, field: str, key: str, **values: object) -> None:
        heading = self.headings[field].text if field in self.headings else field
        text = quoted(row.cells.get(field, ""))
        self.remarks.fault(row.line, quoted(heading), key, text=text, **values)


def header_row(grid: Grid) -> int | None:
    """The row that names the most columns, if it names who the members are and something else."""
    named = [
        {column.field for text in grid.row(row)[:_MOST_COLUMNS] if (column := column_of(text))}
        for row in range(min(len(grid), _HEAD_ROWS))
    ]
    fitting = [row for row, fields in enumerate(named) if len(fields) > 1 and fields & {*NAMING}]
    return max(fitting, key=lambda row: len(named[row]), default=None)


def table_of(grid: Grid, header: int, remarks: Remarks) -> Table:
    texts, header_line = grid.row(header), int(grid.lines[header])
    body = grid.take(slice(header + 1, None))
    titles = texts
    if len(body) and _are_units(body.row(0)):
        titles = [f"{text} {unit}".strip() for text, unit in zip(texts, body.row(0), strict=True)]
        body = body.take(slice(1, None))
    headings: dict[str, Heading] = {}
    places: dict[str, int] = {}
    for at, text in enumerate(titles):
        column = column_of(text)
        if column is None:
            if body.cells[:, at].any() and at < grid.widths[header]:
                remarks.warn("columns_ignored", quoted(text) if text else str(at + 1))
        elif column.field in headings:
            other = quoted(headings[column.field].text)
            remarks.fault(header_line, quoted(text), "same_column", other=other)
        else:
            headings[column.field], places[column.field] = Heading(column, text), at

    rows = []
    for index, line in enumerate(body.lines.tolist()):
        row = body.row(index)
        if row == texts:  # repeated at the top of a printed page
            continue
        cells = {field: row[at] for field, at in places.items() if _holds(field, row[at])}
        if _is_note(cells, is_short=body.widths[index] == 1):
            remarks.warn("rows_ignored", f"{line} ({quoted(next(filter(None, row)))})")
        elif stray := next((at for at in range(grid.widths[header], len(row)) if row[at]), None):
            remarks.fault(line, str(stray + 1), "no_heading", text=quoted(row[stray]))
        else:
            rows.append(Row(line, cells))
    remarks.raise_faults()
    if not rows:
        raise remarks.refusal("no_members", line=header_line)
    return Table(headings, rows, remarks)


def _are_units(row: list[str]) -> bool:
    words = words_of(" ".join(row))
    return bool(words) and _UNITS.issuperset(words)


def _holds(field: str, text: str) -> bool:
    """Nan and Ne are names, and NE is where a roof may face."""
    is_word = field in ("id", "surname", "label", "azimuth_deg") and text.isalpha()
    return is_word or not is_blank(text)


def _is_note(cells: dict[str, str], *, is_short: bool) -> bool:
    name = words_of(" ".join(cells.get(field, "") for field in NAMING))
    return is_short or not cells or (bool(name) and _TOTAL.issuperset(name))
