"""Adaptive importance sampling: an integral with a standard error, and weighted draws."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from massive_pp.arrays import Bools, Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.mixture import Mixture
from massive_pp.progress import track

type Integrand = Callable[[Floats, np.random.Generator], tuple[Floats, Bools]]
"""The log density at some points (or an unbiased estimate of it), and a model for each."""

BATCH = 1000
HEAVY = 8
"""A weight this many times the mean marks a region that the proposal slights."""


@dataclass(frozen=True, eq=False)
class Weighted:
    """Draws from a proposal, each with log(density / proposal)."""

    points: Floats
    invalid: Bools
    log_weights: Floats

    @property
    def weights(self) -> Floats:
        return normalised(self.log_weights)

    @property
    def ess(self) -> float:
        """Kish's effective sample size."""
        return effective_size(self.log_weights)

    @property
    def log_integral(self) -> float:
        return float(log_sum_exp(self.log_weights) - np.log(len(self.points)))

    @property
    def se(self) -> float:
        """The standard error of `log_integral`."""
        return float(np.sqrt(max(1 / self.ess - 1 / len(self.points), 0)))

    def resample(self, count: int, rng: np.random.Generator) -> Ints:
        """Indices of equally weighted draws, in random order, with as few repeats as can be."""
        return rng.permutation(systematic(self.weights, count, rng))


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: ``count`` indices in order, by weights that sum to one."""
    ladder = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights), ladder).clip(max=len(weights) - 1)


def weigh(integrand: Integrand, proposal: Mixture, rng: np.random.Generator) -> Weighted:
    """One batch of draws."""
    points = proposal.draw(BATCH, rng)
    with np.errstate(all="ignore"):  # the proposal's far tails overflow, and get no weight
        log_density, invalid = integrand(points, rng)
    log_density = np.where(np.isfinite(log_density), log_density, -np.inf)
    return Weighted(points, invalid, log_density - proposal.log_density(points))


def adapt(
    integrand: Integrand, start: Mixture, rng: np.random.Generator, rounds: int = 12
) -> tuple[Mixture, Weighted]:
    """Refit the proposal to its own weighted draws until it stops improving.

    Returns it with the last batch.
    """
    fitted, batch = start, weigh(integrand, start, rng)
    for _ in track(range(rounds), "Adapting the proposal"):
        fitted, before = _improved(fitted, batch), batch.ess
        batch = weigh(integrand, _defended(fitted, start), rng)
        is_even = batch.weights.max() < HEAVY / BATCH
        if (is_even and batch.ess > BATCH / 2) or BATCH / 4 < batch.ess < 1.05 * before:
            break
    return _defended(fitted, start), batch


def integrate(
    integrand: Integrand, proposal: Mixture, ess: float, rng: np.random.Generator, effort: int = 50
) -> Weighted:
    """`sample`, and start again with a better proposal if that met a region that it slights."""
    weighted = sample(integrand, proposal, ess, rng, effort)
    for _ in range(2):
        if weighted.weights.max() < 2 * HEAVY / ess or weighted.ess < ess:
            break
        proposal = _improved(proposal, weighted).blended(proposal, 0.3)
        weighted = sample(integrand, proposal, ess, rng, effort)
    return weighted


def sample(
    integrand: Integrand, proposal: Mixture, ess: float, rng: np.random.Generator, effort: int = 50
) -> Weighted:
    """Draw until the effective sample size reaches ``ess``, or ``effort`` times as many draws."""
    batches: list[Weighted] = []
    for _ in track(range(int(effort * ess / BATCH) + 1), "Importance sampling (at most)"):
        batches.append(weigh(integrand, proposal, rng))
        log_weights = np.concatenate([batch.log_weights for batch in batches])
        if effective_size(log_weights) >= ess:
            break
    points = np.concatenate([batch.points for batch in batches])
    return Weighted(points, np.concatenate([batch.invalid for batch in batches]), log_weights)


def _improved(mixture: Mixture, drawn: Weighted) -> Mixture:
    """Refit, with a new component at any draw that carries too much weight.

    While few draws carry the weight, the weights are flattened, so that the mixture moves towards
    the mass without collapsing on one point.
    """
    log_weights = drawn.log_weights
    if drawn.weights.max() > HEAVY / len(log_weights):
        mixture = mixture.with_component_at(drawn.points[log_weights.argmax()])
    for _ in range(50):
        if effective_size(log_weights) >= BATCH / 20:
            break
        log_weights = 0.7 * log_weights
    return mixture.refitted(drawn.points, normalised(log_weights))


def _defended(fitted: Mixture, start: Mixture) -> Mixture:
    """Keep some weight on a wider copy, and on the start, so that adapting cannot blind it."""
    return fitted.blended(replace(fitted, scales=3 * fitted.scales), 0.15).blended(start, 0.1)


def effective_size(log_weights: Floats) -> float:
    weights = normalised(log_weights)
    return float(1 / (weights @ weights))
