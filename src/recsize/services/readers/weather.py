"""Weather files: PVGIS typical years and hourly series, as CSV or JSON, and EPW."""

import json
import math
import re
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from recsize.services.arrays import Floats, Ints
from recsize.services.errors import Notice
from recsize.services.readers.errors import FileError, FileTooLargeError, cut_off
from recsize.services.readers.grid import Grid, check_last_row, grid_of_rows
from recsize.services.readers.limits import check_span
from recsize.services.readers.numbers import Marks, numbers_of, plain_number
from recsize.services.readers.parsed import Column, ParsedFile, Quantity, Station, series_from
from recsize.services.readers.zones import DAY, HOUR, MINUTE
from recsize.services.wording import quoted

_TYPICAL_YEAR_START_S = int(datetime(2023, 1, 1, tzinfo=UTC).timestamp())  # any year of 365 days
_MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_YEAR_HOURS = 8760
_SATELLITE_OFFSET_H = 10 / 60  # when Meteosat passes over Europe
_MAX_JSON_BYTES = 32 * 2**20  # ten years of hours take less than half
_HEAD_ROWS = 40
_EPW_HEAD_ROWS = 8
_TMY_COLUMNS: dict[str, Quantity] = {
    "G(h)": "irradiance",
    "Gb(n)": "direct_irradiance",
    "Gd(h)": "diffuse_irradiance",
    "T2m": "temperature",
}
_EPW_COLUMNS: dict[str, tuple[Quantity, int, float]] = {  # the field, and its code for "missing"
    "global horizontal": ("irradiance", 13, 9999),
    "direct normal": ("direct_irradiance", 14, 9999),
    "diffuse horizontal": ("diffuse_irradiance", 15, 9999),
    "dry bulb": ("temperature", 6, 99.9),
}


def read_weather(grid: Grid) -> ParsedFile | None:
    """None unless the grid is a PVGIS or EPW file."""
    for index in range(min(len(grid), _HEAD_ROWS)):
        names = [text.lower() for text in grid.row(index)]
        if names[0] == "location" and index + _EPW_HEAD_ROWS < len(grid) and grid.width >= 22:
            if grid.text(index + 1, 0).upper() == "DESIGN CONDITIONS":
                return _read_epw(grid.take(slice(index, None)))
        elif "t2m" in names and {"time", "time(utc)"} & set(names):
            title = _first_lines(grid, index)
            if "time(utc)" in names or "latitude" in title.lower() or "h_sun" in names:
                return _read_pvgis(grid.take(slice(index, None)), title)
    return None


def read_json(text: str) -> ParsedFile:
    if len(text) > _MAX_JSON_BYTES:
        raise FileTooLargeError(f"JSON is read up to a limit of {_MAX_JSON_BYTES // 2**20} MiB.")
    try:
        document = json.loads(text)
        inputs, outputs = document["inputs"], document["outputs"]
        hours = outputs.get("tmy_hourly") or outputs["hourly"]
        names = list(hours[0])[:20]
        rows = [names, *([str(hour[name]) for name in names] for hour in hours)]
        plane = inputs.get("mounting_system", {}).get("fixed", {})
        facts = {
            "latitude": inputs["location"]["latitude"],
            "longitude": inputs["location"]["longitude"],
            "time offset": inputs["location"].get("irradiance_time_offset"),
            "slope": plane.get("slope", {}).get("value"),
            "azimuth": plane.get("azimuth", {}).get("value"),
            "nominal power": inputs.get("pv_module", {}).get("peak_power"),
        }
    except json.JSONDecodeError as error:
        raise FileError(f"The JSON is cut off or damaged at line {error.lineno}.") from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
        raise FileError(
            "The only JSON that is read is a PVGIS typical year or hourly series. Upload readings "
            'as CSV or xlsx, or put them in the spec with kind "series".',
            code="unsupported_file",
        ) from None
    title = "\n".join(f"{name}: {value}" for name, value in facts.items())
    return _read_pvgis(grid_of_rows(enumerate(rows)), title)


def _read_pvgis(grid: Grid, title: str) -> ParsedFile:
    """Stamps are in UTC, and sunlight is a satellite's snapshot some minutes into the hour."""
    notes: list[Notice] = []
    at = {name.lower(): index for index, name in enumerate(grid.row(0))}
    body, hours, minute = _pvgis_rows(grid, at.get("time(utc)", at.get("time", 0)))

    def values(*names: str) -> Floats:
        if missing := [name for name in names if name.lower() not in at]:
            raise FileError(f"Line {grid.lines[0]}: the PVGIS header lacks {missing[0]}.")
        columns = [at[name.lower()] for name in names]
        return numbers_of(body, columns, Marks(usual="point"), notes).sum(axis=1)

    station = _station(_fact(title, "latitude"), _fact(title, "longitude"))
    if "g(h)" in at:
        offset_h = _sample_offset_h(title, _SATELLITE_OFFSET_H, notes)
        shift_h, station = _sampled_at(offset_h, station)
        table = {name: (quantity, values(name)) for name, quantity in _TMY_COLUMNS.items()}
        months = hours.astype("datetime64[h]").astype("datetime64[M]")
        in_month = hours - months.astype("datetime64[h]").astype(np.int64)
        columns = _typical_year(body, months.astype(np.int64) % 12, in_month, table, shift_h)
        return ParsedFile("pvgis_tmy", columns, tuple(notes), station)
    check_span(len(hours) * HOUR)
    _check_hours(body, hours - hours[0])
    light = values("G(i)") if "g(i)" in at else values("Gb(i)", "Gd(i)", "Gr(i)")
    table = {"G(i)": ("irradiance", light), "T2m": ("temperature", values("T2m"))}
    if "p" in at and (peak_kw := _fact(title, "nominal power")):
        table["P"] = ("yield", values("P") / 1000 / peak_kw)
    closing = datetime.fromtimestamp((hours[-1] + 1) * HOUR, UTC)
    if body.lines[-1] == grid.lines[-1] and closing.timetuple()[1:4] != (1, 1, 0):
        raise cut_off(body.lines[-1])  # PVGIS gives whole years, and a legend below them
    station = _with_plane(replace(station, sample_minute=minute), title)
    return ParsedFile("pvgis_hourly", _columns(table, hours[0] * HOUR), tuple(notes), station)


def _pvgis_rows(grid: Grid, time_column: int) -> tuple[Grid, Ints, int]:
    """The rows of data, their hours since 1970, and the minute in their stamps."""
    texts, which = grid.distinct(time_column)
    stamps = [re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d):(\d\d)([0-5]\d)", text) for text in texts]
    is_data = np.array([bool(stamp) for stamp in stamps])[which]
    if not is_data.any():
        raise FileError(f"No hour such as 20230131:1400 follows line {grid.lines[0]}.")
    body = grid.take(is_data)
    check_last_row(replace(body, ends_abruptly=True))
    hours = np.zeros(len(texts), dtype=np.int64)
    for index, stamp in enumerate(stamps):
        if stamp:
            try:
                hours[index] = np.datetime64("{}-{}-{}T{}".format(*stamp.groups())).astype(int)
            except ValueError:
                line = grid.lines[(which == index).argmax()]
                raise FileError(f"Line {line}: {quoted(stamp[0])} is not a date.") from None
    return body, hours[which[is_data]], int(body.text(0, time_column)[-2:])


def _read_epw(grid: Grid) -> ParsedFile:
    """Hours run from 1 to 24 and end at their stamp, in standard time.

    PVGIS writes its own in UTC, whatever zone the header names.
    """
    notes: list[Notice] = []
    latitude, longitude, zone_h = map(plain_number, grid.row(0)[6:9])
    title = _first_lines(grid, _EPW_HEAD_ROWS)
    body = grid.take(slice(_EPW_HEAD_ROWS, None))
    check_last_row(replace(body, ends_abruptly=True))
    fields = [1, 2, 3, *(field for _, field, _ in _EPW_COLUMNS.values())]
    month, day, hour, *values = numbers_of(body, fields, Marks("point"), notes).T
    table = {
        name: (quantity, np.where(column >= missing, np.nan, column))
        for (name, (quantity, _, missing)), column in zip(_EPW_COLUMNS.items(), values, strict=True)
    }
    station = _station(latitude, longitude)
    if "irradiance time offset" in title.lower() or "unknown,ECMWF/ERA" in title:
        offset_h = 1 + _sample_offset_h(title, _SATELLITE_OFFSET_H - 1, notes)
        shift_h, station = _sampled_at(offset_h, station)
    elif abs(zone_h) <= 14:
        shift_h = -zone_h
    else:
        raise FileError(f"Line {grid.lines[0]}: the ninth field must be the hours east of UTC.")
    months = np.nan_to_num(month - 1).clip(0, 11).astype(np.int64)
    in_month = np.nan_to_num((day - 1) * 24 + hour - 1, nan=-1).astype(np.int64)
    columns = _typical_year(body, months, in_month, table, shift_h)
    return ParsedFile("epw", columns, tuple(notes), station)


def _typical_year(
    body: Grid,
    months: Ints,
    in_month: Ints,
    table: dict[str, tuple[Quantity, Floats]],
    shift_h: float,
) -> tuple[Column, ...]:
    """Its months come from different years; they are laid end to end, without 29 February."""
    kept = (months != 1) | (in_month < 28 * 24)
    _check_hours(body.take(kept), (_MONTH_STARTS[months] * DAY // HOUR + in_month)[kept])
    if kept.sum() != _YEAR_HOURS:
        raise FileError(
            f"The file is cut off at line {body.lines[-1]}: it has {kept.sum():,} of a year's "
            f"{_YEAR_HOURS:,} hours. Download it again.",
            code="file_cut_off",
        )
    table = {name: (quantity, values[kept]) for name, (quantity, values) in table.items()}
    return _columns(table, _TYPICAL_YEAR_START_S + round(shift_h * 60) * MINUTE)


def _columns(table: dict[str, tuple[Quantity, Floats]], first_s: int) -> tuple[Column, ...]:
    units = {"temperature": "degC", "yield": "W"}
    return tuple(
        Column(name, kind, series_from(first_s, HOUR, values), unit=units.get(kind, "W/m2"))
        for name, (kind, values) in table.items()
        if not np.isnan(values).all()
    )


def _check_hours(body: Grid, hours: Ints) -> None:
    out_of_turn = hours != np.arange(len(hours))
    if out_of_turn.any():
        raise FileError(
            f"Line {body.lines[out_of_turn.argmax()]} is not the hour that should come next. A "
            "weather file needs every hour once, in order: download it again."
        )


def _first_lines(grid: Grid, count: int) -> str:
    return "\n".join(",".join(filter(None, grid.row(row))) for row in range(count))


def _fact(title: str, name: str) -> float | None:
    match = re.search(rf"(?i){name}[^:\n]{{0,60}}:[\s,]*(-?\d{{1,9}}(?:[.,]\d+)?)", title)
    return plain_number(match[1]) if match else None


def _station(latitude: float | None, longitude: float | None) -> Station:
    if latitude is None or longitude is None or math.isnan(latitude + longitude):
        return Station()
    if abs(latitude) > 90 or abs(longitude) > 180:
        raise FileError(f"Line 1: {latitude:g}, {longitude:g} is not a latitude and longitude.")
    return Station(latitude=latitude, longitude=longitude)


def _with_plane(station: Station, title: str) -> Station:
    tilt_deg, from_south_deg = _fact(title, "slope"), _fact(title, "azimuth")
    if tilt_deg == 0:
        return station
    azimuth_deg = None if from_south_deg is None else (from_south_deg + 180) % 360
    return replace(station, on_plane=True, plane_tilt_deg=tilt_deg, plane_azimuth_deg=azimuth_deg)


def _sampled_at(offset_h: float, station: Station) -> tuple[float, Station]:
    """The offset's whole hours, by which the stamps move, and the station with its minutes."""
    return offset_h // 1, replace(station, sample_minute=round(offset_h % 1 * 60, 3))


def _sample_offset_h(title: str, usual_h: float, notes: list[Notice]) -> float:
    offset_h = _fact(title, "time offset")
    if offset_h is not None and abs(offset_h) <= 2:
        return offset_h
    detail = (
        "This PVGIS file does not say when in the hour sunlight was sampled. Ten minutes past was "
        "assumed, as for Europe; a new download states it."
    )
    notes.append(Notice("sample_time_assumed", detail))
    return usual_h
