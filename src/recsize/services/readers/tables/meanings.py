"""Which columns of a table hold values, in what unit, and of what quantity."""

import re
from dataclasses import dataclass, replace

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.numbers import is_number, unit_beside
from recsize.services.readers.parsed import ENERGIES, Quantity
from recsize.services.readers.tables.formats import ANY_TABLE, Format
from recsize.services.readers.tables.layout import Table, mostly
from recsize.services.readers.units import UNITS, Kind, Unit, bare_unit, unit_in
from recsize.services.readers.wording import listed, quoted

_QUANTITIES: dict[Kind, tuple[Quantity, ...]] = {  # the first is the default
    "energy": ENERGIES,
    "power": ENERGIES,
    "price": ("price",),
    "yield": ("yield",),
    "irradiance": ("irradiance", "direct_irradiance", "diffuse_irradiance"),
    "temperature": ("temperature",),
}


@dataclass(frozen=True)
class Meaning:
    """Of one column; in a table with a row a day, of all its interval columns."""

    name: str
    columns: tuple[int, ...]
    unit: Unit | None
    hints: tuple[Quantity, ...] = ()

    def quantity(self, unit: Unit, hints: tuple[Quantity, ...] = ()) -> Quantity:
        possible = _QUANTITIES[unit.kind]
        return next((each for each in (*hints, *self.hints) if each in possible), possible[0])

    def suits(self, unit: Unit, beside_price: bool) -> bool:
        if unit.kind == "price" and not beside_price:
            return "temperature" not in self.hints  # "import" and "export" may head prices
        kinds = (*_QUANTITIES[unit.kind], *(("generation",) if unit.kind == "yield" else ()))
        return not self.hints or self.hints[-1] in kinds


def column_meanings(
    table: Table, taken: set[int], form: Format, notes: list[Notice]
) -> list[Meaning]:
    """Every column of values, with the unit that its header or cells state."""
    found: list[Meaning] = []
    doubtful: list[Meaning] = []
    others: list[Meaning] = []
    for at in sorted(set(range(table.body.width)) - taken):
        name, sample = table.names[at], table.sample(at)
        unit = unit_in(name) or unit_in(table.unit_row[at]) or _unit_in_cells(sample)
        meaning = Meaning(table.label(at), (at,), unit, hints_in(name, form))
        if unit and (any(map(is_number, sample)) or not sample):
            (others if _is_something_else(name, unit) else found).append(meaning)
        elif not mostly(sample, is_number) or headers.says_only(name, headers.CALENDAR):
            continue
        elif _is_something_else(name, None):
            others.append(meaning)
        elif not name or holds_ids(name, sample):  # a row number, unless it is all there is
            _check_not_decimals(table, at, found)
            doubtful.append(meaning)
        else:
            found.append(meaning)
    if not found and not doubtful:
        names = listed([quoted(name) for name in table.names if name]) or "unnamed"
        raise FileError(
            f"Line {table.body.lines[0]} and those below have dates but no readings or prices. "
            f"The columns are {names}."
        )
    _note_ignored([each.name for each in others], "hold nothing that is read", form, notes)
    return found or doubtful


def day_meaning(table: Table, columns: list[int], form: Format) -> Meaning:
    first = columns[0]
    outside = [table.names[at] for at in sorted(set(range(table.body.width)) - set(columns))]
    unit = (
        unit_in(table.names[first])
        or unit_in(table.unit_row[first])
        or _unit_in_cells(table.sample(first))
        or next(filter(None, map(unit_in, outside)), None)
    )
    return Meaning("", tuple(columns), unit, hints_in(table.names[first], form))


def with_units(
    meanings: list[Meaning], table: Table, form: Format, stated: str | None, notes: list[Notice]
) -> list[Meaning]:
    """Fills in units from the parameter, the title or the format; drops columns left with none."""
    titled = _unit_in_title(table)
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
    elif filled != meanings and titled and not stated and form is ANY_TABLE:
        detail = f"The unit, {titled.name}, is taken from above the header. Otherwise set `unit`."
        notes.append(Notice("unit_assumed", detail))
    if any(set(_QUANTITIES["irradiance"]) & set(each.hints) for each in filled):
        filled = [_with_weather_unit(each) for each in filled]
    title_hints = tuple(hint for text in _title_words(table) for hint in hints_in(text, form))
    known = [replace(each, hints=each.hints or title_hints) for each in filled if each.unit]
    _check_unknown([each for each in filled if not each.unit], known, form, notes)
    return known


def check_cell_units(table: Table, meanings: list[Meaning]) -> None:
    """A unit typed beside a number must be its column's."""
    body = table.body
    with_unit = [
        code
        for code, text in enumerate(body.texts)
        if not text[-1:].isdigit() and unit_beside(text)
    ]
    for meaning in meanings if with_unit else ():
        cells = body.cells[:, meaning.columns]
        for code in np.intersect1d(cells, with_unit):
            if unit_beside(body.texts[code]) != meaning.unit:
                raise FileError(
                    f"Line {body.lines[(cells == code).any(axis=1).argmax()]}: "
                    f"{quoted(body.texts[code])} is not in the unit of the rest of its column."
                )


def hints_in(text: str, form: Format) -> tuple[Quantity, ...]:
    own = [form.quantities[word] for word in headers.words_of(text) if word in form.quantities]
    return tuple(own or headers.quantities_in(text))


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


def _is_something_else(name: str, unit: Unit | None) -> bool:
    if unit and unit.kind == "price":
        return headers.mentions(name, frozenset({"gas", "co2"}))
    is_peak = bool(unit and unit.kind == "power" and headers.mentions(name, headers.PEAK))
    return is_peak or headers.mentions(name, headers.OTHER)


def _unit_in_cells(sample: list[str]) -> Unit | None:
    return next(filter(None, map(unit_beside, sample)), None)


def _unit_in_title(table: Table) -> Unit | None:
    """The one unit that the title mentions, other than in an amount such as "Power: 3 kW"."""
    units = set()
    for row in table.title:
        texts = [text for text in row if text]
        for before, text, after in zip(["", *texts], texts, [*texts[1:], ""], strict=False):
            amount = re.search(r"(?i)\d ?[km]?w", text) or is_number(before) or is_number(after)
            if not amount and not headers.mentions(f"{before} {text}", headers.PEAK):
                units.add(unit_in(text))
    found = units - {None}
    return found.pop() if len(found) == 1 else None


def _title_words(table: Table) -> list[str]:
    """Cells of the title that are one word, or one with a unit, such as "Production"."""
    cells = (text for row in table.title for text in row if text and not bare_unit(text))
    return [text for text in cells if headers.owner_in(text) in ("", "energia", "energy")]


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


def _check_unknown(
    unknown: list[Meaning], known: list[Meaning], form: Format, notes: list[Notice]
) -> None:
    kinds = {each.unit.kind for each in known if each.unit}
    if kinds & {"energy", "power", "yield", "irradiance"}:
        needed = []
    else:
        needed = [each for each in unknown if "price" not in kinds or "demand" in each.hints]
    if needed:
        names = listed([quoted(each.name) for each in needed if each.name], most=3) or "the values"
        raise AmbiguousFileError(
            f"The file does not say what unit {names} should be read in. Set `unit` to kWh, Wh, "
            "kW or W for readings, or to EUR/kWh or EUR/MWh for prices."
        )
    _note_ignored([each.name for each in unknown], "name no unit that is read", form, notes)


def _note_ignored(names: list[str], reason: str, form: Format, notes: list[Notice]) -> None:
    if names and form is ANY_TABLE:
        detail = f"Columns that {reason} were left out: {listed([quoted(each) for each in names])}."
        notes.append(Notice("columns_ignored", detail))
