"""The collapsed density for correlated candidates, at one factorisation of each block a point."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks
from massive_pp.inference.compiled import kernel
from massive_pp.inference.densities.independent import (
    Sweep,
    block_of,
    compiled_climb,
    draw_gamma,
    finite_or_zero,
)
from massive_pp.inference.densities.terms import Terms
from massive_pp.kernels.blocks import Blocks, Stacks, transposed
from massive_pp.kernels.rotation import Rotator
from massive_pp.model.pleiotropy import Noise, Scales, pleiotropy_residual
from massive_pp.model.structure import Rows


class Parts(NamedTuple):
    """The log density but for p(y | x); the pleiotropy residual; and its noise, packed."""

    rest: Floats
    residual: Floats
    noise: Floats


@dataclass(frozen=True, eq=False)
class Correlated:
    """The methods of `Independent`, for rows in the eigenbasis of the candidates' correlations.

    Private methods take the candidates in the order of ``blocks``.
    """

    terms: Terms
    rows: Rows
    blocks: Blocks
    rotation: Stacks
    """The eigenvectors, as columns."""
    normals = 3

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        def log_density(points: Floats) -> Floats:
            return self.sum_out(points, invalid, np.full((1, invalid.shape[1]), 0.5))[0]

        return log_density

    def sum_out(self, points: Floats, p_invalid: Any, uniforms: Floats) -> tuple[Floats, Bools]:
        """An unbiased estimate of the density with δ summed out, and the δ that it rests on."""
        total, invalid = np.empty(len(points)), np.empty((len(points), len(self.table)))
        invalid[:], p_invalid = self.blocks.gather(uniforms), self.blocks.gather(p_invalid)
        for at in blocks(len(points), self.blocks.length):
            total[at], residual, noise = self._parts(points[at])
            p = block_of(p_invalid, at) + np.zeros_like(residual)
            kernel("sequential")(residual, noise, *self._fixed, p, invalid[at], total[at])
        return finite_or_zero(total), self.blocks.scatter(invalid > 0)

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        state = self.blocks.gather(invalid).astype(float, order="C")
        conditional, uniforms = np.empty(state.shape), rng.random((*state.shape, 2))
        with np.errstate(divide="ignore"):
            log_odds = self.blocks.gather(np.log(p_invalid) - np.log1p(-p_invalid)) + 0 * state
        spare = np.empty((2, self.blocks.largest))
        for at in blocks(len(points), self.blocks.length):
            _, residual, covariance = self._parts(points[at])
            covariance[:, self.blocks.diagonal] += self._variances(state[at])
            given = log_odds[at], state[at], self._partners, uniforms[at], conditional[at], spare
            kernel("gibbs")(residual, covariance, *self._fixed, *given)
        swaps = np.where(uniforms[..., 1] < 0, np.nan, uniforms[..., 1])
        return Sweep(self.blocks.scatter(state > 0), self.blocks.scatter(conditional), swaps)

    def climb(
        self, invalid: Any, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        back, found = transposed(self.rotation), []
        for at in blocks(len(starts), self.blocks.length):
            variances = self._variances(self.blocks.gather(invalid[at]))
            widths = self.blocks.sandwich(back, variances, back)
            given = self.table[None], invalid[at], (widths, self.blocks)
            found.append(compiled_climb(self.terms, starts[at], mirror, *given, joint=joint))
        modes, values, curvatures = map(np.concatenate, zip(*found, strict=True))
        return modes, values, curvatures

    def effects(
        self, points: Floats, scales: Scales, noise: Noise, invalid: Bools, normals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Draw α from its prior, and move it by what that draw leaves unexplained (Matheron)."""
        variance = pleiotropy_residual(scales, noise, self.rows.x, self.rows.y)[1]
        simulated = self._to_candidates(np.sqrt(variance) * normals[2])
        alpha, _, log_density = self._draw_alpha(points, invalid, simulated, normals[0])
        alpha = scales.slab * alpha
        y = self.rows.y - self._to_rows(alpha)
        gamma = self._to_candidates(draw_gamma(scales, noise, self.rows.x, y, normals[1]))
        return self.blocks.scatter(gamma), self.blocks.scatter(alpha), log_density

    def standardised_precision(self) -> list[Stacks]:
        """The parts xx and yy, then any xy and yx, for the errors of `NonCentred`."""
        return [[root.mT @ root for root in self._exposure_whitening()]] * 2

    @cached_property
    def table(self) -> Floats:
        return np.column_stack(self.rows)

    def _draw_alpha(
        self, points: Floats, invalid: Bools, simulated_noise: Floats, normal: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """α in units of the slab; covariance⁻¹ times what was unexplained; the log density."""
        # A chain that stays where it is needs no new factorisation.
        moved = np.diff(np.hstack([points, invalid]), axis=0, prepend=np.nan).any(axis=1)
        owner, variances = np.cumsum(moved) - 1, self._variances(self.blocks.gather(invalid))
        total, residual, covariance = self._parts(points[moved])
        covariance[:, self.blocks.diagonal] += variances[moved]
        alpha = np.sqrt(variances) * normal
        pull = np.ascontiguousarray(residual[owner] - alpha - simulated_noise)
        starts = np.flatnonzero(np.append(moved, True))
        kernel("solve")(residual, covariance, self.blocks.edges, pull, starts, total)
        return alpha + variances * pull, pull, finite_or_zero(total)[owner]

    def _exposure_whitening(self) -> Stacks:
        """Takes x's errors, each in units of its own standard error, to independent ones."""
        return [
            (q * np.sqrt((q**2 @ noise[..., None]) / noise[:, None])).mT
            for q, noise in zip(self.rotation, self.blocks.pieces(self.rows.noise_x), strict=True)
        ]

    def _parts(self, points: Floats) -> Parts:
        rest, residual, variance = self._by_row(points)
        return Parts(rest, self._to_candidates(residual), self._rotated(variance))

    def _by_row(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        rest, (residual, variance) = (
            np.empty(len(points)),
            np.empty((2, len(points), len(self.table))),
        )
        kernel("correlated_parts")(
            points, self.terms.work("parts"), self.table, rest, residual, variance
        )
        return rest, residual, variance

    def _to_candidates(self, vectors: Floats) -> Floats:
        return self.blocks.times(self.rotation, vectors)

    def _to_rows(self, vectors: Floats) -> Floats:
        return self.blocks.times(transposed(self.rotation), vectors)

    def _variances(self, invalid: Any) -> Floats:
        return np.where(invalid, 1.0, self.terms.spike_ratio**2)

    def _rotator(self, left: Stacks, right: Stacks) -> Rotator:
        return Rotator(partial(self.blocks.sandwich, left, right=right), self.rows.noise_x)

    @cached_property
    def _rotated(self) -> Rotator:
        return self._rotator(self.rotation, self.rotation)

    @cached_property
    def _fixed(self) -> tuple[Floats, Floats]:
        return self.blocks.edges, np.array([self.terms.spike_ratio])

    @cached_property
    def _partners(self) -> Floats:
        """The place in each candidate's block of the one whose estimate is most like its own."""
        partners = []
        for vectors, variances in zip(
            self.rotation, self.blocks.pieces(self.rows.noise_x), strict=True
        ):
            noise = (vectors * variances[:, None]) @ vectors.mT
            closeness = np.abs(noise) / np.sqrt(np.einsum("bii->bi", noise))[:, None]
            np.einsum("bii->bi", closeness)[...] = -1
            partners.append(closeness.argmax(axis=-1).astype(float))
        return self.blocks.pack(partners)
