"""The collapsed density for independent candidates, where it is a product over them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import (
    Bools,
    Floats,
    Ints,
    block_of,
    blocks,
    finite_or_zero,
    leaves,
    map_leaves,
)
from massive_pp.inference.compiled import Declaration, Row
from massive_pp.inference.newton import Expansion, Objective
from massive_pp.kernels.classes import VALID, compiled_log_sum, probabilities
from massive_pp.kernels.gaussian import draw_effects
from massive_pp.model.collapsed import Fields, RowTerms, direct_class, row_terms

NO_TERMS = RowTerms(*[0.0] * len(RowTerms._fields))
HESSIAN = 21
"""The numbers in the value, gradient and Hessian of five parameters."""


class Sweep(NamedTuple):
    """A Gibbs sweep over δ."""

    invalid: Bools
    conditional: Floats
    """Each candidate's probability of being invalid, given the others."""
    swaps: Floats | None = None
    """For each candidate, whether a swap with its partner was accepted. NaN: none was tried."""
    normals: Floats | None = None
    """For `NonCentred`, the new u."""


class Rows(NamedTuple):
    """What stands for the candidates in each of B models. Arrays have the axes (B, rows).

    Where each row counts as both valid and invalid, those two states are an axis in between.
    """

    values: list[Floats]
    noise: list[list[Floats]]
    invalid: Any
    count: Any
    weight: Any

    def at(self, models: Any) -> "Rows":
        return map_leaves(lambda array: block_of(array, models), self)


@dataclass(frozen=True, eq=False)
class Independent:
    """Points have the shape (B, d), and models (B, J)."""

    declaration: Declaration
    values: list[Floats]
    noise: list[list[Floats]]
    """As `Estimates.entries` has them."""
    can_pool: bool
    """Whether the priors are centred, and the same for all candidates."""

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        """The log density of each model, as a function of one point for each (or many for one)."""
        rows = self._rows(invalid)

        def log_density(points: Floats) -> Floats:
            total = np.empty(len(points))
            for at in blocks(len(points), 16 * rows.invalid.shape[1]):
                fields, own = self.declaration.fields(points[at]), rows.at(at)
                terms = row_terms(fields, own.values, own.noise, own.invalid, own.count)
                total[at] = fields.log_density[:, 0] + terms.total.sum(axis=1)
            return finite_or_zero(total)

        return log_density

    def summed(self, points: Floats, p_invalid: Floats) -> Floats:
        """The log density with δ summed out."""
        total = np.empty(len(points))
        for at, fields, given in self._mixtures(points, p_invalid):
            total[at] = fields.log_density[:, 0] + compiled_log_sum(*given).sum(axis=1)
        return finite_or_zero(total)

    def conditional(self, points: Floats, p_invalid: Floats) -> tuple[Floats, Floats]:
        """The log density with δ summed out, and p(δ = 1 | point)."""
        total, posterior = np.empty(len(points)), np.empty((len(points), self.size))
        for at, fields, given in self._mixtures(points, p_invalid):
            each, table = probabilities(*given)
            total[at] = fields.log_density[:, 0] + each.sum(axis=1)
            posterior[at] = 1 - table[VALID, 0]
        return finite_or_zero(total), posterior

    def sum_out(
        self, points: Floats, p_invalid: Floats, thresholds: Floats
    ) -> tuple[Floats, Bools]:
        """The log density with δ summed out, and a draw of δ at each point."""
        total, posterior = self.conditional(points, p_invalid)
        return total, thresholds < posterior

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        """A new δ at each point."""
        posterior = self.conditional(points, p_invalid)[1]
        return Sweep(rng.random(invalid.shape) < posterior, posterior)

    def objective(self, invalid: Bools, *, joint: bool = False) -> Objective:
        """Each model's density, for Newton's method. ``joint``: see `laplace`."""
        rows = self._rows(invalid)
        return lambda models, points: self._expansion(points, rows.at(models), joint)

    def average_objective(self, p_invalid: Floats) -> Objective:
        """The density with δ summed out, under each row of prior probabilities.

        Its gradient is the expected gradient given δ (Fisher's identity). The curvature is the
        expected one too, as in the EM algorithm, and so overstates the true one.
        """

        def expansion(models: Ints, points: Floats) -> Expansion:
            value, posterior = self.conditional(points, p_invalid[models])
            return self._expansion(points, self._rows(posterior), False)._replace(value=value)

        return expansion

    def missing_curvature(self, points: Floats, posterior: Floats) -> Floats:
        """By how much it overstates it: the variance of the gradient over δ (Louis's identity)."""
        states, d = np.array([[[0.0], [1.0]]]), points.shape[1]
        row = Row(self.values, self.noise, states, 1.0, 1.0, 0.0, NO_TERMS._replace(total=1.0))
        missing = np.empty((len(points), d, d))
        for at in blocks(len(points), 2 * HESSIAN * self.size):
            gradients = np.array(self.declaration.derivatives(points[at], row)[1 : 1 + d])
            change, p = gradients[:, :, 1] - gradients[:, :, 0], posterior[at]
            missing[at] = np.einsum("ibj,kbj->bik", change * p * (1 - p), change)
        return missing

    def effects(self, points: Floats, invalid: Bools, normals: Floats) -> tuple[Floats, Floats]:
        """(γ, βγ + α), from two standard normals each; and the log density."""
        drawn = self.drawn(self.declaration.fields(points), invalid, normals)
        return np.array(drawn), self.given(invalid)(points)

    def drawn(self, fields: Fields, invalid: Bools, normals: Floats) -> list[Floats]:
        classes = fields.classes.strengths[0], direct_class(fields.classes, invalid)
        return draw_effects(self.values, fields.noise(self.noise), *classes, normals)

    @property
    def size(self) -> int:
        return self.values[0].shape[1]

    def _mixtures(self, points: Floats, p_invalid: Floats) -> Any:
        for at in blocks(len(points), 12 * self.size):
            fields = self.declaration.fields(points[at])
            classes = fields.classes.with_p_invalid(block_of(p_invalid, at))
            yield at, fields, (self.values, fields.noise(self.noise), classes)

    def _expansion(self, points: Floats, rows: Rows, joint: bool) -> Expansion:
        rows, parts = map_leaves(lambda a: a.reshape(len(a), -1, a.shape[-1]), rows), []
        once = np.zeros(rows.invalid.shape[1:])
        once[0, 0] = 1
        for at in blocks(len(points), HESSIAN * once.size):
            own = rows.at(at)
            given = own.values, own.noise, 1.0 * own.invalid, own.count * (not joint)
            weights = NO_TERMS._replace(total=own.weight)
            found = self.declaration.derivatives(
                points[at], Row(*given, 1.0 - joint, once, weights)
            )
            parts.append(np.array(found).sum(axis=(2, 3)))
        return Expansion.unpacked(np.hstack(parts))

    @cached_property
    def _products(self) -> Floats | None:
        """x², xy, y² and 1 for each candidate, if they differ in nothing else."""
        if not self.can_pool or any(np.ptp(entry) > 0 for entry in leaves(self.noise)):
            return None
        [x], [y] = self.values
        return np.column_stack([x * x, x * y, y * y, np.ones(len(x))])

    def _rows(self, invalid: Any) -> Rows:
        """For models, or for each candidate's probability of being invalid.

        Where the candidates are alike, only the sums of squares over the valid and over the invalid
        ones matter. The two rows of each group's Cholesky factor have the same sums, so four rows
        stand for all J, and a model's density costs O(1).
        """
        one = np.ones((1, 1))
        if self._products is None:
            if invalid.dtype == bool:
                return Rows(self.values, self.noise, invalid, one, one)
            states = np.broadcast_to([[False], [True]], (1, 2, self.size))
            weights = np.stack([1 - invalid, invalid], axis=1)
            return Rows(self.values, self.noise, states, one, weights)
        groups = [
            np.stack([group @ self._products for group in (1.0 - invalid[at], invalid[at])], axis=1)
            for at in blocks(*invalid.shape)
        ]
        xx, xy, yy, count = np.concatenate(groups).transpose(2, 0, 1)
        x, nothing = np.sqrt(xx), np.zeros_like(xx)
        y = xy / np.sqrt(np.maximum(xx, 1e-300))
        values = [np.hstack([x, nothing]), np.hstack([y, np.sqrt(np.maximum(yy - y**2, 0))])]
        noise, states = map_leaves(lambda a: a[:, :1], self.noise), np.array([[False, True] * 2])
        return Rows(values, noise, states, np.hstack([count, nothing]), one)
