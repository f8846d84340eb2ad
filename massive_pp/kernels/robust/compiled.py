"""A declaration as a NumPy function. The source of our own is kept on disk.

A file's name holds a digest of the declarations, the translator and the libraries, so an edit to a
prior is never missed. Its first line is a checksum, so a damaged file is never run.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.errors import InputError
from massive_pp.files import replacing
from massive_pp.kernels.cache import cache_folder, give_pytensor_a_folder

_PACKAGE = Path(__file__).parents[2]
_SOURCES = (
    "model/robust/*.py",
    "model/slab.py",
    "kernels/robust/compil*.py",
    "kernels/robust/numpy*.py",
)


@dataclass(frozen=True, eq=False)
class Compiled:
    """A function of `model.robust.collapsed`. Its results end in (points, candidates)."""

    evaluate: Callable[..., dict[str, Floats]]
    unconstrain: Callable[..., dict[str, Floats]]
    names: list[str]
    shapes: list[list[int]]
    """Of the variables that make up a point."""
    prior_draws: Floats
    """Points, shape (draws, dimension)."""

    @property
    def dimension(self) -> int:
        return self.prior_draws.shape[1]

    def __call__(self, points: Floats | None = None, **inputs: Any) -> dict[str, Floats]:
        arguments = {name: np.atleast_2d(np.asarray(v, dtype=float)) for name, v in inputs.items()}
        start = 0
        for i, shape in enumerate(self.shapes):
            assert points is not None
            stop = start + int(np.prod(shape))
            arguments[f"value_{i}"] = points[:, start:stop].T.reshape(*shape, -1, 1)
            start = stop
        with np.errstate(all="ignore"):  # far tails overflow, and get no weight
            return self.evaluate(**arguments)

    def points(self, draws: Mapping[str, Any], prefix: str = "") -> Floats:
        """The points at which the variables have these values, which have the draws first."""
        values = {
            f"value_{i}": np.moveaxis(np.asarray(draws[prefix + name]), 0, -1)[..., None]
            for i, name in enumerate(self.names)
        }
        columns = [part.reshape(-1, part.shape[-2]) for part in self.unconstrain(**values).values()]
        return np.vstack(columns).T if columns else np.empty((1, 0))


def compiled(name: str, *arguments: Any) -> Compiled:
    """A user's function is translated for each fit, since what it refers to may have changed."""
    if any(map(callable, arguments)):
        return _loaded(*_translated(name, *arguments))
    return _cached(cache_folder(), name, *arguments)


@cache
def _cached(folder: Path, name: str, *arguments: Any) -> Compiled:
    path = folder / ("-".join(map(str, ["robust", name, *arguments, _fingerprint()])) + ".json")
    with suppress(OSError, ValueError):
        checksum, text = path.read_text(encoding="utf-8").split("\n", 1)
        if checksum == _checksum(path, text):
            return _loaded(json.loads(text), {})
    fields, untranslated = _translated(name, *arguments)
    if not any(untranslated):
        text = json.dumps(fields)
        with suppress(OSError, InputError):  # without a cache, the next run takes seconds longer
            folder.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_text(f"{_checksum(path, text)}\n{text}", encoding="utf-8")
    return _loaded(fields, untranslated)


def _translated(name: str, *arguments: Any) -> tuple[dict[str, Any], Any]:
    give_pytensor_a_folder()
    from massive_pp.kernels.robust.compiling import translate

    return translate(name, *arguments)


def _loaded(fields: dict[str, Any], untranslated: Any) -> Compiled:
    functions = []
    namespaces: list[dict[str, Any]] = untranslated or [{}, {}]
    for source, needed in zip(fields["sources"], namespaces, strict=True):
        exec(source, needed)
        functions.append(needed["evaluate"])
    draws = np.array(fields["prior_draws"])
    return Compiled(functions[0], functions[1], fields["names"], fields["shapes"], draws)


@cache
def _fingerprint() -> str:
    digest = hashlib.sha256(repr([*map(version, ("numpy", "pymc", "pytensor"))]).encode())
    for pattern in _SOURCES:
        for source in sorted(_PACKAGE.glob(pattern)):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


def _checksum(path: Path, text: str) -> str:
    return hashlib.sha256((path.name + text).encode()).hexdigest()
