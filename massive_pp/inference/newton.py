"""Damped Newton ascent from many starts at once, for densities with thin curved ridges."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints

MAX_STEPS = 500
CONVERGED = 1e-13
"""The squared distance to the mode, in standard deviations. On a thin curved ridge the Hessian's
determinant moves a thousand times faster than the position, hence the small number."""
QUADRATIC = 1e-5
"""Within this, a gain would be lost in the density's rounding, so steps are taken on trust."""
SAME_MODE = 0.01
"""Two climbs that end within this squared distance have found the same mode."""


class Expansion(NamedTuple):
    """A log density to second order, at each of some points."""

    value: Floats
    gradient: Floats
    curvature: Floats
    """Minus the Hessian."""

    @classmethod
    def unpacked(cls, packed: Floats) -> "Expansion":
        """From the value, the gradient and the Hessian's upper triangle, along the first axis."""
        d = int(np.sqrt(2 * len(packed))) - 1
        return cls(packed[0], packed[1 : 1 + d].T, -packed.T[:, 1 + d + _places_in_triangle(d)])


@cache
def _places_in_triangle(d: int) -> Ints:
    """Where each entry of a symmetric matrix stands in its packed upper triangle."""
    place = np.zeros((d, d), dtype=int)
    place[np.triu_indices(d)] = np.arange(d * (d + 1) // 2)
    return np.maximum(place, place.T)


type Objective = Callable[[Ints, Floats], Expansion]
"""Takes the index of a model for each point, and the points."""


class Climbs(NamedTuple):
    """Where the climbs of B models ended, from S starts each."""

    points: Floats
    values: Floats
    """−inf for a climb that found no mode, or one that an earlier start found too."""
    curvatures: Floats
    reached: Ints
    """For each start, the first start that reached the same mode."""


@np.errstate(all="ignore")  # a step that overflows is taken back
def find_modes(
    objective: Objective,
    starts: Floats,
    mirror: Floats,
    scale: Floats,
    tolerance: float = CONVERGED,
) -> Climbs:
    """Climb from ``starts``, shape (B, S, d). Saddle points are dropped.

    A point and its product with ``mirror`` count as one mode. ``scale`` is each coordinate's unit.
    """
    models, tries, d = starts.shape
    owner = np.repeat(np.arange(models), tries)

    def expansion(rows: Ints, at: Floats) -> list[Floats]:
        value, gradient, curvature = objective(owner[rows], at)
        is_finite = np.isfinite(value + gradient.sum(axis=1) + curvature.sum(axis=(1, 2)))
        value = np.where(is_finite, value, -np.inf)
        return [at, value, gradient * scale, curvature * np.outer(scale, scale)]

    best = expansion(np.arange(len(owner)), starts.reshape(-1, d).copy())
    here = [part.copy() for part in best]
    damping, last_gap = np.full(len(owner), 1e-2), np.full(len(owner), np.inf)
    found, off_ridge = np.zeros((2, len(owner)), dtype=bool)
    rows = np.flatnonzero(np.isfinite(best[1]))
    for _ in range(MAX_STEPS):
        curvatures, axes = np.linalg.eigh(here[3][rows])
        slopes, returning = np.einsum("bi,bik->bk", here[2][rows], axes), off_ridge[rows]
        gap = (slopes**2 / curvatures).sum(axis=1)
        is_near = (curvatures[:, 0] > 0) & (gap < max(QUADRATIC, tolerance)) & ~returning
        found[rows] = is_near & ((gap < tolerance) | (gap > last_gap[rows] / 2))  # or rounding
        last_gap[rows[is_near]] = gap[is_near]

        # A straight step leaves a curved ridge. A short one comes back to it before it is judged.
        wanted = np.where(returning, np.maximum(100 * damping[rows], 1), damping[rows])
        shift = np.where(is_near, 0, _concave(wanted, curvatures[:, 0]))
        damping[rows] = np.where(returning | is_near, damping[rows], shift)
        steps = slopes / (curvatures + shift[:, None])
        is_saddle = ((slopes * steps).sum(axis=1) < CONVERGED) | (shift > 1e20)
        goes_on = ~found[rows] & (is_near | returning | ~is_saddle)
        rows, steps, is_near = rows[goes_on], (axes @ steps[..., None])[goes_on], is_near[goes_on]
        if not len(rows):
            break

        there = expansion(rows, here[0][rows] + scale * steps[..., 0])
        is_finite = np.isfinite(there[1])
        is_better = (there[1] > best[1][rows]) | (is_near & is_finite)
        off_ridge[rows] = ~is_better & is_finite & ~off_ridge[rows]
        is_refused = ~is_better & ~off_ridge[rows]
        for kept, current, new in zip(best, here, there, strict=True):
            kept[rows[is_better]], current[rows] = new[is_better], new
            current[rows[is_refused]] = kept[rows[is_refused]]
        damping[rows[is_better]] /= 3
        damping[rows[is_refused]] = np.maximum(5 * damping[rows[is_refused]], 1e-3)

    points, found = best[0].reshape(starts.shape), found.reshape(models, tries)
    curvatures = (best[3] / np.outer(scale, scale)).reshape(models, tries, d, d)
    reached = _first_to_reach(points, curvatures, found, mirror, max(SAME_MODE, 50 * tolerance))
    is_new = found & (reached == np.arange(tries))
    return Climbs(
        points, np.where(is_new, best[1].reshape(found.shape), -np.inf), curvatures, reached
    )


def _concave(damping: Floats, least: Floats) -> Floats:
    """The damping, raised fourfold as often as it takes to outweigh the least curvature."""
    first = np.maximum(4 * damping, 1e-4)
    raised = first * 4 ** np.maximum(np.floor(np.log(-least / first) / np.log(4)) + 1, 0)
    return np.where(damping + least > 0, damping, raised)


def _first_to_reach(
    points: Floats, curvatures: Floats, found: Bools, mirror: Floats, same: float
) -> Ints:
    reached = np.tile(np.arange(found.shape[1]), (len(found), 1))
    open_ = found.copy()
    for start in range(found.shape[1] - 1):
        if not open_[:, start].any():
            continue
        later = points[:, start + 1 :]
        gaps = np.array([later, later * mirror]) - points[:, start, None]
        distance = ((gaps @ curvatures[:, start]) * gaps).sum(axis=-1).min(axis=0)
        again = (distance < same) & open_[:, start + 1 :] & open_[:, start, None]
        reached[:, start + 1 :][again] = start
        open_[:, start + 1 :] &= ~again
    return reached
