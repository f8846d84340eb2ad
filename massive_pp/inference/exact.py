"""``method="exact"``: the average over all 2^J models by importance sampling, with no Laplace step.

Gaussians at the modes only seed the proposal; the weights correct for whatever they get wrong.
"""

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, blocks, log_sum_exp
from massive_pp.inference.densities.independent import block_of
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.importance import BATCH, Weighted, adapt, integrate
from massive_pp.inference.joint_chain import fit_joint_chain
from massive_pp.inference.mc3 import Jump, keys_of
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.model_average import (
    ModelAverage,
    Peaks,
    find_peaks,
    first_proposal,
    model_proposal,
)
from massive_pp.inference.posterior import LEADING, Models, Posterior, complete, most_frequent
from massive_pp.inference.targets.base import Target
from massive_pp.model.model_prior import ModelPrior

CHEAP = 50
"""Up to this many correlated candidates, a draw costs so little that most can be wasted."""


def fit_exact(
    target: Target, model_prior: ModelPrior, chains: int, draws: int, rng: np.random.Generator
) -> Posterior:
    """Sum δ out, integrate over the rest, and resample.

    For correlated candidates δ is drawn one candidate at a time, inside the importance weight.
    Where they are too many and too strongly correlated for that, a Markov chain samples the same
    posterior, and there is no evidence to report.
    """
    peaks = find_peaks(target, model_prior)
    average = ModelAverage(target, model_prior, target.density)
    weighted = importance_sample(average, peaks, chains * draws, rng)
    if weighted is None:
        return fit_joint_chain(target, model_prior, peaks, chains, draws, rng)

    chosen = weighted.resample(chains * draws, rng)
    points, invalid = average.unpack(weighted.points[chosen])[0], weighted.invalid[chosen]
    variables, log_density = complete(target, model_prior, points, invalid, rng)
    repeats = np.bincount(chosen) / len(chosen)
    return Posterior(
        variables,
        log_density,
        leading_models(average, weighted, chosen),
        {
            "sampler": "importance sampling over all models",
            "log_evidence": weighted.log_integral + target.offset,
            "log_evidence_se": weighted.se,
            "importance_ess": weighted.ess,
            "pareto_k": pareto_k(weighted.log_weights),
            "largest_weight": float(weighted.weights.max()),
            "resampled_ess": float(1 / (repeats @ repeats)),
        },
    )


def importance_sample(
    average: ModelAverage, peaks: Peaks, count: int, rng: np.random.Generator
) -> Weighted | None:
    """Enough weighted draws to yield ``count``. None if correlations ruin the weights."""
    target = average.target
    cheap = target.independent or target.size <= CHEAP
    wanted, may_fail = max(1.5 * count, 1000), not target.independent and target.size > 8
    start = first_proposal(target, average.model_prior, peaks)
    proposal, pilot = adapt(average, start, rng, 12 if cheap else 3)
    if may_fail and pilot.ess < (0.02 if cheap else 0.15) * BATCH:
        return None
    weighted = integrate(average, proposal, wanted, rng, effort=50 if cheap else 15)
    return None if may_fail and weighted.ess < wanted / 4 else weighted


def integrate_model(
    target: Target, invalid: Bools, rng: np.random.Generator, ess: float = 8000
) -> tuple[Weighted, Mixture]:
    """One model's weighted draws in unconstrained coordinates, and the proposal that made them."""
    density = target.density.given(invalid[None])

    def integrand(unconstrained: Floats, _: np.random.Generator) -> tuple[Floats, Bools]:
        points, log_jacobian = target.from_unconstrained(unconstrained)
        return density(points) + log_jacobian, np.empty((len(points), 0), dtype=bool)

    proposal = adapt(integrand, model_proposal(target, invalid), rng)[0]
    return integrate(integrand, proposal, ess, rng), proposal


def leading_models(average: ModelAverage, weighted: Weighted, chosen: Ints) -> Models:
    """The most probable of the models drawn. Their evidences follow from their probabilities."""
    target, model_prior = average.target, average.model_prior
    if not target.independent:
        rows, probability = most_frequent(weighted.invalid, weighted.weights, weighted.log_weights)
        models, log_probability = weighted.invalid[rows], np.log(probability)
    else:
        states, drawn = weighted.points[chosen], weighted.invalid[chosen]
        distinct = drawn[list({key: row for row, key in enumerate(keys_of(drawn))}.values())]
        rough = _log_probability(average, states, distinct, 50)
        models = distinct[np.argsort(-rough, kind="stable")[:LEADING]]
        log_probability = _log_probability(average, states, models, 2000)
    order = np.argsort(-log_probability, kind="stable")
    models, log_probability = models[order], log_probability[order]
    log_joint = log_probability + weighted.log_integral + target.offset
    return Models(
        models,
        log_joint - model_prior.log_probability(models),
        np.exp(log_probability),
        "importance",
    )


def _log_probability(average: ModelAverage, states: Floats, models: Bools, most: int) -> Floats:
    """The mean of p(δ | point) over some draws, which works for a model too rare to recur."""
    points, p_invalid, _ = average.unpack(states[:: -(-len(states) // most)])
    each = []
    for at in blocks(len(points), average.target.size):
        given = average.target.diagonal.conditional(points[at], block_of(p_invalid, at))[1]
        each.append(Jump(np.full(len(given), 1 / len(points)), given).log_probability(models))
    return log_sum_exp(np.array(each), axis=0)
