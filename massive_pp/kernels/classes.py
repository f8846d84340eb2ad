"""A mixture of the Gaussian classes of `gaussian`: its sum, and draws of a candidate's classes.

Arrays have the axes (points, candidates), either of which may have length 1.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from massive_pp.arrays import (
    Bools,
    Floats,
    Ints,
    Tensor,
    block_of,
    blocks,
    leaves,
    map_leaves,
    with_leaves,
)
from massive_pp.kernels.compiling import COMPILED, INTERPRETED, Function, compiling, simplified
from massive_pp.kernels.gaussian import (
    LOG_TWO_PI,
    DirectClass,
    StrengthClass,
    of_exposure,
    of_outcome,
    off_line,
)
from massive_pp.kernels.small_matrices import Matrix, Vector

VALID = 0
"""The first class of direct effects is that of valid candidates. All others count as invalid."""
MOST_COMPILED = 4
"""With more traits than this, a compiled loop is no faster than NumPy."""


class Labels(NamedTuple):
    """Each candidate's class of strengths, and its class of direct effects."""

    strength: Ints
    direct: Ints

    @property
    def invalid(self) -> Bools:
        return self.direct != VALID


class Classes(NamedTuple):
    """The prior of a candidate's effects. Its two labels are independent."""

    strengths: list[StrengthClass]
    direct: list[DirectClass]

    def of(self, candidates: Ints) -> "Classes":
        return map_leaves(lambda v: v if v.shape[1] == 1 else v[:, candidates], self)

    def at(self, points: Any) -> "Classes":
        return map_leaves(lambda v: block_of(v, points), self)

    def chosen(self, labels: Labels) -> tuple[StrengthClass, DirectClass]:
        return _chosen(self.strengths, labels.strength), _chosen(self.direct, labels.direct)

    def with_p_invalid(self, p_invalid: Floats) -> "Classes":
        """Other weights for a spike and a slab."""
        spike, slab = self.direct
        with np.errstate(divide="ignore"):
            spike = spike._replace(log_weight=np.log1p(-p_invalid))
            return self._replace(direct=[spike, slab._replace(log_weight=np.log(p_invalid))])


def pair_density(
    values: Vector, noise: Matrix, strength: StrengthClass, direct: DirectClass
) -> tuple[Tensor, Tensor]:
    """p(values, labels) for one pair of classes: exp(first result) times the second."""
    exposure = of_exposure(values[:-1], noise, strength)
    residual, variance = of_outcome(off_line(values, noise, direct.slope), exposure)
    precision, gap = 1 / (variance + direct.variance), residual - direct.mean
    misfit = exposure.misfit + precision * gap * gap + len(values) * LOG_TWO_PI
    height = pt.sqrt(precision * exposure.precision)
    return strength.log_weight + direct.log_weight - misfit / 2, height


def compiled_log_sum(values: Vector, noise: Matrix, classes: Classes) -> Floats:
    """log p(values), with the labels summed out."""
    parts = _densities(values, noise, classes)
    return np.concatenate([scale + np.log(table.sum(axis=(0, 1))) for scale, table in parts])


def probabilities(values: Vector, noise: Matrix, classes: Classes) -> tuple[Floats, Floats]:
    """That sum, and p(labels | values) with the axes (direct, strength, points, candidates)."""
    scales, tables = zip(*_densities(values, noise, classes), strict=True)
    table = np.concatenate(tables, axis=2)
    total = table.sum(axis=(0, 1))
    table /= total
    return np.concatenate(scales) + np.log(total), table


def draw_labels(table: Floats, rng: np.random.Generator) -> Labels:
    """From a table of `probabilities`."""
    left, passed = rng.random(table.shape[2:]), np.zeros(table.shape[2:], dtype=np.int8)
    for probability in table.reshape(-1, *left.shape)[:-1]:
        left -= probability
        passed += left >= 0
    direct, strength = np.divmod(passed, table.shape[1])
    return Labels(strength, direct)


def _densities(values: Vector, noise: Matrix, classes: Classes) -> Iterator[tuple[Floats, Floats]]:
    """For a few points at a time, p(values, labels) as exp(first result) times a table.

    PyTensor's loop has no exponential in it, so that the processor can take many candidates at
    once. NumPy's exponential does the same.
    """
    x_and_y = [*values, *(noise[i][k] for i in range(len(values)) for k in range(i + 1))]
    strengths, direct = (list(zip(*map(leaves, own), strict=True)) for own in classes)
    shapes = {array.shape for array in chain(x_and_y, *strengths, *direct)}
    count, size = np.broadcast_shapes(*shapes)
    function = _compiled_pair_density(len(values))
    for at in blocks(count, 4 * size * len(classes.strengths) * len(classes.direct)):
        rows = at.stop - at.start
        exponents, table = function(
            *(_stacked([array], at, (1, 1, rows, size)) for array in x_and_y),
            *(_stacked(field, at, (1, len(field), rows, 1)) for field in strengths),
            *(_stacked(field, at, (len(field), 1, rows, size)) for field in direct),
        )
        scale = exponents.max(axis=(0, 1))
        exponents -= scale
        table *= np.exp(exponents, out=exponents)
        yield scale, table


def _stacked(arrays: Sequence[Floats], at: slice, shape: tuple[int, ...]) -> Floats:
    """One field of each class, at some of the points."""
    stack = np.empty((len(arrays), *shape[2:]))
    for layer, array in zip(stack, arrays, strict=True):
        layer[:] = block_of(array, at)
    return stack.reshape(shape)


@cache
def _compiled_pair_density(traits: int) -> Function:
    """Its arrays have the axes (direct, strength, points, candidates)."""

    def variables(nest: Any, *shape: int | None) -> Any:
        return map_leaves(lambda _: pt.tensor(dtype="float64", shape=shape), nest)

    vector = [0] * (traits - 1)
    with compiling():
        values = variables([0] * traits, 1, 1, None, None)
        lower = variables([[0] * (i + 1) for i in range(traits)], 1, 1, None, None)
        noise = [[lower[max(i, k)][min(i, k)] for k in range(traits)] for i in range(traits)]
        strength = variables(StrengthClass(0, vector, [vector] * len(vector)), 1, None, None, 1)
        direct = variables(DirectClass(0, 0, vector, 0), None, 1, None, None)
        outputs = simplified(list(pair_density(values, noise, strength, direct)))
        mode = COMPILED if traits <= MOST_COMPILED else INTERPRETED
        return Function(leaves((values, lower, strength, direct)), outputs, mode)


def _chosen(classes: list[Any], index: Ints) -> Any:
    fields = leaves(classes[0])
    for i, other in enumerate(classes[1:], 1):
        here = index == i
        fields = [
            a if a is b else np.where(here, b, a)
            for a, b in zip(fields, leaves(other), strict=True)
        ]
    return with_leaves(classes[0], fields)
