"""`validate`: a fit against the exact posterior, and its leading models by every route."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from itertools import compress

import numpy as np
import pandas as pd
import xarray as xr

from massive_pp.arrays import Bools, Floats
from massive_pp.checks.comparison import compare, draw_exact
from massive_pp.checks.estimate import SAMPLERS, by_importance, by_sampler
from massive_pp.checks.verdict import judge
from massive_pp.errors import InputError, ResultWarning
from massive_pp.inference.laplace import laplace
from massive_pp.inference.targets import target_for
from massive_pp.inference.targets.base import Target
from massive_pp.inference.targets.one_sample import OneSample
from massive_pp.progress import showing, track
from massive_pp.results.inputs import data_of
from massive_pp.results.saved_prior import prior_of
from massive_pp.results.tree import check_result
from massive_pp.runs import check_choice, one_thread, seed_for, whole_number

ESS = 2000
"""Enough for a standard error near 0.02 in a log evidence."""
WIDTH = 40
"""The most characters in a model's label."""


def validate(
    idata: xr.DataTree,
    *,
    seed: int | None = None,
    models: int = 5,
    samplers: Sequence[str] = (),
    progressbar: bool = True,
) -> pd.DataFrame:
    """Check a fit against the exact posterior, and its Laplace evidences against sampling.

    Parameters
    ----------
    models
        How many of the leading models get a row.
    samplers
        ``"smc"``, ``"nuts"`` or both: PyMC's samplers as further checks of each row. Slow.

    Returns
    -------
    pandas.DataFrame
        Each model's ``invalid`` candidates, its ``probability`` in the fit, and its log evidence
        by ``joint_laplace`` (not for two samples), ``laplace``, ``importance`` and any samplers,
        with standard errors in ``importance_se`` and so on. Its ``attrs`` hold:

        ``trusted``, ``verdict``, ``advice``
            The conclusion. A check that is inconclusive does not give trust.
        ``distance``, ``threshold``
            The largest gap between this fit's distribution function of β and the exact one, and
            the most that Monte Carlo error explains: 2.1 √(1/ESS + 1/ESS of the exact draws).
        ``coverage``, ``coverage_tolerance``
            The exact probability of this fit's 95% interval, and how far chance moves it.
        ``mass_visited``
            The exact probability of the models that the fit visited or kept. It decides nothing.
        ``seed``
            The one given, or the one drawn.

    Examples
    --------
    >>> checks = mp.validate(mp.fit(mp.simulate(seed=1).data, seed=1), seed=1)
    >>> print(checks.attrs["verdict"])
    """
    check_result(idata)
    count, samplers = whole_number("models", models, 1), _checked(samplers)
    data, prior, seed = data_of(idata), prior_of(idata), seed_for(seed)
    leading = idata["models"].dataset.isel(model=slice(count))
    invalid = leading["invalid"].values.astype(bool)
    # Spawned streams differ from the fit's, even if it had the same seed.
    for_exact, *streams = np.random.default_rng(seed).spawn(2 + len(SAMPLERS))
    routes = dict(zip(("importance", *SAMPLERS), streams, strict=True))

    with one_thread(), showing(progressbar):
        target = target_for(data.statistics, prior)
        exact = draw_exact(target, prior, for_exact)
        table = pd.DataFrame(
            {"invalid": _labels(invalid, data.names), "probability": leading["probability"].values}
            | _by_laplace(target, invalid)
        )
        has_mode = table["laplace"].notna().to_numpy()  # where the samplers start
        for name in ("importance", *samplers):
            table[[name, f"{name}_se"]] = _by_sampling(
                target, invalid, has_mode, name, routes[name]
            )

    found, beta = compare(idata, exact), idata["posterior"].dataset["beta"].values
    verdict = judge(idata.attrs["method"], beta, exact, found, table)
    table.attrs = verdict._asdict() | asdict(found) | {"seed": seed}
    return table


def _checked(samplers: Iterable[str]) -> list[str]:
    if isinstance(samplers, str):
        samplers = [samplers]
    if not isinstance(samplers, Iterable):
        raise InputError(f"samplers must be names, such as {SAMPLERS}. It is {samplers!r}.")
    given = list(samplers)
    for name in given:
        check_choice("sampler", name, SAMPLERS)
    return [name for name in SAMPLERS if name in given]


def _by_laplace(target: Target, invalid: Bools) -> dict[str, Floats]:
    """NaN where the starts reach no mode."""
    modes = {"laplace": laplace(target, invalid)}
    if isinstance(target, OneSample):
        joint = laplace(target, invalid, target.paper_starts(), joint=True)
        modes = {"joint_laplace": joint} | modes
    return {
        name: np.where(np.isfinite(found.log_evidence), found.log_evidence + target.offset, np.nan)
        for name, found in modes.items()
    }


def _by_sampling(
    target: Target, invalid: Bools, wanted: Bools, method: str, rng: np.random.Generator
) -> Floats:
    """The log evidence and its standard error for each ``wanted`` model, and NaN for the rest."""
    rows = np.full((len(invalid), 2), np.nan)
    for row in track(np.flatnonzero(wanted).tolist(), f"Checking the models ({method})"):
        with showing(False):
            if method in SAMPLERS:
                found = by_sampler(method, target, invalid[row], rng)
            else:
                found = by_importance(target, invalid[row], rng, ESS)
        rows[row] = found.log_evidence, found.se
        for doubt in found.doubts:
            warnings.warn(f"Model {row + 1}: {doubt}", ResultWarning, stacklevel=3)
    return rows


def _labels(invalid: Bools, names: Sequence[str]) -> list[str]:
    """The invalid candidates by name, if that is short; else what sets a model apart."""

    def listed(chosen: Bools, sign: str = "") -> list[str]:
        return [sign + name for name in compress(names, chosen)]

    labels = []
    for model in invalid:
        changes = listed(model & ~invalid[0], "+") + listed(~model & invalid[0], "-")
        count = f"{model.sum()} of {len(model)}"
        choices = [
            "all" if model.all() else ", ".join(listed(model)) or "none",
            "all but " + ", ".join(listed(~model)),
            " ".join(["the first", *changes]) if changes else count,
        ]
        labels.append(next((text for text in choices if len(text) <= WIDTH), count))
    return labels
