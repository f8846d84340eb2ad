"""The one set of numba options: IEEE arithmetic, where 0/0 is NaN and raises nothing."""

from collections.abc import Callable
from typing import Any

import numba


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only other compiled code calls."""
    return numba.njit(function, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def outer(function: Callable[..., Any], dimensions: tuple[int, ...]) -> Any:
    """Compile a function of float arrays with these numbers of axes, for Python to call."""
    signature = tuple(numba.types.Array(numba.float64, n, "C") for n in dimensions)
    compiled = numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True)
    compiled.compile(signature)
    return compiled.overloads[signature]
