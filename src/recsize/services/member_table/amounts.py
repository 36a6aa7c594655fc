"""The numbers of a table, in the units of a spec."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Bools, Floats
from recsize.services.errors import Notice
from recsize.services.member_table.columns import AZIMUTHS_DEG
from recsize.services.member_table.rows import Heading, Row, Table
from recsize.services.readers.errors import AmbiguousFileError
from recsize.services.readers.grid import Grid, grid_of_rows
from recsize.services.readers.headers import words_of
from recsize.services.readers.limits import MAX_VALUE
from recsize.services.readers.numbers import Marks, is_number, numbers_of, plain_number
from recsize.services.readers.options import Decimal
from recsize.services.wording import quoted

_AMOUNT = re.compile(r"(?:€ ?)?(.*?[\d)]) ?([^\d)]*|m ?2)")
# What a cell may say after its number, by the last word of its field, and the factor that follows.
_KWH = {"kwh": 1, "mwh": 1000, "wh": 0.001}
_UNITS: dict[str, dict[str, float]] = {
    "m2": {"m2": 1, "mq": 1, "sqm": 1},
    "deg": {"deg": 1, "gradi": 1},
    "eur": {"eur": 1, "euro": 1},
    "kw": {"kw": 1, "kwp": 1},
    "years": {"years": 1, "anni": 1},
}
_PER_YEAR = ("year", "yr", "anno", "a")
_DECIMALS = 9  # drops what a change of unit adds to a float


@dataclass(frozen=True)
class _Cell:
    row: Row
    heading: Heading
    digits: str
    factor: float


def read_amounts(table: Table, decimal: Decimal | None) -> dict[int, dict[str, float]]:
    """By line and field."""
    cells = []
    for row in table.rows:
        for field, text in row.cells.items():
            heading = table.headings[field]
            if heading.column.kind in ("text", "word"):
                continue
            if split := _split(text, heading):
                cells.append(_Cell(row, heading, *split))
            else:
                table.fault(row, field, "not_a_number")
    amounts: dict[int, dict[str, float]] = {row.line: {} for row in table.rows}
    for cell, value in zip(cells, _values(table, cells, decimal) if cells else [], strict=True):
        is_percent = cell.heading.column.kind == "share" and cell.factor == 1 and value > 1
        amount = value * (0.01 if is_percent else cell.factor)
        amounts[cell.row.line][cell.heading.column.field] = round(float(amount), _DECIMALS)
    return amounts


def _split(text: str, heading: Heading) -> tuple[str, float] | None:
    """A cell's number as written, and the factor of its unit."""
    column = heading.column
    if column.kind == "direction" and (word := "".join(words_of(text))) in AZIMUTHS_DEG:
        return str(AZIMUTHS_DEG[word]), 1
    match = _AMOUNT.fullmatch(text[:100])
    if not match or not is_number(match[1]) or abs(plain_number(match[1])) > MAX_VALUE:
        return None
    digits, unit = match.groups()
    units = _KWH if column.kind == "kwh" else _UNITS.get(column.field.rpartition("_")[2], {})
    if unit in ("", ".", ","):
        return digits, next((units[word] for word in words_of(heading.text) if word in units), 1)
    if unit == "%" and column.kind == "share":
        return digits, 0.01
    name = "".join(word for word in words_of(unit) if word not in _PER_YEAR)
    return (digits, units[name]) if name in units else None


def _values(table: Table, cells: list[_Cell], decimal: Decimal | None) -> Floats:
    """Settles 2.700 by which reading is usual in its column, or else by the other numbers."""
    grid = grid_of_rows((cell.row.line, [cell.digits]) for cell in cells)
    point, comma = (numbers_of(grid, [0], Marks(mark), [])[:, 0] for mark in ("point", "comma"))
    twofold = point != comma
    if decimal or not twofold.any():
        return comma if decimal == "comma" else point
    proven = _proven(grid)
    usual = [values for values in (point, comma) if _are_usual(cells, values)[twofold].all()]
    first = int(twofold.argmax())
    cell = cells[first]
    if len(usual) == 1:
        if proven is None or (proven != usual[0]).any():
            table.remarks.warn("decimal_assumed", f"{quoted(cell.digits)} = {usual[0][first]:g}")
        return usual[0]
    if proven is None:
        table.fault(cell.row, cell.heading.column.field, "two_readings")
        table.remarks.raise_faults()
    return point if proven is None else proven


def _proven(grid: Grid) -> Floats | None:
    """The values, if one such as 0,5 shows the decimal mark of all."""
    assumptions: list[Notice] = []
    with suppress(AmbiguousFileError):
        values = numbers_of(grid, [0], Marks(thousands_are_likely=True), assumptions)[:, 0]
        if not assumptions:
            return values
    return None


def _are_usual(cells: list[_Cell], values: Floats) -> Bools:
    lowest, highest = np.array([cell.heading.column.usual for cell in cells]).T
    amounts = values * np.array([cell.factor for cell in cells])
    return (lowest <= amounts) & (amounts <= highest)
