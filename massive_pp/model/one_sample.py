"""The paper's model, its equations 1 to 3: one sample, with a hidden confounder U ~ Normal(0, 1).

    X = Σ γⱼ Gⱼ + κx U + εx          εx ~ Normal(0, σx²)
    Y = β X + Σ αⱼ Gⱼ + κy U + εy    εy ~ Normal(0, σy²)

`priors` is the only statement of the prior. An edit to it reaches every method.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from massive_pp.data.statistics import Moments
from massive_pp.model.likelihood import observe_regression


def priors(prior: Any, invalid: Any, typical_log_sigma: Any) -> None:
    """Each effect is scaled: in units of the noise, and per standard deviation of G."""
    pm.Normal("scaled_gamma", 0, prior.slab, dims="candidate")
    pm.Normal("scaled_alpha", 0, pt.switch(invalid, prior.slab, prior.spike), dims="candidate")
    pm.Normal("scaled_beta", 0, prior.effect_sd)
    pm.Normal("scaled_kappa_x", 0, prior.confounding_sd)
    pm.Normal("scaled_kappa_y", 0, prior.confounding_sd)
    power_law("log_sigma_x", prior.scale_power, typical_log_sigma[0])
    power_law("log_sigma_y", prior.scale_power, typical_log_sigma[1])


def power_law(name: str, power: Any, typical: Any) -> Any:
    """The improper prior p(log σ) = σ ** power, which is flat for the power 0.

    Nothing can be drawn from that, so prior predictive draws take log σ ~ Normal(typical, 1).
    """
    return pm.CustomDist(
        name,
        power,
        typical,
        logp=lambda log_sigma, power, _: power * log_sigma,
        dist=lambda _, typical, size: pm.Normal.dist(typical, 1, size=size),
    )


def declare(moments: Moments, prior: Any, invalid: Any) -> None:
    """Add all 2J + 5 parameters, and the likelihood, to the enclosing model."""
    priors(prior, invalid, np.log(np.diag(moments.residual)) / 2)
    model, sd = pm.modelcontext(None), moments.candidate_sd
    sigma_x = pm.Deterministic("sigma_x", pt.exp(model["log_sigma_x"]))
    sigma_y = pm.Deterministic("sigma_y", pt.exp(model["log_sigma_y"]))
    kappa_x = pm.Deterministic("kappa_x", model["scaled_kappa_x"] * sigma_x)
    kappa_y = pm.Deterministic("kappa_y", model["scaled_kappa_y"] * sigma_y)
    beta = pm.Deterministic("beta", model["scaled_beta"] * sigma_y / sigma_x)
    gamma = pm.Deterministic("gamma", model["scaled_gamma"] * sigma_x / sd, dims="candidate")
    alpha = pm.Deterministic("alpha", model["scaled_alpha"] * sigma_y / sd, dims="candidate")

    # Given G: the variance of X, the slope of Y on X, and the variance of Y that is left.
    variance_x = sigma_x**2 + kappa_x**2
    slope = beta + kappa_x * kappa_y / variance_x
    variance_left = sigma_y**2 + (kappa_y * sigma_x) ** 2 / variance_x
    observe_regression(moments, gamma, beta * gamma + alpha, variance_x, slope, variance_left)
