"""A Gaussian stand-in for each candidate's prior, by expectation propagation (Minka 2001).

With the others' priors replaced by their *sites*, all the data say about one candidate is a single
Gaussian observation, its *cavity*. Sites only steer the samplers: no result rests on their quality.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.classes import Classes, class_densities
from massive_pp.model.robust.estimates import Blocks, Estimates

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
    def solved(self) -> list[tuple[Floats, float]]:
        """For each group of blocks: [P | P·gaps], with P the values' precision; the log density."""
        found = []
        for group in self.estimates.blocks:
            total, (count, size) = group.covariance.copy(), group.members.shape
            by_pair = total.reshape(count, size, -1, size, self.mean.shape[1])
            _diagonal(by_pair)[...] += self.covariance[group.members]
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
        for group, (bordered, _) in zip(self.estimates.blocks, self.solved, strict=True):
            table = (*group.members.shape, -1)
            pull[group.members] = own = bordered[..., -1].reshape(table)
            by_pair = bordered[..., :-1].reshape(*own.shape, *own.shape[1:])
            precision[group.members] = _diagonal(by_pair)
        total = np.linalg.inv(precision)
        return self.mean + (total @ pull[..., None])[..., 0], total - self.covariance

    @cached_property
    def regressions(self) -> list["Regression"]:
        return [
            Regression.of(self, group, bordered[..., -1], log_density)
            for group, (bordered, log_density) in zip(
                self.estimates.blocks, self.solved, strict=True
            )
        ]

    def updated(self, classes: Classes, count: int) -> "Sites":
        """At each of ``count`` points, match the slope and curvature of each cavity's log density.

        The new site spans those of all points, so that it serves each of several modes.
        """
        values, noise = self.cavities
        seen = values.T[:, None], np.moveaxis(noise, 0, 2)[:, :, None]
        densities = class_densities(*seen, classes)[1].astype(float)
        pull, squares, curvature = np.zeros((count, *values.shape, 1)), 0.0, 0.0
        for label, weight in enumerate((densities / densities.sum(axis=0))[..., None, None]):
            mean, covariance = classes.moments(np.full((count, 1), label))
            inverse = np.linalg.inv(np.moveaxis(np.array(covariance), (0, 1), (2, 3)) + noise)
            own = inverse @ (values - mean[..., None] * np.eye(values.shape[1])[-1])[..., None]
            pull, squares = pull + weight * own, squares + weight * own * own.mT
            curvature = curvature + weight * inverse
        whiten = np.linalg.inv(np.linalg.cholesky(curvature))
        lost, rotation = np.linalg.eigh(whiten @ (squares - pull * pull.mT) @ whiten.mT)
        root = whiten.mT @ rotation / np.sqrt(np.maximum(1 - lost, LEAST_CURVATURE))[..., None, :]
        totals = root @ root.mT
        means = values[..., None] - totals @ pull
        gaps = means - means.mean(axis=0)
        spanning = (totals + gaps * gaps.mT).mean(axis=0) - noise
        # Half a step, since all sites move at once.
        return Sites(
            self.estimates,
            (self.mean + means.mean(axis=0)[..., 0]) / 2,
            (self.covariance + spanning) / 2,
        )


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
    def of(cls, sites: Sites, group: Blocks, pull: Floats, log_density: float) -> "Regression":
        mean, covariance = sites.mean[group.members], sites.covariance[group.members]
        (blocks, size, traits), inverse = mean.shape, np.linalg.inv(covariance)
        pairs = (blocks, size, traits, size, traits)
        precision = np.linalg.inv(group.covariance)
        _diagonal(precision.reshape(pairs))[...] += inverse
        # The effects' precision is RᵀR with R lower triangular, so R whitens them in turn.
        root = np.linalg.cholesky(precision[:, ::-1, ::-1]).mT[:, ::-1, ::-1].copy()
        own = _diagonal(root.reshape(pairs)).copy()
        noise = np.linalg.inv(own.mT @ own - inverse)
        gain = noise @ own.mT
        slopes = -gain @ root.reshape(blocks, size, traits, -1)
        moved = covariance @ pull.reshape(*mean.shape, 1)
        intercept = mean - (slopes @ moved.reshape(blocks, 1, -1, 1))[..., 0]
        _diagonal(slopes.reshape(pairs))[...] = 0
        intercept -= (slopes @ mean.reshape(blocks, 1, -1, 1))[..., 0]
        whiten = np.linalg.inv(np.linalg.cholesky(noise + covariance))
        log_density -= np.linalg.slogdet(whiten / np.sqrt(2 * np.pi))[1].sum()
        slopes = slopes.reshape(precision.shape)
        return cls(group.members, intercept, slopes, noise, mean, whiten, log_density)

    def cavity(self, j: int, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """The j-th of each block: its values and noise, shaped for `class_densities`, and the
        values' log density under the site. ``shift`` is the slopes times the effects."""
        values = self.intercept[:, j, :, None] + shift
        standard = self.whiten[:, j] @ (values - self.site_mean[:, j, :, None])
        noise = self.noise[:, j].transpose(1, 2, 0)[:, :, None]
        return values.transpose(1, 2, 0), noise, -(standard**2).sum(axis=1).T / 2


def log_ratio_to_site(log_scale: Floats, densities: Floats, log_site: Floats) -> Floats:
    """The result of `class_densities`, summed over the labels, over the site's density.

    Far in the tails both logs are huge and the first has single precision. A bound on its rounding
    error is taken off, so that no weight is made of that error.
    """
    ratio = log_scale + np.log(densities.sum(axis=0)) - log_site - 2e-6 * np.abs(log_site)
    return np.where(np.isfinite(ratio), ratio, -1e200)


def _diagonal(by_pair: Floats) -> Floats:
    """A view of each candidate's own part of an array of shape (blocks, size, K + 1) × 2."""
    return np.einsum("gjajb->gjab", by_pair)
