"""Fitting one arm of a study, and keeping little of the result."""

from typing import Any

import numpy as np
import pandas as pd

import massive_pp as mp
from massive_pp.batch.analysis import effect_summary

AUTHORS_STEPS = 5_000
"""The length of the authors' MC3 runs in Figures 4, 6 and 7."""


def fit_arm(data: mp.Data, seed: int, **settings: Any) -> dict[str, Any]:
    """The effect's summary, each candidate's probability of validity, and the diagnostics."""
    return _describe(mp.fit(data, seed=seed, progressbar=False, **settings))


def fit_for_figure(data: mp.Data, seed: int, method: str, **prior: Any) -> dict[str, Any]:
    """The same with the effect's draws. The published algorithm gets its authors' settings."""
    steps = None
    if method == "paper":
        steps, prior = AUTHORS_STEPS, prior | {"scale_power": -1}
    idata = mp.fit(
        data, prior=mp.Prior(**prior), method=method, steps=steps, seed=seed, progressbar=False
    )
    draws = np.round(idata["posterior"]["beta"].to_numpy().ravel(), 5).tolist()
    kept = len(np.unique(idata["posterior"]["invalid"].to_numpy().reshape(len(draws), -1), axis=0))
    return _describe(idata) | {"draws": draws, "models_drawn": kept}


def authors_data(study: mp.Simulation) -> mp.Data:
    """Raw moments, with each candidate's binomial standard deviation as its scale."""
    rows = study.table.to_numpy()
    moments = rows.T @ rows / len(rows)
    return mp.Data.from_moments(moments, len(rows), candidate_sd=study.candidate_sd)


def two_samples(rows: pd.DataFrame, **options: Any) -> mp.Data:
    """From harmonised associations and standard errors: the columns bx, sx, by and sy."""
    names = {"bx": "beta.exposure", "sx": "se.exposure", "by": "beta.outcome", "sy": "se.outcome"}
    table = rows[list(names)].rename(columns=names).reset_index(drop=True)
    return mp.Data.from_summary(table.assign(SNP=[f"G{j + 1}" for j in table.index]), **options)


def _describe(idata: Any) -> dict[str, Any]:
    p_valid = 1 - idata["posterior"]["invalid"].to_numpy().mean(axis=(0, 1))
    return {
        **effect_summary(idata),
        "p_valid": np.round(p_valid, 4).tolist(),
        "ess": idata.attrs["ess"],
        "warnings": idata.attrs["warnings"],
    }
