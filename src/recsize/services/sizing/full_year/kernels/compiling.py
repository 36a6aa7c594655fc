"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compiled, cached, free of the GIL and of checks for division by zero."""
    return njit(cache=True, nogil=True, error_model="numpy")(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, so that they are vectorised. Its inputs must be finite."""
    return njit(cache=True, nogil=True, error_model="numpy", fastmath=True)(function)
