"""The simple two-sample model, our extension: the paper's spike and slab, with learnt widths.

`priors` is the only statement of the prior. An edit to it reaches every method.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from massive_pp.data.statistics import Associations
from massive_pp.model.likelihood import observe_associations
from massive_pp.model.structure import two_sample_units


def priors(prior: Any, invalid: Any, t: Any, k: Any) -> None:
    """t is a typical effect on the exposure, and k a typical ratio of the standard errors."""
    pm.LogNormal("tau_gamma", np.log(t), prior.log_width_sd)
    pm.LogNormal("tau_alpha", np.log(k * t), prior.log_width_sd)
    pm.Normal("beta", 0, prior.effect_sd * k)
    pm.Normal("scaled_gamma", 0, 1, dims="candidate")
    pm.Normal("scaled_alpha", 0, pt.switch(invalid, 1, prior.spike_ratio), dims="candidate")


def declare(given: Associations, prior: Any, invalid: Any) -> None:
    """Add all 2J + 3 parameters, and the likelihood, to the enclosing model."""
    weight, t, k = two_sample_units(given)
    priors(prior, invalid, t, k)
    model = pm.modelcontext(None)
    gamma, alpha = (
        pm.Deterministic(x, model[f"scaled_{x}"] * model[f"tau_{x}"] / weight, dims="candidate")
        for x in ("gamma", "alpha")
    )
    observe_associations(given, gamma, model["beta"] * gamma + alpha)
