"""The entry point: the bytes of a meter, price or weather file become series."""

import re
from collections import Counter
from dataclasses import replace

from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.delimited import grid_of_text, text_of_column
from recsize.services.readers.errors import CURL_HINT, FileError, FileTooLargeError, NoTableError
from recsize.services.readers.grid import Grid
from recsize.services.readers.limits import check_table
from recsize.services.readers.merge import join_sheets
from recsize.services.readers.meters import paired, with_stated_quantity
from recsize.services.readers.oddities import (
    check_total,
    is_like_sun,
    note_spike,
    sun_notice,
    with_usual_sign,
)
from recsize.services.readers.options import ReadOptions
from recsize.services.readers.parsed import Column, ParsedFile
from recsize.services.readers.sums import counted_once
from recsize.services.readers.tables.layout import HEAD_ROWS, find_table
from recsize.services.readers.tables.reader import read_table
from recsize.services.readers.unpack import decode, unpack
from recsize.services.readers.weather import read_json, read_weather
from recsize.services.readers.workbook import sheets_of
from recsize.services.readers.zones import DEFAULT_ZONE, zone_named
from recsize.services.wording import quoted

__all__ = ["ReadOptions", "read_file"]

_MOST_OF_A_KIND = 3
_LONG_TEXT = 4 * 2**20


def read_file(content: bytes, options: ReadOptions) -> ParsedFile:
    """Raises `FileError`, whose detail names the line, limit or parameter at fault."""
    options = options.checked()
    notes: list[Notice] = []
    unpacked = unpack(content)
    if isinstance(unpacked, dict):
        parsed = _read_sheets(sheets_of(unpacked), options, notes)
    else:
        parsed = _read_text(decode(unpacked, notes), options)
    if not parsed.columns:
        raise FileError("The file has dates but no values. Download it again.")
    notes += parsed.warnings
    return _settled(parsed, options, notes)


def _settled(parsed: ParsedFile, options: ReadOptions, notes: list[Notice]) -> ParsedFile:
    """Counts each energy once, gives it its direction and sign, and checks it."""
    columns, spares = counted_once(_uniquely_named(parsed.columns), notes)
    zone = zone_named(options.timezone or "") or DEFAULT_ZONE
    if options.quantity:
        columns, spares = with_stated_quantity(columns, spares, options.quantity, zone)
    settled = []
    for column in (with_usual_sign(each, notes) for each in paired(columns)):
        check_total(column)
        note_spike(column, notes)
        like_sun = not options.quantity and is_like_sun(column, zone)
        notes += [sun_notice(column)] * like_sun
        settled.append(replace(column, like_sun=like_sun))
    spare = tuple(with_usual_sign(each, []) for each in spares)
    return replace(parsed, columns=tuple(settled), spares=spare, warnings=_shortened(notes))


def _read_text(text: str, options: ReadOptions) -> ParsedFile:
    if re.match(r"\s*(\{|\[\s*[{\[\]])", text[:1000]):
        return read_json(text)
    if re.match(r"(?i)\s*<(!doctype|html|\?xml|table)", text[:1000]):
        raise FileError(
            "Line 1 opens a web page or XML, perhaps a portal's login page. Download the readings "
            "as CSV or xlsx.",
            code="unsupported_file",
        )
    _check_line_ends(text)
    if len(text) > _LONG_TEXT:
        _check_opening(text[: text.rfind("\n", 0, _LONG_TEXT // 8) + 1])
    return _read_grid(grid_of_text(text), options)


def _check_line_ends(text: str) -> None:
    """`curl -d` strips them from a file, and without an @ sends only the file's name."""
    line = text[:5000].rstrip()
    is_name = len(line) < 300 and re.search(r"(?i)\.(csv|txt|xlsx|epw|json|zip|gz)$", line)
    has_stamps = len(re.findall(r"\d[-/.:]\d\d|\d{8}", line)) > 3
    if (is_name or has_stamps) and not re.search(r"[\r\n]", text.strip()):
        raise FileError(f"The file is a single line, {quoted(line)}. {CURL_HINT}")


def _check_opening(opening: str) -> None:
    """Refuses a long text with no table in it before all of it is split into cells."""
    try:
        grid = grid_of_text(opening or "\n")
    except FileError:  # the cut may lie within quotation marks
        return
    if len(grid) > HEAD_ROWS:
        find_table(grid)


def _read_grid(grid: Grid, options: ReadOptions) -> ParsedFile:
    if grid.width == 1 and grid.separator is None and len(grid):
        grid = grid_of_text(text_of_column(grid))
    return read_weather(grid) or read_table(grid, options)


def _read_sheets(grids: dict[str, Grid], options: ReadOptions, notes: list[Notice]) -> ParsedFile:
    """Sheets of notes are passed over, and summaries are named in a warning."""
    longest = max(map(len, grids.values()), default=0)
    sheets: dict[str, ParsedFile] = {}
    errors: dict[str, FileError] = {}
    intervals = 0
    for name, grid in grids.items():
        if headers.names_no_one(name) and headers.names_other_medium(name):
            errors[name] = FileError("Its name says that it holds no electricity.")
            continue
        try:
            sheets[name] = _read_grid(grid, options)
        except FileError as error:
            errors[name] = error
            holds_readings = not isinstance(error, NoTableError) and len(grid) > max(
                longest / 4, 20
            )
            if holds_readings or isinstance(error, FileTooLargeError):
                raise _in_sheet(error, name, len(grids)) from None
        else:
            intervals += sum(len(column.series.values) for column in sheets[name].columns)
            check_table(cells=intervals)
    faults = {name: error for name, error in errors.items() if not isinstance(error, NoTableError)}
    if not sheets:
        if not errors:
            raise FileError("The workbook has no visible sheet.")
        name = max(faults or errors, key=lambda name: len(grids[name]))
        raise _in_sheet(errors[name], name, len(grids))
    hourly = {name: sheet for name, sheet in sheets.items() if _is_hourly(sheet)} or sheets
    reasons = {name: "It is coarser than the others." for name in sheets if name not in hourly}
    for name, reason in (reasons | {name: fault.detail for name, fault in faults.items()}).items():
        notes.append(Notice("sheet_ignored", f"Sheet {quoted(name)} was left out. {reason}"))
    return join_sheets(hourly)


def _is_hourly(sheet: ParsedFile) -> bool:
    return any(column.series.step_minutes <= 60 for column in sheet.columns)


def _in_sheet(error: FileError, name: str, sheets: int) -> FileError:
    if sheets < 2:
        return error
    return type(error)(f"Sheet {quoted(name)}: {error.detail}", code=error.code)


def _uniquely_named(columns: tuple[Column, ...]) -> list[Column]:
    seen: Counter[str] = Counter()
    named = []
    for column in columns:
        seen[column.name] += 1
        count = seen[column.name]
        named.append(column if count == 1 else replace(column, name=f"{column.name} #{count}"))
    return named


def _shortened(notes: list[Notice]) -> tuple[Notice, ...]:
    """A table of a thousand meters must not give a thousand warnings of one kind."""
    by_code: dict[str, list[Notice]] = {}
    for note in dict.fromkeys(notes):
        by_code.setdefault(note.code, []).append(note)
    shortened = []
    for first, *others in by_code.values():
        if len(others) < _MOST_OF_A_KIND:
            shortened += [first, *others]
        else:
            detail = f"{first.detail} There are {len(others)} more like this."
            shortened.append(replace(first, detail=detail))
    return tuple(shortened)
