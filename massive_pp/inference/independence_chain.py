"""``method="mc3"`` for the simple model: a chain that proposes the point and δ together.

Unequal standard errors make one model's density cost O(J), as much as the sum over all models
does. A Laplace step at every move would therefore cost more than the exact density that it spares.
"""

from dataclasses import replace

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.inference.exact import CHEAP, importance_sample, leading_models
from massive_pp.inference.joint_chain import fit_joint_chain
from massive_pp.inference.laplace import laplace
from massive_pp.inference.model_average import ModelAverage, find_peaks
from massive_pp.inference.posterior import Posterior, complete
from massive_pp.inference.targets.base import Target
from massive_pp.model.model_prior import ModelPrior


def fit_independence_chain(
    target: Target, model_prior: ModelPrior, chains: int, draws: int, rng: np.random.Generator
) -> Posterior:
    """Share an importance sample out among the chains, as their proposals."""
    peaks = find_peaks(target, model_prior)
    average = ModelAverage(target, model_prior, target.density)
    is_cheap = target.independent or target.size <= CHEAP
    offers = importance_sample(average, peaks, chains * draws, rng) if is_cheap else None
    if offers is None:
        return fit_joint_chain(target, model_prior, peaks, chains, draws, rng)

    steps = len(offers.points) // chains
    offered = np.arange(chains * steps).reshape(chains, steps)
    starts = zip(offers.resample(chains, rng), offered, strict=True)
    paths = np.array([metropolis(offers.log_weights, *each, rng) for each in starts])
    edges = np.arange(draws + 1) * steps // draws
    chosen = paths[:, edges[1:] - 1].ravel()
    accepted = np.add.reduceat(paths == offered, edges[:-1], axis=1, dtype=float) / np.diff(edges)

    points, invalid = average.unpack(offers.points[chosen])[0], offers.invalid[chosen]
    variables, log_density = complete(target, model_prior, points, invalid, rng)
    models = leading_models(average, offers, chosen)
    if target.independent:
        # Among many candidates each leading model has one mode, where its valid ones point.
        near = target.starts(models.invalid)[:, : 1 if target.size > 100 else None]
        log_evidence = laplace(target, models.invalid, near).log_evidence + target.offset
        models = replace(models, log_evidence=log_evidence, evidence_method="laplace")
    return Posterior(
        variables,
        log_density,
        models,
        {"sampler": "MC3 on the collapsed density", "steps": steps},
        {"independence_acceptance": accepted.ravel()},
    )


def metropolis(log_weights: Floats, start: int, offered: Ints, rng: np.random.Generator) -> Ints:
    """Where the chain is after each offer, which it accepts by the ratio of importance weights."""
    path, at = np.empty_like(offered), start
    bars = log_weights[offered] + rng.exponential(size=len(offered))
    for step, bar in enumerate(bars.tolist()):
        if bar > log_weights[at]:
            at = offered[step]
        path[step] = at
    return path
