"""The most frequent indicator vectors of a robust fit, with their probabilities and evidences."""

import numpy as np

from massive_pp.arrays import Bools, Floats, log_sum_exp
from massive_pp.inference.posterior import Models, most_frequent
from massive_pp.inference.robust.variables import Draws, prior_points
from massive_pp.kernels.robust.classes import class_densities
from massive_pp.kernels.robust.density import Density
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import is_given

AVERAGED = 400_000
"""p(δ | parameters) is averaged over so many pairs of a draw and a candidate, or 400 draws."""


@np.errstate(all="ignore")
def leading_models(
    density: Density, draws: Draws, log_evidence: float, rng: np.random.Generator
) -> Models:
    """p(data | δ) = p(δ | data) p(data) / p(δ), which is rough for a model that is rarely drawn."""
    invalid = draws.labels >= 2
    marginal = invalid.mean(axis=0).clip(1e-6, 1 - 1e-6)
    typical = invalid @ np.log(marginal / (1 - marginal)).astype(np.float32)
    rows, counts = most_frequent(invalid, np.ones(len(invalid)), typical)
    models, log_probability = invalid[rows], np.log(counts / len(invalid))
    if density.estimates.independent:  # an average works for a model too rare to recur
        some = slice(max(AVERAGED // density.size, 400))
        each, parameters = [], density.parameters(draws.shape[some], draws.points[some])
        for _, classes in density.in_parts(parameters):
            densities = class_densities(density.values, density.noise, classes)[1]
            each.append(_log_probability(1 - densities[:2].sum(0) / densities.sum(0), models))
        log_probability = _log_mean(np.concatenate(each))
    order = np.argsort(-log_probability, kind="stable")
    models, log_probability = models[order], log_probability[order]
    log_evidences = log_probability + log_evidence - log_model_prior(density, models, rng)
    return Models(models, log_evidences, np.exp(log_probability), "importance")


def log_model_prior(
    density: Density, models: Bools, rng: np.random.Generator, count: int = 2000
) -> Floats:
    """log p(δ). Where the shapes set the share, it is an average over draws of their priors."""
    if is_given(density.prior, "p_invalid"):
        return ModelPrior.of(density.prior, density.size).log_probability(models)
    invalid, terms = models.sum(axis=1, dtype=float), []
    for version in density.versions:
        slab = version.slab(prior_points(version.slab, count, rng))
        p = density.p_either(slab).clip(1e-300, 1 - 1e-16)
        each = invalid * np.log(p) + (density.size - invalid) * np.log1p(-p)
        terms.append(np.log(version.weight) + _log_mean(each))
    return log_sum_exp(np.array(terms), axis=0)


def _log_probability(p_invalid: Floats, models: Bools) -> Floats:
    p = p_invalid.astype(float).clip(1e-30, 1 - 1e-16)
    return np.log(p) @ models.T + np.log1p(-p) @ ~models.T


def _log_mean(values: Floats) -> Floats:
    return log_sum_exp(values, axis=0) - np.log(len(values))
