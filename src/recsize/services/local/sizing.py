"""One spec to one result, in this process."""

import json
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from recsize.services.intake.check import check_spec
from recsize.services.local.spec_file import opened_spec
from recsize.services.monitor import Monitor, Progress
from recsize.services.plumbing.settings import Settings
from recsize.services.readers.parsed import ParsedFile
from recsize.services.readers.read import ReadOptions, read_file
from recsize.services.schema.fields import Part
from recsize.services.schema.result import Result
from recsize.services.schema.spec import Spec
from recsize.services.series import Weather


class _LocalSources:
    """`intake.sources.Sources` for files on disk. Their ids are their names, for messages."""

    def __init__(self, settings: Settings) -> None:
        self._files: dict[str, ParsedFile] = {}
        self._pvgis = settings.pvgis_client

    def add(self, name: str, content: bytes, options: ReadOptions) -> str:
        file_id = name[-100:]
        if file_id in self._files:
            file_id += f" ({len(self._files)})"
        self._files[file_id] = read_file(content, options)
        return file_id

    def file(self, file_id: str) -> ParsedFile | None:
        return self._files.get(file_id)

    def typical_year(self, latitude: float, longitude: float) -> Weather:
        return self._pvgis.typical_year(latitude, longitude)


def as_json(spec: dict[str, Any] | Spec) -> bytes:
    """Fields that were left to their default stay out, since some defaults earn a warning."""

    def plain(value: Any) -> Any:
        if isinstance(value, Part):
            return value.model_dump(mode="json", exclude_unset=True)
        return value.tolist() if hasattr(value, "tolist") else to_jsonable_python(value)

    return json.dumps(spec, default=plain, separators=(",", ":")).encode()


def size_in_process(
    spec: bytes, folder: Path, settings: Settings, show: Callable[[Progress], None] = lambda _: None
) -> Result:
    sources = _LocalSources(settings)
    with opened_spec(spec, folder, sources.add) as body:
        checked = check_spec(body, sources)

    from recsize.services.study import run_study  # slow to import, so only for a sound spec

    monitor = Monitor(show)
    # On a thread: compiled code would not notice Ctrl-C, but it does ask the monitor.
    with ThreadPoolExecutor(1) as thread:
        run = partial(run_study, threads=settings.solver_threads, warnings=checked.warnings)
        study = thread.submit(run, checked.spec, sources, monitor)
        try:
            return study.result().result
        finally:
            monitor.stop.set()
