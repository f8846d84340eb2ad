"""From draws of θ to every variable of the full model, by its name there."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints, block_of, map_leaves
from massive_pp.inference.importance import Sample, Weighted
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.posterior import effect_variables, store
from massive_pp.kernels.classes import Labels
from massive_pp.model.declaration import Declared


class Draws(NamedTuple):
    """Equally weighted draws: the shape of each, and each shape's own in their order."""

    shape: Ints
    parts: list[Weighted]

    @classmethod
    def of(cls, sample: Sample, chains: int, draws: int, rng: np.random.Generator) -> "Draws":
        shape, rows = sample.resampled(chains, draws, rng)
        return cls(shape, [part.at(rows[shape == i]) for i, part in enumerate(sample.parts)])

    @property
    def log_density(self) -> Floats:
        found = np.empty(len(self.shape))
        for i, part in enumerate(self.parts):
            found[self.shape == i] = part.log_density
        return found


def named_variables(
    density: SumOverLabels, draws: Draws, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw each candidate's labels and effects, and name everything."""
    count, sd = len(draws.shape), density.estimates.candidate_sd
    variables = _from_priors(density, count, rng)
    for i, (shape, part) in enumerate(zip(density.shapes, draws.parts, strict=True)):
        if not len(rows := np.flatnonzero(draws.shape == i)):
            continue
        named, loadings, label_priors = shape.declaration.variables(part.points)
        store(variables, count, rows, named)
        for at, fields in density.in_parts(shape, part.points, density.weight):
            latent = {name: values[at] for name, values in part.latent.items()}
            labels, effects = density.completed(fields.classes, latent, len(rows[at]), rng)
            own, priors = map_leaves(lambda a, at=at: block_of(a, at), (loadings, label_priors))  # type: ignore[misc]
            new = _label_variables(shape.declaration.collapsed.declared, labels, priors, rng)
            store(variables, count, rows[at], new | effect_variables(effects, own, sd))
    if len(density.shapes) > 1:
        variables["shape"] = draws.shape
    variables["invalid"] = variables["invalid"].view(bool)
    return {name: variables[name] for name in ("beta", "invalid", "gamma", "alpha")} | variables


def labels_from(declared: Declared, draws: Mapping[str, Any]) -> Labels:
    """The classes that draws of the named labels put each candidate in."""
    found = np.zeros((2, *draws["invalid"].shape), dtype=np.int8)
    for index, classes in zip(
        found, (declared.strength_classes, declared.direct_classes), strict=True
    ):
        for k, values in enumerate(classes[1:], 1):
            index[np.all([draws[name] == value for name, value in values.items()], axis=0)] = k
    return Labels(*found)


def _label_variables(
    declared: Declared, labels: Labels, priors: dict[str, list[Floats]], rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """A label that a candidate's class leaves open is drawn from its prior.

    A valid candidate, for one, says nothing of what it would be if it were invalid.
    """
    variables = {}
    for name, probabilities in priors.items():
        is_strength = any(name in values for values in declared.strength_classes)
        classes = declared.strength_classes if is_strength else declared.direct_classes
        table = np.array([values.get(name, -1) for values in classes], dtype=np.int8)
        variables[name] = own = table[labels.strength if is_strength else labels.direct]
        if table.min() < 0:
            left, drawn = rng.random(own.shape, dtype=np.float32), np.zeros_like(own)
            for probability in probabilities[:-1]:
                left -= probability
                drawn += left >= 0
            variables[name] = np.where(own < 0, drawn, own)
    return variables


def _from_priors(density: SumOverLabels, count: int, rng: np.random.Generator) -> dict[str, Any]:
    """In a draw of another shape, a shape's variables follow their prior, as in the full model."""
    variables: dict[str, Any] = {}
    for shape in density.shapes if len(density.shapes) > 1 else []:
        declaration = shape.declaration
        if "slab_if_invalid" in declaration.collapsed.model:  # a single slab is the first
            variables["slab_if_invalid"] = np.zeros((count, density.size), dtype=np.int8)
        if not {rv.name for rv in declaration.collapsed.parameters} <= set(variables):
            variables |= declaration.variables(declaration.draw_prior(count, rng)).named
    return variables
