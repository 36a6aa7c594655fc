"""A table's cells as text, whatever file they came from."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress

import numpy as np
from numpy.typing import NDArray

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.readers.errors import cut_off
from recsize.services.readers.limits import check_density, check_table
from recsize.services.readers.numbering import numbered

_PLAIN_BYTES = bytes(range(32, 127)).replace(b"=", b"")
_BATCH = 500
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")

Block = tuple[Iterable[int], Iterable[int], Sequence[str]]  # some rows' lines, widths and cells


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows that hold something. A cell is an index into `texts`, so each text is parsed once."""

    texts: list[str]  # the first is ""
    cells: NDArray[np.int32]  # by row and column
    lines: Ints  # of each row in the file, from 1
    widths: Ints  # how many fields each row had
    separator: str | None = None
    ends_abruptly: bool = False  # with no line end

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    def row(self, index: int) -> list[str]:
        return [self.texts[code] for code in self.cells[index].tolist()]

    def text(self, row: int, column: int) -> str:
        return self.texts[self.cells[row, column]]

    def distinct(self, columns: int | Sequence[int]) -> tuple[list[str], NDArray]:
        """The different texts of some columns, and which of them each cell holds."""
        cells = self.cells[:, columns]
        if cells.size < len(self.texts) / 8:
            codes, which = np.unique(cells, return_inverse=True)
            return [self.texts[code] for code in codes.tolist()], which
        used = np.zeros(len(self.texts), dtype=bool)  # counting is linear, where sorting is not
        used[cells] = True
        kept = np.flatnonzero(used)
        numbers = np.empty(len(used), dtype=np.int32)
        numbers[kept] = np.arange(len(kept))
        if len(kept) < len(used) / 8:
            return [self.texts[code] for code in kept.tolist()], numbers.take(cells)
        return list(compress(self.texts, used.tobytes())), numbers.take(cells)

    def parsed(self, column: int, parse: Callable[[str], float]) -> Floats:
        """What `parse` makes of each cell of a column."""
        texts, which = self.distinct(column)
        return np.array([parse(text) for text in texts], dtype=float)[which]

    def holds(self, word: str) -> Bools:
        """Which rows have the word, in any case, in some cell."""
        texts, which = self.distinct(range(self.width))
        return np.array([word in text.lower() for text in texts])[which].sum(axis=1) > 0

    def take(self, rows: slice | NDArray) -> "Grid":
        return replace(
            self, cells=self.cells[rows], lines=self.lines[rows], widths=self.widths[rows]
        )


def check_last_row(body: Grid) -> None:
    if body.ends_abruptly and len(body) > 1 and body.widths[-1] < body.widths[:-1].min():
        raise cut_off(body.lines[-1])


def grid_of_rows(rows: Iterable[tuple[int, Sequence[str]]]) -> Grid:
    """From each row's line number and cells."""
    return grid_of_blocks(((line,), (len(row),), row) for line, row in rows)


def grid_of_blocks(blocks: Iterable[Block]) -> Grid:
    line_list, width_list = array("q"), array("q")

    def cells_by_block() -> Iterator[Sequence[str]]:
        yield [""]
        for its_lines, its_widths, its_cells in blocks:
            line_list.extend(its_lines)
            width_list.extend(its_widths)
            yield its_cells

    texts, codes = numbered(chain.from_iterable(cells_by_block()))
    lines, widths = np.asarray(line_list), np.asarray(width_list)
    width = int(widths.max(initial=0))
    check_table(columns=width)
    check_density(len(widths) * width, len(codes) - 1)
    texts, flat = _tidied(texts, codes[1:])
    cells = np.zeros((len(widths), width), dtype=np.int32)
    cells[np.arange(width) < widths[:, None]] = flat
    return Grid(texts, cells, lines, widths).take(cells.max(axis=1, initial=0) > 0)


def batches(texts: list[str]) -> Iterator[list[str]]:
    """One test of a batch's joined texts spares most cells a test of their own."""
    return (texts[at : at + _BATCH] for at in range(0, len(texts), _BATCH))


def _tidied(texts: list[str], codes: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int32]]:
    tidy: list[str] = []
    for batch in batches(texts):
        unusual = "".join(batch).encode(errors="surrogatepass").translate(None, _PLAIN_BYTES)
        tidy += map(_tidy if unusual else str.strip, batch)
    if tidy == texts:
        return texts, codes
    different, new_codes = numbered(tidy)
    return different, new_codes[codes]


def _tidy(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = " ".join(unicodedata.normalize("NFKC", _INVISIBLE.sub("", text)).split())
    text = text.strip()
    if text.startswith('="') and text.endswith('"'):  # keeps Excel from reading an id as a number
        return text[2:-1].strip()
    return text
