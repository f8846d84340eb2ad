"""The compiled code that the algorithms call: each model's programs, and loops that serve all."""

import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from massive_pp.kernels import saved_numba
from massive_pp.kernels.cache import cache_file, cached, fill_in_background, give_pytensor_a_folder
from massive_pp.kernels.program import Program
from massive_pp.model import IMPORTED_AT
from massive_pp.progress import announce

_PACKAGE = Path(__file__).parent.parent
_DECLARATIONS = [
    *(
        _PACKAGE / f"model/{x}.py"
        for x in ("one_sample", "two_sample", "indicators", "read_priors")
    ),
    *(_PACKAGE / f"model/{x}.py" for x in ("collapsed", "coordinates", "pleiotropy", "structure")),
]
_COMPILERS = [_PACKAGE / f"kernels/{x}.py" for x in ("graphs", "machine_code", "program", "tape")]
_LOOPS = [
    *(
        _PACKAGE / f"kernels/{x}.py"
        for x in ("derivatives", "gaussian", "jit", "lapack", "program", "single_site", "sums")
    ),
    _PACKAGE / "inference/newton.py",
]
_AXES = {
    "independent_values": (2, 1, 3, 2, 1, 2),
    "correlated_parts": (2, 1, 2, 1, 2, 2),
    "climb": (3, 1, 3, 2, 4, 2, (1, 3, 2, 2, 1, 3, 2)),
    "sequential": (2, 2, 1, 1, 2, 2, 1),
    "solve": (2, 2, 1, 2, 1, 1),
    "gibbs": (2, 2, 1, 1, 2, 2, 1, 3, 2, 2),
    "single_site": (5, 2, 2, 1, 3, 3),
}
"""The number of axes of each loop's arguments."""
_SLOWEST = ("climb", "gibbs", "solve")
"""A second core compiles these loops while the first reads the declarations."""


def programs(model: str) -> dict[str, Program]:
    """A model's collapsed density as it is declared now. See `kernels.graphs`."""
    edited = max(file.stat().st_mtime for file in _DECLARATIONS)
    return _programs(model, edited if IMPORTED_AT < edited <= time.time() else None)


@cache
def _programs(model: str, edited: float | None) -> dict[str, Program]:
    def build() -> Any:
        if not cache_file("climb", _LOOPS).exists():
            fill_in_background(f"from {__name__} import kernel; [*map(kernel, {_SLOWEST})]")
        give_pytensor_a_folder()
        from massive_pp.kernels.graphs import compile_programs

        return compile_programs(model)

    if edited:  # The files may not be what is loaded, so they cannot name what is compiled.
        announce("A file in massive_pp/model has changed. Restart Python to be sure of using it.")
        built = build()
    else:
        built = cached(cache_file(model, _DECLARATIONS + _COMPILERS), build)
    return {name: Program(*code) for name, code in built.items()}


@cache
def kernel(name: str) -> Callable[..., Any]:
    """A compiled loop. It reads its arrays as floats, and writes its results into some of them."""
    import massive_pp.kernels.lapack  # noqa: F401  # names the routines that saved code calls

    build = partial(_build, name)
    compiled = cached(cache_file(name, _LOOPS), build, saved_numba.dumps, saved_numba.loads)
    return lambda *arguments: compiled(*_as_floats(arguments, _AXES[name]))


def _as_floats(given: Any, axes: Any) -> Any:
    if isinstance(axes, tuple):
        return tuple([_as_floats(*pair) for pair in zip(given, axes, strict=True)])
    array = np.ascontiguousarray(given, dtype=np.float64)
    if array.ndim != axes:  # machine code would not notice
        raise TypeError(f"A compiled loop needs an array with {axes} axes, not {array.ndim}.")
    return array if array.flags.writeable else array.copy()


def _build(name: str) -> Any:
    from massive_pp.inference.newton import newton
    from massive_pp.kernels import derivatives, gaussian, jit, single_site, sums

    if name == "climb":
        return jit.outer(newton(derivatives.value_gradient_hessian, jit.inner), _AXES[name])
    return jit.outer((vars(sums) | vars(gaussian) | vars(single_site))[name], _AXES[name])
