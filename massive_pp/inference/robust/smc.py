"""Tempered sequential Monte Carlo for one shape: a slower route that checks the importance sampler.

It starts from a distribution as wide as the prior, and uses nothing of the adapted proposal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.importance import effective_size
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.robust.proposal import around
from massive_pp.kernels.robust.density import Density

MOVES, LAST_MOVES = 6, 24
MOST_STAGES = 300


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
        log_density, labels = density.log_density(
            density.parameters(np.full(count, index), points), rng
        )
        log_start = start.log_density(points)
        return Particles(points, labels, log_start, np.maximum(log_density - log_start, -1e30))

    particles, power, log_evidence = evaluated(start.draw(count, rng)), 0.0, 0.0
    for stage in range(MOST_STAGES):
        step = 1 - power
        while (
            stage < MOST_STAGES - 1
            and step > 1e-12
            and effective_size(step * particles.log_ratio) < count / 3
        ):
            step *= 0.8
        log_weights, is_last, power = step * particles.log_ratio, step == 1 - power, power + step
        log_evidence += log_sum_exp(log_weights) - np.log(count)
        particles = particles.at(rng.choice(count, size=count, p=normalised(log_weights)))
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
    """Metropolis moves: draws of a mixture fitted to the particles, and differential evolution."""
    count = len(particles.points)
    mixture = around(particles.points[rng.integers(count, size=4)], particles.points)
    mixture = mixture.refitted(particles.points, np.full(count, 1 / count), steps=8)
    for move in range(moves):
        points, correction = _proposed(particles.points, mixture if move % 3 < 2 else None, rng)
        reached = evaluated(points)
        gain = (
            reached.log_start
            - particles.log_start
            + power * (reached.log_ratio - particles.log_ratio)
        )
        accepted = -rng.exponential(size=count) < gain + correction
        for own, new in zip(particles, reached, strict=True):
            own[accepted] = new[accepted]
    return particles


def _proposed(
    points: Floats, mixture: Mixture | None, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    count, d = points.shape
    if mixture is None:
        one, other = points[rng.integers(count, size=(2, count))]
        return points + (one - other) * rng.uniform(0.2, 1.7, (count, 1)) / np.sqrt(d), np.zeros(
            count
        )
    drawn = mixture.draw(count, rng)
    return drawn, mixture.log_density(points) - mixture.log_density(drawn)
