"""The collapsed density for independent candidates, where it is a product over them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks
from massive_pp.inference.compiled import kernel
from massive_pp.model.pleiotropy import Noise, Scales, pleiotropy_residual
from massive_pp.model.structure import Rows


@dataclass(frozen=True, eq=False)
class Independent:
    """Array layer over the compiled kernels. Points have shape (B, d), and models (B, J)."""

    model: str
    constants: Any
    rows: Rows
    rotation = None

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        """The log density of each model, as a function of one point for each (or many for one)."""
        rows, p_invalid = self._reduced(invalid)
        values = kernel("values", self.model)

        def log_density(points: Floats) -> Floats:
            parts = [
                values(points[at], self.constants, block_of(rows, at), block_of(p_invalid, at))[0]
                for at in blocks(len(points), rows.shape[1])
            ]
            return finite_or_zero(np.concatenate(parts))

        return log_density

    def conditional(self, points: Floats, p_invalid: Floats) -> tuple[Floats, Floats]:
        """The log density with δ summed out, and p(δ = 1 | point)."""
        total, posterior = kernel("values", self.model)(
            points, self.constants, self.table[None], p_invalid
        )
        return finite_or_zero(total), posterior

    def sum_out(self, points: Floats, p_invalid: Floats, uniforms: Floats) -> tuple[Floats, Bools]:
        """The log density with δ summed out, and a draw of δ at each point."""
        total, posterior = self.conditional(points, p_invalid)
        return total, uniforms < posterior

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> tuple[Bools, Floats]:
        """A new δ at each point, and each candidate's probability given the others."""
        posterior = self.conditional(points, p_invalid)[1]
        return rng.random(invalid.shape) < posterior, posterior

    def climb(
        self, invalid: Bools | Floats, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Modes, values and curvatures: see `newton`. Probabilities for δ sum it out."""
        rows, p_invalid = self._reduced(invalid)
        constants, rows = maximised(self.constants, rows) if joint else (self.constants, rows)
        unused = np.empty((1, 0, 0))
        return kernel("climb", self.model)(starts, constants, rows, p_invalid, unused, mirror)

    def effects(
        self, points: Floats, scales: Scales, noise: Noise, invalid: Bools, normals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Draw α, then γ given α, from two standard normals each. See `Target.effects`."""
        value, variance = pleiotropy_residual(scales, noise, self.rows.x, self.rows.y)
        width = np.where(invalid, 1.0, self.constants.spike_ratio**2)
        kept = width / (width + variance)
        alpha = scales.slab * (kept * value + np.sqrt(kept * variance) * normals[0])
        gamma = draw_gamma(scales, noise, self.rows.x, self.rows.y - alpha, normals[1])
        return gamma, alpha, self.given(invalid)(points)

    @cached_property
    def table(self) -> Floats:
        """The rows as the kernels take them, shape (J, 5)."""
        return np.column_stack(self.rows)

    @cached_property
    def _products(self) -> Floats | None:
        """x², xy, y² and 1 for each candidate, if they all have the same noise."""
        x, y, noise_x, noise_y, count = self.rows
        if np.ptp(noise_x) > 0 or np.ptp(noise_y) > 0:
            return None
        return np.column_stack([x * x, x * y, y * y, count])

    def _reduced(self, invalid: Any) -> tuple[Floats, Any]:
        """Four rows that stand for all J, so that a model's density costs O(1).

        With equal noise only the sums of squares over the valid and over the invalid candidates
        matter. The two rows of each group's Cholesky factor have the same sums.
        """
        if invalid.dtype != bool or self._products is None:
            return self.table[None], invalid
        groups = [
            np.stack([~invalid[at], invalid[at]], axis=1) @ self._products
            for at in blocks(*invalid.shape)
        ]
        xx, xy, yy, count = np.concatenate(groups).transpose(2, 0, 1)
        rows = np.zeros((len(invalid), 4, 5))
        rows[:, :2, 0] = np.sqrt(xx)
        rows[:, :2, 1] = xy / np.sqrt(np.maximum(xx, 1e-300))
        rows[:, 2:, 1] = np.sqrt(np.maximum(yy - rows[:, :2, 1] ** 2, 0))
        rows[:, :, 2:4], rows[:, :2, 4] = self.table[0, 2:4], count
        return rows, np.tile([0.0, 1.0, 0.0, 1.0], (len(invalid), 1))


def draw_gamma(scales: Scales, noise: Noise, x: Floats, y: Floats, normal: Floats) -> Floats:
    """γ given its two noisy measurements, x = γ + noise and y = βγ + noise."""
    determinant = noise.xx * noise.yy - noise.xy**2
    weight_x = (noise.yy - scales.beta * noise.xy) / determinant
    weight_y = (scales.beta * noise.xx - noise.xy) / determinant
    precision = scales.gamma_sd**-2 + weight_x + scales.beta * weight_y
    return (weight_x * x + weight_y * y) / precision + normal / np.sqrt(precision)


def maximised(constants: Any, rows: Floats) -> tuple[Any, Floats]:
    """The inputs that turn the collapsed density into the joint one, maximised over γ and α."""
    return constants._replace(integrated=0.0), rows * [1, 1, 1, 1, 0]


def block_of(array: Any, block: slice) -> Any:
    """A block of an array that has one entry for each point, or one for all."""
    return array if len(array) == 1 else array[block]


def finite_or_zero(log_density: Floats) -> Floats:
    """Give zero density to points so far out that the arithmetic overflowed."""
    return np.where(np.isfinite(log_density), log_density, -np.inf)
