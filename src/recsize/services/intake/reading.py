"""A spec's series, inline or in files, as `TimeSeries`."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from recsize.services.errors import RecsizeError
from recsize.services.intake.findings import Findings
from recsize.services.intake.sources import Sources
from recsize.services.readers.merge import MergedLoad, merge_load, merge_series, merge_weather
from recsize.services.readers.meters import UnusedEnergies
from recsize.services.readers.parsed import ParsedFile, Quantity
from recsize.services.schema.hints import quoted
from recsize.services.schema.series import FileSeries, InlineSeries
from recsize.services.schema.spec import Spec
from recsize.services.schema.weather import FileWeather
from recsize.services.series import TimeSeries, Weather

# Enough for many members whose columns lie in the same two years of monthly files.
_FILES_KEPT = 24


class SeriesReader:
    """Raises `RecsizeError` for what cannot be read, and passes the files' warnings on.

    `at` is the pointer of the part being read.
    """

    def __init__(self, sources: Sources, findings: Findings) -> None:
        self._file = lru_cache(_FILES_KEPT)(sources.file)
        self._findings = findings
        self._unused = UnusedEnergies()

    def series(
        self,
        source: InlineSeries | FileSeries,
        quantity: Quantity,
        at: str,
        member_id: str | None = None,
    ) -> TimeSeries:
        if isinstance(source, InlineSeries):
            return source.time_series()
        merged = merge_series(self._files(source, at, member_id), quantity, source.choice)
        self._findings.warn(merged.warnings, member_id)
        self._unused.strike(source.file_ids, merged.accounted)
        return merged.series

    def meter(self, source: InlineSeries | FileSeries, at: str, member_id: str) -> MergedLoad:
        if isinstance(source, InlineSeries):
            return MergedLoad(source.time_series(), None, ())
        merged = merge_load(self._files(source, at, member_id), source.choice)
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
        for member in spec.members:
            if isinstance(member.load, InlineSeries):
                yield member.load.time_series()
            elif isinstance(member.load, FileSeries):
                files = [file for name in member.load.file_ids if (file := self._file(name))]
                if files:
                    with suppress(RecsizeError):
                        yield merge_load(files, member.load.choice).demand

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
