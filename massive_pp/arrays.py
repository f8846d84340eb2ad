"""Array types for annotations, and a few small helpers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Bools = NDArray[np.bool_]
type Ints = NDArray[np.intp]


def blocks(length: int, weight: int) -> list[slice]:
    """Cut ``range(length)`` so that a block of items, ``weight`` numbers each, stays near 4 MB."""
    step = max(1, 2**19 // weight)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def inverse_triangular(lower: Floats) -> Floats:
    """The inverses of a stack of small lower triangular matrices, faster than one by one."""
    inverse, axes = np.zeros_like(lower), np.eye(lower.shape[-1])
    for i, axis in enumerate(axes):
        earlier = np.einsum("bk,bkj->bj", lower[:, i, :i], inverse[:, :i])
        inverse[:, i] = (axis - earlier) / lower[:, i, i, None]
    return inverse


def log_sum_exp(values: Floats, axis: int = -1) -> Any:
    """log Σ exp. SciPy's costs ten times more on the small arrays of a sampler's inner loop."""
    top = np.maximum(values.max(axis=axis, keepdims=True), -1e300)
    with np.errstate(divide="ignore"):
        return np.log(np.exp(values - top).sum(axis=axis)) + top.squeeze(axis)


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to one along the last axis."""
    return np.exp(log_weights - np.asarray(log_sum_exp(log_weights))[..., None])
