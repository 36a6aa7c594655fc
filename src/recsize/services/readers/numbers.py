"""Numbers with either decimal mark and any thousands mark."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from recsize.services.arrays import Bools, Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError, cut_off
from recsize.services.readers.grid import Grid, batches
from recsize.services.readers.limits import MAX_VALUE
from recsize.services.readers.units import Unit, bare_unit
from recsize.services.wording import quoted

_BLANK = re.compile(
    r"(?i)[-–—?*.]*|n[./]?[adev]\.?|nan|null|none|missing|no (data|value)|#[\w/.!? ]+|offline"
    r"|un(available|known|defined)|(not|non|no|n[aã]o|nicht|niet) (available|dispon\w+|verf\w+gbar"
    r"|beschikbaar)|indispon\w+|sconosciuto|desconocido|desconhecido|inconnu|onbekend|unbekannt"
    r"|err(or|ore|eur|o)|fehler|fout|invalid|time ?out"
)
_WITH_UNIT = re.compile(r"(?:€ ?)?([-+]?[\d.,' ]*\d) ?([^\d.,' ].{0,12})?")
_PATTERN = r"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{1} '’]\d{{3}})+)(?:{0}\d*)?|{0}\d+)(?:[eE][-+]?\d+)?"
_WITH_POINT = re.compile(_PATTERN.format(r"\.", ","), re.ASCII)
_WITH_COMMA = re.compile(_PATTERN.format(",", "."), re.ASCII)
_PLAIN = re.compile(r"-?[0-9]++\.(?:[0-9]{4,}+|[0-9][0-9]?+)", re.ASCII)
_ALL_PLAIN = re.compile(rf"(?:{_PLAIN.pattern}\n)++", re.ASCII)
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
    pairs: Floats = np.concatenate([*map(_all_readings, batches(texts))])
    with_point, with_comma = pairs.T
    values = np.where(np.isnan(pairs[:, 0]), pairs[:, 1], pairs[:, 0])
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
        if not mark:
            is_whole = ~twofold & (np.abs(values) >= 10)
            mixed = (twofold[which].any(axis=0) & is_whole[which].any(axis=0)).any()
            mark = _likely_mark([*compress(texts, twofold)], bool(mixed), marks, place, notes)
        values[twofold] = (with_point if mark == "point" else with_comma)[twofold]
    return (values + 0.0)[which]  # the sum turns -0.0 into 0.0


def _all_readings(texts: list[str]) -> Floats:
    if not _ALL_PLAIN.fullmatch("\n".join([*texts, ""])):
        return np.fromiter(map(_readings, texts), dtype=(float, 2), count=len(texts))
    pairs = np.full((len(texts), 2), np.nan)
    pairs[:, 0] = np.fromiter(map(float, texts), dtype=float, count=len(texts))
    return pairs


def _readings(text: str) -> tuple[float, float]:
    """The value if the decimal mark is a point, and if it is a comma; NaN where it cannot be."""
    if len(text) > 60:
        return math.nan, math.nan
    if _PLAIN.fullmatch(text):  # most values, by a shorter way
        return float(text), math.nan
    point, comma = _WITH_POINT.fullmatch(text), _WITH_COMMA.fullmatch(text)
    if point or comma:
        return (
            float(text.translate(_FROM_POINT)) if point else math.nan,
            float(text.translate(_FROM_COMMA)) if comma else math.nan,
        )
    if "−" in text:
        return _readings(text.replace("−", "-"))
    if negative := re.fullmatch(r"\((\d[^()]*)\)|(\d[^-]*)-", text):  # as accountants write them
        return _readings(f"-{negative[1] or negative[2]}")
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
    texts: list[str], beside_whole: bool, marks: Marks, place: str, notes: list[Notice]
) -> str:
    """The decimal mark of values that all look like 1.234, or all like 1,234."""
    seen = {"point" if "." in text else "comma" for text in texts}
    mark = None
    if len(seen) == 1 and not beside_whole:
        if marks.usual in seen:
            return marks.usual
        if not marks.thousands_are_likely:  # no member draws a megawatt in every interval
            mark = seen.pop()
    elif len(seen) == 1 and any(text.endswith("0") for text in texts):
        mark = ({"point", "comma"} - seen).pop()  # what writes 1.230 for a fraction writes 987.000
    if mark is None:
        raise AmbiguousFileError(
            f"{place} could have a decimal mark or a thousands mark. Set `decimal` to point or "
            "comma, whichever comes before the file's decimals."
        )
    detail = (
        f"{place} was read with the {mark} as the file's decimal mark. Otherwise set `decimal`."
    )
    notes.append(Notice("decimal_assumed", detail))
    return mark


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
