"""Record the arguments with which data were read, so that a report can list every input."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from numbers import Real
from pathlib import PureWindowsPath
from typing import Any

MOST_LISTED = 30
_FILES = (
    "table",
    "exposure_table",
    "outcome_table",
    "ld",
    "frequencies",
    "panel",
    "error_correlation",
)


def recording[**P, D](constructor: Callable[P, D]) -> Callable[P, D]:
    """Make a constructor of `Data` keep, in ``arguments``, those that differ from its defaults."""
    signature = inspect.signature(constructor)

    @functools.wraps(constructor)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> D:
        data: Any = constructor(*args, **kwargs)
        arguments = {}
        for name, value in [*signature.bind(*args, **kwargs).arguments.items()][1:]:
            text, default = (
                _described(given, is_file=name in _FILES)
                for given in (value, signature.parameters[name].default)
            )
            if text not in (default, ""):
                arguments[name] = text
        return replace(data, arguments=arguments)

    return wrapper


def _described(value: Any, *, is_file: bool) -> str:
    """Short, and fit to share: a file by its name alone, and a table by its size."""
    if isinstance(value, os.PathLike) or (is_file and isinstance(value, str)):
        return PureWindowsPath(value).name  # which splits at either kind of slash
    if value is None or isinstance(value, str | bool):
        return "" if value is None else str(value)
    if isinstance(value, Real):
        return f"{float(value):.12g}"
    if isinstance(value, Mapping):
        parts = [f"{key}={_described(item, is_file=is_file)}" for key, item in value.items()]
    elif len(shape := list(getattr(value, "shape", ()))) == 2 and all(
        isinstance(n, int) for n in shape
    ):
        return f"a table of {shape[0]:,} × {shape[1]:,}"
    elif isinstance(value, list | tuple | set) or len(shape) == 1:
        parts = [_described(item, is_file=is_file) for item in value]
    else:
        return f"a {type(value).__name__}"
    rest = [f"and {len(parts) - MOST_LISTED:,} more"] if len(parts) > MOST_LISTED else []
    return ", ".join(parts[:MOST_LISTED] + rest)
