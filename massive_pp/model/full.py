"""The structural equation model in full, as an ordinary PyMC model.

Nothing is integrated out here, and nothing is shared with `collapsed`, so each checks the other.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from massive_pp.data.dataset import Data, check_data
from massive_pp.data.statistics import Associations, Moments
from massive_pp.model.model_prior import ModelPrior, indicator_vector
from massive_pp.model.prior import Prior, resolve


def build_model(
    data: Data, *, prior: Prior | None = None, invalid: ArrayLike | None = None
) -> pm.Model:
    """The paper's equations 1 to 3, with their 2J + 5 parameters, or the two-sample model.

    ::

        X = Σ γⱼ Gⱼ + κx U + εx          Y = β X + Σ αⱼ Gⱼ + κy U + εy

    The free variables are the paper's scaled ones, ``scaled_beta`` and so on. ``beta``, ``gamma``
    and ``alpha`` are in the data's units. The log probability has every constant of the likelihood.

    Parameters
    ----------
    invalid
        J booleans fix the model; ``pm.set_data({"invalid": ...})`` changes it. By default the
        indicators are Bernoulli variables.

    Examples
    --------
    >>> with mp.build_model(data, invalid=[False, False, True]):
    ...     idata = pm.sample(target_accept=0.95)
    """
    check_data(data)
    prior = resolve(prior, data.statistics)
    coords = {"candidate": data.names, "trait": ["exposure", "outcome"]}
    with pm.Model(coords=coords, model=None) as model:
        indicators = _indicators(prior, invalid, len(data.names))
        if isinstance(data.statistics, Moments):
            _one_sample(data.statistics, prior, indicators)
        else:
            _two_sample(data.statistics, prior, indicators)
    return model


def _indicators(prior: Prior, invalid: ArrayLike | None, size: int) -> Any:
    if invalid is not None:
        return pm.Data("invalid", indicator_vector(invalid, size).astype("int32"), dims="candidate")
    models = ModelPrior.of(prior, size)
    learnt = models.learnt
    p = pm.Beta("share_invalid", learnt.a, learnt.b) if learnt else models.p_invalid
    return pm.Bernoulli("invalid", p, dims="candidate")


def _one_sample(moments: Moments, prior: Prior, invalid: Any) -> None:
    n, size = moments.n, len(moments.effects)
    width = pt.switch(invalid, prior.slab, prior.spike)
    scaled_gamma = pm.Normal("scaled_gamma", 0, prior.slab, dims="candidate")
    scaled_alpha = pm.Normal("scaled_alpha", 0, width, dims="candidate")
    scaled_beta = pm.Normal("scaled_beta", 0, prior.effect_sd)
    scaled_kappa_x = pm.Normal("scaled_kappa_x", 0, prior.confounding_sd)
    scaled_kappa_y = pm.Normal("scaled_kappa_y", 0, prior.confounding_sd)
    start = np.log(np.diag(moments.residual)) / 2
    log_sigma_x = pm.Flat("log_sigma_x", initval=start[0])
    log_sigma_y = pm.Flat("log_sigma_y", initval=start[1])
    if prior.scale_power:
        pm.Potential("scale_prior", prior.scale_power * (log_sigma_x + log_sigma_y))

    sigma_x = pm.Deterministic("sigma_x", pt.exp(log_sigma_x))
    sigma_y = pm.Deterministic("sigma_y", pt.exp(log_sigma_y))
    kappa_x = pm.Deterministic("kappa_x", scaled_kappa_x * sigma_x)
    kappa_y = pm.Deterministic("kappa_y", scaled_kappa_y * sigma_y)
    beta = pm.Deterministic("beta", scaled_beta * sigma_y / sigma_x)
    sd = moments.candidate_sd
    gamma = pm.Deterministic("gamma", scaled_gamma * sigma_x / sd, dims="candidate")
    alpha = pm.Deterministic("alpha", scaled_alpha * sigma_y / sd, dims="candidate")

    # Σ, the covariance of (X, Y) given G, through its Cholesky factor.
    variance_x = sigma_x**2 + kappa_x**2
    slope = beta + kappa_x * kappa_y / variance_x
    variance_left = sigma_y**2 + (kappa_y * sigma_x) ** 2 / variance_x

    # The likelihood of the rows splits into that of their regression coefficients, which the
    # root of R makes independent, and that of their residual covariance.
    def whitened(values: Any) -> Any:
        return values if moments.gram is None else np.linalg.cholesky(moments.gram).T @ values

    mean_x, mean_y = whitened(gamma * sd), whitened((beta * gamma + alpha) * sd)
    seen_x, seen_y = whitened(moments.effects).T
    on_x = pm.Normal(
        "on_exposure", mean_x, pt.sqrt(variance_x / n), observed=seen_x, dims="candidate"
    )
    mean_y = mean_y + slope * (on_x - mean_x)
    pm.Normal("on_outcome", mean_y, pt.sqrt(variance_left / n), observed=seen_y, dims="candidate")
    (xx, xy), (_, yy) = moments.residual
    trace = xx / variance_x + (yy - 2 * slope * xy + slope**2 * xx) / variance_left
    log_volume = np.log(2 * np.pi) + pt.log(variance_x * variance_left) / 2
    pm.Potential("residuals", -(n - size) * log_volume - n * trace / 2 - size * np.log(n))


def _two_sample(given: Associations, prior: Prior, invalid: Any) -> None:
    weight = np.median(given.exposure_se) / given.exposure_se  # stands in for sd(G)
    t = np.sqrt(np.mean((weight * given.exposure) ** 2))
    k = np.median(given.outcome_se / given.exposure_se)
    tau_gamma = pm.LogNormal("tau_gamma", np.log(t), prior.log_width_sd)
    tau_alpha = pm.LogNormal("tau_alpha", np.log(k * t), prior.log_width_sd)
    beta = pm.Normal("beta", 0, prior.effect_sd * k)
    scaled_gamma = pm.Normal("scaled_gamma", 0, 1, dims="candidate")
    width = pt.switch(invalid, 1.0, np.float64(prior.spike_ratio))
    scaled_alpha = pm.Normal("scaled_alpha", 0, width, dims="candidate")
    gamma = pm.Deterministic("gamma", scaled_gamma * tau_gamma / weight, dims="candidate")
    alpha = pm.Deterministic("alpha", scaled_alpha * tau_alpha / weight, dims="candidate")

    means = pt.stack([gamma, beta * gamma + alpha], axis=1)
    seen = np.column_stack([given.exposure, given.outcome])
    errors = np.column_stack([given.exposure_se, given.outcome_se])
    between = np.array([[1, given.error_correlation], [given.error_correlation, 1]])
    if given.ld is None:
        roots = errors[:, :, None] * np.linalg.cholesky(between)
        pm.MvNormal("associations", means, chol=roots, observed=seen, dims=("candidate", "trait"))
    else:
        marginal = (given.ld * weight / weight[:, None]) @ means
        root = errors.reshape(-1, 1) * np.linalg.cholesky(np.kron(given.ld, between))
        pm.MvNormal("associations", marginal.ravel(), chol=root, observed=seen.ravel())
