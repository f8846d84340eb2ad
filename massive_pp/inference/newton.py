"""Damped Newton ascent from several starts, for densities with thin curved ridges."""

from collections.abc import Callable
from typing import Any

import numpy as np

from massive_pp.arrays import Floats

MAX_STEPS = 500
CONVERGED = 1e-13
"""The squared distance to the mode, in standard deviations. On a thin curved ridge the Hessian's
determinant moves a thousand times faster than the position, hence the small number."""
QUADRATIC = 1e-5
"""Within this, a gain would be lost in the density's rounding, so steps are taken on trust."""
SAME_MODE = 0.01
"""A climb that comes within this squared distance of a known mode has found it again."""


def newton(evaluate: Callable[..., Any], jit: Callable[[Any], Any]) -> Callable[..., Any]:
    """Build ``climb`` around ``evaluate(point, constants, rows, p_invalid, matrix)``.

    That returns one array: the value, the gradient, and the Hessian's upper triangle by rows.
    ``jit`` compiles the helpers, or returns them as they are if ``evaluate`` is plain Python.
    """

    @jit
    def direction(derivatives: Floats, d: int, free: int, damping: float, step: Floats) -> float:
        """Solve (damping·I − H) step = gradient. Returns step·gradient, or −1 if not concave."""
        factor = np.empty((free, free))
        gain = 0.0
        for i in range(free):
            for k in range(i + 1):
                rest = -derivatives[1 + d + k * d - k * (k + 1) // 2 + i] + (
                    damping if i == k else 0.0
                )
                for m in range(k):
                    rest -= factor[i, m] * factor[k, m]
                if i == k and not rest > 0:
                    return -1.0
                factor[i, k] = np.sqrt(rest) if i == k else rest / factor[k, k]
            rest = derivatives[1 + i]
            for m in range(i):
                rest -= factor[i, m] * step[m]
            step[i] = rest / factor[i, i]
            gain += step[i] ** 2
        for i in range(free - 1, -1, -1):
            for m in range(i + 1, free):
                step[i] -= factor[m, i] * step[m]
            step[i] /= factor[i, i]
        return gain

    @jit
    def advance(
        point: Floats, derivatives: Floats, free: int, damping: float
    ) -> tuple[Floats, float]:
        """One step, damped at least enough to go uphill. Returns the new point and the damping."""
        step = np.zeros(len(point))
        while direction(derivatives, len(point), free, damping, step) < 0 and damping < 1e30:
            damping = max(4 * damping, 1e-4)
        for i in range(len(point)):
            step[i] += point[i]
        return step, damping

    @jit
    def is_known(point: Floats, mirror: Floats, modes: Floats, curvatures: Floats) -> bool:
        for m in range(len(modes)):
            direct = mirrored = 0.0
            for i in range(len(point)):
                for k in range(len(point)):
                    weight = curvatures[m, i, k]
                    direct += weight * (point[i] - modes[m, i]) * (point[k] - modes[m, k])
                    mirrored += (
                        weight
                        * (mirror[i] * point[i] - modes[m, i])
                        * (mirror[k] * point[k] - modes[m, k])
                    )
            if abs(direct) < SAME_MODE or abs(mirrored) < SAME_MODE:
                return True
        return False

    @jit
    def ascend(
        point: Floats, given: Any, free: int, mirror: Floats, modes: Floats, curvatures: Floats
    ) -> tuple[Floats, Floats, bool]:
        """Climb until a mode. Fails at a saddle, at one of ``modes``, or out of steps."""
        d = len(point)
        derivatives, damping, last = evaluate(point, *given), 1e-2, np.inf
        for _ in range(MAX_STEPS):
            if not np.isfinite(derivatives[0]) or is_known(point, mirror, modes, curvatures):
                break
            gap = direction(derivatives, d, free, 0.0, np.empty(d))
            if 0 <= gap < QUADRATIC:
                if gap < CONVERGED or gap > last / 2:  # the second: rounding allows no better
                    return point, derivatives, True
                point, last = advance(point, derivatives, free, 0.0)[0], gap
                derivatives = evaluate(point, *given)
                continue
            trial, damping = advance(point, derivatives, free, damping)
            if direction(derivatives, d, free, damping, np.empty(d)) < CONVERGED or damping > 1e20:
                break
            reached = evaluate(trial, *given)
            if not reached[0] > derivatives[0] and np.isfinite(reached[0]):
                # A straight step leaves a curved ridge. Come back down to it before judging.
                trial = advance(trial, reached, free, max(100 * damping, 1.0))[0]
                reached = evaluate(trial, *given)
            if reached[0] > derivatives[0]:
                point, derivatives, damping = trial, reached, damping / 3
            else:
                damping = max(5 * damping, 1e-3)
        return point, derivatives, False

    def climb(
        starts: Floats,
        constants: Floats,
        rows: Floats,
        p_invalid: Floats,
        matrices: Floats,
        mirror: Floats,
    ) -> tuple[Floats, Floats, Floats]:
        """For each model, the distinct modes reached from its starts, their values and −Hessians.

        Unused slots have the value −inf. A coordinate whose ``mirror`` is 0 is held fixed; those
        come last. ``rows`` and ``matrices`` hold one entry for each model, or one for all.
        """
        models, tries, d = starts.shape
        modes, values = np.zeros((models, tries, d)), np.full((models, tries), -np.inf)
        curvatures = np.zeros((models, tries, d, d))
        free = 0
        for i in range(d):
            free += mirror[i] != 0
        for b in range(models):
            given = (constants, rows[b % len(rows)], p_invalid[b], matrices[b % len(matrices)])
            found = 0
            for start in range(tries):
                point, derivatives, is_new = ascend(
                    starts[b, start], given, free, mirror, modes[b, :found], curvatures[b, :found]
                )
                if is_new:
                    values[b, found], entry = derivatives[0], 1 + d
                    for i in range(d):
                        modes[b, found, i] = point[i]
                        for k in range(i, d):
                            curvatures[b, found, i, k] = curvatures[b, found, k, i] = -derivatives[
                                entry
                            ]
                            entry += 1
                    found += 1
        return modes, values, curvatures

    return climb
