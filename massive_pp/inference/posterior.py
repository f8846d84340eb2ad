"""What every method returns, and the way from its draws to the declaration's variables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, block_of, blocks, map_leaves
from massive_pp.inference.mc3 import keys_of
from massive_pp.inference.target import PaperTarget
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.reading import Loadings
from massive_pp.progress import track

LEADING = 64
"""How many models a result lists."""
ROUNDING = 1e-10
"""A scaled direct effect below this is that of an exactly valid candidate, and is set to zero."""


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
    """Every variable of the declaration, by its name there."""
    log_density: Floats
    """The collapsed density of each draw, with the model's prior, up to a constant."""
    models: Models
    facts: dict[str, float | str] = field(default_factory=dict)
    """How the run went. These become attributes of the result."""
    sample_stats: dict[str, np.ndarray] = field(default_factory=dict)
    """A number for each draw, such as the share of each kind of move accepted on the way to it."""
    shapes: dict[str, np.ndarray] = field(default_factory=dict)
    """For a robust prior, columns with a row for each shape: its weight, evidence and effect."""
    dims: dict[str, tuple[str, ...]] = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)
    """Those that a user's function gave its variables."""


def effect_variables(effects: Any, loadings: Loadings, candidate_sd: Floats) -> dict[str, Floats]:
    """The declaration's γ and α, scaled and in the data's units, from draws of (γ, βγ + α)."""
    *on_x, on_y = effects
    gamma = [entry / loading for entry, loading in zip(on_x, loadings.gamma_on_x, strict=True)]
    through_x = sum(entry * b for entry, b in zip(gamma, loadings.gamma_on_y, strict=True))
    alpha = (on_y - through_x) / loadings.alpha_on_y
    alpha[np.abs(alpha) < ROUNDING] = 0
    in_units = [
        entry * (unit / candidate_sd) for entry, unit in zip(gamma, loadings.gamma, strict=True)
    ]
    return {
        "gamma": in_units[0] if len(gamma) == 1 else np.stack(in_units, axis=-1),
        "alpha": alpha * (loadings.alpha / candidate_sd),
        "scaled_gamma": gamma[0] if len(gamma) == 1 else np.stack(gamma, axis=-1),
        "scaled_alpha": alpha,
    }


def store(variables: dict[str, Any], count: int, rows: Any, new: dict[str, Any]) -> None:
    """Put the values of some rows into arrays of ``count`` draws."""
    for name, values in new.items():
        if name not in variables:
            variables[name] = np.empty((count, *values.shape[1:]), dtype=values.dtype)
        variables[name][rows] = values


def complete(
    target: PaperTarget,
    model_prior: ModelPrior,
    points: Floats,
    invalid: Bools,
    rng: np.random.Generator,
    carried: Any = None,
) -> tuple[dict[str, np.ndarray], Floats]:
    """A `Posterior`'s variables and log density: each (point, δ) with an exact draw of γ and α.

    A chain that has them already passes ``carried``, which gives them for a slice of the draws.
    """
    named, loadings, _ = target.declaration.variables(points)
    variables, log_density = {"beta": named["beta"], "invalid": invalid}, np.empty(len(points))
    weight = (
        getattr(target.density, "weight", 16 * target.size) if carried is None else 16 * target.size
    )
    for at in track(blocks(len(points), weight), "Drawing the effects"):
        if carried is None:
            normals = rng.standard_normal((2 if target.independent else 3, *invalid[at].shape))
            effects, log_density[at] = target.density.effects(points[at], invalid[at], normals)
        else:
            effects, log_density[at] = carried(at)
        own = map_leaves(lambda array, at=at: block_of(array, at), loadings)  # type: ignore[misc]
        store(
            variables,
            len(points),
            at,
            effect_variables(effects, own, target.estimates.candidate_sd),
        )
    variables |= named | model_prior.share_variable(invalid, rng)
    return variables, log_density + model_prior.log_probability(invalid)


def most_frequent(invalid: Bools, weights: Floats, ties: Floats) -> tuple[Ints, Floats]:
    """A row for each of the models with the most weight, and that weight. High ``ties`` win."""
    numbers: dict[bytes, int] = {}
    label = np.array([numbers.setdefault(key, row) for row, key in enumerate(keys_of(invalid))])
    totals = np.bincount(label, weights, minlength=len(label))
    rows = np.lexsort((-ties, -totals))[:LEADING]
    rows = rows[totals[rows] > 0]
    return rows, totals[rows]
