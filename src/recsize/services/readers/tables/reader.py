"""The one reader of tables: a grid of cells becomes columns of series."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.readers import headers
from recsize.services.readers.errors import FileError
from recsize.services.readers.grid import Grid, check_last_row
from recsize.services.readers.limits import check_density, check_span, check_table
from recsize.services.readers.numbers import Marks, numbers_of
from recsize.services.readers.options import ReadOptions
from recsize.services.readers.parsed import Column, ParsedFile, Quantity, Station
from recsize.services.readers.tables.day_rows import (
    Slots,
    check_not_day_rows,
    find_slots,
    unroll,
    without_corrected,
)
from recsize.services.readers.tables.formats import Format, format_of
from recsize.services.readers.tables.groups import Group, find_keys, split_rows
from recsize.services.readers.tables.instants import (
    Clock,
    Instants,
    to_instants,
    usual_step,
    wall_times,
)
from recsize.services.readers.tables.intervals import interval_series
from recsize.services.readers.tables.layout import Table, find_table
from recsize.services.readers.tables.meanings import (
    Meaning,
    check_cell_units,
    column_meanings,
    day_meaning,
    refuse_conflict,
    with_units,
)
from recsize.services.readers.tables.readings import Readings
from recsize.services.readers.tables.registers import looks_cumulative, register_series
from recsize.services.readers.tables.sides import Side, side_of
from recsize.services.readers.tables.stamps import Stamps, read_stamps
from recsize.services.readers.units import UNITS
from recsize.services.readers.wording import listed, quoted
from recsize.services.readers.zones import zone_named

_DEFAULT_ZONE = "Europe/Rome"


@dataclass(frozen=True, eq=False)
class _Reader:
    """What holds for every meter of one table."""

    table: Table
    form: Format
    options: ReadOptions
    slots: Slots | None
    stamps: Stamps
    side: Side
    clock: Clock
    meanings: list[Meaning]
    notes: list[Notice]

    def columns(self, group: Group, values: Floats) -> list[Column]:
        units = [each.unit or group.unit or UNITS["kWh"] for each in self.meanings]
        adds_up = np.array([unit.kind in ("energy", "power") for unit in units])
        instants = to_instants(self._readings(group, values), self.clock, adds_up, self.notes)
        filled = np.flatnonzero(~np.isnan(instants.values).all(axis=0)).tolist()
        step_s = usual_step(instants.epoch_s)
        if filled and not step_s:
            raise FileError(f"{instants.place(0)} is the only reading, so its length is unknown.")
        registers = self._registers(instants, [at for at in filled if units[at].kind == "energy"])
        columns = []
        for at in filled:
            meaning, unit = self.meanings[at], units[at]
            quantity = meaning.quantity(unit, group.hints + _export_hint(group.meter))
            name = quantity if group.hints or not meaning.name else meaning.name
            if at in registers:
                series = register_series(instants, at, name, unit, step_s, self.notes)
            else:
                self.side.announce(self.notes)
                series = interval_series(instants, at, unit, step_s, self.side.at_end, self.notes)
            check_span((series.end - series.start).total_seconds())
            check_density(len(series.values) * len(filled), instants.values.size)
            is_said = quantity in (*group.hints, *meaning.hints, *_export_hint(group.meter))
            columns.append(
                Column(name, quantity, series, group.meter, unit.name, "file" if is_said else None)
            )
        return [column for column in columns if not np.isnan(column.series.values).all()]

    def _readings(self, group: Group, values: Floats) -> Readings:
        body = self.table.body
        readings = Readings(self.stamps, values, body.lines)
        if len(group.rows) < len(body):
            readings = readings.take(group.rows)
        if self.slots is None:
            return readings
        if self.form.correction_mark:
            marked = body.take(group.rows).holds(self.form.correction_mark)
            readings = without_corrected(readings, marked)
        return unroll(readings, self.slots, self.clock.zone)

    def _registers(self, instants: Instants, energies: list[int]) -> set[int]:
        if self.options.cumulative:
            return set(energies) if self.options.cumulative == "true" else set()

        def found(beside_register: bool) -> set[int]:
            return {
                at
                for at in energies
                if looks_cumulative(
                    instants.values[:, at], self.meanings[at].name, beside_register=beside_register
                )
            }

        plain = found(beside_register=False)
        return plain and plain | found(beside_register=True)


def read_table(grid: Grid, options: ReadOptions) -> ParsedFile:
    notes: list[Notice] = []
    table = find_table(grid)
    form, slots = format_of(table.names), find_slots(table)
    table, stamps = read_stamps(table, form, options, notes, by_day=slots is not None)
    check_last_row(table.body)
    if slots:
        stamps = replace(stamps, side=slots.side, numbered=slots.numbered)
    else:
        check_not_day_rows(table, stamps)
    taken = {*stamps.columns, *(slots.columns if slots else ())}
    keys = find_keys(table, taken, wall_times(stamps.day, stamps.seconds), form)
    groups = split_rows(table, keys, form, notes)
    if slots:
        meanings = [day_meaning(table, slots.columns, form)]
    else:
        meanings = column_meanings(table, taken | keys.columns, form, notes)
    if keys.unit is None:
        meanings = with_units(meanings, table, form, options.unit, notes)
    elif options.unit and groups and UNITS[options.unit] not in {each.unit for each in groups}:
        refuse_conflict([replace(meanings[0], unit=groups[0].unit)], options.unit)
    check_table(columns=len(groups) * len(meanings))
    values = _values(table, meanings, groups, form, options, notes)
    side = side_of(stamps, form, options, notes)
    zone = _zone(stamps, form, options, notes)
    clock = Clock(zone, side.at_end, surely_changes=form.timezone is not None)
    reader = _Reader(table, form, options, slots, stamps, side, clock, meanings, notes)
    columns: list[Column] = []
    intervals = 0
    for group in groups:
        new = reader.columns(group, values)
        intervals += sum(len(column.series.values) for column in new)
        check_density(intervals, values.size)
        columns += new
    _check_filled(table, meanings, columns, len(groups), notes)
    return ParsedFile(form.name, _named(columns), tuple(notes), _station(columns))


def _export_hint(meter: str | None) -> tuple[Quantity, ...]:
    """A label that only tells rows apart may still say that they are not a load."""
    return ("export",) if headers.quantities_in(meter or "") == ["export"] else ()


def _values(
    table: Table,
    meanings: list[Meaning],
    groups: list[Group],
    form: Format,
    options: ReadOptions,
    notes: list[Notice],
) -> Floats:
    units = {each.unit for each in meanings} | {group.unit for group in groups}
    usual = "point" if table.body.separator == "," else form.decimal
    marks = Marks(options.decimal, usual, bool(units & {UNITS["W"], UNITS["Wh"]}))
    check_cell_units(table, meanings)
    return numbers_of(table.body, [at for each in meanings for at in each.columns], marks, notes)


def _zone(stamps: Stamps, form: Format, options: ReadOptions, notes: list[Notice]) -> tzinfo:
    if not np.isnan(stamps.offset_s).any():
        return UTC
    name = options.timezone or form.timezone
    if stamps.zone and options.timezone and stamps.zone != zone_named(options.timezone):
        detail = f"The file says its stamps are in {stamps.zone}, so `timezone` was not used."
        notes.append(Notice("parameter_ignored", detail))
    if not stamps.zone and not name:
        detail = (
            f"The stamps name no zone and were read as {_DEFAULT_ZONE}. Otherwise set `timezone`."
        )
        notes.append(Notice("timezone_assumed", detail))
    return stamps.zone or zone_named(name or _DEFAULT_ZONE) or UTC


def _check_filled(
    table: Table, meanings: list[Meaning], columns: list[Column], groups: int, notes: list[Notice]
) -> None:
    if not columns:
        raise FileError(f"Line {table.body.lines[0]} and those below have dates but no values.")
    names = {column.name for column in columns}
    if groups == 1 and len(columns) < len(meanings):
        empty = listed([quoted(each.name) for each in meanings if each.name not in names])
        notes.append(Notice("columns_ignored", f"Columns with no values were left out: {empty}."))


def _named(columns: list[Column]) -> tuple[Column, ...]:
    """Among several meters, a column goes by its meter's id."""
    per_meter = Counter(column.meter for column in columns)
    if len(per_meter) == 1:
        return _paired(columns)

    def name(column: Column) -> str:
        if column.meter and per_meter[column.meter] == 1:
            return column.meter
        return f"{column.meter or ''} {column.name}".strip()

    return tuple(replace(column, name=name(column)) for column in columns)


def _paired(columns: list[Column]) -> tuple[Column, ...]:
    """Among several loads, "Bakery export" is of the same meter as "Bakery import"."""
    demands = [each for each in columns if each.quantity == "demand"]
    exports = [each for each in columns if each.quantity == "export"]
    if not exports or len(demands) < 2 or columns[0].meter:
        return tuple(columns)
    owners = {each: headers.owner_in(each.name) for each in (*demands, *exports)}
    both = {owners[each] for each in demands} & {owners[each] for each in exports} - {""}
    return tuple(
        replace(each, meter=owners[each]) if owners.get(each) in both else each for each in columns
    )


def _station(columns: list[Column]) -> Station | None:
    names = [column.name for column in columns if column.quantity == "irradiance"]
    on_plane = all(headers.mentions(name, headers.PLANE) for name in names)
    return Station(on_plane=on_plane) if names else None
