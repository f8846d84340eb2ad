"""Importance sampling over the shapes and their parameters, with the labels summed out."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.importance import Weighted, effective_size
from massive_pp.inference.robust.proposal import Proposal
from massive_pp.inference.robust.variables import Draws
from massive_pp.kernels.robust.density import Density
from massive_pp.kernels.robust.points import Latent
from massive_pp.progress import track

BATCH = 2000
SHAPE_ESS = 150
"""The least for a shape's own answer: an error of 0.08 in its log evidence."""
HEAVY = 0.015
"""A draw with this share of the weight marks a region that the proposal slights."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws of (shape, point), each with log(density / proposal given the shape)."""

    shape: Ints
    points: Floats
    log_density: Floats
    log_ratios: Floats
    latent: list[Latent]
    """Batch by batch, since it is too large to be copied with each new one."""

    @classmethod
    def joined(cls, parts: list["Sample"]) -> "Sample":
        *arrays, latent = zip(*(vars(part).values() for part in parts), strict=True)
        shape, points, log_density, log_ratios = map(np.concatenate, arrays)
        return cls(shape, points, log_density, log_ratios, list(chain(*latent)))

    @property
    def log_weights(self) -> Floats:
        """Their exponentials sum to the evidence."""
        return self.log_ratios - np.log(np.bincount(self.shape))[self.shape]

    @property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @property
    def se(self) -> float:
        """The standard error of the log evidence. Each shape had a fixed number of draws."""
        weights, counts = normalised(self.log_weights), np.maximum(np.bincount(self.shape), 1)
        variance = weights @ weights - (np.bincount(self.shape, weights) ** 2 / counts).sum()
        return float(np.sqrt(np.maximum(variance, 0)))

    def by_shape(self, count: int) -> tuple[Floats, Floats]:
        """Each shape's log evidence, its prior weight included, and its effective sample size."""
        log_weights, found = self.log_weights, np.tile([[-np.inf], [0.0]], count)
        for index in np.unique(self.shape[np.isfinite(log_weights)]):
            own = log_weights[self.shape == index]
            found[:, index] = log_sum_exp(own), effective_size(own)
        return found[0], found[1]

    def resampled(
        self, density: Density, count: int, rng: np.random.Generator
    ) -> tuple[Ints, Draws]:
        """Equally weighted draws with their labels and effects, and the rows that they are from."""
        latent = Latent.joined(self.latent)
        rows = Weighted(self.points, latent.labels >= 2, self.log_weights).resample(count, rng)
        return rows, Draws.completed(
            density, self.shape[rows], self.points[rows], latent.at(rows), rng
        )


def weighed(
    density: Density, proposal: Proposal, shares: Floats, count: int, rng: np.random.Generator
) -> Sample:
    """About ``count`` draws, divided among the shapes by these shares."""
    shape = np.repeat(np.arange(len(shares)), np.ceil(count * shares / shares.sum()).astype(int))
    points = proposal.draw(shape, rng)
    log_density, latent = density.log_density(density.parameters(shape, points), rng)
    log_ratios = log_density - proposal.log_density(shape, points)
    return Sample(shape, points, log_density, log_ratios, [latent])


def sampled(
    density: Density, proposal: Proposal, ess: float, most: int, rng: np.random.Generator
) -> Sample:
    """Draw until the effective sample size reaches ``ess``, or ``most`` draws are spent.

    If a few draws take much of the weight, the proposal is refitted and the sample begun again.
    """
    count, parts, shares = len(proposal.rest), [], shape_shares(proposal.probability)
    size = BATCH if density.estimates.independent else BATCH // 2
    batches, since, restarts = -(-most // size), 0, 0
    for batch in track(range(batches), "Importance sampling (at most)"):
        parts.append(weighed(density, proposal, shares, size, rng))
        sample, since = Sample.joined(parts), since + 1
        masses, sizes = sample.by_shape(count)
        drawn = np.bincount(sample.shape, minlength=count)
        short = (sizes < SHAPE_ESS) & (drawn < 30 * SHAPE_ESS)
        if sample.ess >= ess and not short.any():
            break
        shares = shape_shares(normalised(masses)) * (sample.ess < ess) + short / count
        is_poor = (
            sample.ess < len(sample.shape) / 12 or normalised(sample.log_weights).max() > HEAVY
        )
        if is_poor and since >= 3 * 2**restarts and sample.ess < ess / 2 and batch < batches / 2:
            proposal = proposal.refitted(sample.shape, sample.points, sample.log_weights)
            parts, since, restarts = [], 0, restarts + 1
            shares = shape_shares(proposal.probability)
    return sample


def shape_shares(probability: Floats) -> Floats:
    """Every shape is drawn now and then, in case its probability is underestimated."""
    return 0.9 * probability + 0.1 / len(probability)
