"""The prior on which candidates are invalid."""

from typing import Any

import pymc as pm

from massive_pp.model.model_prior import ModelPrior


def indicators(model_prior: ModelPrior) -> Any:
    """δⱼ ~ Bernoulli(π), where π is given or has a beta prior."""
    learnt = model_prior.learnt
    share = pm.Beta("share_invalid", learnt.a, learnt.b) if learnt else model_prior.p_invalid
    return pm.Bernoulli("invalid", share, dims="candidate")
