"""The sheets of an xlsx workbook as grids."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import reduce
from string import ascii_uppercase

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from recsize.services.readers.errors import FileError, FileTooLargeError
from recsize.services.readers.grid import Grid, grid_of_rows
from recsize.services.readers.limits import (
    MAX_ROWS,
    check_bytes,
    check_density,
    check_table,
    most_cells,
)
from recsize.services.schema.limits import MAX_BODY_BYTES

_MAX_SHEETS = 200
# An address such as r="B7", unless its cell is empty.
_PLACE = re.compile(rb"""r\s*=\s*["']([A-Za-z]*)0*(\d+)["'](?!(?: \w{1,9}="\w{0,9}"){0,9} ?/>)""")
_UNPLACED_CELL = re.compile(rb"[<:]c(?!\sr=)[\s>/]")
_ROW = re.compile(rb"<(?:\w{1,20}:)?row\b")
_TEXT = re.compile(rb"<(?:\w{1,20}:)?si\b")
_TEXT_USE = re.compile(rb"""t\s*=\s*["']s["'](?:[^<>]{0,99}><(?:\w{1,20}:)?v>(\d+)<)?""")
_STRING_COUNT = re.compile(rb"""\suniqueCount\s*=\s*["'][^"']*["']""")


def sheets_of(parts: dict[str, bytes]) -> dict[str, Grid]:
    """Visible sheets by name."""
    sheets = [part for part in parts.values() if b"sheetData" in part]
    filled = [sheet.count(b"c>") for sheet in sheets]
    for sheet, count in zip(sheets, filled, strict=True):
        if _UNPLACED_CELL.search(sheet) or not _is_compact(sheet, count):
            check_density(_area(sheet), count)
    _check_shared_texts(parts, sheets, sum(filled))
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


def _is_compact(sheet: bytes, filled: int) -> bool:
    """A quick test that every address lies in a box which is surely within the limit."""
    for digits in (5, 6):
        last = ascii_uppercase[: most_cells(filled) // 10**digits][-1]
        outside = rf"""r\s*=\s*["'](?![A-{last}]?\d{{1,{digits}}}["'])[A-Za-z]*\d"""
        if not re.search(outside.encode(), sheet):
            return True
    return False


def _area(sheet: bytes) -> int:
    """How many cells a sheet spans. Calamine allocates them all, and aborts if it cannot."""
    unplaced = _UNPLACED_CELL.search(sheet)
    letters, rows = {b""}, 0
    for place in _PLACE.finditer(sheet):
        if place[1] or unplaced:
            letters.add(place[1][:8])
            rows = max(rows, int(place[2][:12]))
    columns = max(map(_column_number, letters))
    if unplaced:  # rows and cells with no address follow the one before
        row_parts = _ROW.split(sheet, maxsplit=MAX_ROWS)
        rows += len(row_parts)
        columns += max(len(_UNPLACED_CELL.findall(part)) for part in row_parts)
    check_table(rows, columns)
    return rows * columns


def _check_shared_texts(parts: dict[str, bytes], sheets: list[bytes], filled: int) -> None:
    """A text is stored once, but calamine copies it into every cell that refers to it."""
    stores = [part for name, part in parts.items() if _is_text_store(name)]
    lengths = [len(text) for store in stores for text in _TEXT.split(store)[1:]]
    longest = max(lengths, default=0)
    if longest * filled > MAX_BODY_BYTES:
        uses = Counter(use[1] for sheet in sheets for use in _TEXT_USE.finditer(sheet))
        length_of = {b"%d" % index: length for index, length in enumerate(lengths)}
        total = sum(length_of.get(index, longest) * count for index, count in uses.items())
        check_bytes(total // 2, "Once unpacked, the workbook's text is")  # half may be markup


def _is_text_store(name: str) -> bool:
    return name.lower().endswith("sharedstrings.xml")


def _column_number(letters: bytes) -> int:
    return reduce(lambda number, letter: number * 26 + letter - 64, letters.upper(), 0)


def _repacked(parts: dict[str, bytes]) -> io.BytesIO:
    """Only what was measured reaches calamine, which trusts the sizes and counts a file claims."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, part in parts.items():
            if _is_text_store(name):
                archive.writestr(name, _STRING_COUNT.sub(b"", part))
            elif name.lower().endswith((".xml", ".rels")):
                archive.writestr(name, part)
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
