"""`build_model`: a model in full, with nothing integrated out, as an ordinary PyMC model."""

import pymc as pm
from numpy.typing import ArrayLike

from massive_pp.data.dataset import Data, check_data
from massive_pp.data.statistics import Moments
from massive_pp.model import indicators, one_sample, two_sample
from massive_pp.model.model_prior import ModelPrior, indicator_vector
from massive_pp.model.observations import coordinates
from massive_pp.model.prior import Prior, is_robust, resolve


def build_model(
    data: Data, *, prior: Prior | None = None, invalid: ArrayLike | None = None
) -> pm.Model:
    """The model that `fit` fits, with every parameter, for PyMC's own functions.

    ::

        X = Σ γⱼ Gⱼ + κx U + εx          Y = β X + Σ αⱼ Gⱼ + κy U + εy

    ``beta``, ``gamma`` and ``alpha`` are in the data's units. Every free variable, such as the
    paper's ``scaled_beta``, is in a fit's posterior, so `pm.sample_posterior_predictive` keeps the
    fit's γ and α. (Pass a result saved by version 0.1 through `extend` first.)

    Two samples observe ``associations``. One sample observes the joint coefficients per standard
    deviation, ``on_exposure`` and ``on_outcome``, and in the paper's model the covariance of the
    ``residuals``. The log probability has every constant of the likelihood. The paper's prior on
    log σ is improper, so prior draws take it from a normal of sd 1 about the data's.

    Parameters
    ----------
    invalid
        J booleans fix the model; ``pm.set_data({"invalid": ...})`` changes it. With them, two
        samples get the simple model unless the prior names another. By default the indicators are
        random variables.

    Examples
    --------
    >>> model = mp.build_model(data)
    >>> graph = pm.model_to_mermaid(model)
    >>> replicated = pm.sample_posterior_predictive(idata, model=model)
    """
    check_data(data)
    size, statistics = len(data.names), data.statistics
    prior = resolve(prior, statistics, two_samples="robust" if invalid is None else "simple")
    fixed = None if invalid is None else indicator_vector(invalid, size)
    with pm.Model(coords=coordinates(data), model=None) as model:
        if is_robust(prior):
            from massive_pp.model.robust.full import declare

            declare(data, prior, fixed)
            return model
        if fixed is None:
            delta = indicators.indicators(ModelPrior.of(prior, size))
        else:
            delta = pm.Data("invalid", fixed.astype("int32"), dims="candidate")
        if isinstance(statistics, Moments):
            one_sample.declare(statistics, prior, delta)
        else:
            two_sample.declare(statistics, prior, delta)
    return model
