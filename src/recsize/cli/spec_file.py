"""A spec on disk, in which `paths` may stand for `file_ids`."""

import glob
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from recsize.cli.inputs import read_input, read_unpacked
from recsize.services.errors import Fault, InvalidSpecError, RecsizeError
from recsize.services.readers.options import ReadOptions
from recsize.services.schema.parse import parse_json

# Takes a file's name, bytes and options; returns the id by which a spec can name it.
AddFile = Callable[[str, bytes, ReadOptions], str]

_DEEPEST_SERIES = 5  # as /members/0/tariff/buy
_OPTIONS = [field.name for field in fields(ReadOptions)]


class FatalError(RecsizeError):
    """Raised by an `AddFile` for a failure that is not the file's fault."""


@contextmanager
def opened_spec(path: Path, add_file: AddFile) -> Iterator[bytes]:
    """The spec as the API takes it. Faults found in the block point at the `paths` as written."""
    body = read_unpacked(path)
    if b'"paths"' not in body:
        yield body
        return
    parse_json(body)  # its messages for bad JSON are the API's
    spec = json.loads(body)
    origins = _replace_paths(spec, path.parent, add_file)
    try:
        yield json.dumps(spec, separators=(",", ":")).encode()
    except InvalidSpecError as error:
        faults = [Fault(origins.get(f.pointer, f.pointer), f.detail) for f in error.faults]
        raise InvalidSpecError(faults) from None


def _replace_paths(spec: Any, folder: Path, add_file: AddFile) -> dict[str, str]:
    """Edits the spec; returns, for each pointer made, the pointer that the user wrote."""

    @cache  # many members may each take a column of one file
    def add(file: Path, options: ReadOptions) -> str:
        return add_file(file.name, read_input(file), options)

    faults, origins = [], {}
    for pointer, source in _file_sources(spec):
        entries = source.pop("paths")
        if "file_ids" in source or not (isinstance(entries, list) and entries):
            cure = 'Give a list, as ["meter.csv"], and no file_ids beside it.'
            faults.append(Fault(f"{pointer}/paths", cure))
            continue
        ids = source["file_ids"] = []
        origins[f"{pointer}/file_ids"] = f"{pointer}/paths"
        for index, entry in enumerate(entries):
            written, culprit = f"{pointer}/paths/{index}", ""
            try:
                pattern, options = _parse_entry(entry)
                for file in _matches(folder, pattern):
                    culprit = f"{file.name}: "
                    origins[f"{pointer}/file_ids/{len(ids)}"] = written
                    ids.append(add(file, options))
            except FatalError:
                raise
            except RecsizeError as error:
                faults.append(Fault(written, culprit + error.detail))
    if faults:
        raise InvalidSpecError(faults)
    return origins


def _file_sources(node: Any, pointer: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    if not isinstance(node, dict | list) or pointer.count("/") > _DEEPEST_SERIES:
        return
    if isinstance(node, dict) and node.get("kind") == "file" and "paths" in node:
        yield pointer, node
        return
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(child, dict | list):
            yield from _file_sources(child, f"{pointer}/{key}")


def _parse_entry(entry: Any) -> tuple[str, ReadOptions]:
    given = dict(entry) if isinstance(entry, dict) else {"path": entry}
    all_text = all(isinstance(value, str) and value.isprintable() for value in given.values())
    pattern = given.pop("path", None)
    if not (all_text and pattern) or given.keys() - _OPTIONS:
        raise RecsizeError(
            f'Give a path, or an object of "path" and any of {", ".join(_OPTIONS)}, all as text.'
        )
    return pattern, ReadOptions(**given)


def _matches(folder: Path, pattern: str) -> list[Path]:
    """A file of that very name, or else the files that match it as a shell's pattern."""
    if glob.glob(glob.escape(pattern), root_dir=folder):  # noqa: PTH207
        return [(folder / pattern).absolute()]
    names = sorted(glob.glob(pattern, root_dir=folder))  # noqa: PTH207 (it may be absolute)
    if not names:
        raise RecsizeError(f"No file matches {pattern}. Paths start from {folder.absolute()}.")
    return [(folder / name).absolute() for name in names]
