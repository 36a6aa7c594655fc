"""The sheets of an xlsx workbook as grids."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import reduce

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from recsize.services.readers.errors import FileError, FileTooLargeError
from recsize.services.readers.grid import Grid, grid_of_rows
from recsize.services.readers.limits import check_density, check_table

_MAX_SHEETS = 200
_PLACE = re.compile(rb"""r\s*=\s*["']([A-Za-z]*)(\d+)["'](?![^<>]{0,200}/>)""")  # not if empty
_FAR_PLACE = re.compile(rb"""r\s*=\s*["'](?:[A-Za-z]{2,}\d|[A-Za-z]?\d{6})""")  # beyond Z99999
_ROW = re.compile(rb"<(?:\w{1,20}:)?row\b")
_CELL_END = re.compile(rb"</(?:\w{1,20}:)?c\s*>")
_STRING_COUNT = re.compile(rb"""\suniqueCount\s*=\s*["'][^"']*["']""")


def sheets_of(parts: dict[str, bytes]) -> dict[str, Grid]:
    """Visible sheets by name."""
    sheets = [part for part in parts.values() if b"sheetData" in part]
    filled = [sheet.count(b"c>") for sheet in sheets]
    for sheet, count in zip(sheets, filled, strict=True):
        if _FAR_PLACE.search(sheet) or sheet.count(b' r="') < count:
            check_density(_area(sheet, count), count)
    try:
        workbook = CalamineWorkbook.from_filelike(_repacked(parts))
        if len(workbook.sheet_names) > _MAX_SHEETS:
            raise FileTooLargeError(f"The workbook is past the limit of {_MAX_SHEETS} sheets.")
        grids, area = {}, 0
        for each in workbook.sheets_metadata:
            if each.visible == SheetVisibleEnum.Visible:
                cells = workbook.get_sheet_by_name(each.name)
                last_row, last_column = cells.end or (0, 0)
                area += (last_row + 1) * (last_column + 1)
                check_density(area, sum(filled))
                grids[each.name] = grid_of_rows(_rows(cells))
        return grids
    except BaseException as error:
        # A panic in calamine is no Exception, and its class cannot be imported.
        damage = isinstance(error, CalamineError | ValueError | OverflowError | OSError)
        if damage or type(error).__name__ == "PanicException":
            raise FileError("The workbook is damaged. Save it again, or as CSV.") from None
        raise


def _area(sheet: bytes, filled: int) -> int:
    """How many cells a sheet spans. Calamine allocates them all, and aborts if it cannot."""
    letters, rows, placed = {b""}, 0, 0
    for start in range(0, len(sheet), 2**20):  # in slices, to keep the list of matches short
        places = _PLACE.findall(sheet, start, start + 2**20 + 256)
        letters.update(column for column, _ in places)
        rows = max([rows, *(int(row[:12]) for row in {row for _, row in places})])
        placed += len(places)
    columns = max(_column_number(column) for column in letters)
    if placed < filled:  # cells with no address follow one another
        row_parts = _ROW.split(sheet)
        rows += len(row_parts)
        columns += max(len(_CELL_END.findall(part)) for part in row_parts)
    check_table(rows, columns)
    return rows * columns


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters[:8].upper(), 0)


def _repacked(parts: dict[str, bytes]) -> io.BytesIO:
    """Only what was measured reaches calamine, which trusts the sizes and counts a file claims."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            is_strings = name.lower().endswith("sharedstrings.xml")
            archive.writestr(name, _STRING_COUNT.sub(b"", part) if is_strings else part)
    packed.seek(0)
    return packed


def _rows(sheet: CalamineSheet) -> Iterator[tuple[int, list[str]]]:
    if sheet.start is not None:
        for line, row in enumerate(sheet.iter_rows(), start=1):
            yield line, [cell if isinstance(cell, str) else _text(cell) for cell in row]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # never thousands
    if isinstance(cell, datetime) and cell.year <= 1904:  # a time of day from 24:00 on
        cell = timedelta(days=1, hours=cell.hour, minutes=cell.minute)
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)
