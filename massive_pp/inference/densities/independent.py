"""The collapsed density for independent candidates, where it is a product over them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks
from massive_pp.inference.compiled import kernel
from massive_pp.inference.densities.terms import Terms
from massive_pp.inference.newton import find_modes
from massive_pp.kernels.blocks import Blocks
from massive_pp.kernels.program import COUNT
from massive_pp.model.pleiotropy import Noise, Scales, pleiotropy_residual
from massive_pp.model.structure import Rows


class Sweep(NamedTuple):
    """A Gibbs sweep over δ."""

    invalid: Bools
    conditional: Floats
    """Each candidate's probability of being invalid, given the others."""
    swaps: Floats | None = None
    """For each candidate, whether a swap with its partner was accepted. NaN: none was tried."""
    normals: Floats | None = None
    """For `NonCentred`, the new u."""


@dataclass(frozen=True, eq=False)
class Independent:
    """Array layer over the compiled kernels. Points have shape (B, d), and models (B, J)."""

    terms: Terms
    rows: Rows
    normals = 2
    """How many standard normals a draw of one candidate's γ and α takes."""

    def given(self, invalid: Bools) -> Callable[[Floats], Floats]:
        """The log density of each model, as a function of one point for each (or many for one)."""
        rows, p_invalid = self._reduced(invalid)

        def log_density(points: Floats) -> Floats:
            parts = [
                summed(self.terms, points[at], block_of(rows, at), block_of(p_invalid, at))[0]
                for at in blocks(len(points), rows.shape[1])
            ]
            return np.concatenate(parts)

        return log_density

    def conditional(self, points: Floats, p_invalid: Floats) -> tuple[Floats, Floats]:
        """The log density with δ summed out, and p(δ = 1 | point)."""
        return summed(self.terms, points, self.table[None], p_invalid)

    def sum_out(self, points: Floats, p_invalid: Floats, uniforms: Floats) -> tuple[Floats, Bools]:
        """The log density with δ summed out, and a draw of δ at each point."""
        total, posterior = self.conditional(points, p_invalid)
        return total, uniforms < posterior

    def gibbs(
        self, points: Floats, p_invalid: Floats, invalid: Bools, rng: np.random.Generator
    ) -> Sweep:
        """A new δ at each point."""
        posterior = self.conditional(points, p_invalid)[1]
        return Sweep(rng.random(invalid.shape) < posterior, posterior)

    def climb(
        self, invalid: Bools | Floats, starts: Floats, mirror: Floats, *, joint: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Modes, values and curvatures: see `newton`. Probabilities for δ sum it out."""
        return compiled_climb(self.terms, starts, mirror, *self._reduced(invalid), joint=joint)

    def effects(
        self, points: Floats, scales: Scales, noise: Noise, invalid: Bools, normals: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """See `Target.effects`."""
        gamma, alpha = draw_effects(self.terms, scales, noise, self.rows, invalid, normals)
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
            np.stack([group @ self._products for group in (~invalid[at], invalid[at])], axis=1)
            for at in blocks(*invalid.shape)
        ]
        xx, xy, yy, count = np.concatenate(groups).transpose(2, 0, 1)
        x, nothing = np.sqrt(xx), np.zeros_like(xx)
        y = xy / np.sqrt(np.maximum(xx, 1e-300))
        reduced = Rows(
            x=np.hstack([x, nothing]),
            y=np.hstack([y, np.sqrt(np.maximum(yy - y**2, 0))]),
            noise_x=self.rows.noise_x[0],
            noise_y=self.rows.noise_y[0],
            count=np.hstack([count, nothing]),
        )
        rows = np.stack(np.broadcast_arrays(*reduced), axis=-1)
        return rows, np.tile([0.0, 1.0, 0.0, 1.0], (len(invalid), 1))


def summed(terms: Terms, points: Floats, rows: Floats, p_invalid: Any) -> tuple[Floats, Floats]:
    """`Independent.conditional` for a table of rows at each point, or one for all."""
    totals, posterior = np.empty(len(points)), np.empty((len(points), rows.shape[1]))
    kernel("independent_values")(points, terms.work("values"), rows, p_invalid, totals, posterior)
    return finite_or_zero(totals), posterior


def compiled_climb(
    terms: Terms,
    starts: Floats,
    mirror: Floats,
    rows: Floats,
    p_invalid: Any,
    correlated: tuple[Floats, Blocks] | None = None,
    *,
    joint: bool,
) -> tuple[Floats, Floats, Floats]:
    """`find_modes` on `value_gradient_hessian`. Correlated candidates bring their widths."""
    if joint:  # the count 0 drops what integrating over γ and α adds to maximising
        rows = rows.copy()
        rows[..., COUNT] = 0
    program, widths, edges, largest = "derivatives", np.empty((1, 0)), np.empty(0), 0
    if correlated:
        program, (widths, layout) = "parts_derivatives", correlated
        edges, largest = layout.edges, layout.largest
    length = (len(mirror) + 1) * (len(mirror) + 2) // 2
    spare = np.empty((3, length, max(length, largest))), np.empty((2, largest**2))
    given = terms.work(program, joint=joint), rows, p_invalid, widths, edges, *spare
    return find_modes(kernel("climb"), starts, mirror, *given)


def draw_effects(
    terms: Terms, scales: Scales, noise: Noise, rows: Rows, invalid: Bools, normals: Floats
) -> tuple[Floats, Floats]:
    """Draw α, then γ given α, from two standard normals each."""
    value, variance = pleiotropy_residual(scales, noise, rows.x, rows.y)
    width = np.where(invalid, 1.0, terms.spike_ratio**2)
    kept = width / (width + variance)
    alpha = scales.slab * (kept * value + np.sqrt(kept * variance) * normals[0])
    return draw_gamma(scales, noise, rows.x, rows.y - alpha, normals[1]), alpha


def draw_gamma(scales: Scales, noise: Noise, x: Floats, y: Floats, normal: Floats) -> Floats:
    """γ given its two noisy measurements, x = γ + noise and y = βγ + noise."""
    determinant = noise.xx * noise.yy - noise.xy**2
    weight_x = (noise.yy - scales.beta * noise.xy) / determinant
    weight_y = (scales.beta * noise.xx - noise.xy) / determinant
    precision = scales.gamma_sd**-2 + weight_x + scales.beta * weight_y
    return (weight_x * x + weight_y * y) / precision + normal / np.sqrt(precision)


def block_of(array: Any, block: slice) -> Any:
    """A block of an array that has one entry for each point, or one for all."""
    return array if len(array) == 1 else array[block]


def finite_or_zero(log_density: Floats) -> Floats:
    """Give zero density to points so far out that the arithmetic overflowed."""
    return np.where(np.isfinite(log_density), log_density, -np.inf)
