"""Tempered sequential Monte Carlo for one shape: a slower route that checks the importance sampler.

It starts from a distribution as wide as the prior, and uses nothing of the adapted proposal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.importance import effective_size, systematic
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.robust.proposal import around
from massive_pp.kernels.robust.density import Density

MOVES, LAST_MOVES = 6, 24
MOST_STAGES = 300
KEPT = 0.6
"""The effective share of the particles that a step of the temperature keeps."""


class Particles(NamedTuple):
    points: Floats
    labels: Ints
    log_start: Floats
    log_ratio: Floats
    """The log of the posterior's density over the start's."""

    def at(self, rows: np.ndarray) -> "Particles":
        return Particles(*(field[rows] for field in self))


def run_smc(
    density: Density, index: int, count: int, rng: np.random.Generator
) -> tuple[Particles, float]:
    """Equally weighted particles of one shape, and its log evidence with its prior weight."""
    draws = [part.prior_draws for part in (*density.shared_parts, density.versions[index].slab)]
    draws[1] = draws[1] * density.prior.effect_sd
    prior_draws = np.hstack([part[rng.integers(len(part), size=500)] for part in draws])
    start = around(np.median(prior_draws, axis=0)[None], prior_draws)

    def evaluated(points: Floats) -> Particles:
        log_density, latent = density.log_density(
            density.parameters(np.full(count, index), points), rng
        )
        log_start = start.log_density(points)
        return Particles(
            points, latent.labels, log_start, np.maximum(log_density - log_start, -1e30)
        )

    particles, power, log_evidence = evaluated(start.draw(count, rng)), 0.0, 0.0
    for stage in range(MOST_STAGES):
        step = 1 - power
        while (
            stage < MOST_STAGES - 1
            and step > 1e-12
            and effective_size(step * particles.log_ratio) < KEPT * count
        ):
            step *= 0.8
        log_weights, is_last, power = step * particles.log_ratio, step == 1 - power, power + step
        log_evidence += log_sum_exp(log_weights) - np.log(count)
        # In order, so that particles with a common ancestor stay side by side.
        particles = particles.at(systematic(normalised(log_weights), count, rng))
        particles = _moved(particles, power, LAST_MOVES if is_last else MOVES, evaluated, rng)
        if is_last:
            break
    return particles, float(log_evidence)


def _moved(
    particles: Particles,
    power: float,
    moves: int,
    evaluated: Callable[[Floats], Particles],
    rng: np.random.Generator,
) -> Particles:
    """Metropolis moves: draws of a fitted mixture, and differential evolution.

    Each half of the particles takes its proposals from the other. A mixture that is fitted to the
    very particles that it moves biases the log evidence, by about −1 in ten dimensions.
    """
    others = np.split(particles.points.copy(), 2)[::-1]
    mixtures = [
        around(other[rng.integers(len(other), size=3)], other).refitted(
            other, np.full(len(other), 1 / len(other)), steps=6
        )
        for other in others
    ]
    for move in range(moves):
        halves = zip(np.split(particles.points, 2), others, mixtures, strict=True)
        proposed = [
            _independent(own, mixture, rng) if move % 3 < 2 else _differential(own, other, rng)
            for own, other, mixture in halves
        ]
        points, correction = map(np.concatenate, zip(*proposed, strict=True))
        reached = evaluated(points)
        gain = reached.log_start - particles.log_start
        gain += power * (reached.log_ratio - particles.log_ratio)
        accepted = -rng.exponential(size=len(gain)) < gain + correction
        for own, new in zip(particles, reached, strict=True):
            own[accepted] = new[accepted]
    return particles


def _independent(
    points: Floats, mixture: Mixture, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    drawn = mixture.draw(len(points), rng)
    return drawn, mixture.log_density(points) - mixture.log_density(drawn)


def _differential(
    points: Floats, others: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    count, d = points.shape
    one, other = others[rng.integers(len(others), size=(2, count))]
    return points + (one - other) * rng.uniform(0.2, 1.7, (count, 1)) / np.sqrt(d), np.zeros(count)
