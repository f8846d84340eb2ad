"""Array types for annotations, and a few small helpers."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Bools = NDArray[np.bool_]
type Ints = NDArray[np.intp]
type Tensor = Any
"""A PyTensor variable, or an array or a number in its place."""


def map_leaves(function: Callable[[Any], Any], nested: Any) -> Any:
    """The same nest of lists, dictionaries and tuples, with ``function`` applied to each leaf."""
    if isinstance(nested, (np.ndarray, int)):  # the usual cases, which a sampler's loop meets often
        return function(nested)
    if isinstance(nested, dict):
        return {key: map_leaves(function, value) for key, value in nested.items()}
    if isinstance(nested, (list, tuple)):
        items = [map_leaves(function, item) for item in nested]
        return type(nested)(*items) if hasattr(nested, "_fields") else type(nested)(items)
    return None if nested is None else function(nested)


def leaves(nested: Any) -> list[Any]:
    """The leaves of such a nest, in the order in which `map_leaves` visits them."""
    found: list[Any] = []
    map_leaves(found.append, nested)
    return found


def with_leaves(nested: Any, new: Any) -> Any:
    """Such a nest, with these leaves in place of its own."""
    remaining = iter(new)
    return map_leaves(lambda _: next(remaining), nested)


def finite_or_zero(log_density: Floats) -> Floats:
    """Give zero density to points so far out that the arithmetic overflowed."""
    return np.where(np.isfinite(log_density), log_density, -np.inf)


def blocks(length: int, weight: int) -> list[slice]:
    """Cut ``range(length)`` so that a block of items, ``weight`` numbers each, stays near 4 MB."""
    step = max(1, 2**19 // weight)
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def block_of(array: Any, block: Any) -> Any:
    """A block of an array that has one entry for each point, or one for all."""
    return array if len(array) == 1 else array[block]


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
