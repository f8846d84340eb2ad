"""Two samples with a correlation matrix: unequal standard errors leave no diagonal basis."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.inference.densities.correlated import Correlated, Parts
from massive_pp.inference.newton import find_modes, newton
from massive_pp.kernels.blocks import Stacks, transposed
from massive_pp.kernels.rotation import Rotator
from massive_pp.model.pleiotropy import Noise, Scales


@dataclass(frozen=True, eq=False)
class TwoSampleLD(Correlated):
    """`Correlated`, where only the exposure's noise is diagonal in the eigenbasis Q.

    With independent standard normal e and u, the rows' x has the noise √noise_x · e, and the
    candidates' y has the noise M (ρ e + √(1 − ρ²) u), where M is `outcome_root`.
    """

    outcome_root: Stacks
    normals = 4

    def climb(
        self, invalid: Any, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The same Newton ascent, with the derivatives taken by central differences."""
        climb = newton(self._value_gradient_hessian, jit=lambda function: function)
        with np.errstate(all="ignore"):  # a step that overflows is taken back
            return find_modes(climb, starts, mirror, invalid)

    def effects(
        self, points: Floats, scales: Scales, noise: Noise, invalid: Bools, normals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Simulate γ, α and both estimates, and move γ and α by the gap to the data (Matheron)."""
        gamma, rho = scales.gamma_sd * normals[1], self._rho
        x = gamma + np.sqrt(self.rows.noise_x) * normals[2]
        errors = rho * normals[2] + np.sqrt(1 - rho**2) * normals[3]
        y = self._to_candidates(scales.beta * gamma) + self.blocks.times(self.outcome_root, errors)
        simulated = (y - self._predicted(scales, x)) / scales.slab
        alpha, pull, log_density = self._draw_alpha(points, invalid, simulated, normals[0])

        xx, signal = self.rows.noise_x, scales.gamma_sd**2
        shared = rho * np.sqrt(xx) * self.blocks.times(transposed(self.outcome_root), pull)
        from_y = (scales.beta * xx * self._to_rows(pull) - shared) / scales.slab
        gamma = self._to_candidates(gamma + signal / (signal + xx) * (self.rows.x - x + from_y))
        return self.blocks.scatter(gamma), self.blocks.scatter(scales.slab * alpha), log_density

    def standardised_precision(self) -> list[Stacks]:
        parts, tilt = [], self._rho / np.sqrt(1 - self._rho**2)
        for x, root in zip(self._exposure_whitening(), self.outcome_root, strict=True):
            y = np.linalg.inv(root) * np.linalg.norm(root, axis=2)[:, None]
            shared = tilt * (y - x)
            xy = shared.mT @ y
            parts.append([x.mT @ x + shared.mT @ shared, y.mT @ y, xy, xy.mT])
        return [list(stacks) for stacks in zip(*parts, strict=True)][: 4 if self._rho else 2]

    def dense_noise(self) -> Noise:
        """In the rows' basis: ``xx`` as a diagonal, and ``xy`` and ``yy`` as matrices."""
        root = self.blocks.dense(self.rotation).T @ self.blocks.dense(self.outcome_root)
        xx = self.rows.noise_x
        return Noise(xx, self._rho * np.sqrt(xx)[:, None] * root.T, root @ root.T)

    def _value_gradient_hessian(self, point: Floats, found: Floats, b: int, given: Any) -> None:
        """A rough pass finds each coordinate's width; the steps are then a small part of it."""
        density, axes = self.given(given[0][b, None]), np.eye(len(point))
        centre, *sides = density(point + 1e-4 * np.vstack([0 * point, axes, -axes]))
        curvature = np.abs(np.reshape(sides, (2, -1)).sum(axis=0) - 2 * centre) / 1e-8
        steps = 0.002 / np.sqrt(np.maximum(np.nan_to_num(curvature), 1))
        first, second = np.transpose([*combinations_with_replacement(range(len(point)), 2)])
        offsets = (axes[first] + axes[second]) * steps / 2
        ahead, behind = density(point + np.vstack([offsets, -offsets])).reshape(2, -1)
        bend, is_axis = ahead + behind - 2 * centre, first == second
        mixed = 2 * bend - (bend[is_axis][first] + bend[is_axis][second]) / 2
        gradient = (ahead - behind)[is_axis] / (2 * steps)
        found[:] = np.concatenate([[centre], gradient, mixed / (steps[first] * steps[second])])

    def _parts(self, points: Floats) -> Parts:
        """`dense_pleiotropy_residual`, as a sum of matrices that are diagonal between Q and M."""
        scales, xx = self.terms.structure(points, self.rows)[0], self.rows.noise_x
        signal, slab = scales.gamma_sd**2, scales.slab**2
        share = xx / (signal + xx)
        noise = self._rotated(scales.beta**2 * signal * share / slab)
        noise += self._outcome_noise / slab
        if self._rho:
            crossed, explained = self._overlap
            noise -= self._rho * scales.beta * crossed(signal * share / slab)
            noise -= self._rho**2 * explained(share / slab)
        y = self._to_candidates(self.rows.y[None])
        residual = (y - self._predicted(scales, self.rows.x)) / scales.slab
        return Parts(self._by_row(points)[0], residual, noise)

    def _predicted(self, scales: Scales, x: Floats) -> Floats:
        """The mean of the candidates' y, given the rows' x."""
        signal, xx = scales.gamma_sd**2, self.rows.noise_x
        weighted = x / (signal + xx)
        mean = self._to_candidates(scales.beta * signal * weighted)
        if self._rho:
            mean += self._rho * self.blocks.times(self.outcome_root, np.sqrt(xx) * weighted)
        return mean

    @cached_property
    def _rho(self) -> float:
        return float(self.terms.constants.error_correlation)

    @cached_property
    def _outcome_noise(self) -> Floats:
        return self.blocks.pack([root @ root.mT for root in self.outcome_root])

    @cached_property
    def _overlap(self) -> tuple[Rotator, Rotator]:
        """v → Q diag(v / √noise_x) Mᵀ plus its transpose; and v → M diag(v) Mᵀ."""
        one, other, xx = self.rotation, self.outcome_root, self.rows.noise_x

        def crossed(diagonals: Floats) -> Floats:
            scaled = diagonals / np.sqrt(xx)
            return self.blocks.sandwich(one, scaled, other) + self.blocks.sandwich(
                other, scaled, one
            )

        return Rotator(crossed, xx), self._rotator(other, other)
