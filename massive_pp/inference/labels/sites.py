"""A Gaussian stand-in for each candidate's prior, as in expectation propagation (Minka 2001).

With the others' priors replaced by their *sites*, all the data say about one candidate is a single
Gaussian observation, its *cavity*. Sites only make the samplers efficient:
no result rests on them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.classes import Classes, probabilities
from massive_pp.kernels.gaussian import DirectClass, StrengthClass, moments
from massive_pp.model.estimates import BlockGroup, Estimates, as_entries

LEAST_CURVATURE = 0.25
"""A candidate between two classes can have negative curvature. It keeps this share of theirs."""


@dataclass(frozen=True, eq=False)
class Sites:
    estimates: Estimates
    mean: Floats
    """Shape (J, K + 1)."""
    covariance: Floats
    """Shape (J, K + 1, K + 1)."""

    @classmethod
    def wide(cls, estimates: Estimates) -> "Sites":
        values = estimates.values
        spread = np.diag((values**2 + estimates.se**2).mean(axis=0))
        return cls(estimates, np.zeros(values.shape), np.tile(spread, (len(values), 1, 1)))

    @cached_property
    def blocks(self) -> list[BlockGroup]:
        """The estimates' blocks, each with its widest site first.

        The samplers take the candidates in this order. A wide site says the least about its
        candidate, so it is the first to be replaced.
        """
        widths = np.einsum("jaa->j", self.covariance)
        return [
            group.reordered(np.argsort(-widths[group.members], axis=1, kind="stable"))
            for group in self.estimates.blocks
        ]

    @cached_property
    def solved(self) -> list[tuple[Floats, float]]:
        """For each group of blocks: [P | P·gaps], with P the values' precision; the log density."""
        found = []
        for group in self.blocks:
            total, count = group.covariance.copy(), len(group.members)
            own_blocks(total, self.mean.shape[1])[...] += self.covariance[group.members]
            gaps = (self.estimates.values - self.mean)[group.members].reshape(count, -1, 1)
            precision = np.linalg.inv(total)
            pull, log_determinant = precision @ gaps, np.linalg.slogdet(2 * np.pi * total)[1]
            log_density = -(log_determinant.sum() + (gaps * pull).sum()) / 2
            found.append((np.concatenate([precision, pull], axis=2), float(log_density)))
        return found

    @cached_property
    def cavities(self) -> tuple[Floats, Floats]:
        """Their values and covariances, shaped as the sites."""
        precision, pull = np.empty(self.covariance.shape), np.empty(self.mean.shape)
        for group, (bordered, _) in zip(self.blocks, self.solved, strict=True):
            pull[group.members] = bordered[..., -1].reshape(*group.members.shape, -1)
            precision[group.members] = own_blocks(bordered[..., :-1], self.mean.shape[1])
        total = np.linalg.inv(precision)
        return self.mean + (total @ pull[..., None])[..., 0], total - self.covariance

    @cached_property
    def regressions(self) -> list["Regression"]:
        return [
            Regression.of(self, group, bordered[..., -1], log_density)
            for group, (bordered, log_density) in zip(self.blocks, self.solved, strict=True)
        ]

    def averaged(self, each: list[Classes]) -> "Sites":
        """A step towards each candidate's classes, weighed by their probability given its cavity.

        Such a site allows for every class that the candidate may be in. That matters where nearly
        collinear candidates can take one another's place.
        """
        means, covariances = map(np.concatenate, zip(*map(self._mixed, each), strict=True))
        spreads = _about_their_mean(means, covariances)
        # A point at which the prior is very wide counts for no more than the median one.
        widths = np.einsum("pjaa->pj", spreads)
        spreads *= np.minimum(np.median(widths, axis=0) / widths, 1)[..., None, None]
        return self._half_way(means.mean(axis=0), spreads.mean(axis=0))

    def matched(self, each: list[Classes]) -> "Sites":
        """A step of expectation propagation: match the slope and curvature of each cavity.

        Such a site is closer than an averaged one, which the particle filter needs. It spans the
        matches at all points of these classes, so that it serves each of several modes.
        """
        means, totals = map(np.concatenate, zip(*map(self._matching, each), strict=True))
        spanning = _about_their_mean(means, totals).mean(axis=0) - self.cavities[1]
        return self._half_way(means.mean(axis=0), spanning)

    def _half_way(self, mean: Floats, covariance: Floats) -> "Sites":
        """A whole step would overshoot, since all sites move at once."""
        mean = (self.mean + mean[..., 0]) / 2
        return Sites(self.estimates, mean, (self.covariance + covariance) / 2)

    def _by_class(self, classes: Classes) -> Iterator[tuple[Floats, Floats, Floats]]:
        """Each pair of classes: its probability given the cavity, its mean and its covariance."""
        table = probabilities(*as_entries(*self.cavities), classes)[1]
        weights, shape = table.reshape(-1, *table.shape[2:], 1, 1), table.shape[2:]
        pairs = product(classes.direct, classes.strengths)
        for weight, (direct, strength) in zip(weights, pairs, strict=True):
            mean, covariance = stacked_moments(strength, direct, shape)
            yield weight, mean[..., None], covariance

    def _mixed(self, classes: Classes) -> tuple[Floats, Floats]:
        """At each point: the mean and the covariance of each candidate's mixture of classes."""
        weights, means, covariances = map(np.array, zip(*self._by_class(classes), strict=True))
        gaps = means - (mean := (weights * means).sum(axis=0))
        return mean, (weights * (covariances + gaps * gaps.mT)).sum(axis=0)

    def _matching(self, classes: Classes) -> tuple[Floats, Floats]:
        """At each point: the mean of each site that matches, and its covariance plus the noise."""
        values, noise = self.cavities
        pull, (squares, curvature) = np.zeros((*values.shape, 1)), np.zeros((2, *noise.shape))
        for weight, mean, covariance in self._by_class(classes):
            inverse = np.linalg.inv(covariance + noise)
            own = inverse @ (values[..., None] - mean)
            pull, squares = pull + weight * own, squares + weight * own * own.mT
            curvature = curvature + weight * inverse
        whiten = np.linalg.inv(np.linalg.cholesky(curvature))
        lost, rotation = np.linalg.eigh(whiten @ (squares - pull * pull.mT) @ whiten.mT)
        root = whiten.mT @ rotation / np.sqrt(np.maximum(1 - lost, LEAST_CURVATURE))[..., None, :]
        totals = root @ root.mT
        return values[..., None] - totals @ pull, totals


@dataclass(frozen=True, eq=False)
class Regression:
    """Each candidate's cavity given the effects before it in its block, and the sites after it."""

    members: Ints
    intercept: Floats
    """Shape (blocks, size, K + 1)."""
    slopes: Floats
    """Of the cavities' values on the effects, as a matrix for each block."""
    noise: Floats
    site_mean: Floats
    whiten: Floats
    """Makes the cavity's value standard normal under its site."""
    log_density: float
    """Of all values under the sites, less the constant that `cavity` leaves out."""

    @classmethod
    def of(cls, sites: Sites, group: BlockGroup, pull: Floats, log_density: float) -> "Regression":
        mean, covariance = sites.mean[group.members], sites.covariance[group.members]
        (blocks, size, traits), inverse = mean.shape, np.linalg.inv(covariance)
        precision = np.linalg.inv(group.covariance)
        own_blocks(precision, traits)[...] += inverse
        # The effects' precision is RᵀR with R lower triangular, so R whitens them in turn.
        root = np.linalg.cholesky(precision[:, ::-1, ::-1]).mT[:, ::-1, ::-1].copy()
        own = own_blocks(root, traits).copy()
        noise = np.linalg.inv(own.mT @ own - inverse)
        gain = noise @ own.mT
        slopes = -gain @ root.reshape(blocks, size, traits, -1)
        moved = covariance @ pull.reshape(*mean.shape, 1)
        intercept = mean - (slopes @ moved.reshape(blocks, 1, -1, 1))[..., 0]
        own_blocks(slopes.reshape(precision.shape), traits)[...] = 0
        intercept -= (slopes @ mean.reshape(blocks, 1, -1, 1))[..., 0]
        whiten = np.linalg.inv(np.linalg.cholesky(noise + covariance))
        log_density -= np.linalg.slogdet(whiten / np.sqrt(2 * np.pi))[1].sum()
        slopes = slopes.reshape(precision.shape)
        return cls(group.members, intercept, slopes, noise, mean, whiten, log_density)

    def cavity(self, j: int, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """The j-th of each block: its values and noise, shaped for `probabilities`, and the
        values' log density under the site. ``shift`` is the slopes times the effects."""
        values = self.intercept[:, j, :, None] + shift
        standard = self.whiten[:, j] @ (values - self.site_mean[:, j, :, None])
        noise = self.noise[:, j].transpose(1, 2, 0)[:, :, None]
        return values.transpose(1, 2, 0), noise, -(standard**2).sum(axis=1).T / 2


def log_ratio_to_site(log_density: Floats, log_site: Floats) -> Floats:
    """A cavity's density under the candidate's own prior, over that under its site.

    Far in the tails both logs are huge. A bound on their rounding error is taken off, so that no
    weight is made of that error.
    """
    ratio = log_density - log_site - 1e-9 * np.abs(log_site)
    return np.where(np.isfinite(ratio), ratio, -1e200)


def stacked_moments(
    strength: StrengthClass, direct: DirectClass, shape: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """`moments` as arrays of this shape of (points, candidates), and then the traits."""
    mean, covariance = moments(strength, direct)
    traits = len(mean)
    stacked = np.empty((traits + 1, traits, *shape))
    for row, entries in zip(stacked, [mean, *covariance], strict=True):
        for place, entry in zip(row, entries, strict=True):
            place[...] = entry
    return np.moveaxis(stacked[0], 0, -1), np.moveaxis(stacked[1:], (0, 1), (-2, -1))


def own_blocks(matrices: Floats, traits: int) -> Floats:
    """A view of each candidate's own traits × traits part of some blocks' matrices."""
    size = matrices.shape[-1] // traits
    return np.einsum(
        "...jajb->...jab", matrices.reshape(*matrices.shape[:-2], size, traits, size, traits)
    )


def _about_their_mean(means: Floats, covariances: Floats) -> Floats:
    """Each point's second moment about the mean of all points, which are on the first axis."""
    gaps = means - means.mean(axis=0)
    return covariances + gaps * gaps.mT
