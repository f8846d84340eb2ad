"""A mixture of Gaussian effects seen through Gaussian noise, one candidate at a time.

A candidate's *class* is its kind of direct effect and its class of strength. Arrays end in two
axes, points and candidates, either of which may have length 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.small_matrices import (
    added,
    cholesky,
    dot,
    less_dot,
    solve_lower,
    solve_upper,
)

LOG_TWO_PI = float(np.log(2 * np.pi))


class Strengths(NamedTuple):
    """γ ~ Normal(0, covariance), in each of two classes."""

    weight: Floats
    """Shape (2, B, 1)."""
    covariance: Floats
    """Shape (K, K, 2, B, 1)."""


class Kind(NamedTuple):
    """βγ + α ~ Normal(mean + slope·γ, variance), for one kind of direct effect."""

    weight: Floats
    mean: Floats
    slope: Floats
    """Shape (K, B, 1)."""
    variance: Floats


class Classes(NamedTuple):
    """The prior of each candidate's effects. A *label* is 2 × its kind + its class of strength."""

    strengths: Strengths
    kinds: list[Kind]

    def of(self, candidates: Ints) -> "Classes":
        def taken(values: Floats) -> Floats:
            return values if values.shape[-1] == 1 else values[..., candidates]

        kinds = [
            kind._replace(weight=taken(kind.weight), mean=taken(kind.mean)) for kind in self.kinds
        ]
        return Classes(self.strengths, kinds)

    def outcome(self, labels: Ints, gamma: Floats) -> tuple[Floats, Floats]:
        """The mean and sd of βγ + α, given the labels and γ."""
        kind = labels >> 1
        mean = _chosen(kind, [k.mean + dot(k.slope, gamma) for k in self.kinds])
        return mean, _chosen(kind, [np.sqrt(k.variance) for k in self.kinds])

    def moments(self, labels: Ints) -> tuple[Floats, list[list[Floats]]]:
        """The mean of βγ + α, and the covariance of (γ, βγ + α), given the labels."""
        strength, kind = labels & 1, labels >> 1
        psi = [[_chosen(strength, entry) for entry in row] for row in self.strengths.covariance]
        slope = [_chosen(kind, [k.slope[i] for k in self.kinds]) for i in range(len(psi))]
        cross = [dot(row, slope) for row in psi]
        variance = dot(cross, slope) + _chosen(kind, [k.variance for k in self.kinds])
        rows = [[*row, entry] for row, entry in zip(psi, cross, strict=True)]
        return _chosen(kind, [k.mean for k in self.kinds]), [*rows, [*cross, variance]]


def exposure_log_density(x: Any, noise: Any, strengths: Strengths) -> Floats:
    """log p(x) for each candidate."""
    exponent = _given_exposure(x, noise, strengths)[2]
    least = exponent.min(axis=0)
    return np.log1p(np.exp(least - exponent.max(axis=0))) - least - len(x) * LOG_TWO_PI / 2


def class_densities(values: Any, noise: Any, classes: Classes) -> tuple[Floats, Floats]:
    """p(values, label) as exp(first result) × second result, whose first axis is the label.

    Once the residuals are formed, single precision is enough, and twice as fast.
    """
    (*x, y), single = values, np.float32
    root, whitened, of_exposure = _given_exposure(x, noise, classes.strengths)
    kinds = list(classes.kinds)
    while len(kinds) > 1 and not kinds[-1].weight.any():
        kinds.pop()
    shape = np.broadcast_shapes(of_exposure.shape, y.shape, *(k.slope.shape[1:] for k in kinds))
    exponents, precisions = np.empty((2, len(kinds), *shape), dtype=single)
    given_x: dict[int, tuple[Floats, Floats]] = {}
    for kind, exponent, precision in zip(kinds, exponents, precisions, strict=True):
        if id(kind.slope) not in given_x:  # kinds with one slope share this
            psi_slope = [dot(row, kind.slope) for row in classes.strengths.covariance]
            cross = solve_lower(
                root, [entry + n for entry, n in zip(psi_slope, noise[-1], strict=False)]
            )
            variance = less_dot(dot(psi_slope, kind.slope), cross, cross) + noise[-1][-1]
            given_x[id(kind.slope)] = less_dot(y, cross, whitened), variance.astype(single)
        residual, variance = given_x[id(kind.slope)]
        exponent[...] = residual - kind.mean if kind.mean.any() else residual
        np.add(variance, kind.variance.astype(single), out=precision)
        np.divide(0.5, precision, out=precision)
        exponent *= exponent
        exponent *= precision
        exponent += of_exposure
        exponent -= np.log(kind.weight).astype(single)
    exponents, precisions = (part.reshape(-1, *shape[1:]) for part in (exponents, precisions))
    least = exponents.min(axis=0)
    densities = np.exp(np.subtract(least, exponents, out=exponents), out=exponents)
    densities *= np.sqrt(precisions, out=precisions)
    return (np.log(2) - len(values) * LOG_TWO_PI) / 2 - least.astype(float), densities


def draw_labels(densities: Floats, rng: np.random.Generator) -> Ints:
    left = rng.random(densities.shape[1:], dtype=np.float32) * densities.sum(axis=0)
    labels, below = np.zeros(left.shape, dtype=np.int8), np.zeros_like(left)
    for density in densities[:-1]:
        below += density
        labels += below <= left
    return labels.astype(np.intp)


def draw_effects(
    values: Any, noise: Any, classes: Classes, labels: Ints, rng: np.random.Generator
) -> Floats:
    """(γ, βγ + α) given the values and the labels. Shape (K + 1, B, J)."""

    def errors(gaps: list[Floats], covariance: Any) -> list[Floats]:
        normals = rng.standard_normal((len(gaps), *labels.shape))
        drawn = [dot(row, normals) for row in cholesky(noise)]
        root = cholesky(added(covariance, noise))
        left = [gap - error for gap, error in zip(gaps, drawn, strict=True)]
        solved = solve_upper(root, solve_lower(root, left))
        return [error + dot(row, solved) for error, row in zip(drawn, noise, strict=True)]

    return conditioned(values, classes, labels, errors, rng)


def conditioned(
    values: Any,
    classes: Classes,
    labels: Ints,
    errors: Callable[..., Any],
    rng: np.random.Generator,
) -> Floats:
    """Matheron's rule: draw effects and errors from the prior, and share out what they leave.

    ``errors(gaps, covariance)`` does the errors' part, given the values less the effects. Taking
    those from the values stays accurate under a prior of any width.
    """
    covariance = classes.moments(labels)[1]
    normals = rng.standard_normal((len(covariance), *labels.shape))
    roots = cholesky(classes.strengths.covariance)
    gamma = [dot([_chosen(labels & 1, entry) for entry in row], normals) for row in roots]
    mean, sd = classes.outcome(labels, np.array(gamma))
    drawn = [*gamma, mean + sd * normals[-1]]
    gaps = [value - entry for value, entry in zip(values, drawn, strict=True)]
    return values - np.array(errors(gaps, covariance))


def _given_exposure(x: Any, noise: Any, strengths: Strengths) -> tuple[Any, Any, Floats]:
    """The root of x's covariance in each class, x whitened by it, and −log(weight × density)."""
    root = cholesky(added(strengths.covariance, noise))
    whitened = solve_lower(root, x)
    determinant = root[0][0]
    for row in root[1:]:
        determinant = determinant * row[-1]
    exponent = dot(whitened, whitened).astype(np.float32)
    exponent *= 0.5
    exponent += np.log((determinant / strengths.weight).astype(np.float32))
    return root, whitened, exponent


def _chosen(index: Ints, options: Any) -> Floats:
    chosen = options[0]
    for i in range(1, len(options)):
        chosen = np.where(index == i, options[i], chosen)
    return chosen
