"""A Markov chain over the parameters and δ together, for many correlated candidates.

A Laplace step for correlated candidates costs a hundred J×J factorisations. At fixed parameters a
flip is only a rank-one update, and needs no approximation. So here the Laplace step finds where the
chains start, and they then move over (parameters, δ) on the collapsed density itself.
Where a block is so large that even its factorisation is slow, they carry γ and α along too.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.non_centred import NonCentred
from massive_pp.inference.diagnostics import acceptance, thinning_needed
from massive_pp.inference.importance import adapt
from massive_pp.inference.laplace import laplace, unconstrained_gaussians
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.model_average import AverageModes, ModelAverage, first_proposal
from massive_pp.inference.posterior import Models, Posterior, complete, most_frequent
from massive_pp.inference.target import PaperTarget
from massive_pp.model.model_prior import ModelPrior
from massive_pp.progress import track

WARM_UPS = (30, 60, 100)
"""Steps in each stage of warm-up. The proposal is refitted after each."""
START_WITHIN = 3.0
"""Chains start at every mode whose log posterior is within this of the best."""
LARGE_BLOCK = 200
"""Above this many candidates in a block, `NonCentred` is considered."""


@dataclass(frozen=True, eq=False)
class Chains:
    """Each chain's state and model, and the scale of its random walk."""

    average: ModelAverage
    states: Floats
    invalid: Bools
    stride: Floats


type Path = dict[str, np.ndarray]
"""By chain and draw: ``states``, ``invalid``, any ``normals``, and each move's acceptance."""


def fit_joint_chain(
    target: PaperTarget,
    model_prior: ModelPrior,
    modes: AverageModes,
    chains: int,
    draws: int,
    rng: np.random.Generator,
) -> Posterior:
    """Start at the best modes, adapt the proposal in warm-up, and run until the chains mix."""
    average = ModelAverage(target, model_prior, target.density)
    now, at_modes = _start(average, modes, chains, rng)
    now = _non_centred(now, rng) or now
    is_collapsed = now.average is average
    rough = replace(average, density=target.diagonal)
    guide = adapt(rough, first_proposal(target, model_prior, modes), rng)[0].factors[0]
    guide = guide.blended(at_modes, 0.5)
    proposal, moves = guide, 1
    for steps in WARM_UPS:
        now, path = _run(now, proposal, steps, 1, moves, rng)
        rate = path["independence_acceptance"].mean() * is_collapsed
        # An independence move costs a fifth of a round of local ones. Rely on it if it works.
        moves = 20 if rate > 0.5 else 4 if rate > 0.2 else 1
        # Successive draws are correlated, so each counts for less than one.
        recent = rng.permutation(np.concatenate(path["states"]))[: chains * steps // 2]
        proposal = guide.refitted(recent, np.full(len(recent), 1 / len(recent))).blended(guide, 0.3)

    # With few candidates such a move costs far less than Python does in local ones. So several
    # are tried between draws even if most fail, and more is asked of the draws.
    thinning, efficiency = 1, 0.5 if target.size <= 100 else 0.1
    if target.size <= 50 and moves < 20 and is_collapsed:
        thinning = moves = 12
    most_thinning = thinning * (8 if target.size <= 100 else 4)
    now, path = _run(now, proposal, draws, thinning, moves, rng)
    while True:
        points = average.unpack(np.concatenate(path["states"]))[0]
        needed = thinning_needed(target.beta(points).reshape(chains, draws), efficiency)
        if (factor := int(min(needed, most_thinning // thinning))) == 1:
            break
        thinning *= factor
        now, later = _run(now, proposal, draws - draws // factor, thinning, moves, rng)
        path = {
            name: np.hstack([path[name][:, factor - 1 :: factor], later[name]]) for name in path
        }

    path = {name: np.concatenate(values) for name, values in path.items()}
    carried = None if is_collapsed else partial(_carried_effects, now.average, points, path)
    variables, log_density = complete(target, model_prior, points, path["invalid"], rng, carried)
    sampler = "on the collapsed density" if is_collapsed else "with the effects carried along"
    sampler = f"Metropolis-within-Gibbs over the parameters and the model, {sampler}"
    return Posterior(
        variables,
        log_density,
        _leading(target, points, path["invalid"], log_density),
        {"sampler": sampler, "steps": draws * thinning},
        {name: values for name, values in path.items() if name.endswith("_acceptance")},
    )


def move_locally(
    now: Chains, proposal: Mixture, rng: np.random.Generator
) -> tuple[Chains, dict[str, Floats]]:
    """Two moves of the point with the model fixed; then δ, and the share. And what was accepted."""
    average, count, d = now.average, len(now.states), len(now.average.target.mirror)
    near, step = proposal.draw(count, rng), np.zeros_like(now.states)
    step[:, :d] = np.einsum("bij,bj->bi", now.stride, rng.standard_normal((count, d)))

    # A call costs more than its points do, so one call serves either outcome of the first move.
    tried = np.vstack([now.states, near, now.states + step, near + step])
    (points, p_invalid, extra), invalid = average.unpack(tried), np.tile(now.invalid, (4, 1))
    of_model = np.log(np.where(invalid, p_invalid, 1 - p_invalid)).sum(axis=1)
    value = average.density.given(invalid)(points) + of_model + extra
    weight = value[: 2 * count] - proposal.log_density(tried[: 2 * count])

    thresholds, at = np.log(rng.random((2, count))), np.arange(count)
    accept = thresholds[0] < weight[at + count] - weight[at]
    at += count * accept
    has_walked = thresholds[1] < value[at + 2 * count] - value[at]
    states = tried[at + 2 * count * has_walked]

    now, swaps = _gibbs(replace(now, states=states), rng)
    outcomes = {"near_mode_acceptance": accept, "random_walk_acceptance": has_walked}
    if swaps is not None:
        outcomes["swap_acceptance"] = acceptance(swaps, axis=1)
    return now, outcomes


def independence_moves(
    now: Chains, proposal: Mixture, times: int, rng: np.random.Generator
) -> tuple[Floats, Bools, Floats]:
    """Metropolis moves of each state and its model together.

    The state comes from ``proposal`` and the model from its conditional, so a move can reach any
    mode, and is accepted by the ratio of importance weights. Returns the states and the models
    after each move, and whether it was accepted, along a new first axis.
    """
    count, size = now.invalid.shape
    offered = np.vstack([now.states, proposal.draw(times * count, rng)])
    # The present models get thresholds that draw them again, and so the weights they came with.
    again, fresh = np.where(now.invalid, -np.inf, np.inf), rng.random((times * count, size))
    log_density, models = now.average.with_models(offered, np.vstack([again, fresh]))
    weights, at, path = log_density - proposal.log_density(offered), np.arange(count), []
    offers = np.arange(count, len(offered)).reshape(times, count)
    for rows in offers:
        at = np.where(np.log(rng.random(count)) < weights[rows] - weights[at], rows, at)
        path.append(at)
    return offered[path], models[path], np.equal(path, offers).astype(float)


def _gibbs(now: Chains, rng: np.random.Generator) -> tuple[Chains, Floats | None]:
    """δ and then any share, from their conditionals. And the outcomes of any swaps."""
    average, d = now.average, len(now.average.target.mirror)
    sweep = average.density.gibbs(*average.unpack(now.states)[:2], now.invalid, rng)
    if isinstance(average.density, NonCentred) and sweep.normals is not None:
        average = replace(average, density=replace(average.density, normals=sweep.normals))
    states = np.hstack([now.states[:, :d], average.model_prior.draw_share(sweep.invalid, rng)])
    return Chains(average, states, sweep.invalid, now.stride), sweep.swaps


def _run(
    now: Chains, proposal: Mixture, draws: int, thinning: int, moves: int, rng: np.random.Generator
) -> tuple[Chains, Path]:
    """Alternate local moves with ``moves`` independence moves, each of which is a step."""
    count, steps, kept = len(now.states), draws * thinning, []
    outcomes: dict[str, Floats] = defaultdict(lambda: np.full((count, steps), np.nan))
    for done in track(range(0, steps, moves), "Sampling"):
        now, local = move_locally(now, proposal, rng)
        for name, outcome in local.items():
            outcomes[name][:, done] = outcome
        times = min(moves, steps - done)
        states, invalid, accepted = independence_moves(now, proposal, times, rng)
        outcomes["independence_acceptance"][:, done : done + times] = accepted.T
        now, density = replace(now, states=states[-1], invalid=invalid[-1]), now.average.density
        normals = density.normals if isinstance(density, NonCentred) else np.empty((count, 0))
        due = range(-(done + 1) % thinning, times, thinning)
        kept += [(states[i], invalid[i], normals) for i in due]
    path = {
        name: np.stack(values, axis=1)
        for name, *values in zip(("states", "invalid", "normals"), *kept, strict=True)
    }
    for name, each in outcomes.items():
        path[name] = acceptance(each.reshape(count, draws, thinning), axis=2)
    return now, path


def _non_centred(now: Chains, rng: np.random.Generator) -> Chains | None:
    """The same chains with γ and α carried along, if that is the faster way.

    A step then costs a share of about 25/size of a collapsed one. But the steps needed grow with
    the variance inflation factors, which are the diagonal of the standardised precision.
    """
    target, count = now.average.target, len(now.states)
    collapsed = target.density
    if not isinstance(collapsed, Correlated) or collapsed.largest <= LARGE_BLOCK:
        return None
    density = NonCentred.of(collapsed, target.diagonal, count)
    inflation = 1 + density.coupling.diagonal().max()
    in_one_batch = len(blocks(count, 16 * target.size)) == 1  # so that each point meets its own u
    if inflation > max(collapsed.largest / 20, 10) or not in_one_batch:
        return None
    now = replace(now, average=replace(now.average, density=density))
    for _ in range(WARM_UPS[0]):  # or an unlikely u could push a chain out of its mode
        now = _gibbs(now, rng)[0]
    return now


def _carried_effects(
    average: ModelAverage, points: Floats, path: Path, at: slice
) -> tuple[Floats, Floats]:
    assert isinstance(average.density, NonCentred)
    density = replace(average.density, normals=path["normals"][at])
    return density.effects(points[at], path["invalid"][at])


def _leading(target: PaperTarget, points: Floats, invalid: Bools, log_density: Floats) -> Models:
    """The most visited models. Among many candidates each has one mode, near its own draw."""
    rows, visits = most_frequent(invalid, np.ones(len(invalid)), log_density)
    listed, others = max(5, 1000 // target.size), 2 if target.size <= 25 else 0
    rows, visits = rows[:listed], visits[:listed]
    starts = np.concatenate([points[rows, None], target.starts(invalid[rows])[:, :others]], axis=1)
    log_evidence = laplace(target, invalid[rows], starts).log_evidence + target.offset
    return Models(invalid[rows], log_evidence, visits / len(invalid), "laplace")


def _start(
    average: ModelAverage, modes: AverageModes, chains: int, rng: np.random.Generator
) -> tuple[Chains, Mixture]:
    """Settle each mode with the correlations in place, by turns over δ and over the point."""
    target, model_prior = average.target, average.model_prior
    points, invalid = modes.points.copy(), rng.random(modes.p_invalid.shape) < modes.p_invalid
    curvatures, scores = modes.curvatures.copy(), np.full(len(points), -np.inf)
    for _ in track(range(4), "Settling the modes"):
        p_invalid = model_prior.given(model_prior.draw_share(invalid, rng))[0]
        invalid, conditional, *_ = target.density.gibbs(points, p_invalid, invalid, rng)
        own = laplace(target, invalid, points[:, None])
        found = np.isfinite(own.log_evidence)
        points[found], curvatures[found] = own.points[found, 0], own.curvatures[found, 0]
        # A mode's mass is about one model's, over that model's probability within the mode.
        within = np.log(np.where(invalid, conditional, 1 - conditional)).sum(axis=1)
        scores = own.log_evidence + model_prior.log_probability(invalid) - within

    order = np.argsort(-scores, kind="stable")
    centres, covariances = unconstrained_gaussians(target, points, curvatures)
    states = np.hstack([centres, model_prior.draw_share(invalid, rng)])
    chosen = np.resize(order[scores[order] >= scores.max() - START_WITHIN], chains)
    now = Chains(average, states[chosen], invalid[chosen], np.linalg.cholesky(covariances[chosen]))
    best = order[:8]
    settled = AverageModes(points[best], curvatures[best], conditional[best], scores[best])
    return now, first_proposal(target, model_prior, settled)
