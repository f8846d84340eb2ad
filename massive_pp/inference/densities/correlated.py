"""The collapsed density for correlated candidates, at one J×J factorisation a point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, blocks
from massive_pp.inference.compiled import kernel
from massive_pp.inference.densities.independent import (
    block_of,
    draw_gamma,
    finite_or_zero,
    maximised,
)
from massive_pp.kernels.rotation import Rotator
from massive_pp.model.pleiotropy import Noise, Scales, pleiotropy_residual
from massive_pp.model.structure import Rows


@dataclass(frozen=True, eq=False)
class Correlated:
    """The methods of `Independent`, for rows in the eigenbasis of the candidates' correlations."""

    model: str
    constants: Any
    rows: Rows
    rotation: Floats
    """The eigenvectors, as columns."""

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        def log_density(points: Floats) -> Floats:
            return self.sum_out(points, invalid, np.full((1, invalid.shape[1]), 0.5))[0]

        return log_density

    def sum_out(self, points: Floats, p_invalid: Any, uniforms: Floats) -> tuple[Floats, Bools]:
        """An unbiased estimate of the density with δ summed out, and the δ that it rests on."""
        size = len(self.rotation)
        total, invalid = np.empty(len(points)), np.empty((len(points), size), dtype=bool)
        for at in blocks(len(points), size**2):
            rest, value, noise = self._parts(points[at])
            p, u = (block_of(array, at) + np.zeros_like(value) for array in (p_invalid, uniforms))
            weight, invalid[at] = kernel("sequential")(value, noise, self._spike, p, u)
            total[at] = rest + weight
        return finite_or_zero(total), invalid

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> tuple[Bools, Floats]:
        state, conditional = invalid.astype(float), np.empty(invalid.shape)
        for at in blocks(len(points), self.rotation.size):
            _, value, noise = self._parts(points[at])
            covariance = _plus_diagonal(noise, self._variances(invalid[at]))
            p = np.broadcast_to(block_of(p_invalid, at), value.shape)
            uniforms = rng.random((*value.shape, 2))
            conditional[at] = kernel("gibbs")(
                value, covariance, self._spike, p, state[at], self._partners, uniforms
            )
        return state.astype(bool), conditional

    def climb(
        self, invalid: Any, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        inputs = self.constants, self.table[None]
        constants, rows = maximised(*inputs) if joint else inputs
        climb, found = kernel("correlated-climb", self.model), []
        for at in blocks(len(starts), self.rotation.size):
            widths = (self.rotation.T * self._variances(invalid[at])[:, None]) @ self.rotation
            found.append(climb(starts[at], constants, rows, invalid[at], widths, mirror))
        modes, values, curvatures = map(np.concatenate, zip(*found, strict=True))
        return modes, values, curvatures

    def effects(
        self, points: Floats, scales: Scales, noise: Noise, invalid: Bools, normals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Draw α from its prior, and move it by what that draw leaves unexplained (Matheron)."""
        # A chain that stays where it is needs no new factorisation.
        moved = np.diff(np.hstack([points, invalid]), axis=0, prepend=np.nan).any(axis=1)
        owner, variances = np.cumsum(moved) - 1, self._variances(invalid)
        rest, value, covariance = self._parts(points[moved])
        alpha = np.sqrt(variances) * normals[0]
        simulated = alpha + self._draw_noise(scales, noise, covariance, owner, normals[2])
        covariance = _plus_diagonal(covariance, variances[moved])
        outcome, pull = kernel("solve")(value, covariance, value[owner] - simulated, owner)
        alpha = scales.slab * (alpha + variances * pull)
        gamma = self._gamma(scales, noise, self.rows.y - alpha @ self.rotation, normals[1])
        return gamma @ self.rotation.T, alpha, finite_or_zero(rest + outcome)[owner]

    @cached_property
    def table(self) -> Floats:
        return np.column_stack(self.rows)

    def _parts(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The log density but for p(y | x); the residual and its noise, by candidate."""
        rest, value, variance = kernel("parts", self.model)(points, self.constants, self.table)
        return rest, value @ self.rotation.T, self._rotated(variance)

    def _draw_noise(
        self, scales: Scales, noise: Noise, covariance: Floats, owner: Ints, normal: Floats
    ) -> Floats:
        """A draw of the residual's noise, whose covariance is ``covariance[owner]``."""
        variance = pleiotropy_residual(scales, noise, self.rows.x, self.rows.y)[1]
        return (np.sqrt(variance) * normal) @ self.rotation.T

    def _gamma(self, scales: Scales, noise: Noise, y: Floats, normal: Floats) -> Floats:
        return draw_gamma(scales, noise, self.rows.x, y, normal)

    def _variances(self, invalid: Bools) -> Floats:
        return np.where(invalid, 1.0, self.constants.spike_ratio**2)

    @cached_property
    def _rotated(self) -> Rotator:
        return Rotator(self.rotation, self.rows.noise_x)

    @cached_property
    def _spike(self) -> Floats:
        return np.array([self.constants.spike_ratio])

    @cached_property
    def _partners(self) -> Floats:
        """For each candidate, the one whose estimate is most correlated with its own."""
        noise = self._rotated(self.rows.noise_x[None])[0]
        closeness = np.abs(noise) / np.sqrt(np.diag(noise))
        np.fill_diagonal(closeness, -1)
        return closeness.argmax(axis=1).astype(float)


def _plus_diagonal(matrices: Floats, diagonals: Floats) -> Floats:
    np.einsum("bii->bi", matrices)[...] += diagonals
    return matrices
