"""A fit under a robust prior: adapt a proposal, sample the parameters, then draw the effects."""

from dataclasses import dataclass, field

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.importance import effective_size
from massive_pp.inference.posterior import Posterior
from massive_pp.inference.robust.importance import Sample, sampled
from massive_pp.inference.robust.leading import leading_models
from massive_pp.inference.robust.proposal import adapted
from massive_pp.inference.robust.tuning import correlated_cost, tuned
from massive_pp.inference.robust.variables import effect_of, named_variables
from massive_pp.kernels.robust.density import Density

CHEAP = 50**2
"""Up to this `correlated_cost` the effective sample size is that of independent candidates."""
HOPELESS = 0.005
"""The least effective share of the draws at which a long run is tried."""
LEVELS = (0.025, 0.5, 0.975)


@dataclass(frozen=True, eq=False)
class RobustPosterior(Posterior):
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    """Columns with a row for each shape: its name, weight, evidence, probability and effect."""


def fit_robust(
    density: Density, chains: int, draws: int, rng: np.random.Generator
) -> RobustPosterior:
    """Importance sampling of the shapes and parameters, with all else summed out."""
    sample = importance_sample(density, max(chains * draws / 2, 1000), rng)
    chosen, drawn = sample.resampled(density, chains * draws, rng)
    log_weights = sample.log_weights
    log_evidence = log_sum_exp(log_weights)
    by_shape, sizes = sample.by_shape(len(density.versions))
    shapes = _shapes(density, sample.shape, sample.points, log_weights)
    offset, repeats = density.estimates.offset, np.bincount(chosen) / len(chosen)
    return RobustPosterior(
        named_variables(density, drawn, rng),
        sample.log_density[chosen] + offset,
        leading_models(density, drawn, log_evidence + offset, rng),
        {
            "sampler": "importance sampling over all shapes and models, with no Laplace step",
            "log_evidence": float(log_evidence + offset),
            "log_evidence_se": sample.se,
            "importance_ess": sample.ess,
            "pareto_k": pareto_k(log_weights),
            "largest_weight": float(normalised(log_weights).max()),
            "resampled_ess": min(sample.ess, float(1 / (repeats @ repeats))),
            **({"selected_z": density.selected_z} if density.selected_z else {}),
        },
        shapes=shapes
        | {"log_evidence": by_shape + offset - np.log(shapes["weight"]), "ess": sizes},
    )


def importance_sample(density: Density, ess: float, rng: np.random.Generator) -> Sample:
    """Adapt a proposal and draw from it. Costly draws get a smaller ``ess``."""
    proposal, most = adapted(density, rng), 40 * ess
    if not density.estimates.independent:
        density, proposal, efficiency = tuned(density, proposal, rng)
        if correlated_cost(density) > CHEAP:
            ess *= 0.4
            # What cannot converge is not worth waiting for.
            most = 40 * ess if efficiency > HOPELESS else 4 * ess
    return sampled(density, proposal, ess, int(most), rng)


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
