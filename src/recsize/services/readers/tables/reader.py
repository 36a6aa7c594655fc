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
from recsize.services.readers.parsed import Column, ParsedFile, Station
from recsize.services.readers.tables.day_rows import (
    Slots,
    check_not_day_rows,
    find_slots,
    note_day_totals,
    unroll,
    without_corrected,
)
from recsize.services.readers.tables.formats import Format, format_of
from recsize.services.readers.tables.groups import Group, find_keys, split_rows
from recsize.services.readers.tables.instants import Clock, to_instants, usual_step, wall_times
from recsize.services.readers.tables.intervals import interval_series
from recsize.services.readers.tables.layout import Table, find_table
from recsize.services.readers.tables.registers import find_registers, register_series
from recsize.services.readers.tables.roles import (
    Meaning,
    check_cell_units,
    column_meanings,
    day_meaning,
    hints_in,
    refuse_conflict,
    with_title_hints,
    with_units,
)
from recsize.services.readers.tables.sides import Side, side_of
from recsize.services.readers.tables.stamps import Readings, Stamps, read_stamps
from recsize.services.readers.units import UNITS
from recsize.services.readers.zones import DEFAULT_ZONE, zone_named
from recsize.services.wording import quoted_list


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
        energies = {at: self.meanings[at].heading for at in filled if units[at].kind == "energy"}
        registers = find_registers(instants, energies, units, step_s, self.options, self.notes)
        columns = []
        for at in filled:
            meaning, unit = self.meanings[at], units[at]
            quantity = meaning.quantity(unit, group.hints)
            name = quantity if group.hints or not meaning.name else meaning.name
            if group.part:
                name = group.part if hints_in(group.part, self.form) else f"{name} {group.part}"
            if at in registers:
                side = self.side.stated
                series = register_series(instants, at, name, unit, step_s, side, self.notes)
            else:
                self.side.announce(self.notes)
                series = interval_series(instants, at, unit, step_s, self.side.at_end, self.notes)
            check_span((series.end - series.start).total_seconds())
            check_density(len(series.values) * len(filled), instants.values.size)
            column = Column(
                name,
                quantity,
                series,
                group.meter,
                unit.name,
                heading=f"{meaning.heading} {group.part}".strip(),
                is_stated=quantity in (*group.hints, *meaning.hints),
                is_register=at in registers,
            )
            columns.append(column)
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
        row_units = {group.unit for group in groups if group.unit}
        meanings = column_meanings(table, taken | keys.columns, form, row_units, notes)
    if keys.unit is None:
        meanings = with_units(meanings, table, form, options.unit, notes)
    elif options.unit and UNITS[options.unit] not in {each.unit for each in groups}:
        refuse_conflict([replace(meanings[0], unit=groups[0].unit)], options.unit)
    meanings = with_title_hints(meanings, table, form)
    check_table(columns=len(groups) * len(meanings))
    values = _values(table, meanings, groups, form, options, notes)
    if slots:
        note_day_totals(table, slots, values, notes)
    side = side_of(stamps, form, options, notes)
    zone = _zone(stamps, form, options, notes)
    surely_changes = form.timezone is not None or stamps.names_summer_time
    clock = Clock(zone, side.at_end, surely_changes, pads=form.offset_column is not None)
    reader = _Reader(table, form, options, slots, stamps, side, clock, meanings, notes)
    columns: list[Column] = []
    intervals = 0
    for group in groups:
        new = reader.columns(group, values)
        intervals += sum(len(column.series.values) for column in new)
        check_density(intervals, values.size)
        columns += new
    _check_filled(table, meanings, columns, len(groups), notes)
    return ParsedFile(form.name, _named(columns), tuple(notes), _station(columns, side))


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
            f"The stamps name no zone and were read as {DEFAULT_ZONE}. Otherwise set `timezone`."
        )
        notes.append(Notice("timezone_assumed", detail))
    return stamps.zone or zone_named(name or "") or DEFAULT_ZONE


def _check_filled(
    table: Table, meanings: list[Meaning], columns: list[Column], groups: int, notes: list[Notice]
) -> None:
    if not columns:
        raise FileError(f"Line {table.body.lines[0]} and those below have dates but no values.")
    names = {column.name for column in columns}
    if groups == 1 and len(columns) < len(meanings):
        empty = quoted_list(each.name for each in meanings if each.name not in names)
        notes.append(Notice("columns_ignored", f"Columns with no values were left out: {empty}."))


def _named(columns: list[Column]) -> tuple[Column, ...]:
    """Among several meters, a column goes by its meter's id."""
    per_meter = Counter(column.meter for column in columns)
    if len(per_meter) == 1:
        return tuple(columns)

    def name(column: Column) -> str:
        if column.meter and per_meter[column.meter] == 1:
            return column.meter
        return f"{column.meter or ''} {column.name}".strip()

    return tuple(replace(column, name=name(column)) for column in columns)


def _station(columns: list[Column], side: Side) -> Station | None:
    lights = [column for column in columns if column.quantity == "irradiance"]
    if not lights:
        return None
    on_plane = all(headers.mentions(each.name, headers.PLANE) for each in lights)
    if all(headers.mentions(each.name, headers.SNAPSHOT) for each in lights):
        return Station(on_plane, sample_minute=lights[0].series.step_minutes * side.at_end)
    return Station(on_plane)
