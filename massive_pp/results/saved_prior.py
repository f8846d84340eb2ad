"""The prior inside a result. A user's function is kept by name alone: a result holds no code."""

import json
from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.errors import InputError
from massive_pp.model.prior import BetaBinomial, Default, Prior
from massive_pp.model.slab import Slab, shapes_of
from massive_pp.results.inputs import saved_value

_NUMBERS = [field.name for field in fields(Prior) if field.name != "pleiotropy"]


class UnsavedFunction:
    """Stands in for a user's shape, and asks for it when it is needed."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __repr__(self) -> str:
        return self.__name__

    def __call__(self) -> Slab:
        raise InputError(
            f"This result was fitted with your function {self.__name__!r}, and a result never "
            f"holds code. Give the prior again: prior=mp.Prior(pleiotropy={self.__name__})."
        )


def with_prior(constant_data: xr.Dataset, prior: Prior) -> xr.Dataset:
    """Add the prior to the group ``constant_data``."""
    variables: dict[str, Any] = {}
    for name in _NUMBERS:
        value = getattr(prior, name)
        if isinstance(value, BetaBinomial):
            variables |= {"prior_share_a": float(value.a), "prior_share_b": float(value.b)}
        elif value is not None:
            dims = ("candidate",)[: np.ndim(value)]
            variables[f"prior_{name}"] = (dims, np.array(value, dtype=float))
    defaults = [name for name in _NUMBERS if isinstance(getattr(prior, name), Default)]
    return constant_data.assign(variables).assign_attrs(
        prior_pleiotropy=json.dumps(_described(prior.pleiotropy)), prior_defaults=" ".join(defaults)
    )


def prior_of(idata: xr.DataTree) -> Prior:
    """The prior that was used, with any empirical widths filled in."""
    saved = idata["constant_data"].dataset
    defaults = saved.attrs.get("prior_defaults", "").split()
    values = {
        name: saved_value(saved, f"prior_{name}") for name in _NUMBERS if name not in defaults
    }
    if "prior_share_a" in saved:
        values["p_invalid"] = BetaBinomial(*(saved_value(saved, f"prior_share_{x}") for x in "ab"))
    if "prior_pleiotropy" in saved.attrs:
        pleiotropy = json.loads(saved.attrs["prior_pleiotropy"])
    else:  # format version 1 had one model for each kind of data
        pleiotropy = "simple" if idata.attrs["model"] == "two-sample" else None
    if isinstance(pleiotropy, list):
        pleiotropy = {
            shape["declaration"] or UnsavedFunction(shape["name"]): shape["weight"]
            for shape in pleiotropy
        }
    elif isinstance(pleiotropy, dict):
        pleiotropy = UnsavedFunction(pleiotropy["name"])
    return Prior(**values, pleiotropy=pleiotropy)


def prior_to_refit(idata: xr.DataTree, given: Prior | None) -> Prior:
    """The saved prior, with the user's functions taken from ``given``, which must match it."""
    own = prior_of(idata)
    if given is None:
        return own
    if not isinstance(given, Prior):
        raise InputError(f"prior must be a massive_pp.Prior, not {type(given).__name__}.")
    if given.pleiotropy is not None and not _same_shapes(given.pleiotropy, own.pleiotropy):
        raise InputError(
            "prior must be the one that this result was fitted with, whose pleiotropy is "
            f"{own.pleiotropy!r}. To use another prior, fit again."
        )
    for name in _NUMBERS:
        value = getattr(given, name)
        is_set = not isinstance(value, Default) and value != getattr(Prior(), name)
        if is_set and value != getattr(own, name):
            raise InputError(
                f"prior must be the one that this result was fitted with, but its {name} differs. "
                "To use another prior, fit again."
            )
    fields: dict[str, Any] = vars(own) | {"pleiotropy": given.pleiotropy}
    return own if given.pleiotropy is None else Prior(**fields)


def _same_shapes(first: Any, second: Any) -> bool:
    if second is None or "simple" in (first, second):
        return bool(first == second)
    one, other = ({s.name: round(s.weight, 9) for s in shapes_of(p)} for p in (first, second))
    return list(one.items()) == list(other.items())


def _described(pleiotropy: Any) -> Any:
    if pleiotropy is None or isinstance(pleiotropy, str):
        return pleiotropy
    shapes = [
        shape._asdict() | ({"declaration": None} if callable(shape.declaration) else {})
        for shape in shapes_of(pleiotropy)
    ]
    return shapes[0] if callable(pleiotropy) else shapes
