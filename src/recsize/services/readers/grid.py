"""A table's cells as text, whatever file they came from."""

import csv
import io
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, count, filterfalse, islice

import numpy as np
from numpy.typing import NDArray

from recsize.services.arrays import Bools, Ints
from recsize.services.readers.errors import FileError, cut_off
from recsize.services.readers.limits import check_density, check_table

_SEPARATORS = "\t;|,"  # a comma comes last: it may be a decimal mark
_PLAIN_BYTES = bytes(range(32, 127)).replace(b"=", b"")
_BATCH = 500
_DIGIT = re.compile(r"\d")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")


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
        return list(compress(self.texts, used.tolist())), (np.cumsum(used, dtype=np.int32) - 1)[
            cells
        ]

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
    code_of: dict[str, int] = defaultdict(count(1).__next__, {"": 0})
    codes, lines, widths = array("i"), array("q"), array("q")
    for line, row in rows:
        codes.extend(map(code_of.__getitem__, row))
        lines.append(line)
        widths.append(len(row))
    width = max(widths, default=0)
    check_table(columns=width)
    check_density(len(widths) * width, len(codes))
    texts, flat = _tidied(list(code_of), np.asarray(codes))
    cells = np.zeros((len(widths), width), dtype=np.int32)
    cells[np.arange(width) < np.asarray(widths)[:, None]] = flat
    return Grid(texts, cells, np.asarray(lines), np.asarray(widths)).take(
        cells.max(axis=1, initial=0) > 0
    )


def grid_of_text(text: str) -> Grid:
    rows = max(text.count("\n"), text.count("\r"))
    check_table(rows=rows)
    separator = _separator(text)
    fields = text.count(separator) + rows
    check_table(columns=fields // (rows + 1), cells=fields)
    if '" ' in text:
        text = re.sub(rf'" +(?=[{separator}\r\n]|$)', '"', text)
    grid = grid_of_rows(_records(text, separator))
    return replace(grid, separator=separator, ends_abruptly=text[-1] not in "\r\n")


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            if row:
                yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise FileError(
            f"Line {line} is cut off, too long, or has a quotation mark that is not closed."
        ) from None


def _separator(text: str) -> str:
    """The first separator that splits most of the lines that hold a digit."""
    head = re.sub(r'"[^"\r\n]*"', "0", text[:500_000]).splitlines()
    lines = list(islice(filter(_DIGIT.search, head), 200))
    counts = {mark: sum(mark in line.strip("\t ") for line in lines) for mark in _SEPARATORS}
    most = max(counts.values())
    if not most or most < len(lines) / 4:
        return " "
    likely = [mark for mark in _SEPARATORS if counts[mark] >= 0.6 * most]
    every = lines + list(filterfalse(_DIGIT.search, head[:400]))
    (first, agreeing), *others = (
        Counter(filter(None, (line.count(mark) for line in every))).most_common(1)[0]
        for mark in likely
    )
    for mark, (marks_a_line, lines_alike) in zip(likely[1:], others, strict=True):
        outnumbers = likely[0] == "|" and marks_a_line > first  # as decimal commas cannot
        if marks_a_line >= max(first, 2) and lines_alike + outnumbers > agreeing:
            return mark  # it splits the header too, so the first stands within a field
    return likely[0]


def numbered(texts: Iterable[str]) -> tuple[list[str], NDArray[np.int32]]:
    """The different texts in the order in which they come, and which each is."""
    code_of: dict[str, int] = defaultdict(count().__next__)
    codes = np.fromiter(map(code_of.__getitem__, texts), dtype=np.int32)
    return list(code_of), codes


def batches(texts: list[str]) -> Iterator[list[str]]:
    """One test of a batch's joined texts spares most cells a test of their own."""
    return (texts[at : at + _BATCH] for at in range(0, len(texts), _BATCH))


def _tidied(texts: list[str], codes: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int32]]:
    tidy: list[str] = []
    for batch in batches(texts):
        joined = f"|{'|'.join(batch)}|".encode(errors="surrogatepass")
        is_tidy = not joined.translate(None, _PLAIN_BYTES) and not (
            b"| " in joined or b" |" in joined
        )
        tidy += batch if is_tidy else map(_tidy, batch)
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
