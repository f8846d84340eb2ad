"""Correlated candidates at O(J²) a point: keep γ and α, as the standard normals that draw them.

If the correlations were ignored, two normals u would give a candidate's γ and α from their
conditional. The true density of (point, δ, u) is that simpler one, times the ratio of the two
likelihoods: exp(−sᵀHs / 2), with s the standardised errors and H their precision less the identity.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.inference.compiled import kernel
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.independent import (
    Independent,
    Sweep,
    draw_effects,
    finite_or_zero,
)
from massive_pp.kernels.blocks import Blocks

_TRAITS = ((0, 0), (1, 1), (0, 1), (1, 0))
"""Of the rows and the columns of each part of H."""
_CORNERS = np.array([[0, 1, 0], [0, 0, 1]]).reshape(2, 3, 1, 1)
"""Three values of u, which determine an affine function of it."""


@dataclass(frozen=True, eq=False)
class NonCentred:
    """The methods of `Correlated` that a chain needs, for one point in each chain."""

    diagonal: Independent
    blocks: Blocks
    coupling: Floats
    """The parts of H, packed."""
    normals: Floats
    """u, shape (chains, 2, J)."""

    @classmethod
    def of(cls, density: Correlated, diagonal: Independent, chains: int) -> "NonCentred":
        blocks = density.blocks
        coupling = np.array([blocks.pack(part) for part in density.standardised_precision()])
        coupling[:2, blocks.diagonal] -= 1
        return cls(diagonal, blocks, coupling, np.zeros((chains, 2, len(blocks.members))))

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        simpler = self.diagonal.given(invalid)
        return lambda points: finite_or_zero(simpler(points) + self._log_ratio(points, invalid))

    def sum_out(self, points: Floats, p_invalid: Floats, uniforms: Floats) -> tuple[Floats, Bools]:
        """δ is drawn as if the candidates were independent, and weighted by the ratio."""
        total, invalid = self.diagonal.sum_out(points, p_invalid, uniforms)
        return finite_or_zero(total + self._log_ratio(points, invalid)), invalid

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        """Redraw each candidate's δ and u given all the others'."""
        both = np.array([False, True]).reshape(2, 1, 1, 1)
        affine = self._errors(points, both, _CORNERS).transpose(3, 1, 2, 0, 4)
        affine[:, :, 1:] -= affine[:, :, :1]
        errors = self._errors(points, invalid, self.normals.swapaxes(0, 1)).swapaxes(0, 1)
        conditional = self.diagonal.conditional(points, p_invalid)[1]
        drawn = rng.standard_normal((len(points), 3, invalid.shape[1]))
        drawn[:, 0] = rng.random(invalid.shape)
        prior = map(self.blocks.gather, (affine, conditional))
        fixed = self.coupling, self.blocks.edges
        kernel("single_site")(*prior, *fixed, self.blocks.gather(errors), drawn)
        drawn = self.blocks.scatter(drawn)
        return Sweep(drawn[:, 0] > 0, conditional, normals=drawn[:, 1:])

    def effects(self, points: Floats, invalid: Bools) -> tuple[Floats, Floats, Floats]:
        """γ and α, and the log density of (point, δ, u)."""
        terms, rows = self.diagonal.terms, self.diagonal.rows
        given = *terms.structure(points, rows), rows, invalid, self.normals.swapaxes(0, 1)
        log_density = self.given(invalid)(points) - (self.normals**2).sum(axis=(1, 2)) / 2
        return *draw_effects(terms, *given), log_density

    def _log_ratio(self, points: Floats, invalid: Bools) -> Floats:
        errors = self.blocks.gather(self._errors(points, invalid, self.normals.swapaxes(0, 1)))
        terms = [
            errors[row] * self.blocks.times(self.blocks.unpack(part), errors[column])
            for part, (row, column) in zip(self.coupling, _TRAITS, strict=False)
        ]
        return -np.sum(terms, axis=(0, 2)) / 2

    def _errors(self, points: Floats, invalid: Bools, normals: Floats) -> Floats:
        """s, with the trait first: x's error, then what that leaves of y's."""
        terms, rows = self.diagonal.terms, self.diagonal.rows
        scales, noise = terms.structure(points, rows)
        gamma, alpha = draw_effects(terms, scales, noise, rows, invalid, normals)
        x, slope = rows.x - gamma, noise.xy / noise.xx
        y = rows.y - scales.beta * gamma - alpha - slope * x
        return np.array([x / np.sqrt(noise.xx), y / np.sqrt(noise.yy - slope * noise.xy)])
