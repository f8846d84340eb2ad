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


def find_modes(
    climb: Callable[..., None], starts: Floats, mirror: Floats, *given: Any
) -> tuple[Floats, Floats, Floats]:
    """For each model, the distinct modes reached from its starts, their values and −Hessians.

    ``climb`` comes from `newton`. Unused slots have the value −inf. A coordinate whose ``mirror``
    is 0 is held fixed; those come last.
    """
    models, tries, d = starts.shape
    modes, values = np.zeros((models, tries, d)), np.full((models, tries), -np.inf)
    curvatures, spare = np.zeros((models, tries, d, d)), np.zeros((6, (d + 1) ** 2))
    climb(starts, mirror, modes, values, curvatures, spare, given)
    return modes, values, curvatures


def newton(evaluate: Callable[..., None], jit: Callable[..., Any]) -> Callable[..., None]:
    """Build ``climb`` around ``evaluate(point, derivatives, model, given)``.

    That fills one array with the value, the gradient, and the Hessian's upper triangle by rows.
    ``jit`` compiles the helpers, or returns them as they are if ``evaluate`` is plain Python.
    """
    direction, is_known, unpack, copy = map(jit, (_direction, _is_known, _unpack, _copy))

    @jit
    def advance(
        point: Floats, at: Floats, free: int, damping: float, step: Floats, factor: Floats
    ) -> float:
        """Move one step, damped at least enough to go uphill. Returns the damping."""
        while direction(at, free, damping, step, factor) < 0 and damping < 1e30:
            damping = max(4 * damping, 1e-4)
        for i in range(free):
            point[i] += step[i]
        return damping

    def climb(
        starts: Floats,
        mirror: Floats,
        modes: Floats,
        values: Floats,
        curvatures: Floats,
        spare: Floats,
        given: Any,
    ) -> None:
        models, tries, d = starts.shape
        point, trial, step, factor = spare[0, :d], spare[1, :d], spare[2, :d], spare[3]
        here, there = spare[4, : (d + 1) * (d + 2) // 2], spare[5, : (d + 1) * (d + 2) // 2]
        free = d
        while mirror[free - 1] == 0:
            free -= 1
        for b in range(models):
            found = 0
            for start in range(tries):
                copy(point, starts[b, start])
                evaluate(point, here, b, given)
                damping, last = 1e-2, np.inf
                for _ in range(MAX_STEPS):
                    known = is_known(point, mirror, modes[b, :found], curvatures[b])
                    if known or not np.isfinite(here[0]):
                        break
                    gap = direction(here, free, 0.0, step, factor)
                    if 0 <= gap < QUADRATIC:
                        if gap < CONVERGED or gap > last / 2:  # or rounding allows no better
                            copy(modes[b, found], point)
                            values[b, found] = here[0]
                            unpack(here, curvatures[b, found])
                            found += 1
                            break
                        last = gap
                        advance(point, here, free, 0.0, step, factor)
                        evaluate(point, here, b, given)
                        continue
                    copy(trial, point)
                    damping = advance(trial, here, free, damping, step, factor)
                    if direction(here, free, damping, step, factor) < CONVERGED or damping > 1e20:
                        break  # a saddle
                    evaluate(trial, there, b, given)
                    if not there[0] > here[0] and np.isfinite(there[0]):
                        # A straight step leaves a curved ridge. Come back to it before judging.
                        advance(trial, there, free, max(100 * damping, 1.0), step, factor)
                        evaluate(trial, there, b, given)
                    if there[0] > here[0]:
                        copy(point, trial)
                        copy(here, there)
                        damping /= 3
                    else:
                        damping = max(5 * damping, 1e-3)

    return climb


def _direction(at: Floats, free: int, damping: float, step: Floats, factor: Floats) -> float:
    """Solve (damping·I − H) step = gradient. Returns step·gradient, or −1 if not concave."""
    d, gain = len(step), 0.0
    for i in range(free):
        for k in range(i + 1):
            rest = -at[1 + d + k * d - k * (k + 1) // 2 + i] + (damping if i == k else 0.0)
            for m in range(k):
                rest -= factor[i * d + m] * factor[k * d + m]
            if i == k and not rest > 0:
                return -1.0
            factor[i * d + k] = np.sqrt(rest) if i == k else rest / factor[k * d + k]
        rest = at[1 + i]
        for m in range(i):
            rest -= factor[i * d + m] * step[m]
        step[i] = rest / factor[i * d + i]
        gain += step[i] * step[i]
    for i in range(free - 1, -1, -1):
        for m in range(i + 1, free):
            step[i] -= factor[m * d + i] * step[m]
        step[i] /= factor[i * d + i]
    return gain


def _is_known(point: Floats, mirror: Floats, modes: Floats, curvatures: Floats) -> bool:
    for m in range(len(modes)):
        direct = mirrored = 0.0
        for i in range(len(point)):
            for k in range(len(point)):
                weight, one, other = curvatures[m, i, k], modes[m, i], modes[m, k]
                direct += weight * (point[i] - one) * (point[k] - other)
                mirrored += weight * (mirror[i] * point[i] - one) * (mirror[k] * point[k] - other)
        if abs(direct) < SAME_MODE or abs(mirrored) < SAME_MODE:
            return True
    return False


def _unpack(at: Floats, curvature: Floats) -> None:
    entry = 1 + len(curvature)
    for i in range(len(curvature)):
        for k in range(i, len(curvature)):
            curvature[i, k] = curvature[k, i] = -at[entry]
            entry += 1


def _copy(target: Floats, source: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]
