"""Linear algebra for correlated candidates: residual ~ Normal(0, noise + diag(width²)).

The width is 1 for an invalid candidate, and ``spike`` for a valid one. Matrices are block diagonal,
and packed as in `Blocks`, whose ``edges`` the candidates follow. They are overwritten.
"""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.jit import inner, vectorised
from massive_pp.kernels.lapack import LOWER, PLAIN, TRANSPOSED, dgemm, dpotrf, dpotri, dpotrs, dtrsv

LOG_TWO_PI = float(np.log(2 * np.pi))
PANEL = 24
"""The rows of a Cholesky factor that one matrix product brings up to date."""


def sequential(
    residual: Floats,
    noise: Floats,
    edges: Floats,
    spike: Floats,
    p_invalid: Floats,
    uniforms: Floats,
    log_weights: Floats,
) -> None:
    """Draw each δ given those before it, at its pivot of a Cholesky factorisation UᵀU.

    The draws replace ``uniforms``, in which −1 or 2 forces an invalid or a valid candidate. A
    weight is p(residual, δ) over the probability of drawing that δ, so it estimates the sum over
    all models without bias. With ``p_invalid`` all zeros and ones it is that model's density.
    """
    for b in range(len(residual)):
        matrix = noise[b]
        for block in range(len(edges) - 1):
            first, n = int(edges[block]), int(edges[block + 1] - edges[block])
            for j in range(n):
                row, at = matrix[j * n + j : j * n + n], first + j
                if j and j % PANEL == 0:
                    above, shape = matrix[j:], (n - j, min(PANEL, n - j), j)
                    dgemm((PLAIN, TRANSPOSED, *shape, -1.0, above, n, above, n, 1.0, row, n))
                for k in range(j - j % PANEL, j):
                    subtract(row, matrix[k * n + j], matrix[k * n + j : k * n + n])
                narrow, wide = row[0] + spike[0] ** 2, row[0] + 1
                gap, p = residual[b, at], p_invalid[b, at]
                as_valid = np.log((1 - p) / np.sqrt(narrow)) - gap * gap / narrow / 2
                as_invalid = np.log(p / np.sqrt(wide)) - gap * gap / wide / 2
                top = as_valid if as_valid > as_invalid else as_invalid
                either = top + np.log1p(np.exp(-abs(as_valid - as_invalid)))
                log_weights[b] += either - LOG_TWO_PI / 2
                is_invalid = uniforms[b, at] < np.exp(as_invalid - either)
                uniforms[b, at], scale = is_invalid, 1 / np.sqrt(wide if is_invalid else narrow)
                for i in range(len(row)):
                    row[i] *= scale
                subtract(residual[b, at + 1 :], gap * scale, row[1:])
            matrix = matrix[n * n :]


def solve(
    residual: Floats,
    covariance: Floats,
    edges: Floats,
    others: Floats,
    starts: Floats,
    totals: Floats,
) -> None:
    """Add each residual's log density to ``totals``, and multiply ``others`` by covariance⁻¹.

    Covariance b goes with ``others[starts[b] : starts[b + 1]]``.
    """
    for b in range(len(residual)):
        matrix, count = covariance[b], int(starts[b + 1] - starts[b])
        for block in range(len(edges) - 1):
            first, n = int(edges[block]), int(edges[block + 1] - edges[block])
            if dpotrf((LOWER, n, matrix, n)):
                matrix[0] = np.nan
            white, own = residual[b, first:], others[int(starts[b]), first:]
            dtrsv((LOWER, PLAIN, PLAIN, n, matrix, n, white, 1))
            dpotrs((LOWER, n, count, matrix, n, own, others.shape[1]))
            for j in range(n):
                totals[b] -= np.log(matrix[j * n + j]) + (white[j] * white[j] + LOG_TWO_PI) / 2
            matrix = matrix[n * n :]


def gibbs(
    residual: Floats,
    covariance: Floats,
    edges: Floats,
    spike: Floats,
    log_odds: Floats,
    invalid: Floats,
    partner: Floats,
    uniforms: Floats,
    conditional: Floats,
    spare: Floats,
) -> None:
    """Update ``invalid``: a Gibbs draw of each δ, then a swap with its ``partner`` in its block.

    ``covariance`` includes the present widths. Each change is a rank-one update of its inverse.
    ``conditional`` gets each candidate's probability of being invalid given the others. A swap's
    uniform becomes 1 if it was accepted, 0 if it was refused, and −1 if there was nothing to swap.
    """
    gap, pull, column = 1 - spike[0] ** 2, spare[0], spare[1]
    for b in range(len(residual)):
        precision = covariance[b]
        for block in range(len(edges) - 1):
            first, n = int(edges[block]), int(edges[block + 1] - edges[block])
            state, odds = invalid[b, first : first + n], log_odds[b, first:]
            invert(precision, n)
            for j in range(n):
                pull[j] = dot(precision[j * n : j * n + n], residual[b, first:])
            for j in range(n):
                sign, at = 1 - 2 * state[j], first + j
                gain = _gain(sign * gap, precision[j * n + j], pull[j])
                conditional[b, at] = 1 / (1 + np.exp(-sign * gain - odds[j]))
                if (uniforms[b, at, 0] < conditional[b, at]) != state[j]:
                    _flip(precision, pull, column, state, j, gap)
                k, threshold = int(partner[at]), np.log(uniforms[b, at, 1])
                uniforms[b, at, 1] = -1.0
                if state[j] != state[k]:
                    up, down = (k, j) if state[j] else (j, k)
                    own, shared = precision[up * n + up], precision[up * n + down]
                    carried = gap * shared / (1 + gap * own)
                    curvature = precision[down * n + down] - carried * shared
                    gain = _gain(gap, own, pull[up])
                    gain += _gain(-gap, curvature, pull[down] - carried * pull[up])
                    uniforms[b, at, 1] = threshold < gain + odds[up] - odds[down]
                    if uniforms[b, at, 1]:
                        _flip(precision, pull, column, state, up, gap)
                        _flip(precision, pull, column, state, down, gap)
            precision = precision[n * n :]


@inner
def invert(matrix: Floats, n: int) -> float:
    """Invert a packed n×n matrix in place, and return its log determinant."""
    log_determinant = 0.0
    if dpotrf((LOWER, n, matrix, n)):
        matrix[0] = np.nan
    for j in range(n):
        log_determinant += 2 * np.log(matrix[j * n + j])
    dpotri((LOWER, n, matrix, n))
    for j in range(n):
        for k in range(j):
            matrix[j * n + k] = matrix[k * n + j]
    return log_determinant


@vectorised
def dot(left: Floats, right: Floats) -> float:
    """As far as ``left`` goes."""
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@vectorised
def subtract(target: Floats, weight: float, source: Floats) -> None:
    """``target −= weight · source``, as far as ``source`` goes."""
    for i in range(len(source)):
        target[i] -= weight * source[i]


@inner
def _gain(change: float, curvature: float, pull: float) -> float:
    """The change in log density when one variance grows by ``change``."""
    stretch = 1 + change * curvature
    stretch = 1e-300 if stretch < 1e-300 else stretch
    return (change * pull * pull / stretch - np.log(stretch)) / 2


@inner
def _flip(
    precision: Floats, pull: Floats, column: Floats, state: Floats, j: int, gap: float
) -> None:
    n, change = len(state), gap * (1 - 2 * state[j])
    for i in range(n):
        column[i] = precision[j * n + i]
    weight, moved = change / (1 + change * column[j]), pull[j]
    for i in range(n):
        pull[i] -= weight * column[i] * moved
        subtract(precision[i * n :], weight * column[i], column[:n])
    state[j] = 1 - state[j]
