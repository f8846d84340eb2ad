"""A collapsed density's value, gradient and Hessian, from those of its rows.

They are kept in one array: the value, the gradient, and the Hessian's upper triangle by rows.
"""

from typing import Any

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.gaussian import LOG_TWO_PI, dot, invert
from massive_pp.kernels.jit import inner
from massive_pp.kernels.program import COUNT, OUTPUTS
from massive_pp.kernels.sums import RESIDUAL, VARIANCE, mix, run_point, run_row


@inner
def value_gradient_hessian(point: Floats, total: Floats, b: int, given: Any) -> None:
    """Fill ``total`` for model b.

    ``widths`` is each model's prior covariance of α in the rows' basis, packed as in `Blocks`. It
    is empty for independent candidates, whose δ is summed out under ``p_invalid``.
    """
    work, rows, p_invalid, widths, edges, vectors, matrices = given
    run_point(work, point)
    for i in range(len(total)):
        total[i] = work[OUTPUTS + i]
    if widths.shape[1]:
        _add_correlated(total, len(point), work, rows[0], widths[b], edges, vectors, matrices)
    else:
        _add_independent(total, len(point), work, rows[b % len(rows)], p_invalid[b], vectors[0, 0])


@inner
def _add_independent(
    total: Floats, d: int, work: Floats, rows: Floats, p_invalid: Floats, first: Floats
) -> None:
    row = work[OUTPUTS + len(total) :]
    for j in range(len(rows)):
        run_row(work, rows[j], 1.0 if p_invalid[j] == 1 else 0.0)
        for i in range(len(total)):
            first[i] = row[i]
            total[i] += row[i]
        if 0 < p_invalid[j] < 1:
            run_row(work, rows[j], 1.0)
            top, factor, share = mix(first[0], row[0], p_invalid[j])
            total[0] += top + np.log(factor) - first[0]
            for i in range(1, len(total)):
                total[i] += share * (row[i] - first[i])
            entry = 1 + d  # The log of a mixture also curves by the variance of its slopes.
            for i in range(1, 1 + d):
                for k in range(i, 1 + d):
                    total[entry] += share * (1 - share) * (row[i] - first[i]) * (row[k] - first[k])
                    entry += 1


@inner
def _add_correlated(
    total: Floats,
    d: int,
    work: Floats,
    rows: Floats,
    widths: Floats,
    edges: Floats,
    vectors: Floats,
    matrices: Floats,
) -> None:
    """Add p(x), and log Normal(r; 0, widths + diag f) by the chain rule from r's and f's.

    With P the precision, z = P r, w = (z² − diag P)/2 and tᵢ = rᵢ − fᵢ z:
    ∂ᵢ = w·fᵢ − z·rᵢ, and ∂ᵢₖ = w·fᵢₖ − z·rᵢₖ − tᵢ' P tₖ + fᵢ' (P∘P) fₖ / 2.
    Rows with the count 0 leave out the log determinant, and so diag P and P∘P.
    """
    length, counted = len(total), rows[0, COUNT]
    r, f, t, precision, squared = vectors[0], vectors[1], vectors[2], matrices[0], matrices[1]
    for block in range(len(edges) - 1):
        first, n = int(edges[block]), int(edges[block + 1] - edges[block])
        for j in range(n * n):
            precision[j] = widths[j]
        for j in range(n):
            run_row(work, rows[first + j], 1.0)
            for i in range(length):
                total[i] += work[OUTPUTS + length + i]
                r[i, j] = work[OUTPUTS + RESIDUAL * length + i]
                f[i, j] = work[OUTPUTS + VARIANCE * length + i]
            precision[j * n + j] += f[0, j]
        total[0] -= counted * (invert(precision, n) + n * LOG_TWO_PI) / 2
        for j in range(n):
            z = dot(precision[j * n : j * n + n], r[0])
            w = (z * z - counted * precision[j * n + j]) / 2
            total[0] -= z * r[0, j] / 2
            for i in range(1, length):
                total[i] += w * f[i, j] - z * r[i, j]
                t[i, j] = r[i, j] - f[i, j] * z
        for j in range(n):
            line, entry = precision[j * n : j * n + n], 1 + d
            for k in range(n):
                squared[k] = line[k] * line[k]
            for i in range(1, 1 + d):
                pulled, traced = dot(line, t[i]), counted * dot(squared[:n], f[i]) / 2
                for k in range(i, 1 + d):
                    total[entry] += traced * f[k, j] - pulled * t[k, j]
                    entry += 1
        widths = widths[n * n :]
