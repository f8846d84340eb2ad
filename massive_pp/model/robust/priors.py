"""The robust model's priors, each stated once. They are in the units of `Estimates`.

    x = γ + noise          y = βγ + α + noise

With K exposures, x, γ and β have K entries. Each function adds its variables to the enclosing
`pm.Model`: the full model, or a model of one candidate from which `collapsed` reads them.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from massive_pp.model.slab import Slab


def effect(effect_sd: Any, exposures: int) -> Any:
    """β."""
    return pm.Normal("scaled_beta", 0, effect_sd, dims=_by_exposure(exposures))


def strengths(exposures: int) -> Any:
    """γ: a few strong candidates among many weak ones, with the root mean square ``typical``."""
    typical = pm.LogNormal("typical_strength", 0, 1.5, dims=_by_exposure(exposures))
    strong_share = pm.Uniform("strong_share", 0, 1)
    weak_ratio = pm.Uniform("weak_ratio", 0, 1)
    weak = pm.Bernoulli("weak", 1 - strong_share, dims="candidate")
    sd = pt.switch(weak, weak_ratio, 1) / pt.sqrt(strong_share + (1 - strong_share) * weak_ratio**2)
    if exposures == 1:
        return pm.Normal("scaled_gamma", 0, typical * sd, dims="candidate")
    covariance = typical[:, None] * uniform_correlation(exposures) * typical
    covariance = sd[:, None, None] ** 2 * covariance
    dims = ("candidate", "exposure")
    return pm.MvNormal("scaled_gamma", np.zeros(exposures), cov=covariance, dims=dims)


def share_invalid(a: Any, b: Any) -> Any:
    """The probability of being invalid, under a `BetaBinomial`."""
    return pm.Beta("share_invalid", a, b)


def indicators(slab: Slab, p_invalid: Any = None, invalid: Any = None) -> tuple[Any, Any]:
    """δ, unless it is given, and whether an invalid candidate is an outlier or in the slab."""
    either = slab.outlier_share + (1 - slab.outlier_share) * slab.share
    if invalid is None:
        p_invalid = either if p_invalid is None else p_invalid
        invalid = pm.Bernoulli("invalid", p_invalid, dims="candidate")
    p_outlier = slab.outlier_share / pt.maximum(either, 1e-300)
    return invalid, pm.Bernoulli("outlier_if_invalid", p_outlier, dims="candidate")


def direct_effects(slab: Slab, invalid: Any, outlier: Any, orientation: Any, gamma: Any) -> Any:
    """α. ``orientation`` and ``gamma`` are those of the exposure that the slab leans with."""
    mean = pt.switch(invalid * (1 - outlier), slab.shift * orientation + slab.slope * gamma, 0)
    width = pt.switch(invalid, pt.switch(outlier, slab.outlier_sd, slab.sd), 0)
    sd = pt.sqrt(width**2 + slab.spike**2 + 1e-24)  # a spike of zero needs a density too
    return pm.Normal("scaled_alpha", mean, sd, dims="candidate")


def uniform_correlation(size: int) -> Any:
    """A correlation matrix with the LKJ(1) prior, from its partial correlations.

    This is the vine of Lewandowski, Kurowicka and Joe (2009). Unlike `pm.LKJCorr` it is plain
    arithmetic, which is evaluated for a thousand points at once.
    """
    rows, columns = np.tril_indices(size, -1)
    concentration = (size - columns) / 2
    partial = 2 * pm.Beta("strength_partial_correlation", concentration, concentration) - 1
    place = np.zeros((size, size), dtype=int)
    place[rows, columns] = np.arange(len(rows))
    below = partial[place] * np.tri(size, k=-1)
    log_left = (pt.log1p(-(below**2))[:, None, :] * np.tri(size, k=-1)).sum(axis=2)
    root = (below + np.eye(size)) * pt.exp(log_left / 2)
    return (root[:, None, :] * root).sum(axis=2)


def _by_exposure(exposures: int) -> str | None:
    return "exposure" if exposures > 1 else None
