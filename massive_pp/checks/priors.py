"""`sensitivity`: how the effect moves with the prior."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from massive_pp.checks.comparison import draw_exact
from massive_pp.errors import ResultWarning
from massive_pp.inference.targets import target_for
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import Prior
from massive_pp.progress import showing, track
from massive_pp.results.inputs import data_of
from massive_pp.results.saved_prior import prior_of
from massive_pp.results.tree import check_result
from massive_pp.runs import one_thread, seed_for

P_INVALID = (0.2, 0.5, 0.8)
ONE_SAMPLE = {"slab": 3, "spike": 10}
TWO_SAMPLE = {"spike_ratio": 10, "effect_sd": 3, "log_width_sd": 2}
"""Each of these fields is divided and multiplied by its factor."""
COLUMNS = ["setting", "value", "median", "lower", "upper", "share_valid"]


def sensitivity(
    idata: xr.DataTree, *, seed: int | None = None, progressbar: bool = True
) -> pd.DataFrame:
    """Fit again under other priors, changing one setting at a time.

    The paper's model varies ``slab``, ``spike`` and ``p_invalid``. The two-sample model varies
    ``spike_ratio``, ``effect_sd``, ``log_width_sd`` and ``p_invalid``. Candidates that were fixed
    as valid or invalid stay so. Every row is by the exact method, so only the prior differs.

    Returns
    -------
    pandas.DataFrame
        The ``setting`` and its ``value``; the effect's ``median`` and 95% interval, ``lower`` to
        ``upper``; and ``share_valid``, the expected share of valid candidates. The first row,
        ``"as fitted"``, has the fit's own prior and no value. ``attrs["seed"]`` repeats the table.

    Examples
    --------
    >>> mp.sensitivity(mp.fit(mp.simulate(seed=1).data, seed=1), seed=1)
    """
    check_result(idata)
    data, own, seed = data_of(idata), prior_of(idata), seed_for(seed)
    priors = [("as fitted", np.nan, own), *_other_widths(own), *_other_odds(own, len(data.names))]
    rows = []
    with one_thread(), showing(progressbar):
        for setting, value, prior in track(priors, "Other priors"):
            with showing(False):
                target = target_for(data.statistics, prior)
                exact = draw_exact(target, prior, np.random.default_rng(seed))
            if exact.fault:
                name = setting if prior is own else f"{setting} = {value:.3g}"
                message = f"The row '{name}' is unreliable, because {exact.fault}."
                warnings.warn(message, ResultWarning, stacklevel=2)
            interval = np.quantile(exact.beta, [0.5, 0.025, 0.975])
            rows.append((setting, value, *interval, 1 - exact.invalid.mean()))
    table = pd.DataFrame(rows, columns=COLUMNS)
    table.attrs["seed"] = seed
    return table


def _other_widths(own: Prior) -> Iterator[tuple[str, float, Prior]]:
    """Narrower and wider, as far as the spike stays within the slab."""
    lowest, highest = {"slab": own.spike}, {"spike": own.slab, "spike_ratio": 1.0}
    for name, factor in (TWO_SAMPLE if own.slab is None else ONE_SAMPLE).items():
        fitted = getattr(own, name)
        for value in (fitted / factor, fitted * factor):
            value = np.clip(value, lowest.get(name), highest.get(name, np.inf)).item()
            if value != fitted:
                yield name, value, replace(own, **{name: value})


def _other_odds(own: Prior, size: int) -> Iterator[tuple[str, float, Prior]]:
    models = ModelPrior.of(own, size)
    for value in P_INVALID:
        p_invalid = np.where(models.free, value, models.p_invalid)
        if models.learnt or not np.array_equal(p_invalid, models.p_invalid):
            yield "p_invalid", value, replace(own, p_invalid=p_invalid.tolist())
