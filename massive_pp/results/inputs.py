"""The data inside a result: enough to fit it again, and never individual rows."""

from dataclasses import MISSING, fields
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.data.dataset import Data
from massive_pp.data.reasons import reasons_table
from massive_pp.data.statistics import Associations, Moments

_ONE, _PAIR = ("candidate",), ("candidate", "other_candidate")
_DIMENSIONS = {
    "gram": _PAIR,
    "effects": ("candidate", "trait"),
    "residual": ("trait", "other_trait"),
    "candidate_sd": _ONE,
    "exposure": _ONE,
    "exposure_se": _ONE,
    "outcome": _ONE,
    "outcome_se": _ONE,
    "ld": _PAIR,
    "effects_covariance": ("effect", "other_effect"),
}


def input_groups(data: Data) -> dict[str, xr.Dataset]:
    """The groups ``constant_data``, ``dropped`` and ``flipped``."""
    variables: dict[str, Any] = {}
    for part in (data.associations, data.statistics):
        for name, value in (vars(part) if part else {}).items():
            if value is not None:
                variables[name] = (_DIMENSIONS.get(name, ()), np.array(value, dtype=float))
    labels = {
        "exposure": data.exposure,
        "outcome": data.outcome,
        "outcome_scale": data.outcome_scale or "",
        "source": data.source,
        "warnings": to_lines(data.warnings),
        "notes": to_lines(data.notes),
    }
    groups = {"constant_data": xr.Dataset(variables, {"candidate": texts(data.names)}, labels)}
    for group, table in (("dropped", data.dropped), ("flipped", data.flipped)):
        groups[group] = xr.Dataset({key: ("row", texts(table[key])) for key in ("name", "reason")})
    if data.variants is not None:
        columns = {
            str(name): (
                "candidate",
                column.to_numpy() if column.dtype.kind == "f" else texts(column),
            )
            for name, column in data.variants.items()
        }
        groups["variants"] = xr.Dataset(columns, {"candidate": texts(data.names)})
    return groups


def data_of(idata: xr.DataTree) -> Data:
    """The data that were fitted."""
    saved = idata["constant_data"].dataset

    def rebuilt(kind: Any) -> Any:
        names = [
            field.name for field in fields(kind) if field.name in saved or field.default is MISSING
        ]
        return kind(**{name: saved_value(saved, name) for name in names})

    def reasons(group: str) -> Any:
        table = idata[group].dataset
        return reasons_table([*zip(table["name"].values, table["reason"].values, strict=True)])

    associations = rebuilt(Associations) if "exposure_se" in saved else None
    return Data(
        rebuilt(Moments if "residual" in saved else Associations),
        [str(name) for name in saved["candidate"].values],
        dropped=reasons("dropped"),
        flipped=reasons("flipped"),
        exposure=saved.attrs["exposure"],
        outcome=saved.attrs["outcome"],
        outcome_scale=saved.attrs["outcome_scale"] or None,
        source=saved.attrs["source"],
        associations=associations,
        warnings=tuple(saved.attrs["warnings"].splitlines()),
        notes=tuple(saved.attrs["notes"].splitlines()),
        variants=idata["variants"].dataset.to_pandas().reset_index(drop=True)
        if "variants" in idata.children
        else None,
    )


def to_lines(messages: Any) -> str:
    """One message a line. A list would not come back from a netCDF attribute as it went in."""
    return "\n".join(" ".join(message.splitlines()) for message in messages)


def texts(values: Any) -> np.ndarray:
    return np.array([str(value) for value in values], dtype=str)


def saved_value(saved: Any, name: str) -> Any:
    if name not in saved:
        return None
    values = saved[name].values
    return values if values.ndim else float(values)
