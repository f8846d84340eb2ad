"""The moves of the chain for correlated candidates. Each leaves the posterior unchanged.

Each chooses among the present point and a few others by their weights (Tjelmeland 2004), since
NumPy evaluates several points for little more than the cost of one.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.inference.robust.proposal import Proposal
from massive_pp.kernels.robust import classes
from massive_pp.kernels.robust.classes import Classes
from massive_pp.kernels.robust.density import Density, Parameters
from massive_pp.kernels.robust.split_noise import Precision, SplitNoise

TRIES = 4
MOVES = ("jump", "walk", "non_centred_walk")


class State(NamedTuple):
    """An entry for each walker."""

    shape: Ints
    points: Floats
    labels: Ints
    effects: Floats
    """Shape (walkers, K + 1, J)."""
    steps: Floats
    """How far each of `MOVES` took the point in the last sweep. Shape (walkers, 3, d)."""


@dataclass(frozen=True, eq=False)
class Moves:
    density: Density
    precision: Precision
    noise: SplitNoise
    subsets: list[SplitNoise]
    """Candidates far apart, whose labels are redrawn together."""
    proposal: Proposal
    covariances: Floats
    """Of the two random walks, for each shape. Shape (2, shapes, d, d)."""


@np.errstate(all="ignore")
def sweep(moves: Moves, state: State, rng: np.random.Generator) -> State:
    z = moves.noise.draw(state.effects.swapaxes(0, 1), rng)
    shape, jumped = _jump(moves, state, z, rng)
    walked, prior = _walk(moves, shape, jumped, z, rng)
    labels, effects = redrawn(prior, z, moves.noise.independent, rng)
    points, prior = _non_centred_walk(moves, shape, walked, labels, effects, rng)
    for subset in moves.subsets:
        own, z = subset.candidates, subset.draw(effects, rng)
        labels[:, own], effects[..., own] = redrawn(prior.of(own), z, subset.independent, rng)
    steps = np.diff(np.stack([state.points, jumped, walked, points], axis=1), axis=1)
    return State(shape, points, labels.astype(np.int8), effects.swapaxes(0, 1), steps)


def redrawn(
    prior: Classes, values: Floats, noise: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The labels and effects of independent candidates."""
    labels = classes.draw_labels(classes.class_densities(values, noise, prior)[1], rng)
    return labels, classes.draw_effects(values, noise, prior, labels, rng)


def _jump(moves: Moves, state: State, z: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """To a fresh draw of the proposal, of any shape, given z."""
    walkers, proposal = len(state.shape), moves.proposal
    shares = shape_shares(proposal)
    shape = rng.choice(len(shares), size=walkers * TRIES, p=shares)
    points = proposal.draw(shape, rng)
    shape[::TRIES], points[::TRIES] = state.shape, state.points
    log_proposal = proposal.log_density(shape, points) + np.log(shares)[shape]
    chosen = choose(_given_z(moves, shape, points, z)[1] - log_proposal, walkers, rng)
    return shape[chosen], points[chosen]


def _walk(
    moves: Moves, shape: Ints, points: Floats, z: Floats, rng: np.random.Generator
) -> tuple[Floats, Classes]:
    """A step given z, with every label and effect summed out."""
    tries = _around(points, moves.covariances[0], shape, moves.density.in_use[shape], rng)
    parameters, log_density = _given_z(moves, np.repeat(shape, TRIES), tries, z)
    chosen = choose(log_density, len(shape), rng)
    return tries[chosen], moves.density.classes(parameters.at(chosen))


def _non_centred_walk(
    moves: Moves,
    shape: Ints,
    points: Floats,
    labels: Ints,
    effects: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Classes]:
    """A step that carries the valid candidates' effects along, and updates them in place.

    z pins β and the spike far more tightly than the data do. Here α/spike is held instead.
    """
    density, walkers = moves.density, len(shape)
    free = density.in_use[shape] & (np.arange(density.dimension) >= density.strengths.dimension)
    tries = _around(points, moves.covariances[1], shape, free, rng)
    parameters = density.parameters(np.repeat(shape, TRIES), tries)
    repeated = np.repeat(labels, TRIES, axis=0), np.repeat(effects[:-1], TRIES, axis=1)
    log_weight, mean, sd = (
        part.reshape(walkers, TRIES, -1) for part in density.classes(parameters).outcome(*repeated)
    )
    standard = (effects[-1, :, None] - mean) / sd
    valid = (labels < 2)[:, None]
    changes = np.where(valid, mean + sd * standard[:, :1] - effects[-1, :, None], 0)
    log_density = (log_weight - np.where(valid, 0, standard**2 / 2 + np.log(sd))).sum(axis=2)
    log_density += moves.precision.outcome_gain(effects, changes)
    chosen = choose(log_density.ravel() + parameters.log_prior, walkers, rng)
    effects[-1] += changes.reshape(len(tries), -1)[chosen]
    return tries[chosen], density.classes(parameters.at(chosen))


def _around(
    points: Floats, covariances: Floats, shape: Ints, free: np.ndarray, rng: np.random.Generator
) -> Floats:
    """Each point, followed by others that are drawn around the same centre as it."""
    walkers, d = points.shape
    offsets = rng.standard_normal((walkers, TRIES, d)) @ np.linalg.cholesky(covariances)[shape].mT
    return (points[:, None] + (offsets - offsets[:, :1]) * free[:, None]).reshape(-1, d)


def _given_z(moves: Moves, shape: Ints, points: Floats, z: Floats) -> tuple[Parameters, Floats]:
    parameters = moves.density.parameters(shape, points)
    seen = np.repeat(z, TRIES, axis=1), moves.noise.independent
    return parameters, moves.density.independent_log_density(parameters, *seen)


def shape_shares(proposal: Proposal) -> Floats:
    return 0.7 * proposal.probability + 0.3 / len(proposal.probability)


def choose(log_weights: Floats, walkers: int, rng: np.random.Generator) -> Ints:
    """One of each walker's run of points, by weight."""
    noisy = np.where(np.isnan(log_weights), -np.inf, log_weights) + rng.gumbel(
        size=len(log_weights)
    )
    by_walker = noisy.reshape(walkers, -1)
    return np.arange(walkers) * by_walker.shape[1] + by_walker.argmax(axis=1)
