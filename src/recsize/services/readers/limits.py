"""How much a file may hold. Each check comes before the memory it guards is taken."""

from recsize.services.readers.errors import FileTooLargeError
from recsize.services.schema.limits import MAX_BODY_BYTES, MAX_SERIES_YEARS

MAX_ROWS = 6_000_000  # ten years of minutes
MAX_COLUMNS = 16_384  # as in Excel
MAX_CELLS = 50_000_000
MAX_VALUE = 1e12

_FREE_CELLS = 2_000_000
_CELLS_PER_VALUE = 20


def check_bytes(count: int, what: str = "The file is") -> None:
    if count > MAX_BODY_BYTES:
        raise FileTooLargeError(
            f"{what} larger than the limit of {MAX_BODY_BYTES // 2**20} MiB. Split it into several."
        )


def check_span(seconds: float) -> None:
    years = seconds / (365.31 * 86400)
    if years > MAX_SERIES_YEARS:
        raise FileTooLargeError(
            f"The readings span {years:.1f} years, past the limit of {MAX_SERIES_YEARS} years. "
            "Keep the latest ones, and check the first and last dates."
        )


def check_table(rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    for count, limit, name in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (cells, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise FileTooLargeError(
                f"The table is past the limit of {limit:,} {name}. Split it into several files."
            )


def most_cells(filled: int) -> int:
    return min(_FREE_CELLS + _CELLS_PER_VALUE * filled, MAX_CELLS)


def check_density(cells: int, filled: int) -> None:
    """A few far-flung cells or dates must not claim the memory of a full table."""
    if cells > most_cells(filled):
        raise FileTooLargeError(
            f"The file spreads {filled:,} values over {cells:,} cells or intervals, past the limit "
            "for empty space. Delete stray cells and dates far from the rest."
        )
