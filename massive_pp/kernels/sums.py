"""Loops that add PyTensor's compiled terms over the candidates."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from massive_pp.arrays import Floats
from massive_pp.kernels.gaussian import add_normal_derivatives
from massive_pp.kernels.jit import inner
from massive_pp.model.structure import Rows

if TYPE_CHECKING:  # loading a cached kernel imports this module, and must not import PyMC
    from massive_pp.kernels.graphs import Compiled

FIELDS = len(Rows._fields)


def _callers(terms: Compiled) -> tuple[Any, Any]:
    """The two scalar functions, taking arrays."""
    common, row, d, size = terms.common, terms.row, terms.dimension, terms.constants

    @inner
    def common_at(point: Floats, constants: Floats) -> Any:
        return common(*(to_fixed_tuple(point, d) + to_fixed_tuple(constants, size)))

    @inner
    def row_at(shared: Any, fields: Floats, width: float) -> Any:
        return row(*(shared + to_fixed_tuple(fields, FIELDS) + (width,)))

    return common_at, row_at


def independent_values(terms: Compiled) -> Callable[..., Any]:
    """The density with each δ summed out under ``p_invalid``. Zeros and ones give one model's."""
    common_at, row = _callers(terms)[0], terms.row

    @inner
    def fill(shared: Any, rows: Floats, spike: float, valid: Floats, invalid: Floats) -> None:
        """Each row's two log densities. A run of rows with equal noise shares its logarithms."""
        start = 0
        for stop in range(1, len(rows) + 1):
            noise = rows[start, 2], rows[start, 3]
            if stop == len(rows) or (rows[stop, 2], rows[stop, 3]) != noise:
                for j in range(start, stop):
                    fields = (rows[j, 0], rows[j, 1], *noise, rows[j, 4], spike)
                    valid[j], invalid[j] = row(*(shared + fields))
                start = stop

    def values(
        points: Floats, constants: Floats, rows: Floats, p_invalid: Floats
    ) -> tuple[Floats, Floats]:
        """Returns the log densities, and each row's probability of being invalid at each point."""
        size = rows.shape[1]
        totals, posterior = np.empty(len(points)), np.empty((len(points), size))
        valid, invalid = np.empty(size), np.empty(size)
        for b in range(len(points)):
            shared, prior = common_at(points[b], constants), p_invalid[b % len(p_invalid)]
            fill(shared, rows[b % len(rows)], constants[1], valid, invalid)
            total, product = shared[0], 1.0  # multiplying spares a logarithm for each row
            for j in range(size):
                top, factor, posterior[b, j] = _mix(valid[j], invalid[j], prior[j])
                if product * factor < 1e-280:
                    total, product = total + np.log(product), 1.0
                total, product = total + top, product * factor
            totals[b] = total + np.log(product)
        return totals, posterior

    return values


def independent_derivatives(terms: Compiled) -> Any:
    """The value, gradient and Hessian of `independent_values` at one point."""
    common_at, row_at = _callers(terms)
    d, stride = terms.dimension, terms.stride

    @inner
    def value_gradient_hessian(
        point: Floats, constants: Floats, rows: Floats, prior: Floats, _: Floats
    ) -> Floats:
        shared, total = common_at(point, constants), np.empty(stride)
        for i in range(stride):
            total[i] = shared[i]
        for j in range(len(rows)):
            first = row_at(shared, rows[j], 1.0 if prior[j] == 1 else constants[1])
            for i in range(stride):
                total[i] += first[i]
            if 0 < prior[j] < 1:
                second = row_at(shared, rows[j], 1.0)
                top, factor, share = _mix(first[0], second[0], prior[j])
                total[0] += top + np.log(factor) - first[0]
                for i in range(1, stride):
                    total[i] += share * (second[i] - first[i])
                entry = 1 + d  # The log of a mixture also curves by the variance of its slopes.
                for i in range(1, 1 + d):
                    for k in range(i, 1 + d):
                        spread = (second[i] - first[i]) * (second[k] - first[k])
                        total[entry] += share * (1 - share) * spread
                        entry += 1
        return total

    return value_gradient_hessian


def correlated_parts(terms: Compiled) -> Callable[..., Any]:
    """Everything but p(y | x), and the residual and its variance, from which that follows."""
    common_at, row_at = _callers(terms)

    def parts(points: Floats, constants: Floats, rows: Floats) -> tuple[Floats, Floats, Floats]:
        shape = (len(points), len(rows))
        rest, residual, variance = np.empty(len(points)), np.empty(shape), np.empty(shape)
        for b in range(len(points)):
            shared = common_at(points[b], constants)
            rest[b] = shared[0]
            for j in range(len(rows)):
                exposure, residual[b, j], variance[b, j] = row_at(shared, rows[j], 1.0)
                rest[b] += exposure
        return rest, residual, variance

    return parts


def correlated_derivatives(terms: Compiled) -> Any:
    """One model's value, gradient and Hessian. ``widths`` is its prior covariance of α, rotated."""
    common_at, row_at = _callers(terms)
    d, stride = terms.dimension, terms.stride

    @inner
    def value_gradient_hessian(
        point: Floats, constants: Floats, rows: Floats, _: Floats, widths: Floats
    ) -> Floats:
        shared, total = common_at(point, constants), np.empty(stride)
        residual, variance = np.empty((stride, len(rows))), np.empty((stride, len(rows)))
        for i in range(stride):
            total[i] = shared[i]
        for j in range(len(rows)):
            row = row_at(shared, rows[j], 1.0)
            for i in range(stride):
                total[i] += row[i]
                residual[i, j], variance[i, j] = row[stride + i], row[2 * stride + i]
        add_normal_derivatives(total, d, residual, variance, widths, constants[0])
        return total

    return value_gradient_hessian


@inner
def _mix(valid: float, invalid: float, p: float) -> tuple[float, float, float]:
    """(1 − p)·exp(valid) + p·exp(invalid) as exp(top)·factor, and the second term's share."""
    if p == 0 or p == 1:
        return (invalid if p == 1 else valid), 1.0, p
    top = max(valid, invalid)
    ratio, rises = np.exp(-abs(invalid - valid)), 1.0 * (invalid > valid)
    first, second = (1 - p) * max(ratio, 1 - rises), p * max(ratio, rises)  # with no branch
    return top, first + second, second / (first + second)
