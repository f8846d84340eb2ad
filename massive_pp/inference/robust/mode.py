"""A proposal at the mode of a density that has no derivatives, but is cheap for many points."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from massive_pp.arrays import Floats
from massive_pp.inference.mixture import Mixture

STEP = 0.02
"""For differences. The densities have single precision, and widths of 0.02 or more."""
WIDEST = 2.0


def at_mode(log_density: Callable[[Floats], Floats], start: Floats) -> Mixture:
    """One component, with the curvature at the mode."""
    d = len(start)
    steps = STEP * np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])

    def around(point: Floats) -> tuple[float, Floats]:
        values = -np.maximum(log_density(point + steps), -1e12)
        return values[0], (values[1 : d + 1] - values[d + 1 :]) / (2 * STEP)

    mode = minimize(
        around, start, jac=True, method="BFGS", options={"gtol": 0.05, "maxiter": 200}
    ).x
    hessian = np.array([around(mode + h)[1] - around(mode - h)[1] for h in steps[1 : d + 1]])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / (4 * STEP))
    scale = axes / np.maximum(curvatures, WIDEST**-2) @ axes.T
    return Mixture(np.ones(1), mode[None], scale[None])
