"""What a spec refers to but does not hold."""

from typing import Protocol

from recsize.services.readers.parsed import ParsedFile
from recsize.services.series import Weather


class Sources(Protocol):
    def file(self, file_id: str) -> ParsedFile | None:
        """An uploaded file; None if the caller has none of that id, which may be any text."""

    def typical_year(self, latitude: float, longitude: float) -> Weather:
        """From PVGIS. Checking a spec never calls it."""
