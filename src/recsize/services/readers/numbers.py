"""Numbers with either decimal mark and any thousands mark."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError, cut_off
from recsize.services.readers.grid import Grid
from recsize.services.readers.limits import MAX_VALUE
from recsize.services.readers.units import Unit, bare_unit
from recsize.services.readers.wording import quoted

_BLANK = re.compile(r"(?i)[-–—?*.]*|n[./]?[ade]\.?|nan|null|none|missing|no data|#[\w/.!? ]+")
_WITH_UNIT = re.compile(r"(?:€ ?)?([-+]?[\d.,' ]*\d) ?([^\d.,' ].{0,12})?")
_PATTERN = r"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{1} '’]\d{{3}})+)(?:{0}\d*)?|{0}\d+)(?:[eE][-+]?\d+)?"
_WITH_POINT = re.compile(_PATTERN.format(r"\.", ","), re.ASCII)
_WITH_COMMA = re.compile(_PATTERN.format(",", "."), re.ASCII)
_FROM_POINT = str.maketrans("", "", ", '’")
_FROM_COMMA = str.maketrans(",", ".", ". '’")


def is_blank(text: str) -> bool:
    """Empty, or one of the ways to write that a value is missing."""
    return bool(_BLANK.fullmatch(text))


def is_number(text: str) -> bool:
    return not all(map(math.isnan, _readings(text)))


def unit_beside(text: str) -> Unit | None:
    """The unit of a cell such as "1.5 kWh"."""
    match = _WITH_UNIT.fullmatch(text) if len(text) < 60 else None
    return bare_unit(match[2]) if match and match[2] else None


def plain_number(text: str) -> float:
    """For places where no thousands mark can occur. NaN if the text is no number."""
    with_point, with_comma = _readings(text)
    return with_comma if "," in text else with_point


@dataclass(frozen=True)
class Marks:
    """What settles 1.234 where no other value in the table does."""

    stated: str | None = None  # "point" or "comma", by the user
    usual: str | None = None  # by the format or the separator
    thousands_are_likely: bool = False  # as in W and Wh


def numbers_of(grid: Grid, columns: Sequence[int], marks: Marks, notes: list[Notice]) -> Floats:
    """The values of some columns, by row and column; NaN where blank."""
    texts, which = grid.distinct(columns)
    pairs = np.fromiter(map(_readings, texts), dtype=(float, 2), count=len(texts))
    with_point, with_comma = pairs.T
    values = np.where(np.isnan(with_point), with_comma, with_point)
    bad = ~(np.abs(values) <= MAX_VALUE)
    bad[bad] = [not is_blank(texts[index]) for index in np.flatnonzero(bad)]
    if bad.any():
        raise FileError(
            f"{_first(grid, columns, bad[which])} is not a usable number. Correct it, or leave "
            "the cell empty."
        )
    _check_last_number(grid, columns, texts, which)
    twofold = np.abs(with_point - with_comma) > 0
    if twofold.any():
        place = _first(grid, columns, twofold[which])
        mark = marks.stated or _proven_mark(pairs)
        mark = mark or _likely_mark(pairs[twofold], values[~twofold], marks, place, notes)
        values[twofold] = (with_point if mark == "point" else with_comma)[twofold]
    return (values + 0.0)[which]  # the sum turns -0.0 into 0.0


def _readings(text: str) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma; NaN where it cannot be."""
    if len(text) > 60:
        return math.nan, math.nan
    point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
    if point or comma:
        return (
            float(text.translate(_FROM_POINT)) if point else math.nan,
            float(text.translate(_FROM_COMMA)) if comma else math.nan,
        )
    if "−" in text:
        return _readings(text.replace("−", "-"))
    match = _WITH_UNIT.fullmatch(text)
    if match and match[1] != text and (match[2] in (None, "€") or bare_unit(match[2])):
        return _readings(match[1])
    return math.nan, math.nan


def _proven_mark(pairs: Floats) -> str | None:
    """One value such as 0,5 shows the mark of all."""
    no_point, no_comma = np.isnan(pairs).T
    comma, point = (no_point & ~no_comma).any(), (no_comma & ~no_point).any()
    return None if comma == point else "comma" if comma else "point"


def _likely_mark(
    twofold: Floats, others: Floats, marks: Marks, place: str, notes: list[Notice]
) -> str:
    smaller = set(np.abs(twofold).argmin(axis=1).tolist())
    mark = ("point", "comma")[min(smaller)]
    # 987 beside 1.234 speaks for thousands; a megawatt in every interval speaks against.
    if len(smaller) == 1 and not (np.abs(others) >= 10).any():
        if mark == marks.usual:
            return mark
        if not marks.thousands_are_likely:
            detail = (
                f"{place} was read with a decimal {mark}. If it marks thousands, set `decimal`."
            )
            notes.append(Notice("decimal_assumed", detail))
            return mark
    raise AmbiguousFileError(
        f"{place} could have a decimal mark or a thousands mark. Set `decimal` to point or comma."
    )


def _check_last_number(grid: Grid, columns: Sequence[int], texts: list[str], which: Ints) -> None:
    """A file that stops in mid-number leaves one value with fewer decimals than all the others."""
    last_column = int(grid.widths[-1]) - 1
    if not grid.ends_abruptly or last_column not in columns or len(grid) < 20:
        return
    *others, last = (texts[index] for index in which[-200:, list(columns).index(last_column)])
    decimals = {_decimals(text) for text in others if not is_blank(text)}
    if len(decimals) == 1 and not is_blank(last) and _decimals(last) < decimals.pop():
        raise cut_off(grid.lines[-1])


def _decimals(text: str) -> int:
    match = re.search(r"[.,](\d*)$", text)
    return len(match[1]) if match else 0


def _first(grid: Grid, columns: Sequence[int], marked: Bools) -> str:
    row, index = divmod(int(marked.argmax()), len(columns))
    return f"Line {grid.lines[row]}: {quoted(grid.text(row, columns[index]))}"
