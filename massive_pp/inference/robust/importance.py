"""Importance sampling over the shapes and their parameters, with the labels summed out."""

from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.importance import effective_size
from massive_pp.inference.robust.proposal import Proposal, adapted, tempered
from massive_pp.kernels.robust.density import Density
from massive_pp.progress import track

BATCH = 2000
SHAPE_ESS = 150
"""The least for a shape's own answer: an error of 0.08 in its log evidence."""
HEAVY = 0.015
"""A draw with this share of the weight marks a region that the proposal slights."""
STEERING = 30
"""The sites of correlated candidates are fitted at so many draws."""


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws of (shape, point), each with log(density / proposal given the shape)."""

    shape: Ints
    points: Floats
    labels: Ints
    log_density: Floats
    log_ratios: Floats

    @classmethod
    def joined(cls, parts: list["Sample"]) -> "Sample":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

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
        return float(np.sqrt(max(variance, 0)))

    def by_shape(self, count: int) -> tuple[Floats, Floats]:
        """Each shape's log evidence, its prior weight included, and its effective sample size."""
        log_weights, found = self.log_weights, np.tile([[-np.inf], [0.0]], count)
        for index in np.unique(self.shape[np.isfinite(log_weights)]):
            own = log_weights[self.shape == index]
            found[:, index] = log_sum_exp(own), effective_size(own)
        return found[0], found[1]


def weighed(
    density: Density, proposal: Proposal, shares: Floats, count: int, rng: np.random.Generator
) -> Sample:
    """About ``count`` draws, divided among the shapes by these shares."""
    shape = np.repeat(np.arange(len(shares)), np.ceil(count * shares / shares.sum()).astype(int))
    points = proposal.draw(shape, rng)
    log_density, labels = density.log_density(density.parameters(shape, points), rng)
    return Sample(
        shape, points, labels, log_density, log_density - proposal.log_density(shape, points)
    )


def prepared(density: Density, rng: np.random.Generator) -> tuple[Density, Proposal]:
    """Adapt a proposal. For correlated candidates do so twice: the first finds their cavities."""
    if density.estimates.independent:
        return density, adapted(density, rng)
    for _ in range(2):
        proposal = adapted(density, rng)
        shares = _shares(proposal.probability)
        shape = rng.choice(len(shares), size=600, p=shares)
        points = proposal.draw(shape, rng)
        log_weights = density.independent_log_density(density.parameters(shape, points))
        log_weights -= proposal.log_density(shape, points) + np.log(shares)[shape]
        density = _steered(density, shape, points, log_weights, rng)
    return density, proposal


def refined(
    density: Density, proposal: Proposal, rng: np.random.Generator, rounds: int, count: int
) -> tuple[Density, Proposal, Sample]:
    """Refit to the exact density for as long as that helps. Returns the best, with its draws."""
    sample = weighed(density, proposal, _shares(proposal.probability), count, rng)
    best = density, proposal, sample
    for _ in track(range(rounds), "Refining the proposal"):
        if sample.ess > count / 6:
            break
        density = _steered(density, sample.shape, sample.points, sample.log_weights, rng)
        proposal = proposal.refitted(sample.shape, sample.points, sample.log_weights)
        sample = weighed(density, proposal, _shares(proposal.probability), count, rng)
        if sample.ess > best[2].ess or best[2].ess < count / 50:
            best = density, proposal, sample
        elif sample.ess > count / 25:
            break
    return best


def sampled(
    density: Density, proposal: Proposal, ess: float, most: int, rng: np.random.Generator
) -> Sample:
    """Draw until the effective sample size reaches ``ess``, or ``most`` draws are spent.

    If a few draws take much of the weight, the proposal is refitted and the sample begun again.
    """
    count, parts, shares = len(proposal.rest), [], _shares(proposal.probability)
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
        shares = _shares(normalised(masses)) * (sample.ess < ess) + short / count
        is_poor = (
            sample.ess < len(sample.shape) / 12 or normalised(sample.log_weights).max() > HEAVY
        )
        if is_poor and since >= 3 * 2**restarts and sample.ess < ess / 2 and batch < batches / 2:
            proposal = proposal.refitted(sample.shape, sample.points, sample.log_weights)
            parts, since, restarts = [], 0, restarts + 1
            shares = _shares(proposal.probability)
    return sample


def _steered(
    density: Density, shape: Ints, points: Floats, log_weights: Floats, rng: np.random.Generator
) -> Density:
    weights = tempered(log_weights[None], np.zeros(1), STEERING)[0][0]
    chosen = rng.choice(len(weights), size=STEERING, p=weights)
    return density.steered_by(density.parameters(shape[chosen], points[chosen]))


def _shares(probability: Floats) -> Floats:
    """Every shape is drawn now and then, in case its probability is underestimated."""
    return 0.9 * probability + 0.1 / len(probability)
