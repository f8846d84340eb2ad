"""How loops are compiled: with IEEE arithmetic, where 0/0 is NaN, and with no memory of their own.

Their callers pass in every array. Allocating, and counting references, would double the time that
numba takes to compile them.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only other compiled code calls."""
    return numba.njit(function, no_cpython_wrapper=True, **options, **_OPTIONS)


def vectorised(function: Callable[..., Any]) -> Any:
    """Compile a short loop that is free to reorder its sums."""
    return inner(function, fastmath={"reassoc", "contract"})


def outer(function: Callable[..., Any], axes: tuple[Any, ...]) -> Any:
    """Compile a function for Python to call, of float arrays with these axes, or tuples of them."""

    def typed(axes: Any) -> Any:
        if isinstance(axes, tuple):
            return numba.types.Tuple([*map(typed, axes)])
        return numba.types.Array(numba.float64, axes, "C")

    return numba.njit([tuple(map(typed, axes))], nogil=True, **_OPTIONS)(function)


@intrinsic
def run(_: Any, work: Any, stage: Any) -> Any:
    """Call a stage of the `Program` whose array is ``work``."""

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.load(builder.gep(array, [arguments[1]])), ir.IntType(64))
        kind = ir.FunctionType(ir.VoidType(), [array.type])
        builder.call(builder.inttoptr(address, kind.as_pointer()), [array])

    return numba.void(work, numba.intp), call
