"""``method="mc3"`` for the paper's model: its Algorithm 2, with each step made right."""

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks, log_sum_exp
from massive_pp.inference.diagnostics import acceptance, thinning_needed
from massive_pp.inference.draws import draw_unconstrained, independence_moves
from massive_pp.inference.evidence_cache import Evidences
from massive_pp.inference.importance import Weighted, adapt
from massive_pp.inference.joint_chain import fit_joint_chain
from massive_pp.inference.mc3 import Jump, keys_of, mc3
from massive_pp.inference.model_average import ModelAverage, Peaks, find_peaks, first_proposal
from massive_pp.inference.posterior import LEADING, Models, Posterior, complete
from massive_pp.inference.targets.base import Target
from massive_pp.model.model_prior import ModelPrior
from massive_pp.progress import track

SEARCH_LIMIT = 12
"""The most correlated candidates for which a Laplace step at every move is affordable."""
WARM_UP = 30
MOST_THINNING = 16
"""The most steps between draws, when the chains mix slowly."""
EXACT_MOVES = 4
"""Exact moves of each draw. They remove what error the Laplace evidences have, which with one to
three candidates can shift a model's probability by a quarter. With many it is slight."""
PARTICLES = 256
"""The points from which a jump draws its model."""


def fit_mc3(
    target: Target, model_prior: ModelPrior, chains: int, draws: int, rng: np.random.Generator
) -> Posterior:
    """Find every mode, walk between models, average by visits, draw, and correct the draws."""
    peaks = find_peaks(target, model_prior)
    if not target.independent and target.size > SEARCH_LIMIT:
        return fit_joint_chain(target, model_prior, peaks, chains, draws, rng)
    average = ModelAverage(target, model_prior, target.density)
    proposal, pilot = adapt(average, first_proposal(target, model_prior, peaks), rng)
    jump = _jump_between(peaks, average, pilot, rng)
    evidences = Evidences(target, model_prior)
    evidences.prune_starts(jump.draw(64, rng), near=peaks.points[:1])

    ends = list(
        _walk(evidences, list(jump.draw(chains, rng)), model_prior.free, jump, 1, WARM_UP, rng)[0]
    )
    thinning, moves = 1, EXACT_MOVES if target.size <= 30 else EXACT_MOVES // 2
    while True:
        visited, accepted = _walk(evidences, ends, model_prior.free, jump, draws, thinning, rng)
        unconstrained, of_points = draw_unconstrained(
            target, visited, evidences.modes(visited), rng
        )
        states = np.hstack([unconstrained, model_prior.draw_share(visited, rng)])
        *paths, corrected = independence_moves(average, proposal, states, visited, moves, rng)
        states, invalid = (path[-1] for path in paths)
        points = average.unpack(states)[0]
        factor = thinning_needed(target.beta(points).reshape(chains, draws), efficiency=0.4)
        if factor == 1 or thinning == MOST_THINNING:
            break
        thinning = int(min(thinning * factor, MOST_THINNING))
        ends = list(visited[draws - 1 :: draws])

    return Posterior(
        *complete(target, model_prior, points, invalid, rng),
        _leading(evidences, jump.draw(100, rng), jump, target, model_prior),
        {"sampler": "MC3 over collapsed Laplace evidences", "steps": draws * thinning},
        accepted | of_points | {"independence_acceptance": corrected.mean(axis=0)},
    )


def _jump_between(
    peaks: Peaks, average: ModelAverage, batch: Weighted, rng: np.random.Generator
) -> Jump:
    """Propose δ from its conditional at points that are spread like the model average."""
    chosen, repeats = np.unique(batch.resample(PARTICLES, rng), return_counts=True)
    points, p_invalid, _ = average.unpack(batch.points[chosen])
    conditional = average.density.gibbs(points, p_invalid, batch.invalid[chosen], rng).conditional
    # A little weight on every peak, however low, keeps each within reach.
    weights = [0.98 * repeats / PARTICLES, np.full(len(peaks.points), 0.02 / len(peaks.points))]
    return Jump(np.concatenate(weights), np.vstack([conditional, peaks.p_invalid]))


def _walk(
    evidences: Evidences,
    starts: list[Bools],
    free: Bools,
    jump: Jump,
    draws: int,
    thinning: int,
    rng: np.random.Generator,
) -> tuple[Bools, dict[str, Floats]]:
    """Run a chain from each start, in stretches that bound the memory and move the progress bar."""
    kept = np.empty((len(starts), draws, len(free)), dtype=bool)
    accepted = np.empty((2, len(starts), draws))
    stretches = blocks(draws, thinning * max(len(free), 1024))
    current = list(starts)
    for chain, at in track([(c, at) for c in range(len(starts)) for at in stretches], "MC3"):
        steps = (at.stop - at.start) * thinning
        visited, *outcomes = mc3(evidences, current[chain], free, steps, rng, jump)
        kept[chain, at], current[chain] = visited[thinning - 1 :: thinning], visited[-1]
        accepted[:, chain, at] = acceptance(np.reshape(outcomes, (2, -1, thinning)), axis=-1)
    jumps, flips = accepted.reshape(2, -1)
    return kept.reshape(-1, len(free)), {"jump_acceptance": jumps, "flip_acceptance": flips}


def _leading(
    evidences: Evidences, proposed: Bools, jump: Jump, target: Target, model_prior: ModelPrior
) -> Models:
    """The best models seen. The mass of all the others is estimated from fresh proposals."""
    models, log_posterior = evidences.best(target.size, LEADING)
    listed = set(keys_of(models))
    others = evidences.many(proposed) - jump.log_probability(proposed) - np.log(len(proposed))
    others[[key in listed for key in keys_of(proposed)]] = -np.inf
    log_total = log_sum_exp(np.append(log_posterior, others))
    log_evidence = log_posterior - model_prior.log_probability(models) + target.offset
    return Models(models, log_evidence, np.exp(log_posterior - log_total), "laplace")
