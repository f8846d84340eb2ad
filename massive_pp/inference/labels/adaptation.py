"""The first proposal for each shape: Student components that climb to the modes.

The strengths, on which the exposures say nearly all, are drawn apart from the other parameters.
Correlation between candidates is ignored here, and `tuning` then allows for it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from massive_pp.arrays import Floats, log_sum_exp, normalised
from massive_pp.inference.importance import Proposal, tempered
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.labels.shape_models import ShapeModel
from massive_pp.inference.labels.starts import groups_to_start_at, starts_for
from massive_pp.inference.labels.strengths_mode import at_strengths_mode
from massive_pp.inference.mixture import FREEDOM, Mixture, log_diagonal, standard_t, t_log_density
from massive_pp.progress import track

ROUNDS = 50
FEW = 8
"""With more parameters of the strengths than this, weighted draws climb too slowly."""
NEGLIGIBLE = 12.0
"""A mode is dropped once it is known to lie this far below the best, in log mass."""
IGNORED_CORRELATION = 6.0
"""Ignoring correlations can misjudge a mode's log mass by so much, times √J."""
COMPONENTS = 4
"""So many components, at least, share a posterior, which is seldom symmetric."""

type LogDensity = Callable[[Floats], Floats]


def first_proposals(
    density: SumOverLabels, rng: np.random.Generator
) -> tuple[list[Proposal], Floats]:
    """A proposal for each shape, and a guess at the shape's probability."""
    strengths, pool, typical = _for_strengths(density, rng)
    explained = density.exposure_log_density(pool)
    entries = (
        density.sites.cavities
        if density.sites
        else (density.estimates.values, density.estimates.noise)
    )
    groups, negligible = groups_to_start_at(*entries, rng), NEGLIGIBLE
    if not density.estimates.independent:
        negligible += IGNORED_CORRELATION * np.sqrt(density.size)

    def at_typical(shape: ShapeModel, points: Floats) -> Floats:
        whole = np.hstack([np.tile(typical, (len(points), 1)), points])
        return density.independent_log_density(shape, whole)

    def given_exposures(shape: ShapeModel, points: Floats) -> Floats:
        chosen = rng.integers(len(pool), size=len(points))
        whole = np.hstack([pool[chosen], points])
        return density.independent_log_density(shape, whole) - explained[chosen]

    proposals, masses = [], []
    for shape in track(density.shapes, "Adapting the proposal"):
        if shape.declaration.dimension == len(typical):  # the effect is fixed, and so is the slab
            proposals.append(strengths)
            masses.append(log_sum_exp(given_exposures(shape, np.empty((100, 0)))) - np.log(100))
            continue
        is_blurred = not density.estimates.independent
        start = starts_for(shape, groups, entries, partial(at_typical, shape), rng, is_blurred)
        modes = climb(partial(at_typical, shape), start, rng, negligible)
        fitted, _, log_weights = _spread_out(
            partial(given_exposures, shape), modes, rng, COMPONENTS
        )
        loose = _with_slab_from_prior(shape, fitted, start)
        fitted, start = fitted.blended(loose, 0.5), start.blended(loose, 0.5)
        if not density.estimates.independent:  # a mode's true mass is not yet known
            start = start.blended(replace(modes, weights=np.ones(len(modes.weights))), 0.5)
        proposals.append(Proposal((*strengths.fitted, fitted), (*strengths.start, start)))
        masses.append(log_sum_exp(log_weights) - np.log(len(log_weights)))
    return proposals, normalised(np.array(masses))


def climb(
    log_density: LogDensity,
    start: Mixture,
    rng: np.random.Generator,
    negligible: float = NEGLIGIBLE,
) -> Mixture:
    """Move each component to its own mode, by tempered weights of its own draws.

    No component sees another's draws, so none is pulled away to a mode that was reached sooner.
    """
    centres, scales = start.centres.copy(), start.scales.copy()
    (count, d), masses = centres.shape, np.full(len(centres), -np.inf)
    each, powers, arrived = 50 + 12 * d, np.zeros(count), np.zeros(count, dtype=bool)
    kept = np.ones(count, dtype=bool)
    for _ in range(ROUNDS):
        if not len(rows := np.flatnonzero(kept & ~arrived)):
            break
        roots = Mixture(np.ones(len(rows)), centres[rows], scales[rows]).roots
        standard = standard_t((len(rows), each, d), rng)
        points, distances = centres[rows, None] + standard @ roots.mT, (standard**2).sum(axis=2)
        log_weights = log_density(points.reshape(-1, d)).reshape(len(rows), each)
        log_weights += log_diagonal(roots)[:, None] - t_log_density(distances, d)
        weights, powers[rows] = tempered(log_weights, each / 5)
        masses[rows] = log_sum_exp(log_weights) - np.log(each)
        centres[rows], scales[rows] = _em_step(points, weights, distances, scales[rows])
        scales[rows[masses[rows] == -np.inf]] *= 4
        arrived[rows] = (powers[rows] > 0.7) & (masses[rows] > -np.inf)

        # At the power p, a component can still gain a few times d/p. It goes if that is too little.
        within_reach = masses + np.where(arrived, 0, 4 * d / powers)
        kept &= ~(within_reach < masses[kept].max() - negligible)
        kept[_repeated(centres, scales, masses, kept)] = False
    weights = normalised(np.maximum(masses[kept], -1e300)) + 0.03
    return Mixture(weights, centres[kept], scales[kept])


def _with_slab_from_prior(shape: ShapeModel, fitted: Mixture, start: Mixture) -> Mixture:
    """The fitted components for β, with the shape's own parameters as wide as their prior.

    A slab can explain the same data in several ways: as many small direct effects, say, or as a
    few large ones. A proposal that starts within one way seldom finds the others, whereas one that
    starts around them all narrows onto each. The prior is the last component of ``start``.
    """
    own = slice(shape.declaration.effects.stop - shape.declaration.effects.start, None)
    centres, scales = fitted.centres.copy(), 2 * fitted.scales
    scales[:, own], scales[:, :, own] = 0, 0
    centres[:, own], scales[:, own, own] = start.centres[-1, own], start.scales[-1, own, own]
    return Mixture(fitted.weights, centres, scales)


def _for_strengths(
    density: SumOverLabels, rng: np.random.Generator
) -> tuple[Proposal, Floats, Floats]:
    """Their proposal given the exposures alone, draws from that posterior, and the best draw."""
    declaration = density.shapes[0].declaration
    prior = declaration.draw_prior(400, rng)[:, declaration.strengths]
    centre, log_density = np.median(prior, axis=0), density.exposure_log_density
    start = Mixture.around((prior[:5] + centre) / 2, prior)
    modes = climb(log_density, start, rng) if len(centre) <= FEW else at_strengths_mode(density)
    modes = _spread_out(log_density, modes, rng, 4)[0]
    fitted, points, log_weights = _spread_out(log_density, modes, rng, 5, 2.0)
    weights, typical = (
        tempered(log_weights[None], 50)[0][0],
        log_weights + modes.log_density(points),
    )
    pool = points[rng.choice(len(points), size=300, p=weights)]
    return Proposal((fitted,), (start,)), pool, points[typical.argmax()]


def _spread_out(
    log_density: LogDensity, modes: Mixture, rng: np.random.Generator, count: int, effort: float = 1
) -> tuple[Mixture, Floats, Floats]:
    """Add components and share the mass out among them. Returns the draws and log weights too."""
    d = modes.centres.shape[1]
    wider = modes.blended(modes.widened(2), 0.4)
    points = wider.draw(int(effort * (300 + 80 * d)), rng)
    log_weights = log_density(points) - wider.log_density(points)
    weights = tempered(log_weights[None], 10 * d)[0][0]
    for point in rng.choice(points, max(count - len(modes.weights), 0) * (d <= FEW + 2), p=weights):
        modes = modes.with_component_at(point, 0.25)
    return modes.refitted(points, weights, steps=4), points, log_weights


def _em_step(
    points: Floats, weights: Floats, distances: Floats, scales: Floats
) -> tuple[Floats, Floats]:
    """Each Student component's new centre, and its scale matrix, shrunk towards what it was."""
    d = points.shape[-1]
    counts = weights / (weights**2).sum(axis=1, keepdims=True)
    pull = (counts * (FREEDOM + d) / (FREEDOM + distances))[..., None]
    centres = (pull * points).sum(axis=1) / pull.sum(axis=1)
    gaps = points - centres[:, None]
    return centres, ((gaps * pull).mT @ gaps + d * scales) / (pull.sum(axis=1) + d)[..., None]


def _repeated(centres: Floats, scales: Floats, masses: Floats, kept: np.ndarray) -> np.ndarray:
    """The components that have met a better one: each lies within the other's scale."""
    rows = np.flatnonzero(kept)
    distances = Mixture(np.ones(len(rows)), centres[rows], scales[rows]).by_component(
        centres[rows]
    )[1]
    have_met = np.maximum(distances, distances.T) < centres.shape[1]
    return rows[(have_met & (masses[rows] > masses[rows, None])).any(axis=1)]
