"""A Cholesky factorisation, UᵀU = A, that can be paused at each pivot.

LAPACK's cannot, and it raises an exception where this one gives NaN.
"""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.jit import inner, vectorised

PANEL = 24
"""The rows that one matrix product brings up to date."""


@inner
def eliminate(factor: Floats, matrix: Floats, j: int) -> float:
    """Start row j of U, given those above it. Returns variable j's variance given the earlier ones.

    `finish` must follow, with that variance or a greater one.
    """
    if j % PANEL == 0:
        _start_panel(factor, matrix, j)
    for k in range(j - j % PANEL, j):
        subtract(factor[j, j:], factor[k, j], factor[k, j:])
    return factor[j, j]


@inner
def finish(factor: Floats, j: int, variance: float) -> None:
    """Scale row j of U."""
    row, scale = factor[j, j:], 1 / np.sqrt(variance)
    row[0] = variance
    for i in range(len(row)):
        row[i] *= scale


@inner
def whiten(factor: Floats, j: int, vector: Floats) -> None:
    """Step j of solving Uᵀz = ``vector`` in place."""
    vector[j] /= factor[j, j]
    subtract(vector[j + 1 :], vector[j], factor[j, j + 1 :])


@inner
def invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse and the log determinant."""
    size, log_determinant = len(matrix), 0.0
    factor, root = np.empty((size, size)), np.zeros((size, size))
    for j in range(size):
        variance = eliminate(factor, matrix, j)
        finish(factor, j, variance)
        log_determinant += np.log(variance)
        row, scale = root[j], 1 / factor[j, j]
        row[j] = scale
        for k in range(j):
            subtract(row, factor[k, j] * scale, root[k, : k + 1])
    return np.dot(root.T, root), log_determinant


@vectorised
def subtract(target: Floats, weight: float, source: Floats) -> None:
    """``target −= weight · source``, as far as ``source`` goes."""
    for i in range(len(source)):
        target[i] -= weight * source[i]


@inner
def _start_panel(factor: Floats, matrix: Floats, j: int) -> None:
    """Copy the next rows of A, less what the finished rows of U explain of them."""
    width, height = len(matrix) - j, min(PANEL, len(matrix) - j)
    above, corner = np.empty((j, width)), np.empty((j, height))  # BLAS needs them contiguous
    for k in range(j):
        row = factor[k, j:]
        for i in range(width):
            above[k, i] = row[i]
        for i in range(height):
            corner[k, i] = row[i]
    explained = np.dot(corner.T, above) if j else np.zeros((height, width))
    for k in range(height):
        row, given = factor[j + k, j:], matrix[j + k, j:]
        for i in range(width):
            row[i] = given[i] - explained[k, i]
