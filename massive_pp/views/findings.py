"""The numbers that a reader takes from a result, as plain Python values."""

import math
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.arrays import Floats, Ints, blocks
from massive_pp.errors import InputError
from massive_pp.files import without_folders
from massive_pp.results.tree import warnings_of

QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975}
_NOT_DIAGNOSTICS = (
    "format_version",
    "package_version",
    "library_versions",
    "model",
    "method",
    "seed",
    "warnings",
    "notes",
)


def findings(idata: xr.DataTree, truth: float | None) -> dict[str, Any]:
    """Everything but the candidates, whose intervals cost more. docs/results.md lists the keys."""
    beta, inputs = draws_of(idata, "beta"), idata["constant_data"]
    interval = dict(zip(QUANTILES, np.quantile(beta, [*QUANTILES.values()]), strict=True))
    with np.errstate(over="ignore"):
        odds_ratio = {key: np.exp(value) for key, value in interval.items()}
    classical = idata["classical"].to_dataset().to_dataframe().reset_index()
    run = {key: value for key, value in idata.attrs.items() if key not in _NOT_DIAGNOSTICS}
    return _plain(
        {
            "beta": interval
            | {"mean": beta.mean(), "sd": beta.std(ddof=1), "p_positive": np.mean(beta > 0)},
            "odds_ratio": odds_ratio if inputs.attrs["outcome_scale"] == "log-odds" else None,
            "truth": checked_truth(truth),
            "exposure": inputs.attrs["exposure"],
            "outcome": inputs.attrs["outcome"],
            "outcome_scale": inputs.attrs["outcome_scale"] or None,
            "n": inputs["n"].item() if "n" in inputs else None,
            "dropped": _reasons(idata["dropped"]),
            "flipped": _reasons(idata["flipped"]),
            "classical": classical.to_dict("records"),
            "diagnostics": run | idata["classical"].attrs,
            # Results of format 1 name their input files by whole paths.
            "warnings": [*map(without_folders, warnings_of(idata))],
            "notes": [*map(without_folders, idata.attrs["notes"].splitlines())],
            "chains": idata["posterior"].sizes["chain"],
            "draws": idata["posterior"].sizes["draw"],
        }
        | {key: idata.attrs[key] for key in ("model", "method", "seed", "package_version")}
    )


def candidate_findings(idata: xr.DataTree, which: Ints) -> list[dict[str, Any]]:
    """The name, the probability of validity and the pleiotropic effect of these candidates."""
    columns = names_of(idata)[which], p_valid(idata)[which], alpha_quantiles(idata, which).T
    return [
        {"name": str(name), "p_valid": float(p), "alpha": dict(zip(QUANTILES, alpha, strict=True))}
        for name, p, alpha in zip(*map(_plain, columns), strict=True)
    ]


def draws_of(idata: xr.DataTree, name: str) -> np.ndarray:
    """A variable's draws, with the chains one after another along the first axis."""
    values = idata["posterior"].dataset[name].values
    return values.reshape(-1, *values.shape[2:])


def names_of(idata: xr.DataTree) -> np.ndarray:
    return idata["posterior"].dataset["candidate"].values


def p_valid(idata: xr.DataTree) -> Floats:
    """Each candidate's posterior probability of being valid."""
    invalid = draws_of(idata, "invalid")
    return (len(invalid) - invalid.sum(axis=0, dtype=np.int32)) / len(invalid)


def least_credible_first(idata: xr.DataTree) -> Ints:
    """The candidates in order of validity. Of two that tie, the more pleiotropic comes first."""
    return np.lexsort((-np.abs(draws_of(idata, "alpha").mean(axis=0)), p_valid(idata)))


def alpha_quantiles(idata: xr.DataTree, which: Ints) -> Floats:
    """Rows of medians, lower and upper ends. Block by block, so that the draws are not copied."""
    alpha, levels = draws_of(idata, "alpha").T, [*QUANTILES.values()]
    parts = blocks(len(which), alpha.shape[1])
    return np.hstack([np.quantile(alpha[which[at]], levels, axis=1) for at in parts])


def checked_truth(truth: Any) -> float | None:
    if truth is None:
        return None
    if isinstance(truth, bool) or not isinstance(truth, Real) or not math.isfinite(truth):
        raise InputError(f"truth must be the true effect, a finite number. It is {truth!r}.")
    return float(truth)


def _reasons(group: Any) -> list[dict[str, str]]:
    pairs = zip(group["name"].values, group["reason"].values, strict=True)
    return [{"name": str(name), "reason": str(reason)} for name, reason in pairs]


def _plain(value: Any) -> Any:
    """Fit for strict JSON: no NumPy types, and None for what is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
