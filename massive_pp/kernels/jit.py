"""The numba options: IEEE arithmetic, where 0/0 is NaN and raises nothing."""

from collections.abc import Callable
from typing import Any

import numba


def inner(function: Callable[..., Any], *, inline: bool = False) -> Any:
    """Compile a function that only other compiled code calls.

    With ``inline``, a calling loop computes only once whatever does not change from turn to turn.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": inline}
    return numba.njit(function, error_model="numpy", **options)


def vectorised(function: Callable[..., Any]) -> Any:
    """Compile a short loop into its callers, free to reorder its sums."""
    return numba.njit(
        function, fastmath={"reassoc", "contract"}, forceinline=True, error_model="numpy"
    )


def outer(function: Callable[..., Any], dimensions: tuple[int, ...]) -> Any:
    """Compile a function of float arrays with these numbers of axes, for Python to call."""
    signature = tuple(numba.types.Array(numba.float64, n, "C") for n in dimensions)
    compiled = numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True)
    compiled.compile(signature)
    return compiled.overloads[signature]
