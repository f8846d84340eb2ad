"""Draws that follow the exact density, and not the Gaussians at its modes."""

import numpy as np

from massive_pp.arrays import Bools, Floats, inverse_triangular, log_sum_exp, normalised
from massive_pp.inference.laplace import Modes, unconstrained_gaussians
from massive_pp.inference.mixture import Mixture, log_diagonal, standard_t, t_log_density
from massive_pp.inference.model_average import ModelAverage
from massive_pp.inference.targets.base import Target
from massive_pp.progress import track

SWEEPS = 5


def draw_unconstrained(
    target: Target, invalid: Bools, modes: Modes, rng: np.random.Generator
) -> tuple[Floats, dict[str, Floats]]:
    """One unconstrained point for each model, by a short Metropolis chain of its own.

    A sweep proposes from t distributions at the model's modes, then takes a random-walk step,
    which reaches the parts of a ridge that those miss. The acceptance of each comes second.
    """
    count, slots, d = modes.points.shape
    found, rows = np.isfinite(modes.log_evidences), np.arange(count)
    centres, roots = np.zeros((count, slots, d)), np.tile(np.eye(d), (count, slots, 1, 1))
    centres[found], covariances = unconstrained_gaussians(
        target, modes.points[found], modes.curvatures[found]
    )
    roots[found] = np.linalg.cholesky(covariances)
    whiten = np.tile(np.eye(d), (count, slots, 1, 1))
    whiten[found] = inverse_triangular(roots[found])
    weights = normalised(modes.log_evidences)
    density = target.density.given(invalid)

    def log_density(unconstrained: Floats) -> Floats:
        points, log_jacobian = target.from_unconstrained(unconstrained)
        return density(points) + log_jacobian

    def log_proposal(unconstrained: Floats) -> Floats:
        standard = np.einsum("bsij,bsj->bsi", whiten, unconstrained[:, None] - centres)
        return log_sum_exp(sizes + t_log_density(np.einsum("bsi,bsi->bs", standard, standard), d))

    def near_a_mode() -> tuple[Floats, Floats]:
        slot = choose(weights, rng)
        noise = np.einsum("bij,bj->bi", roots[rows, slot], standard_t((count, d), rng))
        return centres[rows, slot], noise

    sizes = modes.log_evidences + log_diagonal(whiten)
    accepted = np.zeros((2, count))
    with np.errstate(all="ignore"):  # a proposal that overflows is rejected
        state = near_a_mode()[0]
        value = np.full(count, -np.inf)  # so that the first proposal is accepted
        for sweep in track(range(2 * SWEEPS), "Drawing the parameters"):
            centre, noise = near_a_mode()
            if sweep % 2:
                proposed, correction = state + 0.8 * noise, np.zeros(count)
            else:
                proposed = centre + noise
                correction = log_proposal(state) - log_proposal(proposed)
            reached = log_density(proposed)
            accept = np.log(rng.random(count)) < reached - value + correction
            state[accept], value[accept] = proposed[accept], reached[accept]
            accepted[sweep % 2] += accept / SWEEPS
    return state, {"near_mode_acceptance": accepted[0], "random_walk_acceptance": accepted[1]}


def independence_moves(
    average: ModelAverage,
    proposal: Mixture,
    states: Floats,
    invalid: Bools,
    times: int,
    rng: np.random.Generator,
) -> tuple[Floats, Bools, Floats]:
    """Metropolis moves of each state and its model together, on the exact density.

    The state comes from ``proposal`` and the model from its conditional, so a move can reach any
    mode, and is accepted by the ratio of importance weights. Returns the states and the models
    after each move, and whether it was accepted, along a new first axis.
    """
    count = len(states)
    offered = np.vstack([states, proposal.draw(times * count, rng)])
    with np.errstate(all="ignore"):  # a proposal that overflows is rejected
        present, _ = average(states, rng, replay=invalid)
        reached, models = average(offered[count:], rng)
        weights = np.append(present, reached) - proposal.log_density(offered)
        at, path = np.arange(count), []
        for rows in np.arange(count, len(offered)).reshape(times, count):
            at = np.where(np.log(rng.random(count)) < weights[rows] - weights[at], rows, at)
            path.append(at)
    taken = np.array(path)
    accepted = taken == np.arange(count, len(offered)).reshape(times, count)
    return offered[taken], np.vstack([invalid, models])[taken], accepted.astype(float)


def choose(weights: Floats, rng: np.random.Generator) -> np.ndarray:
    """A column for each row of ``weights``, which sum to one."""
    totals = np.cumsum(weights, axis=1)
    return (totals < rng.random((len(weights), 1)) * totals[:, -1:]).sum(axis=1)
