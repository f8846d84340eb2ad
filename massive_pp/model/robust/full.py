"""The robust model in full: `priors` and the shapes, put together with the observations."""

from dataclasses import fields
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from massive_pp.arrays import Bools
from massive_pp.data.dataset import Data
from massive_pp.model.likelihood import observe
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import Prior, is_given
from massive_pp.model.robust import priors
from massive_pp.model.robust.collapsed import log_selected
from massive_pp.model.robust.declaring import declare_slab, leans
from massive_pp.model.robust.estimates import estimates_of, selection_threshold
from massive_pp.model.slab import Slab, leaning_versions, prefix_of, shapes_of


def declare(data: Data, prior: Prior, invalid: Bools | None) -> None:
    """Add the model to the enclosing one, which has the coordinates."""
    estimates = estimates_of(data.statistics)
    size, exposures = len(data.names), estimates.exposures
    slab, leading = _shape(prior, data)
    scaled_beta = priors.effect(prior.effect_sd, exposures)
    scaled_gamma = priors.strengths(exposures)
    fixed = (
        None if invalid is None else pm.Data("invalid", invalid.astype("int32"), dims="candidate")
    )
    labels = priors.indicators(slab, _p_invalid(prior, size) if fixed is None else None, fixed)
    orientation = pt.as_tensor(estimates.orientation)[:, leading]
    along = scaled_gamma[:, leading] if exposures > 1 else scaled_gamma
    scaled_alpha = priors.direct_effects(slab, *labels, orientation, along)

    each, model = ("exposure",) * (exposures > 1), pm.modelcontext(None)
    column = slice(exposures) if each else 0
    t, k_t = estimates.scale[column], estimates.scale[-1]
    beta = pm.Deterministic("beta", scaled_beta * k_t / t, dims=each)
    gamma = pm.Deterministic(
        "gamma", scaled_gamma * estimates.units[:, column], dims=("candidate", *each)
    )
    alpha = pm.Deterministic("alpha", scaled_alpha * estimates.units[:, -1], dims="candidate")
    pm.Deterministic("tau_gamma", t * model["typical_strength"], dims=each)
    pm.Deterministic("tau_alpha", k_t * pt.sqrt(slab.sd**2 + slab.shift**2 + slab.slope**2))
    observe(data, gamma, pt.dot(gamma, beta) + alpha)
    if selected_z := selection_threshold(data, estimates):
        chosen = log_selected(scaled_gamma, model["weak"], estimates.se[:, 0], selected_z)
        pm.Potential("winners_curse", -chosen.sum())


def _shape(prior: Prior, data: Data) -> tuple[Slab, Any]:
    """The slab of the shape that is drawn, and the exposure that it leans with."""
    slabs, weights, exposures = [], [], []
    for shape in shapes_of(prior.pleiotropy):
        slab = declare_slab(shape.declaration, prefix_of(shape, prior.pleiotropy))
        for _, weight, exposure in leaning_versions(shape, leans(slab), data.exposures):
            slabs.append(slab)
            weights.append(weight)
            exposures.append(exposure)
    if len(slabs) == 1:
        return slabs[0], 0
    index = pm.Categorical("shape", np.array(weights))
    names = [field.name for field in fields(Slab)]
    chosen = {name: pt.stack([getattr(slab, name) for slab in slabs])[index] for name in names}
    return Slab(**chosen), pt.as_tensor(exposures)[index] if any(exposures) else 0


def _p_invalid(prior: Prior, size: int) -> Any:
    if not is_given(prior, "p_invalid"):
        return None
    model_prior = ModelPrior.of(prior, size)
    learnt = model_prior.learnt
    return priors.share_invalid(learnt.a, learnt.b) if learnt else model_prior.p_invalid
