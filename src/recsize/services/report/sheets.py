"""Writes tables to a workbook. Only a `Formula` is ever a formula; text stays text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

EUR = "#,##0.00"
WHOLE = "#,##0"
DECIMAL = "#,##0.0#"
PERCENT = "0.00%"


@dataclass(frozen=True)
class Formula:
    text: str
    value: float  # shown by viewers that do not calculate


@dataclass(frozen=True)
class Column:
    title: str
    number_format: str = "General"
    width: int = 13


Cell = Formula | str | float | None


def write_sheet(
    workbook: Workbook, name: str, columns: Sequence[Column], rows: Iterable[Sequence[Cell]]
) -> None:
    """A header in row 1, then the rows, with the header and the first column held in view."""
    sheet = workbook.add_worksheet(name)
    sheet.freeze_panes(1, 1)
    sheet.set_row(0, 32)
    header = workbook.add_format(
        {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E3EEF5", "bottom": 1}
    )
    # The prefix keeps "=1+1" as text even after someone edits the cell.
    text = workbook.add_format({"quote_prefix": True})
    numbers = [workbook.add_format({"num_format": column.number_format}) for column in columns]
    for place, column in enumerate(columns):
        sheet.set_column(place, place, column.width)
        sheet.write_string(0, place, column.title, header)
    for row, cells in enumerate(rows, start=1):
        for place, cell in enumerate(cells):
            _write(sheet, row, place, cell, text if isinstance(cell, str) else numbers[place])


def _write(sheet: Worksheet, row: int, place: int, cell: Cell, style: Format) -> None:
    if isinstance(cell, Formula):
        sheet.write_formula(row, place, cell.text, style, cell.value)
    elif isinstance(cell, str):
        sheet.write_string(row, place, cell, style)
    elif isinstance(cell, bool):
        sheet.write_boolean(row, place, cell)
    elif cell is not None:
        sheet.write_number(row, place, cell, style)
