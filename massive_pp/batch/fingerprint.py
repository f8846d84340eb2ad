"""Digests that tell whether a job's inputs or settings have changed."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd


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
    if isinstance(value, np.ndarray):
        yield repr(value.shape).encode()
        yield np.ascontiguousarray(value, dtype="<f8").tobytes()
    elif isinstance(value, pd.DataFrame):
        yield from _pieces(value.to_dict("list"))
    elif is_dataclass(value):
        yield from _pieces({field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, list | tuple):
        yield f"{len(value)} items".encode()
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, Real):  # 1, 1.0 and NumPy's 1 are one setting
        yield repr(float(value)).encode()
    else:
        yield ascii(value).encode()
