"""Where a tenant's spec finds its files and its weather."""

from functools import lru_cache, partial

from sqlalchemy import Engine

from recsize.services.pvgis import PvgisClient
from recsize.services.readers.parsed import ParsedFile
from recsize.services.series import Weather
from recsize.services.settings import Settings
from recsize.services.store.files import find_file


class StoredSources:
    """`intake.sources.Sources` for one tenant, to whom the files of others do not exist."""

    def __init__(self, engine: Engine, tenant: str, settings: Settings) -> None:
        self._settings = settings
        # A thousand members may each take one column of the same twelve files.
        self._find = lru_cache(maxsize=128)(partial(find_file, engine, tenant))

    def file(self, file_id: str) -> ParsedFile | None:
        return self._find(file_id)

    def typical_year(self, latitude: float, longitude: float) -> Weather:
        client = PvgisClient(self._settings.pvgis_url, self._settings.cache_dir / "pvgis")
        return client.typical_year(latitude, longitude)
