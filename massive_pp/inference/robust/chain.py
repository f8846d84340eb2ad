"""A Markov chain for many correlated candidates, where importance weights degenerate.

A sweep costs the sum of the blocks' squared sizes: see `split_noise`. The stronger the
correlations, the more sweeps are needed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.inference import diagnostics
from massive_pp.inference.robust.moves import Moves, State, choose, redrawn, shape_shares, sweep
from massive_pp.inference.robust.proposal import Proposal
from massive_pp.kernels.robust.density import Density
from massive_pp.kernels.robust.split_noise import Precision
from massive_pp.progress import track

WALKERS = 32
"""So many chains run side by side, which spreads NumPy's cost per call."""
WARM_UP = 120
MOST_THINNING = 12
MOST_SUBSETS = 10


class Run(NamedTuple):
    draws: State
    """Walker after walker."""
    log_density: Floats
    """Of each draw's parameters and effects together, up to a constant."""
    ess: float
    """Of the effect that mixes worst."""
    sweeps: int


def run_chain(
    density: Density, proposal: Proposal, chains: int, draws: int, rng: np.random.Generator
) -> Run:
    """A run that mixes too slowly is continued, with its draws further apart."""
    walkers = chains * max(WALKERS // chains, 1)
    length, wanted = max(-(-chains * draws // walkers), 20), max(chains * draws / 8, 100)
    moves = _first_moves(density, proposal)
    moves, state = _warmed_up(moves, _start(moves, walkers, rng), rng)
    first, exposures = density.strengths.dimension, density.estimates.exposures
    kept: list[State] = []
    thin, factor = 1, 1
    while True:
        for step in track(range((length - len(kept)) * thin), "Sampling"):
            state = sweep(moves, state, rng)
            kept += [state] * ((step + 1) % thin == 0)
        run = State(*(np.stack(field, axis=1) for field in zip(*kept, strict=True)))
        ess = min(diagnostics.ess(run.points[..., first + k]) for k in range(exposures))
        factor = min(int(np.ceil(1.1 * wanted / ess)), 3, MOST_THINNING // thin)
        if ess >= wanted or factor < 2:
            break
        thin, kept = thin * factor, kept[::-factor][::-1]
    chosen = np.linspace(0, walkers * length, chains * draws, endpoint=False).astype(int)
    drawn = State(*(field.reshape(-1, *field.shape[2:])[chosen] for field in run))
    # The effects' prior density is that of their estimates, in the limit of no noise.
    effects, faint = drawn.effects.swapaxes(0, 1), 1e-9 * moves.noise.independent
    log_prior = density.independent_log_density(
        density.parameters(drawn.shape, drawn.points), effects, faint
    )
    log_density = log_prior + moves.precision.log_likelihood(effects)
    return Run(drawn, log_density, ess, length * thin)


def _first_moves(density: Density, proposal: Proposal) -> Moves:
    precision = Precision.of(density.estimates)
    noise = precision.split()
    largest = max(group.members.shape[1] for group in density.estimates.blocks)
    count = min(round(noise.loss), MOST_SUBSETS, largest) if noise.loss > 2 else 0
    subsets = [precision.split(first, count) for first in range(count)]
    covariances = 0.03 * np.array([_covariances(density, proposal)] * 2)
    return Moves(density, precision, noise, subsets, proposal, covariances)


def _covariances(density: Density, proposal: Proposal) -> Floats:
    """Those of each shape's heaviest component."""
    covariances = np.tile(np.eye(density.dimension), (len(proposal.rest), 1, 1))
    first, strengths = density.strengths.dimension, proposal.strengths
    covariances[:, :first, :first] = strengths.scales[strengths.weights.argmax()]
    for covariance, mixture in zip(covariances, proposal.rest, strict=True):
        own = slice(first, first + mixture.centres.shape[1])
        covariance[own, own] = mixture.scales[mixture.weights.argmax()]
    return covariances


@np.errstate(all="ignore")
def _start(moves: Moves, walkers: int, rng: np.random.Generator) -> State:
    """Draws of the posterior that ignores the correlations, spread over the shapes."""
    density, proposal = moves.density, moves.proposal
    shape = np.repeat(rng.choice(len(proposal.rest), size=walkers, p=shape_shares(proposal)), 20)
    points = proposal.draw(shape, rng)
    log_weights = density.independent_log_density(density.parameters(shape, points))
    chosen = choose(log_weights - proposal.log_density(shape, points), walkers, rng)
    prior = density.classes(density.parameters(shape[chosen], points[chosen]))
    labels, effects = redrawn(prior, density.values, density.noise, rng)
    return State(shape[chosen], points[chosen], labels, effects.swapaxes(0, 1), np.empty(0))


def _warmed_up(moves: Moves, state: State, rng: np.random.Generator) -> tuple[Moves, State]:
    """Let the random walks grow in the directions in which they move, and refit the proposal."""
    shapes, points, tiny = [], [], 1e-14 * np.eye(moves.density.dimension)
    for step in track(range(1, WARM_UP + 1), "Warming up"):
        state, covariances = sweep(moves, state, rng), moves.covariances.copy()
        for index in np.unique(state.shape):
            steps = state.steps[state.shape == index, 1:].swapaxes(0, 1)
            scatter, count = 1.3 * steps.mT @ steps, steps.shape[1]
            covariances[:, index] = (100 * covariances[:, index] + scatter) / (100 + count) + tiny
        moves = replace(moves, covariances=covariances)
        shapes.append(state.shape)
        points.append(state.points)
        if step % (WARM_UP // 2) == 0:
            recent = np.concatenate(shapes[step // 3 :]), np.concatenate(points[step // 3 :])
            moves = replace(
                moves, proposal=moves.proposal.refitted(*recent, np.zeros(len(recent[0])))
            )
    return moves, state
