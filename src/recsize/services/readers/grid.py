"""A table's cells as text, whatever file they came from."""

import csv
import io
import math
import re
import unicodedata
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, count, filterfalse, islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from recsize.services.arrays import Bools, Ints
from recsize.services.readers.errors import FileError, cut_off
from recsize.services.readers.limits import check_density, check_table

_SEPARATORS = "\t;|,"  # a comma comes last: it may be a decimal mark
_PLAIN_BYTES = bytes(range(32, 127)).replace(b"=", b"")
_BATCH = 500
_BLOCK_LENGTH = 30_000
_LONGEST_STAMP = 40
_MOST_KEYS = 100_000
_DIGIT = re.compile(r"\d")
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\u200b\u200e\u200f\ufeff]")

_Block = tuple[Iterable[int], Iterable[int], Sequence[str]]  # some rows' lines, widths and cells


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
    return _grid_of_blocks(((line,), (len(row),), row) for line, row in rows)


def _grid_of_blocks(blocks: Iterable[_Block]) -> Grid:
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


def grid_of_text(text: str) -> Grid:
    rows = max(text.count(ending) if ending in text else 0 for ending in "\r\n")
    check_table(rows=rows)
    separator = _separator(text)
    fields = text.count(separator) + rows
    check_table(columns=fields // (rows + 1), cells=fields)
    has_quotes = '"' in text
    if has_quotes and '" ' in text:
        text = re.sub(rf'" +(?=[{separator}\r\n]|$)', '"', text)
    is_simple = separator != " " and not has_quotes
    grid = _grid_of_blocks((_split_lines if is_simple else _records)(text, separator))
    return replace(grid, separator=separator, ends_abruptly=text[-1] not in "\r\n")


def _split_lines(text: str, separator: str) -> Iterator[_Block]:
    """With no quotation marks, many lines are split at once, in half the time of `csv`."""
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    start, line = 0, 1
    while start < len(text):
        end = text.find("\n", start + _BLOCK_LENGTH) + 1 or len(text)
        every = text[start:end].removesuffix("\n").split("\n")
        if end - start > csv.field_size_limit():  # one of its fields may be too long
            yield from _records(text[start:end], separator, line)
        elif rows := list(filter(None, every)):
            widths = [row.count(separator) + 1 for row in rows]
            yield compress(count(line), every), widths, separator.join(rows).split(separator)
        start, line = end, line + len(every)


def _records(text: str, separator: str, first_line: int = 1) -> Iterator[_Block]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for row in reader:
            if row:
                yield (line,), (len(row),), row
            line = reader.line_num + first_line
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


def numbered_halves(texts: list[str], cut: int) -> list[tuple[list[str], NDArray]]:
    """As `numbered`, for what stands before a cut in each text, and for what stands after it."""
    letters = _letters(texts)
    return [_numbered_part(texts, letters, half) for half in (slice(cut), slice(cut, None))]


def _numbered_part(
    texts: list[str], letters: NDArray[np.uint8] | None, part: slice
) -> tuple[list[str], NDArray]:
    """Where few letters vary, they are the digits of a small number, which indexes a table."""
    spans = [] if letters is None else [int(np.ptp(place)) + 1 for place in letters[part]]
    if letters is None or math.prod(spans) > _MOST_KEYS:
        return numbered(map(itemgetter(part), texts))
    keys = np.zeros(len(texts), dtype=np.int32)
    for place, span in zip(letters[part], spans, strict=True):
        if span > 1:
            keys = keys * span + (place - place.min())
    table = np.full(math.prod(spans), len(texts))
    np.minimum.at(table, keys, np.arange(len(texts)))
    firsts = np.sort(table[table < len(texts)])
    table[keys[firsts]] = np.arange(len(firsts))
    return [texts[at][part] for at in firsts.tolist()], table.take(keys)


def _letters(texts: list[str]) -> NDArray[np.uint8] | None:
    """By place and text, if the texts are ASCII and all as long, as stamps mostly are."""
    joined, width = "\n".join(texts) + "\n", len(texts[0]) + 1 if texts else 0
    if width > _LONGEST_STAMP or len(joined) != width * len(texts) or not joined.isascii():
        return None
    letters = np.frombuffer(joined.encode(), dtype=np.uint8).reshape(-1, width).T.copy()
    return letters[:-1] if (letters[-1] == ord("\n")).all() else None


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
