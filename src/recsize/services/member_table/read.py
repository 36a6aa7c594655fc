"""The entry point: the bytes of a CSV file or a workbook become members."""

from recsize.services.errors import Notice
from recsize.services.member_table.amounts import read_amounts
from recsize.services.member_table.members import members_of
from recsize.services.member_table.remarks import Remarks
from recsize.services.member_table.rows import header_row, table_of
from recsize.services.readers.delimited import SEPARATORS, grid_of_text, text_of_column
from recsize.services.readers.errors import FileTooLargeError
from recsize.services.readers.grid import Grid
from recsize.services.readers.options import Decimal
from recsize.services.readers.unpack import decode, unpack
from recsize.services.readers.workbook import sheets_of
from recsize.services.report.language import LanguageCode
from recsize.services.schema.files import FileWarning, MemberTable
from recsize.services.schema.limits import MAX_MEMBERS
from recsize.services.wording import quoted

_MAX_MIB = 16
_MAX_ROWS = 2 * MAX_MEMBERS  # leaves room for titles, totals and repeated headings


def read_members(
    content: bytes, decimal: Decimal | None = None, lang: LanguageCode = "en"
) -> MemberTable:
    """Raises a `RecsizeError` that names the row and column of each fault."""
    remarks = Remarks(lang)
    notes: list[Notice] = []
    grid, header = _find_table(_grids(content, notes, remarks), remarks)
    if len(grid) > _MAX_ROWS:
        raise _too_large(remarks)
    table = table_of(grid, header, remarks)
    if len(table.rows) > MAX_MEMBERS:
        raise _too_large(remarks)
    members = list(members_of(table, read_amounts(table, decimal)))
    remarks.raise_faults()
    notes += remarks.warnings()
    return MemberTable(members=members, warnings=[FileWarning.of(note) for note in notes])


def _grids(content: bytes, notes: list[Notice], remarks: Remarks) -> dict[str, Grid]:
    unpacked = unpack(content)
    parts = unpacked.values() if isinstance(unpacked, dict) else [unpacked]
    if sum(map(len, parts)) > _MAX_MIB * 2**20:
        raise _too_large(remarks)
    if isinstance(unpacked, dict):
        return {name: _split_lines(grid) for name, grid in sheets_of(unpacked).items()}
    return {"": _split_lines(_grid_of(decode(unpacked, notes)))}


def _grid_of(text: str) -> Grid:
    """The separator is found on lines with a digit, and a list of names and kinds has none."""
    has_digits = any(map(str.isdigit, text))
    return grid_of_text(text, None if has_digits else max(SEPARATORS, key=text.count))


def _split_lines(grid: Grid) -> Grid:
    return _grid_of(text_of_column(grid)) if grid.width == 1 and len(grid) else grid


def _find_table(grids: dict[str, Grid], remarks: Remarks) -> tuple[Grid, int]:
    found = {name: row for name, grid in grids.items() if (row := header_row(grid)) is not None}
    if not found:
        raise remarks.refusal("no_header")
    if len(found) > 1:
        raise remarks.refusal("several_sheets", sheets=", ".join(map(quoted, found)))
    name, header = found.popitem()
    return grids[name], header


def _too_large(remarks: Remarks) -> FileTooLargeError:
    return FileTooLargeError(remarks.say("too_large", members=MAX_MEMBERS, mib=_MAX_MIB))
