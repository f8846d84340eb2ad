"""How each kernel is built. Imported only when the cache lacks one, as PyMC is slow to load."""

from typing import Any

from massive_pp.model.compiled import gaussian, sums
from massive_pp.model.compiled.graphs import compile_terms
from massive_pp.model.compiled.jit import inner, outer
from massive_pp.model.compiled.newton import newton

_PARTS = ("exposure_effects", "excess", "variance")
_CLIMB = (3, 1, 3, 2, 3, 1)


def build(name: str, model: str) -> Any:
    """Compile a kernel, and return numba's record of the machine code."""
    match name:
        case "values":
            terms = compile_terms(model, ("row", "slab_row"), derivatives=False)
            return outer(sums.independent_values(terms), (2, 1, 3, 2))
        case "climb":
            terms = compile_terms(model, ("row",), derivatives=True)
            return outer(newton(sums.independent_jet(terms), inner), _CLIMB)
        case "parts":
            terms = compile_terms(model, _PARTS, derivatives=False)
            return outer(sums.correlated_parts(terms), (2, 1, 2))
        case "correlated-climb":
            terms = compile_terms(model, _PARTS, derivatives=True)
            return outer(newton(sums.correlated_jet(terms), inner), _CLIMB)
        case "sequential":
            return outer(gaussian.sequential, (2, 3, 1, 2, 2))
        case "solve":
            return outer(gaussian.solve, (2, 3, 2, 1))
        case "gibbs":
            return outer(gaussian.gibbs, (2, 3, 1, 2, 2, 1, 3))
    raise KeyError(name)
