"""SciPy's BLAS and LAPACK, for compiled loops. NumPy's wrappers copy, and raise where we want NaN.

Fortran sees each matrix transposed: its lower triangle is our upper one.
"""

from typing import Any

import numba
from llvmlite import binding, ir
from numba.core.cgutils import alloca_once_value, get_or_insert_function
from numba.extending import get_cython_function_address, intrinsic

LOWER, PLAIN, TRANSPOSED = map(ord, "LNT")


def _routine(library: str, name: str) -> Any:
    """Takes one tuple of arguments. LAPACK's last one, ``info``, is left out, and returned."""
    symbol = f"massive_pp_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointers, integer = [], ir.IntType(32)
        for i, kind in enumerate(signature.args[0]):
            value = builder.extract_value(arguments[0], i)
            if isinstance(kind, numba.types.Array):
                pointers.append(context.make_array(kind)(context, builder, value).data)
            else:  # a letter is read from an integer's first byte
                value = value if kind == numba.float64 else builder.trunc(value, integer)
                pointers.append(alloca_once_value(builder, value))
        info = alloca_once_value(builder, integer(0))
        pointers += [info] * (library == "lapack")
        kind = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(get_or_insert_function(builder.module, kind, symbol), pointers)
        return builder.load(info)

    return intrinsic(lambda _, arguments: (numba.int32(arguments), call))


dgemm, dtrsv = (_routine("blas", name) for name in ("dgemm", "dtrsv"))
dpotrf, dpotri, dpotrs = (_routine("lapack", name) for name in ("dpotrf", "dpotri", "dpotrs"))
