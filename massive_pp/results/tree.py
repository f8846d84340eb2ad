"""Lay a posterior out as an ArviZ DataTree. docs/results.md describes the layout."""

from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from massive_pp import __version__
from massive_pp.classical.estimates import classical_estimates
from massive_pp.classical.instruments import instrument_diagnostics, instrument_warnings
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Moments
from massive_pp.errors import InputError
from massive_pp.inference import diagnostics
from massive_pp.inference.posterior import Models, Posterior
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import Prior
from massive_pp.results.doubts import posterior_doubts, remarks, sampling_doubts
from massive_pp.results.inputs import input_groups, texts, to_lines
from massive_pp.results.saved_prior import with_prior

FORMAT_VERSION = 1
_GROUPS = (
    "posterior",
    "sample_stats",
    "models",
    "constant_data",
    "dropped",
    "flipped",
    "classical",
)
_DIMENSIONS = ("chain", "draw", "candidate")


def build_tree(
    posterior: Posterior, data: Data, prior: Prior, *, method: str, chains: int, seed: int
) -> xr.DataTree:
    """The draws, with the diagnostics, the doubts, and all that is needed to repeat the fit."""
    beta, invalid = posterior.variables["beta"], posterior.variables["invalid"]
    p_invalid, model_prior = invalid.mean(axis=0), ModelPrior.of(prior, len(data.names))
    facts: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "library_versions": _library_versions(),
        "model": "one-sample" if isinstance(data.statistics, Moments) else "two-sample",
        "method": method,
        "seed": seed,
        **posterior.facts,
    }
    facts |= _precision(beta.reshape(chains, -1), facts.pop("resampled_ess", np.inf))
    doubts = [
        *data.warnings,
        *instrument_warnings(data),
        *sampling_doubts(facts),
        *posterior_doubts(beta, p_invalid, bool(model_prior.free.any())),
    ]
    notes = remarks(facts, p_invalid, None if model_prior.learnt else model_prior.p_invalid)
    facts |= {"warnings": to_lines(doubts), "notes": to_lines([*data.notes, *notes])}

    names = texts(data.names)
    statistics = {"lp": posterior.log_density, "n_invalid": invalid.sum(axis=1)}
    groups = {
        "/": xr.Dataset(attrs=facts),
        "posterior": _by_chain(posterior.variables, chains).assign_coords(candidate=names),
        "sample_stats": _by_chain(statistics, chains),
        "models": _models(posterior.models, names),
        "classical": _classical(data, seed),
    }
    groups |= input_groups(data)
    groups["constant_data"] = with_prior(groups["constant_data"], prior)
    return xr.DataTree.from_dict(groups)


def check_result(idata: Any, source: str = "This") -> None:
    """Refuse anything but a whole result of `fit`, in a format that this release knows."""
    if not isinstance(idata, xr.DataTree) or "format_version" not in idata.attrs:
        raise InputError(
            f"{source} is not a result of massive_pp. Pass what fit returned, or open a saved "
            "result with load."
        )
    if idata.attrs["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {idata.attrs['format_version']}, and this release reads "
            f"version {FORMAT_VERSION}. Upgrade massive_pp."
        )
    if missing := [group for group in _GROUPS if group not in idata.children]:
        raise InputError(f"{source} is not a whole result: it lacks {', '.join(missing)}.")


def warnings_of(idata: xr.DataTree) -> list[str]:
    """The doubts that the fit raised."""
    return list(idata.attrs["warnings"].splitlines())


def _precision(beta: np.ndarray, most: float) -> dict[str, float]:
    """ArviZ cannot see that shuffled draws repeat, so ``most`` caps the effective sample size."""
    apparent = diagnostics.ess(beta)
    ess = min(apparent, most)
    mcse = diagnostics.mcse(beta) * float(np.sqrt(apparent / ess))
    return {"r_hat": diagnostics.r_hat(beta), "ess": ess, "mcse": mcse}


def _by_chain(variables: dict[str, np.ndarray], chains: int) -> xr.Dataset:
    shaped = {}
    for name, values in variables.items():
        values = values.astype(np.int8) if values.dtype == bool else values  # as ArviZ needs
        shaped[name] = (
            _DIMENSIONS[: values.ndim + 1],
            values.reshape(chains, -1, *values.shape[1:]),
        )
    dataset = xr.Dataset(shaped, attrs={"inference_library": "massive_pp"})
    return dataset.assign_coords({axis: np.arange(dataset.sizes[axis]) for axis in _DIMENSIONS[:2]})


def _models(models: Models, names: np.ndarray) -> xr.Dataset:
    variables = {
        "invalid": (("model", "candidate"), models.invalid.astype(np.int8)),
        "log_evidence": ("model", models.log_evidence),
        "probability": ("model", models.probability),
    }
    coordinates = {"model": np.arange(len(models.invalid)), "candidate": names}
    return xr.Dataset(variables, coordinates, {"evidence_method": models.evidence_method})


def _classical(data: Data, seed: int) -> xr.Dataset:
    table = classical_estimates(data, seed=seed)
    variables = {str(name): ("estimator", table[name].to_numpy(float)) for name in table.columns}
    return xr.Dataset(variables, {"estimator": texts(table.index)}, instrument_diagnostics(data))


@cache
def _library_versions() -> str:
    libraries = ("numba", "numpy", "pymc", "pytensor", "scipy")
    return ", ".join(f"{name} {version(name)}" for name in libraries)
