"""Typical years from PVGIS, the European Commission's solar service, cached on disk."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import uuid4

import httpx

from recsize.services.errors import RecsizeError
from recsize.services.readers.errors import FileError
from recsize.services.wording import quoted

if TYPE_CHECKING:
    from recsize.services.series import Weather

DEFAULT_URL = "https://re.jrc.ec.europa.eu/api/v5_3"
CACHE_DAYS = 30

_BUSY_STATUSES = (429, 503, 529)  # past its rate limit; unavailable; overloaded
_MAX_ANSWER_BYTES = 8 * 2**20  # a typical year takes 1.5 MB
_UPLOAD_INSTEAD = (
    "To do without it, download a typical year (TMY) for the site from "
    "https://re.jrc.ec.europa.eu/pvg_tools/, upload it with POST /v1/files, and set weather to "
    '{"kind": "file", "file_ids": ["<its id>"]}. Twelve monthly values also serve: kind "monthly".'
)


class PvgisError(RecsizeError):
    code = "pvgis_unavailable"


class PvgisBusyError(PvgisError):
    """PVGIS is there, and asks us to come back later."""


class _TryAgainError(Exception):
    """A failure that may pass."""

    def __init__(self, cause: str, kind: type[PvgisError] = PvgisError) -> None:
        super().__init__(cause)
        self.kind = kind  # what to raise if it does not


@dataclass(frozen=True)
class PvgisClient:
    base_url: str = DEFAULT_URL
    cache_dir: Path | None = None
    cache_days: float = CACHE_DAYS
    timeout_s: float = 30.0  # for each attempt
    attempts: int = 3
    backoff_s: float = 1.0  # before the second attempt; it doubles

    def typical_year(self, latitude: float, longitude: float) -> "Weather":
        """Raises `PvgisError`. Coordinates are rounded to about 100 m, as PVGIS prints them."""
        query = {"lat": f"{latitude:.3f}", "lon": f"{longitude:.3f}", "outputformat": "json"}
        url = httpx.URL(f"{self.base_url.rstrip('/')}/tmy", params=query)
        name = f"{sha256(str(url).encode()).hexdigest()}.json"
        cached = self.cache_dir / name if self.cache_dir else None
        if cached:
            self.expire_cache()
            with suppress(OSError, FileError):  # not there, or damaged
                return _weather(cached.read_bytes())
        weather, content = self._fetch(url)
        if cached:
            _keep(cached, content)
        return weather

    def expire_cache(self) -> None:
        """An answer holds its site's coordinates, which may be those of someone's home."""
        for path in self.cache_dir.glob("*") if self.cache_dir else ():
            with suppress(OSError):  # another worker was first
                if time.time() - path.stat().st_mtime > self.cache_days * 86_400:
                    path.unlink()

    def _fetch(self, url: httpx.URL) -> tuple["Weather", bytes]:
        for attempt in range(self.attempts):
            if attempt:
                time.sleep(self.backoff_s * 2 ** (attempt - 1))
            kind = PvgisError
            try:
                content = self._get(url)
                return _weather(content), content
            except httpx.TimeoutException:
                cause = f"it did not answer within {self.timeout_s:g} s"
            except httpx.HTTPError:
                cause = "it could not be reached"
            except FileError:
                cause = "its answer was not a typical year"
            except _TryAgainError as error:
                cause, kind = str(error), error.kind
        raise kind(f"PVGIS gave no weather: {cause}. {_UPLOAD_INSTEAD}")

    def _get(self, url: httpx.URL) -> bytes:
        deadline = time.monotonic() + self.timeout_s
        content = bytearray()
        with httpx.stream("GET", url, timeout=self.timeout_s) as answer:
            for chunk in answer.iter_bytes():
                content += chunk
                if time.monotonic() > deadline:  # httpx only limits the wait for each chunk
                    raise httpx.ReadTimeout("too slow")
                if len(content) > _MAX_ANSWER_BYTES:
                    raise _TryAgainError("its answer was too long")
        if answer.status_code == 400:
            raise PvgisError(
                f"PVGIS refused the site: {_reason(bytes(content))} Check the latitude and "
                f"longitude. {_UPLOAD_INSTEAD}",
                code="pvgis_refused",
            )
        if answer.status_code != 200:
            kind = PvgisBusyError if answer.status_code in _BUSY_STATUSES else PvgisError
            raise _TryAgainError(f"it answered with status {answer.status_code}", kind)
        return bytes(content)


def _weather(content: bytes) -> "Weather":
    # The settings import this module, and must not load numpy.
    from recsize.services.readers.merge import merge_weather
    from recsize.services.readers.read import ReadOptions, read_file

    parsed = read_file(content, ReadOptions())
    if parsed.format != "pvgis_tmy":
        raise FileError("Not a typical year.")
    return merge_weather([parsed]).weather


def _reason(content: bytes) -> str:
    try:
        return quoted(json.loads(content)["message"], most=200) + "."
    except (ValueError, KeyError, TypeError):
        return "it gave no reason."


def _keep(path: Path, content: bytes) -> None:
    """Other workers never see half a file. A cache that cannot be written costs only time."""
    draft = path.with_suffix(f".{uuid4().hex}")
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
