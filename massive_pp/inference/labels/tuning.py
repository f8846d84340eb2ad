"""For correlated candidates the likelihood is estimated. Tune that estimate with the proposals."""

from dataclasses import replace

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.inference.importance import Integrand, Proposal, Sample, tempered, weigh
from massive_pp.inference.labels.adaptation import first_proposals
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.progress import track

AFFORDABLE = 70**2
"""Up to this `correlated_cost` the effects are integrated out. Beyond it they are filtered."""
AFFORDABLE_ONCE = 150**2
"""Up to this they are integrated out in the first pilot, which weighs the modes with no sites."""
CHEAP = 50**2
"""Up to this, draws are cheap enough to aim for the precision of independent candidates."""
PARTICLES = (1, 3, 9, 27)
PILOT, ROUNDS = 800, 6
TYPICAL = 30
"""The sites are fitted at so many draws."""


def correlated_cost(density: SumOverLabels) -> int:
    """The sum of the squared sizes of the blocks of correlated candidates."""
    tables = [group.members for group in density.estimates.blocks if group.members.shape[1] > 1]
    return sum(members.size * members.shape[1] for members in tables)


def tuned(
    density: SumOverLabels, proposals: list[Proposal], probability: Floats, rng: np.random.Generator
) -> tuple[SumOverLabels, list[Proposal], Sample]:
    """Refit the sites and the proposals while that helps. Returns the last pilot too."""
    cost = correlated_cost(density)
    if density.particles or cost > AFFORDABLE:
        density = replace(density, particles=max(density.particles, 1))
        if cost <= AFFORDABLE_ONCE:
            pilot = _pilot(replace(density, particles=0).integrands, proposals, probability, rng)
            proposals = _refitted(proposals, pilot)
        else:  # the filter is useless without sites, so they are found from the cavities alone
            pilot = _pilot(_as_if_independent(density), proposals, probability, rng)
            density = density.with_sites_near(_typical(pilot, rng))
            proposals, probability = first_proposals(density, rng)
            pilot = _pilot(_as_if_independent(density), proposals, probability, rng)
        typical, probability = _typical(pilot, rng), pilot.probability
        density = _with_enough_particles(density.with_sites_near(typical), typical, rng)
    size, before = PILOT * (3 if cost <= CHEAP else 1), 0.0
    for _ in track(range(ROUNDS), "Refining the proposal"):
        pilot = _pilot(density.integrands, proposals, probability, rng, size if before else PILOT)
        if (found := efficiency(pilot)) > 1 / 7 or 1 / 25 < found < before:
            break
        density, before = density.with_sites_near(_typical(pilot, rng)), found
        proposals, probability = _refitted(proposals, pilot), (probability + pilot.probability) / 2
    return density, proposals, pilot


def efficiency(sample: Sample) -> float:
    """The effective share of the draws."""
    return sample.ess / len(sample.log_weights)


def _pilot(
    integrands: list[Integrand],
    proposals: list[Proposal],
    probability: Floats,
    rng: np.random.Generator,
    size: int = PILOT,
) -> Sample:
    """Every shape is drawn, in case its probability is underestimated."""
    counts = np.ceil(size * (0.6 * probability + 0.4 / len(probability))).astype(int)
    return Sample([weigh(*each, rng) for each in zip(integrands, proposals, counts, strict=True)])


def _refitted(proposals: list[Proposal], pilot: Sample) -> list[Proposal]:
    return [proposal.refitted(part) for proposal, part in zip(proposals, pilot.parts, strict=True)]


def _as_if_independent(density: SumOverLabels) -> list[Integrand]:
    return [
        lambda points, _, shape=shape: (density.independent_log_density(shape, points), {})  # type: ignore[misc]
        for shape in density.shapes
    ]


def _with_enough_particles(
    density: SumOverLabels, typical: list[Floats], rng: np.random.Generator
) -> SumOverLabels:
    for particles in PARTICLES:
        density = replace(density, particles=max(particles, density.particles))
        repeated = [
            density.log_density(shape, np.tile(points, (4, 1)), rng)[0].reshape(4, -1)
            for shape, points in zip(density.shapes, typical, strict=True)
            if len(points)
        ]
        # At a variance of about 1, more particles and more points cost the same.
        if np.hstack(repeated).var(axis=0, ddof=1).mean() < 1.2:
            break
    return density


def _typical(pilot: Sample, rng: np.random.Generator) -> list[Floats]:
    """A few draws from the posterior, by shape."""
    weights = tempered(pilot.log_weights[None], TYPICAL)[0][0] * np.isfinite(pilot.log_weights)
    counts = rng.multinomial(TYPICAL, weights / weights.sum())
    edges = np.cumsum([len(part.points) for part in pilot.parts])[:-1]
    pairs = zip(pilot.parts, np.split(counts, edges), strict=True)
    return [part.points.repeat(own, axis=0) for part, own in pairs]
