"""``method="exact"``: the average over all 2^J models by importance sampling, with no Laplace step.

Gaussians at the modes only seed the proposal; the weights correct for whatever they get wrong.
"""

import numpy as np

from massive_pp.arrays import Bools, Floats, block_of, blocks, log_sum_exp, normalised
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.importance import BATCH, Integrand, Sample, adapt, importance_sample
from massive_pp.inference.joint_chain import fit_joint_chain
from massive_pp.inference.mc3 import Jump, keys_of
from massive_pp.inference.model_average import (
    AverageModes,
    ModelAverage,
    find_average_modes,
    first_proposal,
)
from massive_pp.inference.posterior import LEADING, Models, Posterior, complete, most_frequent
from massive_pp.inference.target import PaperTarget
from massive_pp.model.model_prior import ModelPrior

CHEAP = 50
"""Up to this many correlated candidates, a draw costs so little that most can be wasted."""


def fit_exact(
    target: PaperTarget, model_prior: ModelPrior, chains: int, draws: int, rng: np.random.Generator
) -> Posterior:
    """Sum δ out, integrate over the rest, and resample.

    For correlated candidates δ is drawn one candidate at a time, inside the importance weight.
    Where they are too many and too strongly correlated for that, a Markov chain samples the same
    posterior, and there is no evidence to report.
    """
    modes = find_average_modes(target, model_prior)
    average = ModelAverage(target, model_prior, target.density)
    sample = _sample(average, modes, chains * draws, rng)
    if sample is None:
        return fit_joint_chain(target, model_prior, modes, chains, draws, rng)

    drawn = sample.parts[0].at(sample.resampled(chains, draws, rng)[1])
    points, invalid = average.unpack(drawn.points)[0], average.models(drawn, rng)
    return Posterior(
        *complete(target, model_prior, points, invalid, rng),
        _leading(average, sample, drawn.points, invalid),
        {
            "sampler": "importance sampling over all models",
            **importance_facts(sample, target.offset),
        },
    )


def importance_facts(sample: Sample, offset: float) -> dict[str, float]:
    """What a result records of an importance sample. No Markov chain ran, so it has no steps."""
    return {
        "steps": 0,
        "log_evidence": sample.log_integral + offset,
        "log_evidence_se": sample.se,
        "importance_ess": sample.ess,
        "pareto_k": pareto_k(sample.log_weights),
        "largest_weight": float(normalised(sample.log_weights).max()),
    }


def model_integrand(target: PaperTarget, invalid: Bools) -> Integrand:
    """One model's density, in unconstrained coordinates."""
    density = target.unconstrained_density(invalid[None])
    return lambda unconstrained, _: (density(unconstrained), {})


def _sample(
    average: ModelAverage, modes: AverageModes, count: int, rng: np.random.Generator
) -> Sample | None:
    """Enough weighted draws to yield ``count``. None if correlations ruin the weights."""
    target = average.target
    cheap = target.independent or target.size <= CHEAP
    wanted, may_fail = max(1.5 * count, 1000), not target.independent and target.size > 8
    start = first_proposal(target, average.model_prior, modes)
    proposal, pilot = adapt(average, start, rng, 12 if cheap else 3)
    if may_fail and pilot.ess < (0.02 if cheap else 0.15) * BATCH:
        return None
    sample = importance_sample([average], [proposal], wanted, rng, effort=50 if cheap else 15)
    return None if may_fail and sample.ess < wanted / 4 else sample


def _leading(average: ModelAverage, sample: Sample, states: Floats, drawn: Bools) -> Models:
    """The most probable of the models drawn. Their evidences follow from their probabilities."""
    target, model_prior, [weighted] = average.target, average.model_prior, sample.parts
    if not target.independent:
        invalid = weighted.latent["invalid"]
        rows, probability = most_frequent(invalid, weighted.weights, weighted.log_weights)
        models, log_probability = invalid[rows], np.log(probability)
    else:
        distinct = drawn[list({key: row for row, key in enumerate(keys_of(drawn))}.values())]
        rough = _log_probability(average, states, distinct, 50)
        models = distinct[np.argsort(-rough, kind="stable")[:LEADING]]
        log_probability = _log_probability(average, states, models, 2000)
    order = np.argsort(-log_probability, kind="stable")
    models, log_probability = models[order], log_probability[order]
    log_joint = log_probability + sample.log_integral + target.offset
    log_evidence = log_joint - model_prior.log_probability(models)
    return Models(models, log_evidence, np.exp(log_probability), "importance")


def _log_probability(average: ModelAverage, states: Floats, models: Bools, most: int) -> Floats:
    """The mean of p(δ | point) over some draws, which works for a model too rare to recur."""
    points, p_invalid, _ = average.unpack(states[:: -(-len(states) // most)])
    each = []
    for at in blocks(len(points), average.target.size):
        given = average.target.diagonal.conditional(points[at], block_of(p_invalid, at))[1]
        each.append(Jump(np.full(len(given), 1 / len(points)), given).log_probability(models))
    return log_sum_exp(np.array(each), axis=0)
