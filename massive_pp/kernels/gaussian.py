"""Linear algebra for correlated candidates: residual ~ Normal(0, noise + diag(width²)).

The width is 1 for an invalid candidate, and ``spike`` for a valid one.
"""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.cholesky import eliminate, finish, invert, subtract, whiten
from massive_pp.kernels.jit import inner, vectorised

LOG_TWO_PI = float(np.log(2 * np.pi))


def sequential(
    residual: Floats, noise: Floats, spike: Floats, p_invalid: Floats, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Draw each δ given the candidates before it. Returns log weights, and the δ drawn.

    A weight is p(residual, δ) over the probability of drawing that δ, so it estimates the sum over
    all models without bias. With ``p_invalid`` all zeros and ones it is that model's density.
    A uniform of −1 or 2 forces an invalid or a valid candidate.
    """
    points, size = residual.shape
    weights, invalid = np.zeros(points), np.empty((points, size))
    factor = np.empty((size, size))
    for b in range(points):
        whitened = residual[b].copy()
        for j in range(size):
            variance, gap = eliminate(factor, noise[b], j), whitened[j]
            narrow, wide, p = variance + spike[0] ** 2, variance + 1, p_invalid[b, j]
            as_valid = np.log((1 - p) / np.sqrt(narrow)) - gap**2 / narrow / 2
            as_invalid = np.log(p / np.sqrt(wide)) - gap**2 / wide / 2
            either = np.logaddexp(as_valid, as_invalid)
            invalid[b, j] = uniforms[b, j] < np.exp(as_invalid - either)
            weights[b] += either - LOG_TWO_PI / 2
            finish(factor, j, wide if invalid[b, j] else narrow)
            whiten(factor, j, whitened)
    return weights, invalid


def solve(
    residual: Floats, covariance: Floats, others: Floats, owner: Floats
) -> tuple[Floats, Floats]:
    """Each residual's log density and, from the same factorisation, covariance⁻¹ times ``others``.

    ``owner``, in ascending order, says which covariance goes with each of the others.
    """
    points, size = residual.shape
    totals, solutions, factor = np.zeros(points), others.copy(), np.empty((size, size))
    done = 0
    for b in range(points):
        whitened = residual[b].copy()
        for j in range(size):
            variance = eliminate(factor, covariance[b], j)
            finish(factor, j, variance)
            whiten(factor, j, whitened)
            totals[b] -= (whitened[j] ** 2 + np.log(variance) + LOG_TWO_PI) / 2
        while done < len(owner) and owner[done] == b:
            solution, done = solutions[done], done + 1
            for j in range(size):
                whiten(factor, j, solution)
            for j in range(size - 1, -1, -1):
                solution[j] -= _dot(factor[j, j + 1 :], solution[j + 1 :], size - j - 1)
                solution[j] /= factor[j, j]
    return totals, solutions


def gibbs(
    residual: Floats,
    covariance: Floats,
    spike: Floats,
    p_invalid: Floats,
    invalid: Floats,
    partner: Floats,
    uniforms: Floats,
) -> Floats:
    """Update ``invalid`` in place: a Gibbs draw of each δ, then a swap with its ``partner``.

    ``covariance`` includes the present widths. Each change is a rank-one update of its inverse.
    Returns each candidate's probability of being invalid given the others.
    """
    points, size = residual.shape
    conditional, gap = np.empty((points, size)), 1 - spike[0] ** 2
    for b in range(points):
        precision, _ = invert(covariance[b])
        pull, state, p = np.dot(precision, residual[b]), invalid[b], p_invalid[b]
        for j in range(size):
            sign = 1 - 2 * state[j]
            gain = _gain(sign * gap, precision[j, j], pull[j])
            conditional[b, j] = 1 / (1 + np.exp(-sign * gain - _log_odds(p[j])))
            if (uniforms[b, j, 0] < conditional[b, j]) != state[j]:
                _flip(precision, pull, state, j, gap)
            k = int(partner[j])
            if state[j] != state[k]:
                up, down = (k, j) if state[j] else (j, k)
                carried = gap * precision[up, down] / (1 + gap * precision[up, up])
                curvature = precision[down, down] - carried * precision[up, down]
                gain = _gain(gap, precision[up, up], pull[up])
                gain += _gain(-gap, curvature, pull[down] - carried * pull[up])
                if np.log(uniforms[b, j, 1]) < gain + _log_odds(p[up]) - _log_odds(p[down]):
                    _flip(precision, pull, state, up, gap)
                    _flip(precision, pull, state, down, gap)
    return conditional


@inner
def add_normal_derivatives(
    total: Floats, d: int, r: Floats, f: Floats, widths: Floats, integrated: float
) -> None:
    """Add log Normal(r; 0, widths + diag f) to ``total``, each with its derivatives.

    With P the precision, z = P r, w = (z² − diag P)/2 and tᵢ = rᵢ − fᵢ z:
    ∂ᵢ = w·fᵢ − z·rᵢ, and ∂ᵢₖ = w·fᵢₖ − z·rᵢₖ − tᵢ' P tₖ + fᵢ' (P∘P) fₖ / 2.
    """
    size = len(widths)
    covariance = widths.copy()
    for j in range(size):
        covariance[j, j] += f[0, j]
    precision, log_determinant = invert(covariance)
    z, w, t = np.empty(size), np.empty(size), np.empty((d, size))
    pulled, traced, squared = np.empty((d, size)), np.empty((d, size)), np.empty(size)
    for j in range(size):
        z[j] = _dot(precision[j], r[0], size)
        w[j] = (z[j] ** 2 - integrated * precision[j, j]) / 2
        for i in range(d):
            t[i, j] = r[1 + i, j] - f[1 + i, j] * z[j]
    for j in range(size):
        for k in range(size):
            squared[k] = precision[j, k] ** 2
        for i in range(d):
            pulled[i, j] = _dot(precision[j], t[i], size)
            traced[i, j] = _dot(squared, f[1 + i], size)
    total[0] -= (_dot(z, r[0], size) + integrated * (log_determinant + size * LOG_TWO_PI)) / 2
    for entry in range(1, len(total)):
        total[entry] += _dot(w, f[entry], size) - _dot(z, r[entry], size)
    entry = 1 + d
    for i in range(d):
        for k in range(i, d):
            total[entry] += integrated * _dot(traced[i], f[1 + k], size) / 2
            total[entry] -= _dot(pulled[i], t[k], size)
            entry += 1


@vectorised
def _dot(left: Floats, right: Floats, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += left[i] * right[i]
    return total


@inner
def _gain(change: float, curvature: float, pull: float) -> float:
    """The change in log density when one variance grows by ``change``."""
    stretch = max(1 + change * curvature, 1e-300)
    return (change * pull**2 / stretch - np.log(stretch)) / 2


@inner
def _flip(precision: Floats, pull: Floats, state: Floats, j: int, gap: float) -> None:
    change, column = gap * (1 - 2 * state[j]), precision[j].copy()
    weight, moved = change / (1 + change * column[j]), pull[j]
    for i in range(len(column)):
        pull[i] -= weight * column[i] * moved
        subtract(precision[i], weight * column[i], column)
    state[j] = 1 - state[j]


@inner
def _log_odds(p: float) -> float:
    return np.log(p / (1 - p))
