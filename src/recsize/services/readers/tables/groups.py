"""Rows that belong to different series: by meter, by direction of flow, or by unit."""

from dataclasses import dataclass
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
from recsize.services.readers.tables.meanings import hints_in, holds_ids, names_a_thing
from recsize.services.readers.units import Unit, bare_unit
from recsize.services.readers.wording import listed, quoted

_MOST_LABELS = 24  # a column of units or directions has few different values


@dataclass(frozen=True, eq=False)
class Group:
    rows: Ints
    meter: str | None
    hints: tuple[Quantity, ...]
    unit: Unit | None


@dataclass(frozen=True)
class Keys:
    """The columns that tell rows apart."""

    meter: int | None
    direction: int | None
    unit: int | None

    @property
    def columns(self) -> set[int]:
        return {at for at in (self.meter, self.direction, self.unit) if at is not None}


def find_keys(table: Table, taken: set[int], stamp_ids: Ints, form: Format) -> Keys:
    labels = {
        at: table.body.distinct(at)[0]
        for at in table.edge_columns
        if at not in taken and _holds_labels(table, at)
    }
    few = {
        at: list(filter(None, texts)) for at, texts in labels.items() if len(texts) <= _MOST_LABELS
    }
    unit = next((at for at, texts in few.items() if _are_units(texts)), None)
    directions = {at: _directions(table.names[at], texts, form) for at, texts in few.items()}
    direction = max(filter(directions.get, few), key=directions.__getitem__, default=None)
    slots = stamp_ids
    if direction is not None:
        slots = _combined(slots, _direction_ids(table, direction, form))
    if unit is not None:
        slots = _combined(slots, _unit_ids(table, unit))
    return Keys(_meter_column(table, [at for at in labels if at != unit], slots), direction, unit)


def split_rows(table: Table, keys: Keys, form: Format, notes: list[Notice]) -> list[Group]:
    """In the order in which each first occurs."""
    body = table.body
    ids = np.zeros(len(body), dtype=np.int64)
    if keys.meter is not None:
        ids = _combined(ids, body.cells[:, keys.meter])
    if keys.unit is not None:
        ids = _combined(ids, _unit_ids(table, keys.unit))
    if keys.direction is not None:
        ids = _combined(ids, _direction_ids(table, keys.direction, form))
    check_table(columns=ids.max() + 1)
    order = np.argsort(ids, kind="stable")
    groups, others = [], set()
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(ids[order])) + 1), key=itemgetter(0)):
        meter, direction, unit = (
            "" if at is None else body.text(rows[0], at)
            for at in (keys.meter, keys.direction, keys.unit)
        )
        if headers.mentions(f"{direction} {unit}", headers.OTHER):
            others.add(f"{direction} {unit}".strip())
        elif keys.unit is not None and not unit:
            raise FileError(f"Line {body.lines[rows[0]]} has no unit, as the other lines do.")
        else:
            groups.append(
                Group(rows, meter[:200] or None, hints_in(direction, form), bare_unit(unit))
            )
    if others:
        detail = f"Rows of {listed([quoted(each) for each in sorted(others)])} were left out."
        notes.append(Notice("rows_ignored", detail))
    return groups


def _holds_labels(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return bool(sample) and (
        not mostly(sample, is_number) or holds_ids(table.names[column], sample)
    )


def _are_units(texts: list[str]) -> bool:
    others = [text for text in texts if not bare_unit(text)]
    return len(others) < len(texts) and all(
        headers.mentions(each, headers.OTHER) for each in others
    )


def _directions(name: str, texts: list[str], form: Format) -> int:
    """How many directions a column names; none unless each of its values names one."""
    active = [text for text in texts if not headers.mentions(text, headers.OTHER)]
    hints = {hints_in(text, form)[:1] for text in active}
    return 0 if () in hints or headers.mentions(name, headers.OTHER) else len(hints)


def _direction_ids(table: Table, column: int, form: Format) -> Ints:
    """One number for each direction, so that offtake by day and by night are one series."""
    texts, which = table.body.distinct(column)
    kinds = [
        text if headers.mentions(text, headers.OTHER) else "".join(hints_in(text, form)[:1])
        for text in texts
    ]
    return np.unique(kinds, return_inverse=True)[1][which]


def _unit_ids(table: Table, column: int) -> Ints:
    texts, which = table.body.distinct(column)
    names = [unit.name if (unit := bare_unit(text)) else text for text in texts]
    return np.unique(names, return_inverse=True)[1][which]


def _meter_column(table: Table, candidates: list[int], slots: Ints) -> int | None:
    """One headed as a meter's id, or else the one that best tells apart rows of the same time."""
    cells = table.body.cells
    alone = len(np.unique(slots))

    def merit(at: int) -> tuple[bool, int, bool, int]:
        name, variety = table.names[at], len(np.unique(cells[:, at]))
        if variety > len(cells) / 2 + 0.5 or headers.mentions(name, headers.OTHER):
            return False, 0, False, 0  # a row number, or a status
        is_id = names_a_thing(name)
        apart = int(_combined(slots, cells[:, at]).max()) + 1
        separates = apart > (1.02 if is_id else 1.3) * alone
        return is_id and headers.mentions(name, headers.METER), apart * separates, is_id, -variety

    merits = {at: merit(at) for at in candidates}
    best = max(merits, key=merits.__getitem__, default=None)
    return best if best is not None and any(merits[best][:2]) else None


def _combined(ids: Ints, more: NDArray) -> Ints:
    """Numbers each different pair, from 0."""
    return np.unique(ids * (int(more.max()) + 1) + more, return_inverse=True)[1]
