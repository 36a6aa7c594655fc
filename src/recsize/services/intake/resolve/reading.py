"""A spec's series, inline or in files, as `TimeSeries`; and the values that they may hold."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from recsize.services.errors import RecsizeError
from recsize.services.intake.findings import Findings
from recsize.services.intake.sources import Sources
from recsize.services.readers.merge import MergedLoad, merge_load, merge_series, merge_weather
from recsize.services.readers.meters import UnusedEnergies
from recsize.services.readers.parsed import ParsedFile, Quantity
from recsize.services.schema.limits import MAX_PRICE_EUR_PER_KWH
from recsize.services.schema.series import FileSeries, InlineSeries
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import FileWeather
from recsize.services.series import TimeSeries, Weather
from recsize.services.wording import quoted

# Enough for many members whose columns lie in the same two years of monthly files.
_FILES_KEPT = 24
# Loads that were merged to find the study year wait for their turn: 200 years of quarter hours.
_READINGS_KEPT = 7_000_000


@dataclass(frozen=True)
class Range:
    """A value outside it gives away a wrong unit."""

    lowest: float
    highest: float
    cure: str
    per_hour: bool = False  # the range is that of an hour's energy

    def checked(self, series: TimeSeries, name: str) -> TimeSeries:
        scale = series.step_minutes / 60 if self.per_hour else 1
        values = series.values
        outside = np.flatnonzero((values < scale * self.lowest) | (values > scale * self.highest))
        if len(outside):
            first = int(outside[0])
            raise RecsizeError(
                f"{name} is {values[first]:g} at {series.stamp_of(first)}. {self.cure}"
            )
        return series


# Negative energy and light are left to the profiles, which tell a night offset from a wrong sign.
PRICE = Range(
    -MAX_PRICE_EUR_PER_KWH,
    MAX_PRICE_EUR_PER_KWH,
    f"Prices are in €/kWh, at most {MAX_PRICE_EUR_PER_KWH}: divide €/MWh by 1,000.",
)
ENERGY = Range(-np.inf, 1e6, "That is over a gigawatt: give kWh per step.", per_hour=True)
YIELD = Range(
    -np.inf,
    2,
    "No panel makes so much: give kWh per step for one kW of panels, not W or a whole plant's.",
    per_hour=True,
)
IRRADIANCE = Range(-np.inf, 2000, "The sun never gives so much: give the mean in W/m².")
TEMPERATURE = Range(-90, 70, "Give the air temperature in °C, and null where it is unknown.")


class SeriesReader:
    """Raises `RecsizeError` for what cannot be read, and passes the files' warnings on.

    `at` is the pointer of the part being read.
    """

    def __init__(self, sources: Sources, findings: Findings) -> None:
        self._file = lru_cache(_FILES_KEPT)(sources.file)
        self._findings = findings
        self._merged: dict[str, MergedLoad] = {}  # by pointer
        self._unused = UnusedEnergies()

    def series(
        self,
        source: InlineSeries | FileSeries,
        quantity: Quantity,
        at: str,
        member_id: str | None = None,
    ) -> TimeSeries:
        if source.annual_kwh is not None:
            self._findings.fault(f"{at}/annual_kwh", "Only a load takes annual_kwh: remove it.")
        if isinstance(source, InlineSeries):
            return source.time_series()
        merged = merge_series(self._files(source, at, member_id), quantity, source.choice)
        self._findings.warn(merged.warnings, member_id)
        self._unused.strike(source.file_ids, merged.accounted)
        return merged.series

    def meter(self, source: InlineSeries | FileSeries, at: str, member_id: str) -> MergedLoad:
        if isinstance(source, InlineSeries):
            return MergedLoad(source.time_series(), None, ())
        files = self._files(source, at, member_id)
        merged = self._merged.pop(at, None) or merge_load(files, source.choice)
        self._findings.warn(merged.warnings, member_id)
        self._unused.strike(source.file_ids, merged.accounted)
        return merged

    def weather(self, source: FileWeather, at: str) -> Weather:
        merged = merge_weather(self._files(source, at, None))
        self._findings.warn(merged.warnings)
        return merged.weather

    def warn_of_unused(self) -> None:
        """Once all is read, since members may share a file."""
        self._findings.warn(self._unused.notices())

    def all_readings(self, spec: Spec) -> Iterator[TimeSeries]:
        """The metered loads that can be read, one at a time. The others are reported later."""
        room = _READINGS_KEPT
        for index, member in enumerate(spec.members):
            if isinstance(member.load, InlineSeries):
                yield member.load.time_series()
            elif isinstance(member.load, FileSeries):
                files = [file for name in member.load.file_ids if (file := self._file(name))]
                if len(files) < len(member.load.file_ids):
                    continue
                with suppress(RecsizeError):
                    merged = merge_load(files, member.load.choice)
                    room -= sum(len(each.values) for each in (merged.demand, merged.export) if each)
                    if room >= 0:
                        self._merged[f"/members/{index}/load"] = merged
                    yield merged.demand

    def _files(
        self, source: FileSeries | FileWeather, at: str, member_id: str | None
    ) -> list[ParsedFile]:
        files, unknown = [], []
        for index, file_id in enumerate(source.file_ids):
            if file := self._file(file_id):
                files.append(file)
                self._findings.warn(file.lasting_warnings, member_id)
                self._unused.add(file_id, file, member_id)
            else:
                unknown.append(f"{at}/file_ids/{index}")
                self._findings.fault(
                    unknown[-1],
                    f"No file has the id {quoted(file_id)}: upload it with POST /v1/files, "
                    "and give the id from the answer.",
                )
        if unknown:
            self._findings.set_aside(unknown[0])  # which silences the error below
            raise RecsizeError("A file is unknown.")
        return files
