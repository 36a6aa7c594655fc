"""Several files as one load, one series or one weather."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise
from math import gcd, isclose

import numpy as np

from recsize.services.errors import Notice
from recsize.services.readers.errors import AmbiguousFileError, FileError
from recsize.services.readers.headers import PLANE, mentions, names_no_one, quantities_in
from recsize.services.readers.limits import check_span, check_table
from recsize.services.readers.meters import at_most_one, meter_columns
from recsize.services.readers.oddities import is_like_sun, sun_notice, with_usual_sign
from recsize.services.readers.parsed import (
    ENERGIES,
    Column,
    ParsedFile,
    Quantity,
    Station,
    series_from,
)
from recsize.services.readers.sums import added_up
from recsize.services.readers.zones import DEFAULT_ZONE
from recsize.services.series import TimeSeries, Weather
from recsize.services.wording import listed, quoted, quoted_list

Choice = str | list[str] | None  # a column's name, or the names of several to add up
Accounted = tuple[list[Column], ...]  # for each file, the columns used or named in a warning

# What may stand for a quantity that a file lacks: a bare "kWh" column is read as demand.
_STAND_INS: dict[Quantity, tuple[Quantity, ...]] = {
    "generation": ("export", "demand"),
    "yield": ("generation", "demand"),
}


@dataclass(frozen=True, eq=False)
class MergedSeries:
    series: TimeSeries
    warnings: tuple[Notice, ...]
    accounted: Accounted = ()


@dataclass(frozen=True, eq=False)
class MergedLoad:
    """What a meter drew from the grid and, if it ever did, what it fed in; in kWh a step."""

    demand: TimeSeries
    export: TimeSeries | None
    warnings: tuple[Notice, ...]
    accounted: Accounted = ()


@dataclass(frozen=True, eq=False)
class MergedWeather:
    weather: Weather
    warnings: tuple[Notice, ...]


def merge_series(
    files: Sequence[ParsedFile], quantity: Quantity, column: Choice = None
) -> MergedSeries:
    """One series of `quantity`. Where files overlap, the later one in the list is used."""
    chosen = [_choose(file, quantity, column) for file in files]
    stand_ins = sorted({each.quantity for each in chosen} - {quantity})
    series, warnings = _join(chosen)
    for other in stand_ins:
        detail = f"The file has no {quantity} column, so its {other} column is used as {quantity}."
        warnings.append(Notice("column_assumed", detail))
    if stand_ins:
        series = with_usual_sign(Column(chosen[0].name, quantity, series), warnings).series
    return MergedSeries(series, tuple(warnings), tuple([each] for each in chosen))


def merge_load(files: Sequence[ParsedFile], column: Choice = None) -> MergedLoad:
    """A meter's demand, with the export that stands beside it or in a file of its own."""
    demands, exports, accounted = [], [], []
    warnings: list[Notice] = []
    any_demand = any(file.of("demand") for file in files)
    for file in files:
        if any_demand and file.of("export") and not file.of("demand"):
            exports.append(_choose(file, "export", column if len(file.columns) > 1 else None))
            accounted.append(exports[-1:])
            continue
        chosen = _choose(file, "demand", column)
        if is_like_sun(chosen, DEFAULT_ZONE) if chosen.like_sun is None else chosen.like_sun:
            warnings.append(sun_notice(chosen))
        meter = meter_columns(file, chosen, warnings)
        demands.append(meter.drawn)
        exports += meter.fed_in
        accounted.append(meter.accounted)
    demand, demand_warnings = _join(demands)
    feeds_in = any((each.series.values > 0).any() for each in exports)
    export, export_warnings = _join(exports) if feeds_in else (None, [])
    warnings += demand_warnings + export_warnings
    return MergedLoad(demand, export, tuple(dict.fromkeys(warnings)), tuple(accounted))


def merge_weather(files: Sequence[ParsedFile]) -> MergedWeather:
    """Sunlight and temperature may come in one file or in separate ones."""
    stations = {file.station for file in files if file.station}
    if len(stations) > 1:
        raise FileError(
            "The weather files are for different places or planes. Give files of one place.",
            code="files_differ",
        )
    station = asdict(stations.pop() if stations else Station())
    on_plane = station.pop("on_plane")
    warnings: list[Notice] = []

    def merged(quantity: Quantity) -> TimeSeries | None:
        columns = [each for file in files for each in _weather_column(file, quantity, on_plane)]
        series, overlaps = _join(columns) if columns else (None, [])
        if quantity == "irradiance":  # the others overlap alike
            warnings.extend(overlaps)
        return series

    light, temperature = merged("irradiance"), merged("temperature")
    if light is None or temperature is None:
        raise FileError(
            f"Weather needs {'a temperature' if light else 'an irradiance'} column, and the file "
            "has none. Upload a PVGIS or EPW file, or a table of GHI and temperature.",
            code="wrong_quantity",
        )
    weather = Weather(
        temperature_c=temperature,
        global_horizontal_w_m2=None if on_plane else light,
        direct_normal_w_m2=merged("direct_irradiance"),
        diffuse_horizontal_w_m2=merged("diffuse_irradiance"),
        plane_w_m2=light if on_plane else None,
        **station,
    )
    return MergedWeather(weather, tuple(warnings))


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
            columns += [_of_sheet(column, name, by_sheet) for name, column in by_sheet.items()]
            continue
        columns.append(replace(parts[0], series=_join(parts)[0]))
        check_table(cells=len(columns) * len(columns[-1].series.values))
        if len(parts) > 1:
            names = quoted_list(by_sheet)
            warnings.append(Notice("sheets_joined", f"Sheets {names} were read as one series."))
    return replace(first, columns=tuple(columns), warnings=tuple(warnings))


def _of_sheet(column: Column, sheet: str, sheets: Iterable[str]) -> Column:
    """A sheet's name is its meter's, unless all only say what they hold, as "Export" does."""
    column = replace(column, name=f"{sheet} {column.name}", heading=f"{sheet} {column.heading}")
    if not all(map(names_no_one, sheets)):
        return replace(column, meter=column.meter or sheet)
    flows = [each for each in quantities_in(sheet) if each in ENERGIES]
    if flows and column.quantity == "demand" and not column.is_stated:
        return replace(column, quantity=flows[0], is_stated=True)
    return column


def _choose(file: ParsedFile, quantity: Quantity, name: Choice) -> Column:
    if isinstance(name, list):
        return added_up([_choose(file, quantity, each) for each in name])
    columns = list(file.columns) if name is None else _named(file, name)
    for acceptable in (quantity, *_STAND_INS.get(quantity, ())):
        found = [column for column in columns if column.quantity == acceptable]
        if len(found) == 1:
            return found[0]
        if found:
            raise AmbiguousFileError(
                f"The file has {len(found)} {acceptable} columns: "
                f"{quoted_list(column.name for column in found)}. Name one in `column`, "
                "or in `columns` those to add up."
            )
    held = listed([f"{quoted(column.name)} ({column.quantity})" for column in columns])
    raise FileError(
        f"A {quantity} column is needed here, but the file gives {held}. Use another file or "
        "column, or upload it again with the right `unit` or `quantity`.",
        code="wrong_quantity",
    )


def _named(file: ParsedFile, name: str) -> list[Column]:
    found = file.find("name", name) or file.find("alias", name.strip().casefold())
    if not found:
        names = quoted_list(column.name for column in file.columns)
        raise FileError(
            f"The file has no column {quoted(name)}. It has {names}.", code="unknown_column"
        )
    return found


def _weather_column(file: ParsedFile, quantity: Quantity, on_plane: bool) -> list[Column]:
    columns = file.of(quantity)
    if quantity == "irradiance" and not on_plane:
        columns = [column for column in columns if not mentions(column.name, PLANE)]
    return at_most_one(columns, f"the {quantity}")


def _join(columns: list[Column]) -> tuple[TimeSeries, list[Notice]]:
    """Lays the columns on the longest step that divides them all."""
    if len(columns) == 1:
        return columns[0].series, []
    starts = [round(column.series.start.timestamp() / 60) for column in columns]
    first = min(starts)
    steps = {column.series.step_minutes for column in columns}
    if max(steps) > 60:
        coarse = _one_coarse_step(steps)
        starts = [first + (at - first + 60) // coarse * coarse for at in starts]  # summer time
    step = gcd(*steps, *(at - first for at in starts))
    last = max(
        at + each.series.step_minutes * len(each.series.values)
        for at, each in zip(starts, columns, strict=True)
    )
    check_span((last - first) * 60)
    values = np.full((last - first) // step, np.nan)
    repeated, differ = 0, False
    for column, start in zip(columns, starts, strict=True):
        parts = column.series.step_minutes // step
        adds_up = column.quantity in (*ENERGIES, "yield")
        new = np.repeat(column.series.values / (parts if adds_up else 1), parts)
        old = values[(start - first) // step :][: len(new)]
        both = ~np.isnan(old) & ~np.isnan(new)
        repeated += both.sum()
        differ |= not isclose(old[both].sum(), new[both].sum(), rel_tol=1e-3)
        np.copyto(old, new, where=~np.isnan(new))
    warnings = _check_meters(columns, differ)
    if repeated:
        detail = f"The files overlap for {repeated * step / 60:g} hours, which count once."
        if differ:
            detail += " Their values differ there; those of the file listed last are used."
        warnings.append(Notice("files_overlap", detail))
    return series_from(first * 60, step * 60, values), warnings


def _one_coarse_step(steps: set[int]) -> int:
    """Split evenly, a day's total would pass for hours that were measured."""
    if len(steps) > 1:
        raise FileError(
            f"Readings every {max(steps) // 60} hours cannot be joined with finer ones. Leave out "
            "the coarse file; its time is then filled in.",
            code="files_differ",
        )
    return max(steps)


def _check_meters(columns: list[Column], differ: bool) -> list[Notice]:
    """One meter may follow another, but two at once are two loads."""
    meters = sorted({column.meter for column in columns if column.meter})
    if len(meters) < 2:
        return []
    names = quoted_list(meters)
    if differ:
        raise FileError(
            f"The files are of meters {names} over the same time. Make each meter a member.",
            code="files_differ",
        )
    return [Notice("meters_differ", f"The files of meters {names} were joined as one.")]
