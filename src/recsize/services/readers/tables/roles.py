"""The role of each column beside the stamps: which hold readings, of what, and in what unit."""

import re
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.numbers import is_number, unit_beside
from recsize.services.readers.parsed import ENERGIES, Quantity
from recsize.services.readers.tables.formats import Format
from recsize.services.readers.tables.layout import Table, mostly
from recsize.services.readers.tables.title import measure_in, unit_in_title
from recsize.services.readers.units import UNITS, Kind, Unit, unit_in
from recsize.services.wording import MOST_NAMED, quoted, quoted_list

_QUANTITIES: dict[Kind, tuple[Quantity, ...]] = {  # the first is the default
    "energy": ENERGIES,
    "power": ENERGIES,
    "price": ("price",),
    "yield": ("yield",),
    "irradiance": ("irradiance", "direct_irradiance", "diffuse_irradiance"),
    "temperature": ("temperature",),
}
_MOST_CODES = 3  # different values in a column of flags


Role = Literal[
    "reading",
    "other",  # numbers of something else: gas, a cost, a peak
    "code",  # an id, a flag or a row number, unless it is all there is
    "text",
]


@dataclass(frozen=True)
class Meaning:
    """Of one column; in a table with a row a day, of all its interval columns."""

    name: str
    columns: tuple[int, ...]
    unit: Unit | None
    hints: tuple[Quantity, ...] = ()
    heading: str = ""

    @property
    def is_announced(self) -> bool:
        """Whether its header speaks of a reading, and not only of a name."""
        return bool(self.unit or self.hints or headers.mentions(self.heading, headers.VALUE))

    def quantity(self, unit: Unit, hints: tuple[Quantity, ...] = ()) -> Quantity:
        possible = _QUANTITIES[unit.kind]
        return next((each for each in (*hints, *self.hints) if each in possible), possible[0])

    def suits(self, unit: Unit, beside_price: bool) -> bool:
        if unit.kind == "price" and not beside_price:
            return "temperature" not in self.hints  # "import" and "export" may head prices
        kinds = (*_QUANTITIES[unit.kind], *(("generation",) if unit.kind == "yield" else ()))
        return not self.hints or self.hints[-1] in kinds


def column_meanings(
    table: Table, taken: set[int], form: Format, row_units: set[Unit], notes: list[Notice]
) -> list[Meaning]:
    """Every column of readings, with the unit that its header or cells state.

    `row_units` are those that a column of units names.
    """
    meanings = [_meaning(table, at, form) for at in range(table.body.width) if at not in taken]
    has_tariffs = any(headers.mentions(each.heading, headers.OFF_PEAK) for each in meanings)
    measure = measure_in(table.title)
    beside = _Beside(
        peaks=headers.MAXIMUM if has_tariffs else headers.PEAK,
        has_means=any(
            "irradiance" in each.hints and not headers.mentions(each.heading, headers.SNAPSHOT)
            for each in meanings
        ),
        has_announced=any(
            each.is_announced and mostly(table.sample(each.columns[0]), is_number)
            for each in meanings
        ),
        row_units=row_units,
        is_other_medium=headers.names_other_medium(measure),
    )
    by_role: dict[Role, list[Meaning]] = {role: [] for role in get_args(Role)}
    for meaning in meanings:
        role = _role(meaning, table.sample(meaning.columns[0]), beside)
        if role == "code":
            _check_not_decimals(table, meaning.columns[0], by_role["reading"])
        by_role[role].append(meaning)
    readings = by_role["reading"] or ([] if by_role["other"] else by_role["code"])
    if not readings:
        names = quoted_list(name for name in table.names if name) or "unnamed"
        title = f", under {quoted(measure)}" if measure else ""
        raise FileError(
            f"Line {table.body.lines[0]} and those below have dates but no electricity readings or "
            f"prices. The columns are {names}{title}."
        )
    codes = by_role["code"] if by_role["reading"] else []
    left_out = by_role["other"] + [
        each for each in codes if each.columns != (0,) and not names_a_thing(each.name)
    ]
    if form.is_known:  # its other columns are no surprise, unless they could pass for readings
        left_out = [each for each in left_out if each.unit]
    _note_ignored(left_out, "hold nothing that is read", notes)
    return readings


@dataclass(frozen=True)
class _Beside:
    """What the rest of a table says about any one column."""

    peaks: headers.Words  # beside "off-peak", "peak" is a tariff
    has_means: bool  # of sunlight, which snapshots would repeat
    has_announced: bool
    row_units: set[Unit]
    is_other_medium: bool  # by the title


def _meaning(table: Table, at: int, form: Format) -> Meaning:
    name, heading = table.names[at], table.headings[at]
    unit = unit_in(name) or unit_in(heading) or _unit_in_cells(table.sample(at))
    hints = hints_in(name, form)
    if hints in ((), ("demand",)):
        hints = hints_in(heading, form)
    return Meaning(table.label(at), (at,), unit, hints, heading)


def _role(meaning: Meaning, sample: list[str], beside: _Beside) -> Role:
    heading, unit = meaning.heading, meaning.unit
    if unit:
        is_text = bool(sample) and not any(map(is_number, sample))
    else:
        is_text = not mostly(sample, is_number) or (
            headers.says_only(heading, headers.CALENDAR) and not _is_day_tariff(meaning, sample)
        )
    if is_text:
        return "text"
    is_name = heading.startswith("Max") and not beside.has_announced  # in a table of members
    if measures_something_else(heading, unit, beside.peaks) and not is_name:
        return "other"
    if beside.has_means and headers.mentions(heading, headers.SNAPSHOT):
        return "other"
    if headers.mentions(heading, headers.STATUS) or (
        beside.is_other_medium and not headers.mentions(heading, headers.ELECTRICITY)
    ):
        return "other"
    if unit:
        return "reading"
    if not heading or holds_ids(heading, sample):
        return "code"
    if beside.row_units and not any(meaning.suits(each, True) for each in beside.row_units):
        return "other"
    if meaning.hints:
        return "reading"
    if beside.row_units and beside.has_announced and not meaning.is_announced:
        return "code"  # a column of units speaks of the column of values
    return "code" if _are_codes(meaning, sample, beside) else "reading"


def measures_something_else(text: str, unit: Unit | None, peaks: headers.Words) -> bool:
    kind = unit.kind if unit else None
    if kind == "price":
        return headers.mentions(text, headers.GAS | {"co2"})
    return (
        headers.mentions(text, headers.OTHER)
        or (kind is None and headers.mentions(text, headers.WATER))  # but "water heater kWh"
        or (kind in (None, "power") and headers.mentions(text, peaks))
    )


def _is_day_tariff(meaning: Meaning, sample: list[str]) -> bool:
    return headers.mentions(meaning.heading, headers.PART) and not "".join(sample).isdigit()


def _are_codes(meaning: Meaning, sample: list[str], beside: _Beside) -> bool:
    """Whole numbers under a word such as "flag", or that stay as no readings do."""
    if not all(text.isdigit() and len(text) < 40 for text in sample):
        return False
    different = set(sample)
    if len(different) == 1 and len(sample[0]) > 4:
        return True
    if meaning.is_announced:
        return False
    counts_rows = len(set(np.diff([float(text) for text in sample]))) == 1
    is_flat = len(different) <= _MOST_CODES or counts_rows
    return headers.mentions(meaning.heading, headers.CODE) or (beside.has_announced and is_flat)


def day_meaning(table: Table, columns: list[int], form: Format) -> Meaning:
    first = columns[0]
    outside = [table.names[at] for at in sorted(set(range(table.body.width)) - set(columns))]
    unit = (
        unit_in(table.headings[first])
        or _unit_in_cells(table.sample(first))
        or next(filter(None, map(unit_in, outside)), None)
    )
    if headers.names_other_medium(measure := measure_in(table.title)):
        raise FileError(f"The title says {quoted(measure)}. Upload readings of electricity.")
    return Meaning("", tuple(columns), unit, hints_in(table.headings[first], form))


def with_units(
    meanings: list[Meaning], table: Table, form: Format, stated: str | None, notes: list[Notice]
) -> list[Meaning]:
    """Fills in units from the parameter, the title or the format; drops columns left with none."""
    titled = unit_in_title(table.title)
    implied = titled or UNITS.get(form.unit or "")
    given = UNITS[stated] if stated else implied
    rivals = [each for each in meanings if given and each.unit and _alike(each.unit, given)]
    priced = any("price" in each.hints for each in meanings)
    filled = [
        replace(each, unit=given)
        if given and not each.unit and each.suits(given, priced) and (each.hints or not rivals)
        else each
        for each in meanings
    ]
    if stated and not any(each.unit == given for each in filled):
        refuse_conflict(meanings, stated)
    if filled != meanings and implied and implied != given:
        detail = f"The file points to {implied.name}, but `unit` says {stated}, which was used."
        notes.append(Notice("unit_overridden", detail))
    elif filled != meanings and titled and not stated and not form.is_known:
        detail = f"The unit, {titled.name}, is taken from above the header. Otherwise set `unit`."
        notes.append(Notice("unit_assumed", detail))
    if any(set(_QUANTITIES["irradiance"]) & set(each.hints) for each in filled):
        filled = [_with_weather_unit(each) for each in filled]
    known = [each for each in filled if each.unit]
    _check_unknown([each for each in filled if not each.unit], known, notes)
    return known


def with_title_hints(meanings: list[Meaning], table: Table, form: Format) -> list[Meaning]:
    """A title that names export or generation speaks for the columns that name none."""
    hints = hints_in(measure_in(table.title), form)
    if "demand" in hints:  # the default, or one of several
        return meanings
    return [replace(each, hints=each.hints or hints) for each in meanings]


def check_cell_units(table: Table, meanings: list[Meaning]) -> None:
    """A unit typed beside a number must be its column's."""
    body = table.body
    for meaning in meanings:
        texts, which = body.distinct(meaning.columns)
        joined = "".join(texts).lower()
        for code, text in enumerate(texts if "w" in joined or "c" in joined else ()):  # kWh, °C
            if unit_beside(text) not in (None, meaning.unit):
                raise FileError(
                    f"Line {body.lines[(which == code).any(axis=1).argmax()]}: {quoted(text)} is "
                    "not in the unit of the rest of its column."
                )


def hints_in(text: str, form: Format) -> tuple[Quantity, ...]:
    own = [form.quantities[word] for word in headers.words_of(text) if word in form.quantities]
    return tuple(own) or headers.quantities_in(text)


def names_a_thing(name: str) -> bool:
    """Whether a header announces an id: "meter no." does, and "meter 7" heads its readings."""
    return headers.says_only(name, headers.IDENTIFIER) or headers.words_of(name)[-1:] == ("id",)


def holds_ids(name: str, sample: list[str]) -> bool:
    return names_a_thing(name) and all(text.isdigit() for text in sample)


def _check_not_decimals(table: Table, column: int, found: list[Meaning]) -> None:
    """An unnamed column of digits after a column of digits is a number split at its comma."""
    follows_values = found and found[-1].columns == (column - 1,) and not table.names[column]
    digits = "".join(table.sample(column - 1) + table.sample(column))
    if follows_values and table.body.separator == "," and digits.isdigit():
        raise AmbiguousFileError(
            f"Line {table.body.lines[0]} has a field with no header after "
            f"{quoted(found[-1].name)}. If the numbers have a decimal comma, separate the fields "
            "with semicolons."
        )


def _unit_in_cells(sample: list[str]) -> Unit | None:
    return next(filter(None, map(unit_beside, sample)), None)


def _with_weather_unit(meaning: Meaning) -> Meaning:
    """GHI has no other usual unit than W/m², nor a temperature beside it than °C."""
    light = set(_QUANTITIES["irradiance"])
    if meaning.unit:
        return meaning
    if light & set(meaning.hints) and not re.search(r"(?i)m2|wh|j", meaning.name):
        return replace(meaning, unit=UNITS["W/m2"])
    return replace(meaning, unit=UNITS["degC"]) if "temperature" in meaning.hints else meaning


def _alike(one: Unit, other: Unit) -> bool:
    return _QUANTITIES[one.kind] == _QUANTITIES[other.kind]


def refuse_conflict(meanings: list[Meaning], stated: str) -> None:
    first = next((each for each in meanings if each.unit), meanings[0])
    says = f"is in {first.unit.name}" if first.unit else "holds something else"
    raise AmbiguousFileError(
        f"`unit` says {stated}, but in the file {quoted(first.name or 'the table')} {says}. "
        "Leave `unit` out, or correct the file."
    )


def _check_unknown(unknown: list[Meaning], known: list[Meaning], notes: list[Notice]) -> None:
    kinds = {each.unit.kind for each in known if each.unit}
    if kinds & {"energy", "power", "yield", "irradiance"}:
        needed = []
    else:
        needed = [each for each in unknown if "price" not in kinds or "demand" in each.hints]
    if needed:
        names = quoted_list([each.name for each in needed if each.name], most=3) or "the values"
        raise AmbiguousFileError(
            f"The file does not say what unit {names} should be read in. Set `unit` to kWh, Wh, "
            "kW or W for readings, or to EUR/kWh or EUR/MWh for prices."
        )
    _note_ignored(unknown, "name no unit that is read", notes)


def _note_ignored(meanings: list[Meaning], reason: str, notes: list[Notice]) -> None:
    if names := quoted_list([each.heading or each.name for each in meanings], most=MOST_NAMED):
        notes.append(Notice("columns_ignored", f"Columns that {reason} were left out: {names}."))
