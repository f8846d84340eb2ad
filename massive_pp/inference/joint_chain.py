"""MC3 for many correlated candidates, where the chain carries the parameters along.

A Laplace step for correlated candidates costs a hundred J×J factorisations. At fixed parameters a
flip is only a rank-one update, and needs no approximation. So here the Laplace step finds where the
chains start, and they then move over (parameters, δ) on the collapsed density itself.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.inference.average import ModelAverage, Peaks, first_proposal
from massive_pp.inference.diagnostics import acceptance, thinning_needed
from massive_pp.inference.draws import independence_moves
from massive_pp.inference.importance import adapt
from massive_pp.inference.laplace import laplace, unconstrained_gaussians
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.posterior import Models, Posterior, complete, most_frequent
from massive_pp.inference.targets.base import Target
from massive_pp.model.model_prior import ModelPrior
from massive_pp.progress import track

WARM_UPS = (30, 60, 100)
"""Steps in each stage of warm-up. The proposal is refitted after each."""
RIVAL = 3.0
"""Chains start at every mode whose log posterior is within this of the best."""


@dataclass(frozen=True, eq=False)
class Chains:
    """Each chain's state (see `ModelAverage`) and model, and the scale of its random walk."""

    states: Floats
    invalid: Bools
    stride: Floats


def fit_joint_chain(
    target: Target,
    model_prior: ModelPrior,
    peaks: Peaks,
    chains: int,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Start at the best modes, adapt the proposal in warm-up, and run until the chains mix."""
    average = ModelAverage(target, model_prior, target.density)
    now, at_modes = _start(average, peaks, chains, rng)
    rough = replace(average, density=target.diagonal)
    guide = adapt(rough, first_proposal(target, model_prior, peaks), rng)[0].blended(at_modes, 0.5)
    proposal, moves = guide, 1
    for steps in WARM_UPS:
        now, states, _, outcomes = _run(average, proposal, now, steps, moves, rng)
        rate = outcomes["independence_acceptance"].mean()
        # An independence move costs a fifth of a round of local ones. Rely on it if it works.
        moves = 20 if rate > 0.5 else 4 if rate > 0.2 else 1
        states = np.concatenate(states)
        # Successive draws are correlated, so each counts for less than one.
        recent = states[rng.choice(len(states), size=len(states) // 2, replace=False)]
        proposal = guide.refitted(recent, np.full(len(recent), 1 / len(recent))).blended(guide, 0.3)

    # With few candidates such a move costs far less than Python does in local ones. So several
    # are tried between draws even if most fail, and more is asked of the draws.
    thinning, efficiency = 1, 0.5 if target.size <= 100 else 0.1
    if target.size <= 50 and moves < 20:
        thinning = moves = 12
    most_thinning = thinning * (8 if target.size <= 100 else 4)
    while True:
        now, states, invalid, outcomes = _run(average, proposal, now, draws * thinning, moves, rng)
        points = average.unpack(np.concatenate(states[:, ::thinning]))[0]
        invalid = np.concatenate(invalid[:, ::thinning])
        factor = thinning_needed(target.beta(points).reshape(chains, draws), efficiency)
        if factor == 1 or thinning == most_thinning:
            break
        thinning = int(min(thinning * factor, most_thinning))

    variables, log_density = complete(target, model_prior, points, invalid, rng)
    rows, visits = most_frequent(invalid, np.ones(len(invalid)), log_density)
    rows, visits = rows[: max(8, 2000 // target.size)], visits[: max(8, 2000 // target.size)]
    starts = np.concatenate([points[rows, None], target.starts(invalid[rows])[:, :2]], axis=1)
    log_evidence = laplace(target, invalid[rows], starts).log_evidence + target.offset
    return Posterior(
        variables,
        log_density,
        Models(invalid[rows], log_evidence, visits / len(invalid), "laplace"),
        {"sampler": "MC3 on the collapsed density", "steps": draws * thinning},
        {name: acceptance(each.reshape(-1, thinning), axis=1) for name, each in outcomes.items()},
    )


def move_locally(
    average: ModelAverage, proposal: Mixture, now: Chains, rng: np.random.Generator
) -> tuple[Chains, dict[str, Floats]]:
    """Two moves of the point with the model fixed; then δ, and the share. And what was accepted."""
    density, count, d = average.density, len(now.states), len(average.target.mirror)
    states, invalid = now.states.copy(), now.invalid

    def log_density(states: Floats) -> Floats:
        points, p_invalid, extra = average.unpack(states)
        of_model = np.log(np.where(invalid, p_invalid, 1 - p_invalid)).sum(axis=1)
        return density.given(invalid)(points) + of_model + extra

    thresholds, near = np.log(rng.random((2, count))), proposal.draw(count, rng)
    value, reached = log_density(states), log_density(near)
    forward, back = proposal.log_density(np.vstack([near, states])).reshape(2, count)
    accept = thresholds[0] < reached - forward - (value - back)
    states[accept], value[accept] = near[accept], reached[accept]
    walked = states.copy()
    walked[:, :d] += np.einsum("bij,bj->bi", now.stride, rng.standard_normal((count, d)))
    has_walked = thresholds[1] < log_density(walked) - value
    states[has_walked] = walked[has_walked]

    invalid, _, swaps = density.gibbs(*average.unpack(states)[:2], invalid, rng)
    states[:, d:] = average.model_prior.draw_share(invalid, rng)
    outcomes = {"near_mode_acceptance": accept, "random_walk_acceptance": has_walked}
    if swaps is not None:
        outcomes["swap_acceptance"] = acceptance(swaps, axis=1)
    return Chains(states, invalid, now.stride), outcomes


def _run(
    average: ModelAverage,
    proposal: Mixture,
    now: Chains,
    steps: int,
    moves: int,
    rng: np.random.Generator,
) -> tuple[Chains, Floats, Bools, dict[str, Floats]]:
    """Alternate local moves with ``moves`` independence moves, each of which is a step.

    Returns the chains' ends, their paths and each kind of move's outcomes, by chain and step.
    """
    paths, outcomes = [], defaultdict(lambda: np.full((len(now.states), steps), np.nan))
    for done in track(range(0, steps, moves), "MC3"):
        with np.errstate(all="ignore"):  # a proposal that overflows is rejected
            now, local = move_locally(average, proposal, now, rng)
        for name, outcome in local.items():
            outcomes[name][:, done] = outcome
        times = min(moves, steps - done)
        *path, accepted = independence_moves(average, proposal, now.states, now.invalid, times, rng)
        outcomes["independence_acceptance"][:, done : done + times] = accepted.T
        now = Chains(path[0][-1], path[1][-1], now.stride)
        paths.append(path)
    states, invalid = (np.concatenate(part).swapaxes(0, 1) for part in zip(*paths, strict=True))
    return now, states, invalid, dict(outcomes)


def _start(
    average: ModelAverage, peaks: Peaks, chains: int, rng: np.random.Generator
) -> tuple[Chains, Mixture]:
    """Settle each peak with the correlations in place, by turns over δ and over the point."""
    target, model_prior = average.target, average.model_prior
    points, invalid = peaks.points.copy(), rng.random(peaks.p_invalid.shape) < peaks.p_invalid
    curvatures, scores = peaks.curvatures.copy(), np.full(len(points), -np.inf)
    for _ in track(range(4), "Settling the modes"):
        p_invalid = model_prior.given(model_prior.draw_share(invalid, rng))[0]
        invalid, conditional, _ = target.density.gibbs(points, p_invalid, invalid, rng)
        modes = laplace(target, invalid, points[:, None])
        found = np.isfinite(modes.log_evidence)
        points[found], curvatures[found] = modes.points[found, 0], modes.curvatures[found, 0]
        # A mode's mass is about one model's, over that model's probability within the mode.
        within = np.log(np.where(invalid, conditional, 1 - conditional)).sum(axis=1)
        scores = modes.log_evidence + model_prior.log_probability(invalid) - within

    order = np.argsort(-scores, kind="stable")
    centres, covariances = unconstrained_gaussians(target, points, curvatures)
    states = np.hstack([centres, model_prior.draw_share(invalid, rng)])
    chosen = np.resize(order[scores[order] >= scores.max() - RIVAL], chains)
    now = Chains(states[chosen], invalid[chosen], np.linalg.cholesky(covariances[chosen]))
    best = order[:8]
    settled = Peaks(points[best], curvatures[best], conditional[best], scores[best])
    return now, first_proposal(target, model_prior, settled)
