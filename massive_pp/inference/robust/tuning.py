"""For correlated candidates the likelihood is estimated. Tune that estimate with the proposal."""

from dataclasses import replace

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.inference.importance import effective_size
from massive_pp.inference.robust.importance import shape_shares, weighed
from massive_pp.inference.robust.proposal import Proposal, adapted, tempered
from massive_pp.kernels.robust.density import Density
from massive_pp.kernels.robust.points import Parameters
from massive_pp.progress import track

AFFORDABLE = 70**2
"""Up to this `correlated_cost` the effects are integrated out. Beyond it they are filtered."""
AFFORDABLE_ONCE = 150**2
"""Up to this they are integrated out in the first pilot, which weighs the modes with no sites."""
PARTICLES = (1, 3, 9, 27)
PILOT, ROUNDS = 800, 6
TYPICAL = 30
"""The sites are fitted at so many draws."""


def correlated_cost(density: Density) -> int:
    """The sum of the squared sizes of the blocks of correlated candidates."""
    tables = [group.members for group in density.estimates.blocks if group.members.shape[1] > 1]
    return sum(members.size * members.shape[1] for members in tables)


def tuned(
    density: Density, proposal: Proposal, rng: np.random.Generator
) -> tuple[Density, Proposal, float]:
    """Refit the sites and the proposal for as long as that helps.

    Returns the best pair, and the effective share of its draws.
    """
    cost = correlated_cost(density)
    if density.particles or cost > AFFORDABLE:
        if cost <= AFFORDABLE_ONCE:
            pilot = _pilot(replace(density, particles=0), proposal, rng)
            typical, proposal = _typical(density, *pilot, rng), proposal.refitted(*pilot)
        else:  # the filter is useless without sites, so they are found from the cavities alone
            density = density.steered_by(_typical_if_independent(density, proposal, rng))
            proposal = adapted(density, rng)
            typical = _typical_if_independent(density, proposal, rng)
        density = _with_enough_particles(density.steered_by(typical), typical, rng)
    best = density, proposal, 0.0
    for _ in track(range(ROUNDS), "Refining the proposal"):
        pilot = _pilot(density, proposal, rng)
        efficiency, before = effective_size(pilot[2]) / PILOT, best[2]
        if efficiency > before or before < 1 / 50:
            best = density, proposal, efficiency
        if efficiency > 1 / 6 or 1 / 25 < efficiency < before:
            break
        density = density.steered_by(_typical(density, *pilot, rng))
        proposal = proposal.refitted(*pilot)
    return best


def _pilot(
    density: Density, proposal: Proposal, rng: np.random.Generator
) -> tuple[Ints, Floats, Floats]:
    sample = weighed(density, proposal, shape_shares(proposal.probability), PILOT, rng)
    return sample.shape, sample.points, sample.log_weights


def _with_enough_particles(
    density: Density, typical: Parameters, rng: np.random.Generator
) -> Density:
    for particles in PARTICLES:
        density = replace(density, particles=max(particles, density.particles))
        repeated = density.log_density(typical.at(np.arange(4 * TYPICAL) % TYPICAL), rng)[0]
        # At a variance of about 1, more particles and more points cost the same.
        if repeated.reshape(4, -1).var(axis=0, ddof=1).mean() < 1.2:
            break
    return density


def _typical_if_independent(
    density: Density, proposal: Proposal, rng: np.random.Generator
) -> Parameters:
    shares = shape_shares(proposal.probability)
    shape = rng.choice(len(shares), size=PILOT, p=shares)
    points = proposal.draw(shape, rng)
    log_weights = density.independent_log_density(density.parameters(shape, points))
    log_weights -= proposal.log_density(shape, points) + np.log(shares)[shape]
    return _typical(density, shape, points, log_weights, rng)


def _typical(
    density: Density, shape: Ints, points: Floats, log_weights: Floats, rng: np.random.Generator
) -> Parameters:
    weights = tempered(log_weights[None], np.zeros(1), TYPICAL)[0][0] * np.isfinite(log_weights)
    chosen = rng.choice(len(weights), size=TYPICAL, p=weights / weights.sum())
    return density.parameters(shape[chosen], points[chosen])
