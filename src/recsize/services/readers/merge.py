"""Several files as one load, one series or one weather."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from math import gcd

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.limits import check_span, check_table
from recsize.services.readers.parsed import ENERGIES, Column, ParsedFile, Quantity, Station
from recsize.services.readers.wording import listed, quoted
from recsize.services.series import TimeSeries, Weather

# What may stand for a quantity that a file lacks: a bare "kWh" column is read as demand.
_STAND_INS: dict[Quantity, tuple[Quantity, ...]] = {
    "generation": ("export", "demand"),
    "yield": ("generation", "demand"),
}


@dataclass(frozen=True, eq=False)
class MergedSeries:
    series: TimeSeries
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class MergedLoad:
    """What a meter drew from the grid and, if it ever did, what it fed in; in kWh a step."""

    demand: TimeSeries
    export: TimeSeries | None
    warnings: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class MergedWeather:
    weather: Weather
    warnings: tuple[Notice, ...]


def merge_series(
    files: Sequence[ParsedFile], quantity: Quantity, column: str | None = None
) -> MergedSeries:
    """One series of `quantity`. Where files overlap, the later one in the list is used."""
    chosen = [_choose(file, quantity, column) for file in files]
    series, warnings = _join(chosen)
    for other in sorted({each.quantity for each in chosen} - {quantity}):
        detail = f"The file has no {quantity} column, so its {other} column is used as {quantity}."
        warnings.append(Notice("column_assumed", detail))
    return MergedSeries(series, tuple(warnings))


def merge_load(files: Sequence[ParsedFile], column: str | None = None) -> MergedLoad:
    """A meter's demand, with the export that stands beside it or in a file of its own."""
    demands, exports = [], []
    any_demand = any(_of(file, "demand") for file in files)
    for file in files:
        if any_demand and _of(file, "export") and not _of(file, "demand"):
            exports.append(_choose(file, "export", column if len(file.columns) > 1 else None))
            continue
        demands.append(_choose(file, "demand", column))
        exports += _export_beside(file, demands[-1])
    demand, warnings = _join(demands)
    if not any((each.series.values > 0).any() for each in exports):
        return MergedLoad(demand, None, tuple(warnings))
    export, export_warnings = _join(exports)
    return MergedLoad(demand, export, tuple(dict.fromkeys(warnings + export_warnings)))


def merge_weather(files: Sequence[ParsedFile]) -> MergedWeather:
    stations = {file.station or Station() for file in files}
    if len(stations) > 1:
        raise FileError(
            "The weather files are for different places or planes. Give files of one place.",
            code="files_differ",
        )
    station = asdict(stations.pop())
    light = merge_series(files, "irradiance")
    on_plane = station.pop("on_plane")

    def optional(quantity: Quantity) -> TimeSeries | None:
        present = all(_of(file, quantity) for file in files)
        return merge_series(files, quantity).series if present else None

    weather = Weather(
        temperature_c=merge_series(files, "temperature").series,
        global_horizontal_w_m2=None if on_plane else light.series,
        direct_normal_w_m2=optional("direct_irradiance"),
        diffuse_horizontal_w_m2=optional("diffuse_irradiance"),
        plane_w_m2=light.series if on_plane else None,
        **station,
    )
    return MergedWeather(weather, light.warnings)


def join_sheets(sheets: dict[str, ParsedFile]) -> ParsedFile:
    """Sheets that follow one another in time are one series; others keep their sheet's name."""
    first, *others = sheets.values()
    if not others:
        return first
    alike: dict[tuple[str, Quantity, str | None], dict[str, Column]] = {}
    for name, sheet in sheets.items():
        for column in sheet.columns:
            alike.setdefault((column.name, column.quantity, column.meter), {})[name] = column
    warnings = [warning for sheet in sheets.values() for warning in sheet.warnings]
    columns = []
    for by_sheet in alike.values():
        parts = sorted(by_sheet.values(), key=lambda column: column.series.start)
        if any(one.series.end > following.series.start for one, following in pairwise(parts)):
            columns += [
                replace(column, name=f"{name} {column.name}", meter=column.meter or name)
                for name, column in by_sheet.items()
            ]
            continue
        columns.append(replace(parts[0], series=_join(parts)[0]))
        check_table(cells=len(columns) * len(columns[-1].series.values))
        if len(parts) > 1:
            names = listed([quoted(name) for name in by_sheet])
            warnings.append(Notice("sheets_joined", f"Sheets {names} were read as one series."))
    return replace(first, columns=tuple(columns), warnings=tuple(warnings))


def _of(file: ParsedFile, quantity: Quantity) -> list[Column]:
    return [column for column in file.columns if column.quantity == quantity]


def _choose(file: ParsedFile, quantity: Quantity, name: str | None) -> Column:
    columns = list(file.columns) if name is None else _named(file, name)
    for acceptable in (quantity, *_STAND_INS.get(quantity, ())):
        found = [column for column in columns if column.quantity == acceptable]
        if len(found) == 1:
            return found[0]
        if found:
            raise AmbiguousFileError(
                f"The file has {len(found)} {acceptable} columns: "
                f"{listed([quoted(column.name) for column in found])}. Name one in `column`."
            )
    held = listed([f"{quoted(column.name)} ({column.quantity})" for column in columns])
    raise FileError(
        f"A {quantity} column is needed here, but the file gives {held}. Use another file or "
        "column, or upload it again with the right `unit`.",
        code="wrong_quantity",
    )


def _named(file: ParsedFile, name: str) -> list[Column]:
    wanted = name.strip().casefold()
    found = [column for column in file.columns if column.name == name] or [
        column
        for column in file.columns
        if wanted in (column.name.casefold(), (column.meter or column.name).casefold())
    ]
    if not found:
        names = listed([quoted(column.name) for column in file.columns])
        raise FileError(
            f"The file has no column {quoted(name)}. It has {names}.", code="unknown_column"
        )
    return found


def _export_beside(file: ParsedFile, demand: Column) -> list[Column]:
    exports = [column for column in _of(file, "export") if column.meter == demand.meter]
    if len(exports) > 1:
        raise AmbiguousFileError(
            f"Any of {listed([quoted(column.name) for column in exports])} could be the export "
            f"of {quoted(demand.name)}. Keep one of them in the file."
        )
    return exports


def _join(columns: list[Column]) -> tuple[TimeSeries, list[Notice]]:
    """Lays the columns on the longest step that divides them all."""
    if len(columns) == 1:
        return columns[0].series, []
    starts = [round(column.series.start.timestamp() / 60) for column in columns]
    first = min(starts)
    last = max(round(column.series.end.timestamp() / 60) for column in columns)
    step = gcd(*(column.series.step_minutes for column in columns), *(at - first for at in starts))
    check_span((last - first) * 60)
    values = np.full((last - first) // step, np.nan)
    differing = repeated = 0
    for column, start in zip(columns, starts, strict=True):
        parts = column.series.step_minutes // step
        adds_up = column.quantity in (*ENERGIES, "yield")
        new = np.repeat(column.series.values / (parts if adds_up else 1), parts)
        old = values[(start - first) // step :][: len(new)]
        both = ~np.isnan(old) & ~np.isnan(new)
        repeated += both.sum()
        differing += (~np.isclose(old[both], new[both])).sum()
        np.copyto(old, new, where=~np.isnan(new))
    warnings = _meter_warnings(columns)
    if repeated:
        detail = f"The files overlap for {repeated * step / 60:g} hours, which count once."
        if differing:
            detail += f" They differ in {differing * step / 60:g}; the file listed last is used."
        warnings.append(Notice("files_overlap", detail))
    return TimeSeries(datetime.fromtimestamp(first * 60, UTC), step, values), warnings


def _meter_warnings(columns: list[Column]) -> list[Notice]:
    meters = sorted({column.meter for column in columns if column.meter})
    if len(meters) < 2:
        return []
    names = listed([quoted(meter) for meter in meters])
    return [Notice("meters_differ", f"The files of meters {names} are joined, not added up.")]
