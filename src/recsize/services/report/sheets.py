"""Writes tables to a workbook. Only a `Formula` is ever a formula; text stays text."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from recsize.services.report.language import Language

MOST_ROWS = 1_048_576  # of the xlsx format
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
Rows = Iterator[list[Cell]]


@dataclass(frozen=True)
class Sheet:
    key: str  # of its name among the texts
    columns: Sequence[Column]
    rows: Iterable[Sequence[Cell]]


def column(language: Language, key: str, number_format: str = "General", width: int = 13) -> Column:
    return Column(language.say(f"workbook.column.{key}"), number_format, width)


def write_sheet(workbook: Workbook, table: Sheet, language: Language) -> None:
    """A header in row 1, then the rows, with the header and the first column held in view."""
    sheet = workbook.add_worksheet(language.say(f"workbook.sheet.{table.key}"))
    sheet.freeze_panes(1, 1)
    sheet.set_row(0, 32)
    header = workbook.add_format(
        {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#E3EEF5", "bottom": 1}
    )
    # The prefix keeps "=1+1" as text even after someone edits the cell.
    text = workbook.add_format({"quote_prefix": True})
    numbers = [workbook.add_format({"num_format": each.number_format}) for each in table.columns]
    for place, each in enumerate(table.columns):
        sheet.set_column(place, place, each.width)
        sheet.write_string(0, place, each.title, header)
    for row, cells in enumerate(table.rows, start=1):
        if row == MOST_ROWS - 1:
            sheet.write_string(row, 0, language.say("workbook.note.cut"), header)
            return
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
