"""The robust model's collapsed posterior, put together from its compiled declarations.

A *point* holds the unconstrained parameters: those of the strengths, then β, then any learnt
``p_invalid``, then the shape's own. Where shapes are mixed in one array, the shorter are padded.
"""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints
from massive_pp.data.dataset import Data
from massive_pp.kernels.robust import classes as independent
from massive_pp.kernels.robust import correlated, particle_filter
from massive_pp.kernels.robust.classes import Classes, Kind, Strengths
from massive_pp.kernels.robust.compiled import Compiled, compiled
from massive_pp.kernels.robust.points import Latent, Parameters
from massive_pp.kernels.robust.sites import Sites
from massive_pp.kernels.robust.versions import Version, versions_of
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import BetaBinomial, Prior, is_given
from massive_pp.model.robust.estimates import Estimates, estimates_of, selection_threshold
from massive_pp.model.slab import Slab

FIELDS = [field.name for field in fields(Slab)]
CACHED = 48_000
"""How many pairs of a point and a candidate stay in the processor's cache."""
FEWEST = 12
"""Fewer points at a time would spend more on NumPy's calls than the cache saves."""
HELD = 10_000_000
"""A bound on the numbers in one array."""


@dataclass(frozen=True, eq=False)
class Density:
    estimates: Estimates
    prior: Prior
    versions: list[Version]
    selected_z: float = 0.0
    """Where it is not 0, the likelihood is that of candidates chosen at this |z|."""
    invalid: Bools | None = None
    """If given, the density is that of the data together with this δ."""
    sites: Sites | None = None
    """For correlated candidates: see `steered_by`."""
    particles: int = 0
    """If not 0, correlated candidates go through `particle_filter`, with so many for a point."""

    @classmethod
    def of(cls, data: Data, prior: Prior) -> "Density":
        estimates, versions = (
            estimates_of(data.statistics),
            versions_of(prior.pleiotropy, data.exposures),
        )
        return cls(estimates, prior, versions, selection_threshold(data, estimates))

    def given(self, invalid: Bools) -> "Density":
        """For the evidence of δ, which a ``p_invalid`` of the user's does not enter."""
        if is_given(self.prior, "p_invalid"):
            return replace(self, prior=replace(self.prior, p_invalid=0.5), invalid=invalid)
        return replace(self, invalid=invalid)

    @np.errstate(all="ignore")
    def steered_by(self, parameters: Parameters, steps: int = 5) -> "Density":
        """The same density, whose estimate varies least near these points."""
        sites, classes = self._sites, self.classes(parameters)
        for _ in range(steps):
            sites = sites.updated(classes, len(parameters.log_prior))
        return replace(self, sites=sites)

    @property
    def size(self) -> int:
        return len(self.estimates.values)

    @cached_property
    def strengths(self) -> Compiled:
        return compiled("strength_classes", self.estimates.exposures)

    @cached_property
    def shared_parts(self) -> list[Compiled]:
        """The declarations that all shapes share: the strengths, β, and any learnt p_invalid."""
        parts = [self.strengths, compiled("effect", self.estimates.exposures)]
        learnt = isinstance(self.prior.p_invalid, BetaBinomial)
        return [*parts, compiled("share_invalid")] if learnt else parts

    @cached_property
    def shared(self) -> int:
        """The number of coordinates before the shape's own."""
        return sum(part.dimension for part in self.shared_parts)

    @cached_property
    def dimension(self) -> int:
        return self.shared + max(version.slab.dimension for version in self.versions)

    @cached_property
    def in_use(self) -> Bools:
        """For each shape, the coordinates that are not padding."""
        lengths = [self.shared + version.slab.dimension for version in self.versions]
        return np.arange(self.dimension) < np.array(lengths)[:, None]

    def declared(self, points: Floats) -> dict[str, dict[str, Floats]]:
        """The outputs of the declarations that all shapes share."""
        first, exposures = self.strengths.dimension, self.estimates.exposures
        outputs = {
            "strengths": self._strengths(points),
            "effect": self.shared_parts[1](points[:, first:], effect_sd=self.prior.effect_sd),
        }
        if isinstance(learnt := self.prior.p_invalid, BetaBinomial):
            share = self.shared_parts[2]
            outputs["share"] = share(points[:, first + exposures :], a=learnt.a, b=learnt.b)
        return outputs

    def parameters(self, shape: Ints, points: Floats) -> Parameters:
        declared = self.declared(points)
        log_prior = sum(outputs["log_prior"][:, 0] for outputs in declared.values())
        log_prior = log_prior - self._log_selected(declared["strengths"])
        slab = np.zeros((len(FIELDS) + 1, len(points), 1))
        for index in np.unique(shape):
            rows, version = shape == index, self.versions[index]
            outputs = version.slab(points[rows, self.shared :])
            log_prior[rows] += outputs["log_prior"][:, 0] + np.log(version.weight)
            for i, name in enumerate(FIELDS):
                slab[i, rows] = outputs[name]
        if "share" in declared:
            slab[-1] = declared["share"]["p_invalid"]
        exposure = np.array([version.exposure for version in self.versions])[shape]
        strengths = _strength_classes(declared["strengths"], len(points))
        return Parameters(log_prior, exposure, strengths, declared["effect"]["beta"], slab)

    def classes(self, parameters: Parameters) -> Classes:
        exposure = parameters.exposure
        one_exposure = np.all(exposure == exposure[0])
        direct = self._direct(
            **dict(zip(FIELDS, parameters.slab, strict=False)),
            orientation=self._orientation[exposure[:1] if one_exposure else exposure],
            p_invalid=parameters.slab[-1] if self._p_invalid is None else self._p_invalid,
        )
        on_axis = np.arange(self.estimates.exposures)[:, None, None] == exposure[:, None]
        kinds = []
        for name in ("valid", "slab", "outlier"):
            weight, mean, slope, variance = (direct[f"{name}_{part}"] for part in Kind._fields)
            if self.invalid is not None:
                weight = weight * (self.invalid != (name == "valid"))
            slope = parameters.beta + on_axis * slope if slope.any() else parameters.beta
            kinds.append(Kind(weight, mean, slope, variance))
        return Classes(parameters.strengths, kinds)

    def p_either(self, slab: dict[str, Floats]) -> Floats:
        """A candidate's probability of being invalid, where the shape sets it."""
        given = {name: slab[name] for name in FIELDS}
        return self._direct(**given, orientation=0, p_invalid=0)["p_either"]

    def p_outlier(self, parameters: Parameters) -> Floats:
        """An invalid candidate's probability of being an outlier."""
        slab = dict(zip(FIELDS, parameters.slab, strict=False))
        return self._direct(**slab, orientation=0, p_invalid=0)["p_outlier"]

    def in_parts(
        self, parameters: Parameters, step: int = 0, copies: int = 1
    ) -> Iterator[tuple[Ints, Classes]]:
        """The classes of ``step`` points at a time: by default as many as stay in the cache."""
        count, step = len(parameters.log_prior), step or max(CACHED // self.size, FEWEST)
        for start in range(0, count, step):
            rows = np.arange(start, min(start + step, count))
            yield rows, self.classes(parameters.at(np.repeat(rows, copies)))

    @np.errstate(all="ignore")
    def exposure_log_density(self, points: Floats) -> Floats:
        """The strengths' prior times p(x), as if the candidates were independent."""
        outputs = self._strengths(points)
        total = outputs["log_prior"][:, 0] - self._log_selected(outputs)
        strengths, step = _strength_classes(outputs, len(points)), max(CACHED // self.size, FEWEST)
        for start in range(0, len(points), step):
            part = Strengths(*(entry[..., start : start + step, :] for entry in strengths))
            each = independent.exposure_log_density(self.values[:-1], self.noise, part)
            total[start : start + step] += each.sum(axis=1, dtype=float)
        return _finite(total)

    @np.errstate(all="ignore")
    def independent_log_density(self, parameters: Parameters) -> Floats:
        """With the labels summed out. For correlated candidates it is an approximation."""
        total = parameters.log_prior.copy()
        for rows, classes in self.in_parts(parameters):
            log_scale, densities = independent.class_densities(self.values, self.noise, classes)
            log_scale += np.log(densities.sum(axis=0))
            total[rows] += log_scale.sum(axis=1)
        return _finite(total)

    @np.errstate(all="ignore")
    def log_density(
        self, parameters: Parameters, rng: np.random.Generator
    ) -> tuple[Floats, Latent]:
        """With the labels and effects summed out, less `Estimates.offset`.

        For correlated candidates it is the log of an unbiased estimate.
        """
        nothing = np.empty((len(parameters.log_prior), 0), dtype=np.int8)
        if self.estimates.independent:
            return self.independent_log_density(parameters), Latent(nothing, nothing)
        total, parts = parameters.log_prior.copy(), []
        for rows, classes in self.in_parts(parameters, self._held, self.particles or 1):
            if self.particles:
                part, *latent = particle_filter.filtered(
                    self._sites, classes, len(rows), self.particles, rng
                )
            else:
                part, labels = correlated.sum_labels_in_turn(self._sites, classes, len(rows), rng)
                latent = [labels.astype(np.int8), nothing[rows]]
            total[rows] += part
            parts.append(Latent(*latent))
        return _finite(total), Latent.joined(parts)

    @np.errstate(all="ignore")
    def effects(
        self, parameters: Parameters, latent: Latent, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """Complete `log_density`: the labels, and (γ, βγ + α) of shape (K + 1, B, J)."""
        if latent.effects.size:
            return latent.labels, np.moveaxis(latent.effects, 2, 0).astype(float)
        shape = (len(parameters.log_prior), self.size)
        effects = np.empty((self.estimates.exposures + 1, *shape))
        if latent.labels.size:
            for rows, classes in self.in_parts(parameters, self._held):
                effects[:, rows] = correlated.draw_correlated_effects(
                    self.estimates, classes, latent.labels[rows], rng
                )
            return latent.labels, effects
        labels: np.ndarray = np.empty(shape, dtype=np.int8)
        seen = self.values, self.noise
        for rows, classes in self.in_parts(parameters):
            densities = independent.class_densities(*seen, classes)[1]
            labels[rows] = independent.draw_labels(densities, rng)
            effects[:, rows] = independent.draw_effects(*seen, classes, labels[rows], rng)
        return labels, effects

    @cached_property
    def values(self) -> Floats:
        """The candidates as if independent: their cavities, once there are sites."""
        values = self.sites.cavities[0] if self.sites else self.estimates.values
        return np.ascontiguousarray(values.T[:, None])

    @cached_property
    def noise(self) -> list[list[Floats]]:
        noise = self.sites.cavities[1] if self.sites else self.estimates.noise
        return [[_shared(entry) for entry in row] for row in np.moveaxis(noise, 0, 2)]

    @property
    def _held(self) -> int:
        """How many points of correlated candidates are in memory at once."""
        matrices = sum(group.covariance.size for group in self.estimates.blocks)
        each = 3 * self.particles * self.estimates.values.size or matrices
        return max(HELD // each, 1)

    @cached_property
    def _sites(self) -> Sites:
        return self.sites or Sites.wide(self.estimates)

    @cached_property
    def _direct(self) -> Compiled:
        return compiled("direct_classes", is_given(self.prior, "p_invalid"))

    @cached_property
    def _orientation(self) -> Floats:
        return np.ascontiguousarray(self.estimates.orientation.T)

    @cached_property
    def _p_invalid(self) -> Floats | None:
        model_prior = ModelPrior.of(self.prior, self.size)
        return None if model_prior.learnt else _shared(model_prior.p_invalid)

    def _strengths(self, points: Floats) -> dict[str, Floats]:
        se = np.sqrt(self.noise[0][0]) if self.selected_z else 1.0
        return self.strengths(points, se=se, selected_z=self.selected_z)

    def _log_selected(self, outputs: dict[str, Floats]) -> Any:
        return outputs["log_selected"].mean(axis=1) * self.size if self.selected_z else 0.0


def _strength_classes(outputs: dict[str, Floats], count: int) -> Strengths:
    def stacked(name: str) -> Floats:
        parts = [outputs[f"{name}_{i}"] for i in range(2)]
        return np.stack([np.broadcast_to(p, (*p.shape[:-2], count, 1)) for p in parts], axis=-3)

    return Strengths(stacked("weight"), stacked("covariance"))


def _shared(by_candidate: Floats) -> Floats:
    """Shape (1, J), or (1, 1) if all are equal, which spares most of the arithmetic."""
    equal = np.ptp(by_candidate) <= 1e-12 * np.abs(by_candidate).max()
    return np.ascontiguousarray(by_candidate[None, :1] if equal else by_candidate[None])


def _finite(log_density: Floats) -> Floats:
    return np.where(np.isfinite(log_density), log_density, -np.inf)
