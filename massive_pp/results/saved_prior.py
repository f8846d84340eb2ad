"""The prior inside a result."""

from dataclasses import fields
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.model.prior import BetaBinomial, Prior
from massive_pp.results.inputs import saved_value


def prior_variables(prior: Prior) -> dict[str, Any]:
    """What ``constant_data`` holds of the prior."""
    variables: dict[str, Any] = {}
    for name, value in vars(prior).items():
        if isinstance(value, BetaBinomial):
            variables |= {"prior_share_a": float(value.a), "prior_share_b": float(value.b)}
        elif value is not None:
            variables[f"prior_{name}"] = (
                ("candidate",)[: np.ndim(value)],
                np.array(value, dtype=float),
            )
    return variables


def prior_of(idata: xr.DataTree) -> Prior:
    """The prior that was used, with any empirical widths filled in."""
    saved = idata["constant_data"].dataset
    values = {field.name: saved_value(saved, f"prior_{field.name}") for field in fields(Prior)}
    if "prior_share_a" in saved:
        values["p_invalid"] = BetaBinomial(
            *(saved_value(saved, f"prior_share_{key}") for key in "ab")
        )
    return Prior(**values)
