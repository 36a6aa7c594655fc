"""Rows that belong to different series: by meter, direction of flow, tariff or unit."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from recsize.services.arrays import Ints
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import FileError
from recsize.services.readers.limits import check_table
from recsize.services.readers.numbers import is_number
from recsize.services.readers.parsed import Quantity
from recsize.services.readers.tables.formats import Format
from recsize.services.readers.tables.layout import Table, mostly
from recsize.services.readers.tables.roles import (
    hints_in,
    holds_ids,
    measures_something_else,
    names_a_thing,
)
from recsize.services.readers.units import Unit, bare_unit, unit_in
from recsize.services.wording import quoted_list

_MOST_LABELS = 24  # a column of units or directions has few different values
_ASIDE = headers.OTHER | headers.STATUS


@dataclass(frozen=True, eq=False)
class Group:
    rows: Ints
    meter: str | None
    hints: tuple[Quantity, ...]
    unit: Unit | None
    part: str  # its tariff or phase, where several share a time


@dataclass(frozen=True)
class Keys:
    """The columns that tell rows apart."""

    meter: int | None
    direction: int | None
    unit: int | None
    part: int | None

    @property
    def columns(self) -> set[int]:
        return {at for at in astuple(self) if at is not None}


def find_keys(table: Table, taken: set[int], stamp_ids: Ints, form: Format) -> Keys:
    labels = {
        at: table.body.distinct(at)[0]
        for at in table.edge_columns
        if at not in taken and _holds_labels(table, at)
    }
    few = {
        at: list(filter(None, texts)) for at, texts in labels.items() if len(texts) <= _MOST_LABELS
    }
    unit = next((at for at, texts in few.items() if _are_units(texts, bare_unit)), None)
    directions = {at: _directions(table.names[at], texts, form) for at, texts in few.items()}
    direction = max(filter(directions.get, few), key=directions.__getitem__, default=None)
    if unit is None and direction is not None and _are_units(few[direction], unit_in):
        unit = direction  # as in "Active Import (kWh)"
    slots = stamp_ids
    if direction is not None:
        slots = _combined(slots, _direction_ids(table, direction, form))
    if unit is not None:
        slots = _combined(slots, _unit_ids(table, unit))
    parts = [at for at, texts in few.items() if _are_parts(table.names[at], texts)]
    part = next((at for at in parts if _apart(table, at, slots) > 1.3), None)
    if part is not None:
        slots = _combined(slots, table.body.cells[:, part])
    meter = _meter_column(table, [at for at in labels if at not in (unit, part)], slots)
    return Keys(meter, direction, unit, part)


def split_rows(table: Table, keys: Keys, form: Format, notes: list[Notice]) -> list[Group]:
    """In the order in which each first occurs."""
    body = table.body
    ids = np.zeros(len(body), dtype=np.int64)
    for at in {keys.meter, keys.part} - {None}:
        ids = _combined(ids, body.cells[:, at])
    if keys.unit is not None:
        ids = _combined(ids, _unit_ids(table, keys.unit))
    if keys.direction is not None:
        ids = _combined(ids, _direction_ids(table, keys.direction, form))
    check_table(columns=ids.max() + 1)
    order = np.argsort(ids, kind="stable")
    groups, others = [], set()
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(ids[order])) + 1), key=itemgetter(0)):
        meter, direction, unit, part = (
            "" if at is None else body.text(rows[0], at) for at in astuple(keys)
        )
        is_other = _is_type(meter) and _is_other(meter)
        if is_other or _is_other(direction) or _is_other(unit):
            others.add(meter if is_other else " ".join(dict.fromkeys([direction, unit])).strip())
        elif keys.unit is not None and not unit:
            raise FileError(f"Line {body.lines[rows[0]]} has no unit, as the other lines do.")
        else:
            hints = hints_in(direction, form) or _label_hints(meter, form)
            groups.append(Group(rows, meter[:200] or None, hints, unit_in(unit), part[:200]))
    names = quoted_list(sorted(others))
    if not groups:
        raise FileError(f"Line {body.lines[0]} and those below hold {names}, and no electricity.")
    if others:
        notes.append(Notice("rows_ignored", f"Rows of {names} were left out."))
    return groups


def _holds_labels(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return bool(sample) and (
        not mostly(sample, is_number) or holds_ids(table.names[column], sample)
    )


def _is_other(label: str) -> bool:
    return measures_something_else(label, unit_in(label), headers.MAXIMUM)


def _is_type(label: str) -> bool:
    """Whether a label is a kind of reading or a logger's name for one, and not a member's name."""
    return headers.names_no_one(label) or label.startswith("sensor.")


def _label_hints(meter: str, form: Format) -> tuple[Quantity, ...]:
    """A label that tells rows apart may say that they are no load; "Solar Bakery" does not."""
    hints = hints_in(meter, form)
    return hints if hints == ("export",) or (_is_type(meter) and "demand" not in hints) else ()


def _are_units(texts: list[str], unit_of: Callable[[str], Unit | None]) -> bool:
    known = [text for text in texts if unit_of(text) or _is_other(text)]
    return len(known) == len(texts) and any(map(unit_of, texts))


def _are_parts(name: str, texts: list[str]) -> bool:
    is_labelled = any(headers.mentions(text, headers.PART) for text in texts)
    return is_labelled and not names_a_thing(name) and all(map(headers.names_no_one, texts))


def _directions(name: str, texts: list[str], form: Format) -> int:
    """How many flows or media a column names; none unless each of its values says what it is."""
    kinds = [_kind(text, form) for text in texts]
    are_known = all(
        kind or headers.names_no_one(text) for kind, text in zip(kinds, texts, strict=True)
    )
    return len(set(kinds)) if are_known and any(kinds) and not headers.mentions(name, _ASIDE) else 0


def _kind(label: str, form: Format) -> str:
    """The same for offtake by day and by night, so that they are one series."""
    if hints := hints_in(label, form)[:1]:
        return label if _is_other(label) else hints[0]
    return label if _is_other(label) and _is_type(label) else ""


def _direction_ids(table: Table, column: int, form: Format) -> Ints:
    texts, which = table.body.distinct(column)
    return np.unique([_kind(text, form) for text in texts], return_inverse=True)[1][which]


def _unit_ids(table: Table, column: int) -> Ints:
    texts, which = table.body.distinct(column)
    names = [unit.name if (unit := unit_in(text)) else text for text in texts]
    return np.unique(names, return_inverse=True)[1][which]


def _apart(table: Table, column: int, slots: Ints) -> float:
    """How many different values of a column share a time, on average."""
    return float(_combined(slots, table.body.cells[:, column]).max() + 1) / len(np.unique(slots))


def _meter_column(table: Table, candidates: list[int], slots: Ints) -> int | None:
    """One headed as a meter's id, or else the one that best tells apart rows of the same time."""
    cells = table.body.cells

    def merit(at: int) -> tuple[bool, float, bool, int]:
        name, variety = table.names[at], len(np.unique(cells[:, at]))
        if variety > len(cells) / 2 + 0.5 or headers.mentions(name, _ASIDE):
            return False, 0, False, 0  # a row number, or a status
        is_id = names_a_thing(name)
        apart = _apart(table, at, slots)
        separates = apart > (1.02 if is_id else 1.3)
        return is_id and headers.mentions(name, headers.METER), apart * separates, is_id, -variety

    merits = {at: merit(at) for at in candidates}
    best = max(merits, key=merits.__getitem__, default=None)
    return best if best is not None and any(merits[best][:2]) else None


def _combined(ids: Ints, more: NDArray) -> Ints:
    """Numbers each different pair, from 0."""
    return np.unique(ids * (int(more.max()) + 1) + more, return_inverse=True)[1]
