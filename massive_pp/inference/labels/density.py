"""The collapsed posterior with the labels summed out, for models whose errors are known.

A point holds θ in PyMC's own coordinates: those of the strengths, then of β, then the others.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from massive_pp.arrays import Bools, Floats, blocks, finite_or_zero, log_sum_exp
from massive_pp.data.dataset import Data
from massive_pp.inference.importance import Integrand, Latent
from massive_pp.inference.labels import in_turn, particle_filter
from massive_pp.inference.labels.shape_models import ShapeModel, shape_models
from massive_pp.inference.labels.sites import Sites
from massive_pp.kernels.classes import (
    VALID,
    Classes,
    Labels,
    compiled_log_sum,
    draw_labels,
    probabilities,
)
from massive_pp.kernels.compiling import compiling, elementwise
from massive_pp.kernels.gaussian import LOG_TWO_PI, draw_effects, of_exposure
from massive_pp.kernels.small_matrices import dot
from massive_pp.model.collapsed import Fields
from massive_pp.model.declaration import NO_WIDTH
from massive_pp.model.estimates import Estimates, as_entries, estimates_for, selection_threshold
from massive_pp.model.given import given_for
from massive_pp.model.likelihood import log_selected
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import Prior, is_robust

HELD = 10_000_000
"""A bound on the numbers in one array."""
ROUNDING_MARGIN = 20.0
"""An estimated log likelihood this far above the highest possible is rounding, far in a tail."""


@dataclass(frozen=True, eq=False)
class SumOverLabels:
    """One data set's density under each shape. The simple model has a single one."""

    estimates: Estimates
    shapes: list[ShapeModel]
    model_prior: ModelPrior | None
    """The prior of δ, unless the shapes set it."""
    selected_z: float = 0.0
    """Where it is not 0, the likelihood is that of candidates chosen at this |z|."""
    invalid: Bools | None = None
    """If given, the density is that of the data together with this δ."""
    sites: Sites | None = None
    """For correlated candidates: see `with_sites_near`."""
    particles: int = 0
    """If not 0, correlated candidates go through `particle_filter`, with so many for a point."""

    @classmethod
    def of(cls, data: Data, prior: Prior, invalid: Bools | None = None) -> "SumOverLabels":
        """With ``invalid``, it is for the evidence of that δ, and ignores ``p_invalid``."""
        estimates, size = estimates_for(data, prior), len(data.names)
        given, model_prior = given_for(data, prior, estimates), None
        if given.p_invalid is not None or given.share_prior is not None:
            model_prior = ModelPrior.of(prior, size)
            if invalid is not None:
                model_prior = ModelPrior(np.full(size, 0.5))
                given = given._replace(p_invalid=np.array(0.5), share_prior=None)
        selected_z = selection_threshold(data, estimates) if is_robust(prior) else 0.0
        return cls(estimates, shape_models(data, prior, given), model_prior, selected_z, invalid)

    @property
    def size(self) -> int:
        return len(self.estimates.values)

    @property
    def integrands(self) -> list[Integrand]:
        return [partial(self.log_density, shape) for shape in self.shapes]

    def with_sites_near(self, points: list[Floats], steps: int = 5) -> "SumOverLabels":
        """The same density, whose estimate varies least near these points of each shape."""
        sites, pairs = self._sites, zip(self.shapes, points, strict=True)
        classes = [self.fields(shape, own).classes for shape, own in pairs if len(own)]
        for _ in range(steps):
            sites = sites.matched(classes) if self.particles else sites.averaged(classes)
        return replace(self, sites=sites)

    def fields(self, shape: ShapeModel, points: Floats) -> Fields:
        """The declaration's, with the shape's weight, the winner's curse, and any fixed δ."""
        fields = shape.declaration.fields(points)
        if self.selected_z:
            chosen = self.log_selected(fields.classes).mean(axis=1, keepdims=True) * self.size
            fields = fields._replace(
                log_density=fields.log_density - chosen,
                strengths_log_prior=fields.strengths_log_prior - chosen,
            )
        if self.invalid is not None:
            direct = [
                own._replace(
                    log_weight=np.where(self.invalid == (k == VALID), -np.inf, own.log_weight)
                )
                for k, own in enumerate(fields.classes.direct)
            ]
            fields = fields._replace(classes=fields.classes._replace(direct=direct))
        return fields._replace(log_density=fields.log_density + np.log(shape.weight))

    def in_parts(
        self, shape: ShapeModel, points: Floats, weight: int = 0
    ) -> Iterator[tuple[slice, Fields]]:
        """The fields of a few points at a time, each of which needs ``weight`` numbers."""
        for at in blocks(len(points), weight or 12 * self.size):
            yield at, self.fields(shape, points[at])

    def log_selected(self, classes: Classes) -> Floats:
        """The log probability that a candidate is chosen at all."""
        se = self.estimates.se[None, :, 0]
        se = se[:, :1] if np.ptp(se) <= 1e-12 * se.max() else se
        each = [
            weight + _compiled_log_selected()(mean, variance, se, self.selected_z)[0]
            for weight, [mean], [[variance]] in classes.strengths
        ]
        return log_sum_exp(np.array(each), axis=0)

    def exposure_log_density(self, strengths: Floats) -> Floats:
        """The strengths' prior times p(x), as if the candidates were independent."""
        shape, ((*x, _), noise) = self.shapes[0], self.entries
        points = np.zeros((len(strengths), shape.declaration.dimension))
        points[:, shape.declaration.strengths], total = strengths, np.empty(len(strengths))
        for at, fields in self.in_parts(shape, points):
            terms = []
            for strength in fields.classes.strengths:
                own = of_exposure(x, noise, strength)
                terms.append(strength.log_weight + (np.log(own.precision) - own.misfit) / 2)
            each = log_sum_exp(np.array(terms), axis=0) - len(x) * LOG_TWO_PI / 2
            total[at] = fields.strengths_log_prior[:, 0] + each.sum(axis=1)
        return finite_or_zero(total)

    def independent_log_density(self, shape: ShapeModel, points: Floats) -> Floats:
        """For correlated candidates it is an approximation."""
        total = np.empty(len(points))
        for at, fields in self.in_parts(shape, points, 2 * self.size):
            each = compiled_log_sum(*self.entries, fields.classes)
            total[at] = fields.log_density[:, 0] + each.sum(axis=1)
        return finite_or_zero(total)

    def log_density(
        self, shape: ShapeModel, points: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Latent]:
        """With the labels and effects summed out, less `Estimates.offset`.

        For correlated candidates it is the log of an unbiased estimate.
        """
        if self.estimates.independent:
            return self.independent_log_density(shape, points), {}
        total, parts = np.empty(len(points)), []
        for at, fields in self.in_parts(shape, points, self.weight):
            count = at.stop - at.start
            if self.particles:
                classes = fields.classes.at(np.repeat(np.arange(count), self.particles))
                found = particle_filter.filtered(self._sites, classes, count, self.particles, rng)
            else:
                found = in_turn.sum_labels_in_turn(self._sites, fields.classes, count, rng)
            is_possible = found[0] < self._highest_log_likelihood + ROUNDING_MARGIN
            total[at] = fields.log_density[:, 0] + np.where(is_possible, found[0], -np.inf)
            parts.append(found[1])
        latent = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return finite_or_zero(total), latent

    def completed(
        self, classes: Classes, latent: Latent, count: int, rng: np.random.Generator
    ) -> tuple[Labels, Any]:
        """What `log_density` left undrawn at ``count`` points: the labels, and (γ, βγ + α)."""
        if not latent:
            labels = draw_labels(probabilities(*self.entries, classes)[1], rng)
            normals = rng.standard_normal((len(self.entries[0]), count, self.size))
            return labels, draw_effects(*self.entries, *classes.chosen(labels), normals)
        labels = Labels(latent["strength"], latent["direct"])
        strength, direct = classes.chosen(labels)
        if "effects" in latent:
            *gamma, total = np.moveaxis(latent["effects"], 2, 0).astype(float)
        else:
            *gamma, total = in_turn.draw_block_effects(self.estimates, strength, direct, count, rng)
        is_exact = direct.variance < (10 * NO_WIDTH) ** 2  # which rounding would blur
        return labels, [*gamma, np.where(is_exact, direct.mean + dot(direct.slope, gamma), total)]

    @cached_property
    def entries(self) -> tuple[list[Floats], list[list[Floats]]]:
        """The candidates as if independent: their cavities, once there are sites."""
        return as_entries(*self.sites.cavities) if self.sites else self.estimates.entries

    @property
    def weight(self) -> int:
        """The weight of a point for `in_parts`. Correlated candidates gain from large batches."""
        if self.estimates.independent:
            return 12 * self.estimates.values.size
        matrices = sum(group.covariance.size for group in self.estimates.blocks)
        each = 3 * self.particles * self.estimates.values.size or matrices
        return max(each * 2**19 // HELD, 1)

    @cached_property
    def _highest_log_likelihood(self) -> float:
        """That of effects which fit the estimates exactly."""
        errors = [2 * np.pi * group.covariance for group in self.estimates.blocks]
        return -float(sum(np.linalg.slogdet(each)[1].sum() for each in errors)) / 2

    @cached_property
    def _sites(self) -> Sites:
        return self.sites or Sites.wide(self.estimates)


@cache
def _compiled_log_selected() -> Callable[..., list[Floats]]:
    with compiling():
        inputs = pt.dscalars(4)
        return elementwise(inputs, log_selected(*inputs))
