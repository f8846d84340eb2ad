"""Linear algebra on many tiny matrices at once, entry by entry.

A matrix has its two axes first, and a vector its one. The entries are arrays that broadcast, so
whatever all candidates share is computed once. LAPACK would spend its time on the calls.
"""

from typing import Any

import numpy as np


def cholesky(matrix: Any) -> list[list[Any]]:
    """The rows of the lower triangular factor. NaN where there is none."""
    root: list[list[Any]] = []
    for i in range(len(matrix)):
        row = solve_lower(root, [matrix[i][k] for k in range(i)])
        root.append([*row, np.sqrt(less_dot(matrix[i][i], row, row))])
    return root


def solve_lower(root: Any, vector: Any) -> list[Any]:
    solution: list[Any] = []
    for row, entry in zip(root, vector, strict=True):
        solution.append(less_dot(entry, row, solution) * (1 / row[-1]))
    return solution


def solve_upper(root: Any, vector: Any) -> list[Any]:
    """Solve with the transpose of ``root``."""
    solution: list[Any] = []
    for i in reversed(range(len(root))):
        column = [row[i] for row in root[i + 1 :]]
        solution.insert(0, less_dot(vector[i], column, solution) / root[i][i])
    return solution


def dot(left: Any, right: Any) -> Any:
    """As far as the shorter goes."""
    total = left[0] * right[0]
    for a, b in zip(left[1:], right[1:], strict=False):
        total = total + a * b
    return total


def less_dot(start: Any, left: Any, right: Any) -> Any:
    """``start − left·right``, as far as the shorter goes."""
    for a, b in zip(left, right, strict=False):
        start = start - a * b
    return start


def added(first: Any, second: Any) -> list[list[Any]]:
    """The lower triangle of a sum, as far as ``first`` goes."""
    return [[first[i][k] + second[i][k] for k in range(i + 1)] for i in range(len(first))]


def inverse(matrix: Any) -> tuple[Any, Any]:
    """Of a positive definite matrix, as one array, and the log of the matrix's determinant."""
    root = cholesky(matrix)
    columns = [solve_upper(root, solve_lower(root, unit)) for unit in np.eye(len(root))]
    return np.array(columns), 2 * sum(np.log(row[-1]) for row in root)


def product(left: Any, right: Any) -> Any:
    """A matrix times a matrix or a vector. Both are arrays, with the same trailing axes."""
    if right.ndim < left.ndim:
        return (left * right).sum(axis=1)
    return (left[:, :, None] * right).sum(axis=1)
