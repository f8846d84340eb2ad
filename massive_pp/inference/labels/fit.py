"""A fit with the labels summed out: adapt the proposals, sample θ, then draw the effects."""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.inference.exact import importance_facts
from massive_pp.inference.importance import Sample, Weighted, importance_sample
from massive_pp.inference.labels.adaptation import first_proposals
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.labels.leading import leading_models
from massive_pp.inference.labels.shape_models import ShapeModel
from massive_pp.inference.labels.tuning import CHEAP, correlated_cost, efficiency, tuned
from massive_pp.inference.labels.variables import Draws, named_variables
from massive_pp.inference.posterior import Posterior

MIN_EFFECTIVE_SHARE = 0.005
"""The least effective share of the draws at which a long run of costly ones is tried."""
EFFORT = 10
"""The most draws for each effective one that is wanted, for each shape. Four count at least."""
LEVELS = (0.025, 0.5, 0.975)


def fit_sum_over_labels(
    density: SumOverLabels, chains: int, draws: int, rng: np.random.Generator, share: float = 0.5
) -> Posterior:
    """Importance sampling, until the effective sample size is this ``share`` of the draws."""
    sample = sample_shapes(density, max(share * chains * draws, 1000), rng)
    drawn, offset = Draws.of(sample, chains, draws, rng), density.estimates.offset
    variables = named_variables(density, drawn, rng)
    over = "shapes and models" if len(density.shapes) > 1 else "models"
    models = [shape.declaration.collapsed.model for shape in density.shapes]
    return Posterior(
        variables,
        drawn.log_density + offset,
        leading_models(density, drawn, variables["invalid"], sample.log_integral + offset, rng),
        {
            "sampler": f"importance sampling over all {over}, with no Laplace step",
            **importance_facts(sample, offset),
            **({"selected_z": density.selected_z} if density.selected_z else {}),
        },
        shapes=_by_shape(density, sample),
        dims={name: dims for m in models for name, dims in m.named_vars_to_dims.items()},
        coords={dim: labels for m in models for dim, labels in m.coords.items() if labels},
    )


def sample_shapes(density: SumOverLabels, ess: float, rng: np.random.Generator) -> Sample:
    """Adapt the proposals and draw from them. Costly draws get a smaller ``ess``."""
    proposals, probability = first_proposals(density, rng)
    effort = EFFORT * max(len(density.shapes), 4)  # each shape adapts a proposal of its own
    if not density.estimates.independent:
        density, proposals, pilot = tuned(density, proposals, probability, rng)
        probability = pilot.probability
        if correlated_cost(density) > CHEAP:
            # What cannot converge is not worth waiting for.
            ess, effort = 0.4 * ess, effort if efficiency(pilot) > MIN_EFFECTIVE_SHARE else 4
    options = {"effort": effort, "probability": probability}
    return importance_sample(density.integrands, proposals, ess, rng, **options)  # type: ignore[arg-type]


def _by_shape(density: SumOverLabels, sample: Sample) -> dict[str, np.ndarray]:
    weights = np.array([shape.weight for shape in density.shapes])
    integrals = np.array([part.log_integral for part in sample.parts])
    intervals = [
        _interval(density, *pair) for pair in zip(density.shapes, sample.parts, strict=True)
    ]
    return {
        "shape": np.array([shape.name for shape in density.shapes]),
        "weight": weights,
        "probability": sample.probability,
        **dict(
            zip(
                ("beta_lower", "beta_median", "beta_upper"),
                np.swapaxes(intervals, 0, 1),
                strict=True,
            )
        ),
        "log_evidence": integrals + density.estimates.offset - np.log(weights),
        "ess": np.array([part.ess for part in sample.parts]),
    }


def _interval(density: SumOverLabels, shape: ShapeModel, part: Weighted) -> Floats:
    """What one shape would answer: NaN if it has too few draws to tell."""
    part = part.at(np.flatnonzero(part.weights > 1e-9))
    if not len(part.points) or part.ess < 20:
        exposures = density.estimates.exposures
        return np.full((3, exposures) if exposures > 1 else 3, np.nan)
    beta = shape.declaration.variables(part.points).named["beta"]
    return np.quantile(beta, LEVELS, 0, weights=part.weights, method="inverted_cdf")
