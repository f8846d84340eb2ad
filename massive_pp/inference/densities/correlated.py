"""The paper's collapsed density for correlated candidates, at one factorisation of each block.

The errors have the covariance Σ ⊗ (nR)⁻¹, so in the eigenbasis Q of R the *rows* are independent
but for α, whose prior is independent in the candidates' own basis. Given x, what is left is

    Q·residual ~ Normal(direct_mean, Q·diag(variance)·Qᵀ + diag(direct_variance))

with the terms of `RowTerms`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, block_of, blocks, finite_or_zero
from massive_pp.inference.compiled import Declaration, Row
from massive_pp.inference.densities.independent import HESSIAN, Sweep
from massive_pp.inference.newton import Expansion, Objective
from massive_pp.kernels import sweeps
from massive_pp.kernels.gaussian import LOG_TWO_PI, draw_effects
from massive_pp.kernels.rotation import Rotation
from massive_pp.model.collapsed import Fields, RowTerms, row_terms
from massive_pp.model.estimates import BlockGroup, Estimates, as_entries

_PARTS = RowTerms(*np.eye(len(RowTerms._fields))[:, :-1, None])
"""Weights that pick each term but the total in turn, along an axis of their own."""


@dataclass(frozen=True, eq=False)
class Eigenbasis:
    """Of blocks of one size. Row i of a block takes the place of its i-th member."""

    members: Ints
    vectors: Floats
    """Q, shape (blocks, size, size)."""
    noise: Floats
    """The eigenvalues of (nR)⁻¹."""

    @classmethod
    def of(cls, group: BlockGroup) -> "Eigenbasis":
        noise, vectors = np.linalg.eigh(group.covariance[:, ::2, ::2])
        return cls(group.members, vectors, noise)

    def to_candidates(self, rows: Floats) -> Floats:
        """Q times these blocks' part of each of B vectors. Shape (B, blocks, size)."""
        return (rows[:, self.members].swapaxes(0, 1) @ self.vectors.mT).swapaxes(0, 1)

    def to_rows(self, candidates: Floats) -> Floats:
        return (candidates[:, self.members].swapaxes(0, 1) @ self.vectors).swapaxes(0, 1)

    def covariance(self, variances: Floats) -> Floats:
        """Q·diag(v)·Qᵀ for each of B vectors v, as one stack of B × blocks matrices."""
        size = self.members.shape[1]
        return self._rotation(variances[:, self.members.ravel()]).reshape(-1, size, size)

    def stacked(self, by_candidate: Any) -> Any:
        """From the last two axes (B, J) to (B × blocks, size)."""
        own = by_candidate[..., self.members]
        return np.ascontiguousarray(own.reshape(*own.shape[:-3], -1, own.shape[-1]))

    @cached_property
    def partners(self) -> Ints:
        """The place in each candidate's block of the one whose estimate is most like its own."""
        noise = (self.vectors * self.noise[:, None]) @ self.vectors.mT
        closeness = np.abs(noise) / np.sqrt(np.einsum("bii->bi", noise))[:, None]
        np.einsum("bii->bi", closeness)[...] = -1
        return closeness.argmax(axis=-1)

    @cached_property
    def _rotation(self) -> Rotation:
        def directly(variances: Floats) -> Floats:
            scaled = self.vectors * variances.reshape(-1, len(self.noise), 1, self.noise.shape[1])
            return (scaled @ self.vectors.mT).reshape(len(variances), -1)

        return Rotation(directly, self.noise.ravel())


@dataclass(frozen=True, eq=False)
class Correlated:
    """The methods of `Independent`."""

    declaration: Declaration
    bases: list[Eigenbasis]
    values: list[Floats]
    noise: list[list[Floats]]
    """Of the rows."""

    @classmethod
    def of(cls, declaration: Declaration, estimates: Estimates) -> "Correlated":
        bases = [Eigenbasis.of(group) for group in estimates.blocks]
        values, noise = np.empty_like(estimates.values), np.empty((len(estimates.values), 2, 2))
        for basis in bases:
            values[basis.members] = np.moveaxis(basis.to_rows(estimates.values.T), 0, 2)
            noise[basis.members] = basis.noise[..., None, None]
        return cls(declaration, bases, *as_entries(values, noise))

    @property
    def size(self) -> int:
        return self.values[0].shape[1]

    @property
    def largest(self) -> int:
        """The size of the largest block."""
        return self.bases[-1].members.shape[1]

    @property
    def weight(self) -> int:
        """About how many numbers a point needs."""
        return sum(basis.vectors.size for basis in self.bases) // 2 + 12 * self.size

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        return lambda points: self.sum_out(points, invalid, np.full((1, self.size), 0.5))[0]

    def sum_out(self, points: Floats, p_invalid: Any, thresholds: Floats) -> tuple[Floats, Bools]:
        """An unbiased estimate of the density with δ summed out, and the δ that it rests on."""
        total, invalid = np.empty(len(points)), np.empty((len(points), self.size), dtype=bool)
        for at in blocks(len(points), self.weight):
            _, terms, prior, total[at] = self._parts(points[at], block_of(p_invalid, at))
            own = np.broadcast_to(block_of(thresholds, at), invalid[at].shape)
            for basis in self.bases:
                log_weights, drawn, _ = self._factorised(basis, terms, prior, own)
                total[at] += log_weights
                invalid[at, basis.members] = drawn
        return finite_or_zero(total), invalid

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        invalid, found = invalid.copy(), np.empty((2, *invalid.shape))
        for at in blocks(len(points), self.weight):
            _, terms, prior, _ = self._parts(points[at], block_of(p_invalid, at))
            for basis in self.bases:
                state, own = basis.stacked(invalid[at]), basis.stacked(prior)
                _, mean, variance = np.where(state, own[:, 1], own[:, 0])
                covariance = basis.covariance(terms.variance)
                np.einsum("bii->bi", covariance)[...] += variance
                precision = np.linalg.inv(covariance)
                gaps = basis.to_candidates(terms.residual).reshape(state.shape) - mean
                pull = np.einsum("bij,bj->bi", precision, gaps)
                partners = np.tile(basis.partners, (len(terms.residual), 1))
                uniforms, table = rng.random((2, *state.shape)), (-1, *basis.members.shape)
                swept = sweeps.gibbs(precision, pull, own, state, partners, uniforms)
                invalid[at, basis.members] = state.reshape(table)
                found[:, at, basis.members] = swept.reshape(2, *table)
        return Sweep(invalid, *found)

    def objective(self, invalid: Bools, *, joint: bool = False) -> Objective:
        def expansion(models: Ints, points: Floats) -> Expansion:
            parts = [
                self._expansion(points[at], invalid[models[at]], joint)
                for at in blocks(len(points), 4 * self.weight + HESSIAN * self.size)
            ]
            return Expansion(*map(np.concatenate, zip(*parts, strict=True)))

        return expansion

    def effects(self, points: Floats, invalid: Bools, normals: Floats) -> tuple[Floats, Floats]:
        """Draw α from its prior, and move it by what that draw leaves unexplained (Matheron).

        Given α the rows are independent, and each one's γ comes from `draw_effects`.
        """
        fields, terms, prior, total = self._parts(points, invalid)
        _, mean, variance = np.where(invalid, prior[:, 1], prior[:, 0])
        alpha, in_rows = mean + np.sqrt(variance) * normals[1], np.empty(invalid.shape)
        left = terms.residual - np.sqrt(terms.variance) * normals[2]
        for basis in self.bases:
            log_density, _, factor = self._factorised(basis, terms, prior, np.full(left.shape, 0.5))
            pull = np.ascontiguousarray(basis.to_candidates(left) - alpha[:, basis.members])
            sweeps.solve(factor, pull.reshape(factor.shape[:2]))
            alpha[:, basis.members] += variance[:, basis.members] * pull
            in_rows[:, basis.members] = basis.to_rows(alpha)
            total += log_density
        known = fields.classes.direct[0]._replace(mean=in_rows, variance=0.0)
        given = self.values, fields.noise(self.noise), fields.classes.strengths[0], known
        gamma = draw_effects(*given, normals[:2])[0]
        for basis in self.bases:
            gamma[:, basis.members] = basis.to_candidates(gamma)
        return np.array([gamma, known.slope[0] * gamma + alpha]), finite_or_zero(total)

    def _parts(self, points: Floats, p_invalid: Any) -> tuple[Fields, RowTerms, Floats, Floats]:
        """The fields, the rows' terms, the ``prior`` of `sweeps`, and all but p(y | x)."""
        fields = self.declaration.fields(points)
        terms = row_terms(fields, self.values, self.noise, False)
        prior = np.empty((3, 2, len(points), self.size))
        for state, direct in enumerate(fields.classes.with_p_invalid(1.0 * p_invalid).direct):
            for table, entry in zip(
                prior, (direct.log_weight, direct.mean, direct.variance), strict=True
            ):
                table[state] = entry
        return fields, terms, prior, fields.log_density[:, 0] + terms.exposure.sum(axis=1)

    @staticmethod
    def _factorised(
        basis: Eigenbasis, terms: RowTerms, prior: Floats, thresholds: Floats
    ) -> tuple[Floats, Bools, Floats]:
        """`sweeps.sequential`: each point's log weight, its δ, and the Cholesky factors."""
        factor, own = basis.covariance(terms.variance), basis.stacked(thresholds)
        residual = np.ascontiguousarray(basis.to_candidates(terms.residual).reshape(own.shape))
        drawn, table = np.empty(own.shape, dtype=bool), (-1, *basis.members.shape)
        log_weights = sweeps.sequential(residual, factor, basis.stacked(prior), own, drawn)
        return log_weights.reshape(table[:2]).sum(axis=1), drawn.reshape(table), factor

    def _expansion(self, points: Floats, invalid: Bools, joint: bool) -> Expansion:
        """PyTensor differentiates each row's terms, and `_normal` joins them."""
        once = _PARTS.exposure * (np.arange(self.size) == 0)
        row = Row(
            self.values, self.noise, 1.0 * invalid[:, None], 1.0 - joint, 1.0 - joint, once, _PARTS
        )
        found = np.array(self.declaration.derivatives(points, row)).transpose(2, 1, 0, 3)
        exposure, residual, variance, mean, direct_variance = found
        total = Expansion.unpacked(exposure.sum(axis=-1).T)
        for basis in self.bases:
            size, at = basis.members.shape[1], basis.members
            loadings = np.concatenate([basis.vectors, np.tile(np.eye(size), (len(at), 1, 1))], -1)
            gaps = np.concatenate([residual[..., at], -mean[..., at]], axis=-1)
            variances = np.concatenate([variance[..., at], direct_variance[..., at]], axis=-1)
            own = _normal(loadings, gaps.swapaxes(1, 2), variances.swapaxes(1, 2), 1.0 - joint)
            total = Expansion(*(a + b for a, b in zip(total, own, strict=True)))
        return total


def _normal(loadings: Floats, r: Floats, f: Floats, integrated: float) -> Expansion:
    """Expand log Normal(U·r; 0, U·diag(f)·Uᵀ), summed over blocks, from the expansions of r and f.

    Those have the axes (points, blocks, derivatives, columns of U). With P = Uᵀ(U·diag(f)·Uᵀ)⁻¹U,
    z = P·r, w = (z² − diag P)/2 and tᵢ = ∂ᵢr − z·∂ᵢf, two identities give the derivatives:

        ∂ᵢ = w·∂ᵢf − z·∂ᵢr          ∂ᵢₖ = w·∂ᵢₖf − z·∂ᵢₖr − tᵢᵀP·tₖ + ∂ᵢfᵀ(P∘P)∂ₖf / 2

    If not ``integrated``, the log determinant is left out, and with it diag P and P∘P.
    """
    first = slice(1, int(np.sqrt(2 * r.shape[2])))
    covariance = (loadings * f[:, :, :1]) @ loadings.mT
    sign, log_determinant = np.linalg.slogdet(covariance)
    covariance[~(sign > 0)] = np.nan
    p = loadings.mT @ (np.linalg.inv(covariance) @ loadings)
    z = r[:, :, :1] @ p
    w = (z * z - integrated * np.einsum("bgii->bgi", p)[:, :, None]) / 2
    linear = Expansion.unpacked((f @ w.mT - r @ z.mT).sum(axis=(1, 3)).T)
    t, slopes = r[:, :, first] - z * f[:, :, first], f[:, :, first]
    bend = t @ p @ t.mT - integrated * (slopes @ (p * p) @ slopes.mT) / 2
    normaliser = integrated * (log_determinant + loadings.shape[1] * LOG_TWO_PI)
    value = -((z * r[:, :, :1]).sum(axis=(2, 3)) + normaliser).sum(axis=1) / 2
    return Expansion(value, linear.gradient, linear.curvature + bend.sum(axis=1))
