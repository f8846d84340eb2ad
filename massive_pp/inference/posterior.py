"""What every method returns."""

from dataclasses import dataclass, field

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints
from massive_pp.inference.mc3 import keys_of
from massive_pp.inference.targets.base import Target
from massive_pp.model.free_variables import free_variables
from massive_pp.model.model_prior import ModelPrior

LEADING = 64
"""How many models a result lists."""


@dataclass(frozen=True, eq=False)
class Models:
    """The leading models, most probable first."""

    invalid: Bools
    log_evidence: Floats
    """In the data's units, without the model's prior."""
    probability: Floats
    evidence_method: str


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws, one chain after another along the first axis."""

    variables: dict[str, np.ndarray]
    """β, δ, γ, α and the model's other parameters, in the data's units."""
    log_density: Floats
    """The collapsed density of each draw, with the model's prior, up to a constant."""
    models: Models
    facts: dict[str, float | str] = field(default_factory=dict)
    """How the run went. These become attributes of the result."""
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    """A number for each draw, such as the share of each kind of move accepted on the way to it."""


def complete(
    target: Target,
    model_prior: ModelPrior,
    points: Floats,
    invalid: Bools,
    rng: np.random.Generator,
    drawn: tuple[Floats, Floats, Floats] | None = None,
) -> tuple[dict[str, np.ndarray], Floats]:
    """A `Posterior`'s variables and log density: each (point, δ) with an exact draw of γ and α.

    A chain that has them already passes what `Target.effects` would return.
    """
    gamma, alpha, log_density = drawn or target.effects(points, invalid, rng)
    effects = {"beta": target.beta(points), "invalid": invalid, "gamma": gamma, "alpha": alpha}
    effects |= target.other_parameters(points)
    effects |= free_variables(target.statistics, model_prior, effects, rng)
    return effects, log_density + model_prior.log_probability(invalid)


def most_frequent(invalid: Bools, weights: Floats, ties: Floats) -> tuple[Ints, Floats]:
    """A row for each of the models with the most weight, and that weight. High ``ties`` win."""
    numbers: dict[bytes, int] = {}
    label = np.array([numbers.setdefault(key, row) for row, key in enumerate(keys_of(invalid))])
    totals = np.bincount(label, weights, minlength=len(label))
    rows = np.lexsort((-ties, -totals))[:LEADING]
    rows = rows[totals[rows] > 0]
    return rows, totals[rows]
