"""Sizes PV and batteries for each member of a renewable energy community."""

from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from recsize.services.schema.result import Result
    from recsize.services.schema.spec import Spec

__version__ = version("recsize")


def size(spec: "dict[str, Any] | Spec") -> "Result":
    """Sizes a community, with no server. `paths` in a dict start from the working directory.

    Raises `InvalidSpecError` with every fault of the spec, or another `RecsizeError`.
    """
    from recsize.services.local.sizing import as_json, size_in_process  # slow to import
    from recsize.services.plumbing.settings import Settings

    return size_in_process(as_json(spec), Path(), Settings())
