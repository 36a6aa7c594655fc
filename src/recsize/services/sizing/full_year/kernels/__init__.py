"""The compiled inner loops. They run without the GIL, most of them on one meter."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only a kernel's own file for changes, and would keep its callees' old code.
_EDITION = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def kernel(function: Function) -> Function:
    """Compiled, cached, and free of the GIL and of checks for division by zero."""
    return _compile(function, fastmath=False)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums to vectorise them. Its inputs must be finite."""
    return _compile(function, fastmath=True)


def _compile(function: Function, *, fastmath: bool) -> Function:
    function.__qualname__ += f"_{_EDITION:08x}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return njit(**options)(function)
