"""Correlated candidates at O(J²) a point: keep γ and α, as the standard normals that draw them.

If the correlations were ignored, two normals u would give a candidate's γ and α from their
conditional. The true density of (point, δ, u) is that simpler one, times the ratio of the two
likelihoods: exp(−sᵀHs / 2), with s the standardised errors and H their precision less the identity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Bools, Floats, finite_or_zero
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.independent import Independent, Sweep
from massive_pp.kernels.single_site import single_site

_CORNERS = np.array([[0, 1, 0], [0, 0, 1]]).reshape(2, 3, 1, 1)
"""Three values of u, which determine an affine function of it."""


@dataclass(frozen=True, eq=False)
class NonCentred:
    """The methods of `Correlated` that a chain needs. The points belong to the chains in turn."""

    diagonal: Independent
    coupling: Floats
    """H, which is the same for both traits."""
    normals: Floats
    """u, shape (chains, 2, J)."""

    @classmethod
    def of(cls, density: Correlated, diagonal: Independent, chains: int) -> "NonCentred":
        coupling, se = -np.eye(density.size), np.sqrt(diagonal.noise[0][0][0])
        for basis in density.bases:
            at = basis.members
            root = basis.vectors * se[at][..., None] / np.sqrt(basis.noise)[:, None]
            coupling[at[:, :, None], at[:, None]] += root @ root.mT
        return cls(diagonal, coupling, np.zeros((chains, 2, density.size)))

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        simpler = self.diagonal.given(invalid)
        return lambda points: finite_or_zero(simpler(points) + self._log_ratio(points, invalid))

    def sum_out(
        self, points: Floats, p_invalid: Floats, thresholds: Floats
    ) -> tuple[Floats, Bools]:
        """δ is drawn as if the candidates were independent, and weighted by the ratio."""
        total, invalid = self.diagonal.sum_out(points, p_invalid, thresholds)
        return finite_or_zero(total + self._log_ratio(points, invalid)), invalid

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        """Redraw each candidate's δ and u given all the others'."""
        both = np.array([False, True]).reshape(2, 1, 1, 1)
        affine = self._errors(points, both, _CORNERS).transpose(3, 1, 2, 0, 4).copy()
        affine[:, :, 1:] -= affine[:, :, :1]
        errors = self._errors(points, invalid, self.normals.swapaxes(0, 1)).swapaxes(0, 1).copy()
        conditional = self.diagonal.conditional(points, p_invalid)[1]
        drawn = rng.standard_normal((len(points), 3, invalid.shape[1]))
        drawn[:, 0] = rng.random(invalid.shape)
        single_site(affine, conditional, self.coupling, errors, drawn)
        return Sweep(drawn[:, 0] > 0, conditional, normals=drawn[:, 1:])

    def effects(self, points: Floats, invalid: Bools) -> tuple[Floats, Floats]:
        """(γ, βγ + α), and the log density of (point, δ, u)."""
        effects = self.diagonal.effects(points, invalid, self.normals.swapaxes(0, 1))[0]
        return effects, self.given(invalid)(points) - (self.normals**2).sum(axis=(1, 2)) / 2

    def _log_ratio(self, points: Floats, invalid: Bools) -> Floats:
        normals = np.tile(self.normals, (len(points) // len(self.normals), 1, 1))
        errors = self._errors(points, invalid, normals.swapaxes(0, 1))
        coupled = (errors.reshape(-1, len(self.coupling)) @ self.coupling).reshape(errors.shape)
        return -(errors * coupled).sum(axis=(0, 2)) / 2

    def _errors(self, points: Floats, invalid: Bools, normals: Floats) -> Floats:
        """s, with the trait first: x's error, then what that leaves of y's."""
        fields = self.diagonal.declaration.fields(points)
        (xx, xy), (_, yy) = fields.noise(self.diagonal.noise)
        effects = self.diagonal.drawn(fields, invalid, normals)
        x, y = (value - effect for value, effect in zip(self.diagonal.values, effects, strict=True))
        return np.array([x / np.sqrt(xx), (y - xy / xx * x) / np.sqrt(yy - xy**2 / xx)])
