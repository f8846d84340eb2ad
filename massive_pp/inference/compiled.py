"""The compiled functions that the algorithms call, and how each is built."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from massive_pp.kernels.cache import cached

_PARTS = ("exposure_effects", "residual", "variance")
_CLIMB = (3, 1, 3, 2, 3, 1)


@cache
def kernel(name: str, model: str = "any") -> Callable[..., Any]:
    """A compiled function, from the cache if it is there."""
    return cached(f"{model}-{name}", partial(_build, name, model))


def _build(name: str, model: str) -> Any:
    """Compile a kernel, and return numba's record of the machine code."""
    from massive_pp.inference.newton import newton
    from massive_pp.kernels import gaussian, sums
    from massive_pp.kernels.graphs import compile_terms
    from massive_pp.kernels.jit import inner, outer

    match name:
        case "values":
            terms = compile_terms(model, ("row", "slab_row"), derivatives=False)
            return outer(sums.independent_values(terms), (2, 1, 3, 2))
        case "climb":
            terms = compile_terms(model, ("row",), derivatives=True)
            return outer(newton(sums.independent_derivatives(terms), inner), _CLIMB)
        case "parts":
            terms = compile_terms(model, _PARTS, derivatives=False)
            return outer(sums.correlated_parts(terms), (2, 1, 2))
        case "correlated-climb":
            terms = compile_terms(model, _PARTS, derivatives=True)
            return outer(newton(sums.correlated_derivatives(terms), inner), _CLIMB)
        case "sequential":
            return outer(gaussian.sequential, (2, 3, 1, 2, 2))
        case "solve":
            return outer(gaussian.solve, (2, 3, 2, 1))
        case "gibbs":
            return outer(gaussian.gibbs, (2, 3, 1, 2, 2, 1, 3))
    raise KeyError(name)
