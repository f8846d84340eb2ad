"""Save and load numba's machine code, by the two private methods that its own cache uses.

That cache checks no file for damage, and takes no function that was built at run time. If the
methods change, `cache.cached` runs without them, and says so.
"""

import pickle
from typing import Any


def dumps(function: Any) -> bytes:
    from numba.core import serialize

    (compiled,) = function.overloads.values()
    # The last part names the modules of inner functions, for the Python objects that they use.
    # Ours use none.
    *parts, _ = compiled._reduce()
    return serialize.dumps((*parts, ()))


def loads(payload: bytes) -> Any:
    from numba.core.compiler import CompileResult
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()
    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(payload)).entry_point
