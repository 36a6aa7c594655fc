"""Where a tenant's spec finds its files and its weather."""

from dataclasses import dataclass

from sqlalchemy import Engine

from recsize.services.plumbing.settings import Settings
from recsize.services.readers.parsed import ParsedFile
from recsize.services.series import Weather
from recsize.services.store.files import find_file


@dataclass(frozen=True)
class StoredSources:
    """`intake.sources.Sources` for one tenant, to whom the files of others do not exist."""

    engine: Engine
    tenant: str
    settings: Settings

    def file(self, file_id: str) -> ParsedFile | None:
        return find_file(self.engine, self.tenant, file_id)

    def typical_year(self, latitude: float, longitude: float) -> Weather:
        return self.settings.pvgis_client.typical_year(latitude, longitude)
