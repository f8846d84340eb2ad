"""Two samples with a correlation matrix: unequal standard errors leave no diagonal basis."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.inference.compiled import kernel
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.newton import newton
from massive_pp.model import structure
from massive_pp.model.pleiotropy import Noise, Scales, dense_pleiotropy_residual


@dataclass(frozen=True, eq=False)
class TwoSampleLD(Correlated):
    """`Correlated`, where only the exposure's noise is diagonal in the eigenbasis."""

    noise: Noise
    """``xx`` as a diagonal; ``xy`` and ``yy`` as matrices."""

    def climb(
        self, invalid: Any, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """The same Newton ascent, with the three derivatives taken by central differences.

        PyTensor's Hessian of this dense graph takes minutes to compile, and would be no faster.
        """
        climb = newton(self._value_gradient_hessian, jit=lambda function: function)
        with np.errstate(all="ignore"):  # a step that overflows is taken back
            return climb(starts, None, [None], invalid, [None], mirror)

    def _value_gradient_hessian(
        self, point: Floats, _: Any, __: Any, invalid: Any, ___: Any
    ) -> Floats:
        """A rough pass finds each coordinate's width; the steps are then a small part of it."""
        density, axes = self.given(invalid[None]), np.eye(len(point))
        centre, *sides = density(point + 1e-4 * np.vstack([0 * point, axes, -axes]))
        curvature = np.abs(np.reshape(sides, (2, -1)).sum(axis=0) - 2 * centre) / 1e-8
        steps = 0.002 / np.sqrt(np.maximum(np.nan_to_num(curvature), 1))
        first, second = np.transpose([*combinations_with_replacement(range(len(point)), 2)])
        offsets = (axes[first] + axes[second]) * steps / 2
        ahead, behind = density(point + np.vstack([offsets, -offsets])).reshape(2, -1)
        bend, is_axis = ahead + behind - 2 * centre, first == second
        mixed = 2 * bend - (bend[is_axis][first] + bend[is_axis][second]) / 2
        gradient = (ahead - behind)[is_axis] / (2 * steps)
        return np.concatenate([[centre], gradient, mixed / (steps[first] * steps[second])])

    def _parts(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        rest = kernel("parts", self.model)(points, self.constants, self.table)[0]
        scales, _ = structure.two_sample(points.T[..., None], self.constants, self.rows)
        eye = np.eye(len(self.rotation))
        value, covariance = dense_pleiotropy_residual(
            scales, self.noise, self.rows.x, self.rows.y, eye
        )
        return rest, value @ self.rotation.T, self.rotation @ covariance @ self.rotation.T

    def _draw_noise(
        self, scales: Scales, noise: Noise, covariance: Floats, owner: Ints, normal: Floats
    ) -> Floats:
        return (np.linalg.cholesky(covariance)[owner] @ normal[..., None])[..., 0]

    def _gamma(self, scales: Scales, noise: Noise, y: Floats, normal: Floats) -> Floats:
        xx, xy, yy = self.noise
        # Take from y the part of its noise that x's noise explains. What is left is independent.
        explained = (xy / xx[:, None]).T
        whiten = np.linalg.inv(np.linalg.cholesky(yy - explained @ xy))
        design = scales.beta[..., None] * whiten - whiten @ explained
        observed = (y - explained @ self.rows.x) @ whiten.T
        precision = design.mT @ design + (scales.gamma_sd**-2 + 1 / xx)[..., None] * np.eye(len(xx))
        shift = design.mT @ observed[..., None] + (self.rows.x / xx)[:, None]
        shift += np.linalg.cholesky(precision) @ normal[..., None]
        return np.linalg.solve(precision, shift)[..., 0]
