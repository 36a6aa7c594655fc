"""Text with a row a line, as CSV is: its separator, and its fields as a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, count, filterfalse, islice

from recsize.services.readers.errors import FileError
from recsize.services.readers.grid import Block, Grid, grid_of_blocks
from recsize.services.readers.limits import check_table

SEPARATORS = "\t;|,"  # a comma comes last: it may be a decimal mark
_BLOCK_LENGTH = 30_000
_DIGIT = re.compile(r"\d")


def grid_of_text(text: str, separator: str | None = None) -> Grid:
    rows = max(text.count(ending) if ending in text else 0 for ending in "\r\n")
    check_table(rows=rows)
    separator = separator or _separator(text)
    fields = text.count(separator) + rows
    check_table(columns=fields // (rows + 1), cells=fields)
    has_quotes = '"' in text
    if has_quotes and '" ' in text:
        text = re.sub(rf'" +(?=[{separator}\r\n]|$)', '"', text)
    is_simple = separator != " " and not has_quotes
    grid = grid_of_blocks((_split_lines if is_simple else _records)(text, separator))
    return replace(grid, separator=separator, ends_abruptly=text[-1] not in "\r\n")


def text_of_column(grid: Grid) -> str:
    """The lines of a CSV file that Excel, expecting another separator, put in one cell each."""
    lines = {line: grid.text(row, 0) for row, line in enumerate(grid.lines.tolist())}
    return "".join(f"{lines.get(line, '')}\n" for line in range(1, max(lines) + 1))


def _split_lines(text: str, separator: str) -> Iterator[Block]:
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


def _records(text: str, separator: str, first_line: int = 1) -> Iterator[Block]:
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
    counts = {mark: sum(mark in line.strip("\t ") for line in lines) for mark in SEPARATORS}
    most = max(counts.values())
    if not most or most < len(lines) / 4:
        return " "
    likely = [mark for mark in SEPARATORS if counts[mark] >= 0.6 * most]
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
