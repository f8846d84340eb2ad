"""From the samplers' draws to the variables of the full model, by their names there."""

from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.compiled import Compiled
from massive_pp.kernels.robust.density import FIELDS, Density
from massive_pp.kernels.robust.points import Latent
from massive_pp.model.slab import prefix_of, unusable

RESERVED = ("chain", "draw", "candidate", "exposure", "trait", "shape")


class Draws(NamedTuple):
    shape: Ints
    points: Floats
    labels: Ints
    effects: Floats
    """(γ, βγ + α), of shape (K + 1, draws, J)."""

    @classmethod
    def completed(
        cls, density: Density, shape: Ints, points: Floats, latent: Latent, rng: np.random.Generator
    ) -> "Draws":
        return cls(shape, points, *density.effects(density.parameters(shape, points), latent, rng))


def effect_of(density: Density, points: Floats) -> Floats:
    """β in the data's units."""
    scaled, scale = density.declared(points)["effect"]["beta"][..., 0].T, density.estimates.scale
    return _by_exposure(scaled * scale[-1] / scale[:-1])


def named_variables(
    density: Density, draws: Draws, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    estimates, declared = density.estimates, density.declared(draws.points)
    parameters = density.parameters(draws.shape, draws.points)
    slab = dict(zip(FIELDS, parameters.slab, strict=False))
    gamma, alpha = np.moveaxis(draws.effects[:-1], 0, 2), draws.effects[-1]
    for strength, beta in zip(draws.effects[:-1], parameters.beta, strict=True):
        alpha = alpha - beta * strength
    typical = declared["strengths"]["typical"][..., 0].T
    width = np.sqrt(slab["sd"] ** 2 + slab["shift"] ** 2 + slab["slope"] ** 2)[:, 0]
    # A valid candidate says nothing of what it would be if invalid, so that is a prior draw.
    invalid = draws.labels >= 2
    as_outlier = rng.random(invalid.shape, dtype=np.float32) < density.p_outlier(parameters)
    variables = {
        "beta": effect_of(density, draws.points),
        "invalid": invalid,
        "gamma": _by_exposure(gamma * estimates.units[:, :-1]),
        "alpha": alpha * estimates.units[:, -1],
        "tau_gamma": _by_exposure(typical * estimates.scale[:-1]),
        "tau_alpha": width * estimates.scale[-1],
        **({"shape": draws.shape} if len(density.versions) > 1 else {}),
        "weak": draws.labels % 2 == 1,
        "outlier_if_invalid": np.where(invalid, draws.labels >= 4, as_outlier),
        "scaled_gamma": _by_exposure(gamma),
        "scaled_alpha": alpha,
    }
    for outputs in declared.values():
        variables |= _named(outputs, len(alpha))
    return variables | _of_shapes(density, draws, {*variables, *RESERVED}, rng)


def _of_shapes(
    density: Density, draws: Draws, taken: set[str], rng: np.random.Generator
) -> dict[str, Floats]:
    """In a draw of another shape, a shape's variables follow their prior, as in the full model."""
    variables, names = {}, np.array([version.shape.name for version in density.versions])
    for version in {version.shape.name: version for version in density.versions}.values():
        points, own = (
            prior_points(version.slab, len(draws.shape), rng),
            names[draws.shape] == version.shape.name,
        )
        points[own] = draws.points[own, density.shared : density.shared + version.slab.dimension]
        prefix = prefix_of(version.shape, density.prior.pleiotropy)
        for name, values in _named(version.slab(points), len(points)).items():
            if not prefix and name in taken:
                fault = f"names a variable {name!r}, which the model uses itself, so rename it"
                raise unusable(version.shape.declaration, fault)
            variables[f"{prefix}::{name}" if prefix else name] = values
    return variables


def prior_points(declaration: Compiled, count: int, rng: np.random.Generator) -> Floats:
    """The draws that were kept at compilation, each moved on by two Metropolis steps."""
    kept = declaration.prior_draws
    points = kept[rng.integers(len(kept), size=count)]
    if declaration.dimension:
        log_prior, spread = (
            declaration(points)["log_prior"],
            np.diff(np.quantile(kept, [0.35, 0.65], 0), axis=0),
        )
        for _ in range(2):
            moved = points + spread * rng.standard_normal(points.shape)
            reached = declaration(moved)["log_prior"]
            accepted = -rng.exponential(size=reached.shape) < reached - log_prior
            points, log_prior = (
                np.where(accepted, moved, points),
                np.where(accepted, reached, log_prior),
            )
    return points


def _named(outputs: dict[str, Floats], count: int) -> dict[str, Floats]:
    return {
        key.removeprefix("variable "): np.moveaxis(
            np.broadcast_to(values, (*values.shape[:-2], count, 1))[..., 0], -1, 0
        ).copy()
        for key, values in outputs.items()
        if key.startswith("variable ")
    }


def _by_exposure(values: Floats) -> Floats:
    """The last axis is kept only if there are several exposures."""
    return values if values.shape[-1] > 1 else values[..., 0]
