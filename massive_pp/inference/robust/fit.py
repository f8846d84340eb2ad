"""A fit under a robust prior: adapt a proposal, sample the parameters, then draw the effects."""

from dataclasses import dataclass, field

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.importance import Weighted, effective_size
from massive_pp.inference.posterior import Posterior
from massive_pp.inference.robust.chain import run_chain
from massive_pp.inference.robust.importance import Sample, prepared, refined, sampled
from massive_pp.inference.robust.leading import leading_models
from massive_pp.inference.robust.moves import MOVES
from massive_pp.inference.robust.proposal import Proposal
from massive_pp.inference.robust.variables import Draws, effect_of, named_variables
from massive_pp.kernels.robust.density import Density

CHEAP = 50**2
"""Up to this `correlated_cost` the effective sample size is that of independent candidates."""
LARGEST_BLOCK = 500
"""With more estimates than this in one block, importance sampling costs more than the chain."""
LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True, eq=False)
class RobustPosterior(Posterior):
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    """Columns with a row for each shape: its name, weight, evidence, probability and effect."""


def fit_robust(
    density: Density, chains: int, draws: int, rng: np.random.Generator
) -> RobustPosterior:
    """Importance sampling, or a Markov chain where correlations make its weights degenerate."""
    density, proposal = prepared(density, rng)
    sample = importance_sample(density, proposal, max(chains * draws / 2, 1000), rng)
    if sample is None:
        posterior = from_chain(density, proposal, chains, draws, rng)
    else:
        posterior = from_sample(density, sample, chains * draws, rng)
    if density.selected_z:
        posterior.facts["selected_z"] = density.selected_z
    return posterior


def importance_sample(
    density: Density, proposal: Proposal, ess: float, rng: np.random.Generator
) -> Sample | None:
    """None if the candidates are too many and too strongly correlated for it."""
    if density.estimates.independent:
        return sampled(density, proposal, ess, int(40 * ess), rng)
    if max(group.covariance.shape[1] for group in density.estimates.blocks) > LARGEST_BLOCK:
        return None
    is_cheap = correlated_cost(density) <= CHEAP
    density, proposal, pilot = refined(density, proposal, rng, 6 if is_cheap else 4, 800)
    if pilot.ess < 12 and not is_cheap:
        return None
    ess = ess if is_cheap else 0.4 * ess
    sample = sampled(density, proposal, ess, int(40 * ess), rng)
    return sample if is_cheap or sample.ess > ess / 4 else None


def correlated_cost(density: Density) -> int:
    """The sum of the squared sizes of the blocks of correlated candidates."""
    tables = [group.members for group in density.estimates.blocks if group.members.shape[1] > 1]
    return sum(members.size * members.shape[1] for members in tables)


def from_sample(
    density: Density, sample: Sample, count: int, rng: np.random.Generator
) -> RobustPosterior:
    log_weights = sample.log_weights
    chosen = Weighted(sample.points, sample.labels >= 2, log_weights).resample(count, rng)
    shape, points = sample.shape[chosen], sample.points[chosen]
    labels, effects = density.effects(density.parameters(shape, points), sample.labels[chosen], rng)
    draws, log_evidence = Draws(shape, points, labels, effects), log_sum_exp(log_weights)
    by_shape, sizes = sample.by_shape(len(density.versions))
    shapes = _shapes(density, sample.shape, sample.points, log_weights)
    offset, repeats = density.estimates.offset, np.bincount(chosen) / count
    return RobustPosterior(
        named_variables(density, draws, rng),
        sample.log_density[chosen] + offset,
        leading_models(density, draws, log_evidence + offset, rng),
        {
            "sampler": "importance sampling over all shapes and models, with no Laplace step",
            "log_evidence": float(log_evidence + offset),
            "log_evidence_se": sample.se,
            "importance_ess": sample.ess,
            "pareto_k": pareto_k(log_weights),
            "largest_weight": float(normalised(log_weights).max()),
            "resampled_ess": min(sample.ess, float(1 / (repeats @ repeats))),
        },
        shapes=shapes
        | {"log_evidence": by_shape + offset - np.log(shapes["weight"]), "ess": sizes},
    )


def from_chain(
    density: Density, proposal: Proposal, chains: int, draws: int, rng: np.random.Generator
) -> RobustPosterior:
    run = run_chain(density, proposal, chains, draws, rng)
    state = run.draws
    drawn = Draws(state.shape, state.points, state.labels, state.effects.swapaxes(0, 1))
    shapes = _shapes(density, state.shape, state.points, np.zeros(len(state.shape)))
    unknown = np.full(len(density.versions), np.nan)
    return RobustPosterior(
        named_variables(density, drawn, rng),
        run.log_density,
        leading_models(density, drawn, np.nan, rng),
        {
            "sampler": "a Markov chain over shapes, models and effects, with no Laplace step",
            "steps": run.sweeps,
            "resampled_ess": run.ess,
        },
        {f"{name}_acceptance": state.steps[:, i].any(axis=1) * 1.0 for i, name in enumerate(MOVES)},
        shapes | {"log_evidence": unknown, "ess": shapes["probability"] * run.ess},
    )


def _shapes(
    density: Density, shape: Ints, points: Floats, log_weights: Floats
) -> dict[str, np.ndarray]:
    """What each shape would answer: NaN for one that has too few draws to tell."""
    beta, count = effect_of(density, points), len(density.versions)
    interval = np.full((3, count, *beta.shape[1:]), np.nan)
    for index in np.unique(shape[np.isfinite(log_weights)]):
        own = shape == index
        if effective_size(log_weights[own]) >= 20:
            weights = normalised(log_weights[own])
            interval[:, index] = np.quantile(
                beta[own], LEVELS, 0, weights=weights, method="inverted_cdf"
            )
    return {
        "shape": np.array([version.name for version in density.versions]),
        "weight": np.array([version.weight for version in density.versions]),
        "probability": np.bincount(shape, normalised(log_weights), minlength=count),
        **dict(zip(("beta_lower", "beta_median", "beta_upper"), interval, strict=True)),
    }
