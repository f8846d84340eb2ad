"""A Gaussian stand-in for each candidate's prior, by expectation propagation (Minka 2001).

With the others' priors replaced by their *sites*, all the data say about one candidate is a single
Gaussian observation, its *cavity*. Sites only steer the samplers: no result rests on their quality.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.robust.classes import Classes, class_densities
from massive_pp.model.robust.estimates import Estimates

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
            np.einsum("gjajb->gjab", by_pair)[...] += self.covariance[group.members]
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
            precision[group.members] = np.einsum("gjajb->gjab", by_pair)
        total = np.linalg.inv(precision)
        return self.mean + (total @ pull[..., None])[..., 0], total - self.covariance

    def updated(self, classes: Classes, count: int) -> "Sites":
        """Match the slope and curvature of each cavity's log density, over ``count`` points."""
        values, noise = self.cavities
        seen = values.T[:, None], np.moveaxis(noise, 0, 2)[:, :, None]
        densities = class_densities(*seen, classes)[1].astype(float)
        weights = np.nan_to_num(densities / densities.sum(axis=0))
        weights /= weights.sum(axis=(0, 1))
        pull, squares, curvature = np.zeros(values.shape), *np.zeros((2, *noise.shape))
        for label, weight in enumerate(weights):
            mean, covariance = classes.moments(np.full((count, 1), label))
            inverse = np.linalg.inv(np.moveaxis(np.array(covariance), (0, 1), (2, 3)) + noise)
            gaps = values - mean[..., None] * np.eye(values.shape[1])[-1]
            own = np.einsum("pjab,pjb->pja", inverse, gaps)
            pull += np.einsum("pj,pja->ja", weight, own)
            squares += np.einsum("pj,pja,pjb->jab", weight, own, own)
            curvature += np.einsum("pj,pjab->jab", weight, inverse)
        whiten = np.linalg.inv(np.linalg.cholesky(curvature))
        scatter = whiten @ (squares - pull[..., None] * pull[:, None]) @ whiten.mT
        lost, rotation = np.linalg.eigh(scatter)
        root = whiten.mT @ rotation / np.sqrt(np.maximum(1 - lost, LEAST_CURVATURE))[:, None]
        total = root @ root.mT
        mean = values - (total @ pull[..., None])[..., 0]
        # Half a step, since all sites move at once.
        return Sites(self.estimates, (self.mean + mean) / 2, (self.covariance + total - noise) / 2)
