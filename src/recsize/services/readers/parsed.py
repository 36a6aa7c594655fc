"""What a file holds once it is read, and its stored form."""

import json
import zlib
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Literal, Self

import numpy as np

from recsize.services.arrays import Floats
from recsize.services.errors import Notice
from recsize.services.series import TimeSeries

Quantity = Literal[
    "demand",  # kWh a step, as are the next two
    "export",
    "generation",
    "price",  # €/kWh
    "yield",  # kWh a step for each kWp
    "irradiance",  # W/m², as are the next two; global, on the horizontal or on a plane
    "direct_irradiance",
    "diffuse_irradiance",
    "temperature",  # °C
]
ENERGIES: tuple[Quantity, ...] = ("demand", "export", "generation")

_STORAGE_VERSION = 2


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    quantity: Quantity
    series: TimeSeries
    meter: str | None = None  # ties a meter's export to its demand
    unit: str | None = None  # as in the file, before it was converted
    parts: tuple[str, ...] = ()  # the names of the columns that it adds up
    like_sun: bool | None = None  # a demand shaped as a plant's output; None if not looked at
    # The rest serves only while a file is read, and is not stored.
    heading: str = ""
    is_stated: bool = False  # the file names its quantity
    is_register: bool = False

    @property
    def sources(self) -> tuple[str, ...]:
        """The file's own columns that it stands for."""
        return self.parts or (self.name,)

    @property
    def missing_fraction(self) -> float:
        return float(np.isnan(self.series.values).mean())

    @property
    def total_kwh(self) -> float | None:
        return float(np.nansum(self.series.values)) if self.quantity in ENERGIES else None


@dataclass(frozen=True)
class Station:
    """Where and how a weather file's sunlight was taken; see `Weather`."""

    on_plane: bool = False
    plane_tilt_deg: float | None = None
    plane_azimuth_deg: float | None = None
    sample_minute: float | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, eq=False)
class ParsedFile:
    format: str
    columns: tuple[Column, ...]
    warnings: tuple[Notice, ...] = ()
    station: Station | None = None
    spares: tuple[Column, ...] = ()  # that `columns` already count; found only by their name

    @property
    def lasting_warnings(self) -> list[Notice]:
        """Those that hold for any use. A column like the sun matters only if it is the load."""
        return [each for each in self.warnings if each.code != "looks_like_generation"]

    def find(
        self, by: Literal["name", "alias", "quantity", "meter"], key: str | None
    ) -> list[Column]:
        """An alias is a column's name or its meter's, in lower case."""
        return self._index.get((by, key), [])

    def of(self, quantity: Quantity) -> list[Column]:
        return self.find("quantity", quantity)

    @cached_property
    def _index(self) -> dict[tuple[str, str | None], list[Column]]:
        """Each of 5,000 members may look up its column in one file."""
        index: dict[tuple[str, str | None], list[Column]] = {}
        for column in self.columns:
            aliases = {("alias", text.casefold()) for text in (column.name, column.meter) if text}
            keys = ("name", column.name), ("quantity", column.quantity), ("meter", column.meter)
            for key in (*keys, *aliases):
                index.setdefault(key, []).append(column)
        for spare in self.spares:
            for key in ("name", spare.name), ("alias", spare.name.casefold()):
                index.setdefault(key, [spare])
        return index

    def to_bytes(self) -> bytes:
        """One line of JSON, then every column's values as little-endian doubles, compressed."""
        columns = (*self.columns, *self.spares)
        head = {
            "version": _STORAGE_VERSION,
            "format": self.format,
            "warnings": [asdict(warning) for warning in self.warnings],
            "station": asdict(self.station) if self.station else None,
            "spares": len(self.spares),
            "columns": [
                {
                    "name": column.name,
                    "quantity": column.quantity,
                    "meter": column.meter,
                    "unit": column.unit,
                    "parts": column.parts,
                    "like_sun": column.like_sun,
                    "start": column.series.start.isoformat(),
                    "step_minutes": column.series.step_minutes,
                    "length": len(column.series.values),
                }
                for column in columns
            ],
        }
        values = b"".join(column.series.values.astype("<f8").tobytes() for column in columns)
        return json.dumps(head).encode() + b"\n" + zlib.compress(values, level=1)

    @classmethod
    def from_bytes(cls, stored: bytes) -> Self:
        first_line, _, packed = stored.partition(b"\n")
        head = json.loads(first_line)
        if head["version"] > _STORAGE_VERSION:
            raise ValueError(f"A later release stored this file, in version {head['version']}.")
        ends = np.cumsum([column["length"] for column in head["columns"]])
        arrays = np.split(np.frombuffer(zlib.decompress(packed), "<f8"), ends[:-1])
        columns = tuple(
            Column(
                column["name"],
                column["quantity"],
                TimeSeries(datetime.fromisoformat(column["start"]), column["step_minutes"], values),
                column["meter"],
                column["unit"],
                tuple(column.get("parts", ())),
                column.get("like_sun"),
            )
            for column, values in zip(head["columns"], arrays, strict=True)
        )
        warnings = tuple(Notice(**warning) for warning in head["warnings"])
        station = Station(**head["station"]) if head["station"] else None
        count = len(columns) - head.get("spares", 0)
        return cls(head["format"], columns[:count], warnings, station, columns[count:])


def series_from(first_s: int, step_s: int, values: Floats) -> TimeSeries:
    return TimeSeries(datetime.fromtimestamp(first_s, UTC), int(step_s // 60), values)
