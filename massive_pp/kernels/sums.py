"""Loops that run a `Program` over the candidates. ``work`` is its array, which they overwrite."""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.jit import inner, run
from massive_pp.kernels.program import (
    AT_NOISE,
    AT_POINT,
    AT_ROW,
    COUNT,
    INVALID,
    NOISE_X,
    NOISE_Y,
    OUTPUTS,
    POINT,
    ROW,
)

COMMON, AS_VALID, AS_INVALID = range(OUTPUTS, OUTPUTS + 3)
"""The outputs of the program ``values``."""
EXPOSURE, RESIDUAL, VARIANCE = range(1, 4)
"""The terms of the program ``parts``, after the common one."""


def independent_values(
    points: Floats, work: Floats, rows: Floats, p_invalid: Floats, totals: Floats, posterior: Floats
) -> None:
    """The log density with each δ summed out, and each row's probability of being invalid.

    A ``p_invalid`` of zeros and ones gives one model's density. It and ``rows`` have one entry for
    each point, or one for all.
    """
    for b in range(len(points)):
        run_point(work, points[b])
        own, prior = rows[b % len(rows)], p_invalid[b % len(p_invalid)]
        total, product = work[COMMON], 1.0  # multiplying spares a logarithm for each row
        for j in range(len(own)):
            is_new = (
                work[ROW + NOISE_X] != own[j, NOISE_X] or work[ROW + NOISE_Y] != own[j, NOISE_Y]
            )
            for i in range(COUNT + 1):
                work[ROW + i] = own[j, i]
            if is_new or j == 0:  # rows with equal noise share its logarithms
                run(work, AT_NOISE)
            run(work, AT_ROW)
            top, factor, posterior[b, j] = mix(work[AS_VALID], work[AS_INVALID], prior[j])
            if product * factor < 1e-280:
                total, product = total + np.log(product), 1.0
            total, product = total + top, product * factor
        totals[b] = total + np.log(product)


def correlated_parts(
    points: Floats, work: Floats, rows: Floats, rest: Floats, residual: Floats, variance: Floats
) -> None:
    """Everything but p(y | x); and the pleiotropy residual and its variance, which give that."""
    for b in range(len(points)):
        run_point(work, points[b])
        rest[b] = work[COMMON]
        for j in range(len(rows)):
            run_row(work, rows[j], 1.0)
            rest[b] += work[OUTPUTS + EXPOSURE]
            residual[b, j], variance[b, j] = work[OUTPUTS + RESIDUAL], work[OUTPUTS + VARIANCE]


@inner
def run_point(work: Floats, point: Floats) -> None:
    for i in range(len(point)):
        work[POINT + i] = point[i]
    run(work, AT_POINT)


@inner
def run_row(work: Floats, row: Floats, invalid: float) -> None:
    for i in range(COUNT + 1):
        work[ROW + i] = row[i]
    work[INVALID] = invalid
    run(work, AT_ROW)


@inner
def mix(valid: float, invalid: float, p: float) -> tuple[float, float, float]:
    """(1 − p)·exp(valid) + p·exp(invalid) as exp(top)·factor, and the second term's share."""
    if p == 0 or p == 1:
        return (invalid if p == 1 else valid), 1.0, p
    top = max(valid, invalid)
    ratio, rises = np.exp(-abs(invalid - valid)), 1.0 * (invalid > valid)
    first, second = (1 - p) * max(ratio, 1 - rises), p * max(ratio, rises)  # with no branch
    return top, first + second, second / (first + second)
