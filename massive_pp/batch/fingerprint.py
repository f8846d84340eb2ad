"""Digests that tell whether a job's inputs or settings have changed."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from massive_pp.model.prior import Default
from massive_pp.model.slab import shapes_of


def fingerprint(*values: Any) -> str:
    """A digest of contents, which is the same in every process. A pickle's would not be."""
    digest = hashlib.sha256()
    for piece in _pieces(values):
        digest.update(len(piece).to_bytes(8) + piece)
    return digest.hexdigest()


def seed_of(batch_seed: int, name: str) -> int:
    """A job's own seed. It depends on neither the other jobs, their order nor the workers."""
    return int(fingerprint(str(batch_seed), name)[:8], 16) >> 1


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, Default):  # a robust prior learns p_invalid unless it is given
        yield b"not given"
    elif isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield np.ascontiguousarray(value, dtype="<f8").tobytes()
    elif isinstance(value, pd.DataFrame):
        yield from _pieces(value.to_dict("list"))
    elif is_dataclass(value):
        yield from _pieces({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        by_name = all(isinstance(key, str) for key in value)
        yield from _pieces(sorted(value.items()) if by_name else [*value.items()])
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Real):  # 1, 1.0 and NumPy's 1 are one setting
        yield repr(float(value)).encode()
    elif callable(value):
        yield from _pieces(_declared(value))
    else:
        yield ascii(value).encode()


def _declared(shape: Callable[[], Any]) -> list[Any]:
    """A user's shape counts by the graph that it builds, which reflects all that it refers to."""
    import pymc as pm
    import pytensor.tensor as pt
    from pytensor.graph.traversal import ancestors
    from pytensor.tensor.sharedvar import TensorSharedVariable

    try:
        with pm.Model() as model:
            outputs = [*map(pt.as_tensor, vars(shape()).values()), *model.free_RVs]
    except Exception:  # Its fit will say what is wrong, and a failure is never reused.
        return []
    places = {variable: i for i, variable in enumerate(ancestors(outputs))}
    graph: list[Any] = [shapes_of(shape)[0].name, [places[output] for output in outputs]]
    for variable in places:
        if node := variable.owner:
            graph.append([variable.name, str(node.op), [places[part] for part in node.inputs]])
        elif isinstance(variable, pt.TensorConstant):
            graph.append(np.asarray(variable.data))
        elif isinstance(variable, TensorSharedVariable):  # pm.Data
            graph.append(np.asarray(variable.get_value()))
    return graph
