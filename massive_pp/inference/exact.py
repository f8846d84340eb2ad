"""``method="exact"``: the average over all 2^J models by importance sampling, with no Laplace step.

Gaussians at the modes only seed the proposal; the weights correct for whatever they get wrong.
"""

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, blocks, log_sum_exp
from massive_pp.inference.average import ModelAverage, find_peaks, first_proposal, model_proposal
from massive_pp.inference.densities.independent import block_of
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.importance import BATCH, Weighted, adapt, integrate
from massive_pp.inference.joint_chain import fit_joint_chain
from massive_pp.inference.mc3 import Jump
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.posterior import Models, Posterior, complete, most_frequent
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
    cheap = target.independent or target.size <= CHEAP
    wanted, may_fail = max(1.5 * chains * draws, 1000), not target.independent and target.size > 8
    proposal, pilot = adapt(
        average, first_proposal(target, model_prior, peaks), rng, 12 if cheap else 3
    )
    if may_fail and pilot.ess < (0.02 if cheap else 0.15) * BATCH:
        return fit_joint_chain(target, model_prior, peaks, chains, draws, rng)
    weighted = integrate(average, proposal, wanted, rng, effort=50 if cheap else 15)
    if may_fail and weighted.ess < wanted / 4:
        return fit_joint_chain(target, model_prior, peaks, chains, draws, rng)

    chosen = weighted.resample(chains * draws, rng)
    points, invalid = average.unpack(weighted.points[chosen])[0], weighted.invalid[chosen]
    variables, log_density = complete(target, model_prior, points, invalid, rng)
    repeats = np.bincount(chosen) / len(chosen)
    return Posterior(
        variables,
        log_density,
        _leading(average, weighted, chosen, log_density),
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


def _leading(
    average: ModelAverage, weighted: Weighted, chosen: Ints, log_density: Floats
) -> Models:
    """The models with the most weight. Their evidences follow from their probabilities."""
    target, model_prior = average.target, average.model_prior
    if not target.independent:
        rows, probability = most_frequent(weighted.invalid, weighted.weights, weighted.log_weights)
        models, log_probability = weighted.invalid[rows], np.log(probability)
    else:  # average p(δ | point), which works for a model too rare to recur
        drawn = weighted.invalid[chosen]
        models = drawn[most_frequent(drawn, np.ones(len(drawn)), log_density)[0]]
        points, p_invalid, _ = average.unpack(weighted.points[chosen[:2000]])
        each = []
        for at in blocks(len(points), target.size):
            given = target.diagonal.conditional(points[at], block_of(p_invalid, at))[1]
            each.append(Jump(np.full(len(given), 1 / len(points)), given).log_probability(models))
        log_probability = log_sum_exp(np.array(each), axis=0)
    order = np.argsort(-log_probability, kind="stable")
    models, log_probability = models[order], log_probability[order]
    log_joint = log_probability + weighted.log_integral + target.offset
    return Models(
        models,
        log_joint - model_prior.log_probability(models),
        np.exp(log_probability),
        "importance",
    )
