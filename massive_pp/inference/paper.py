"""``method="paper"``: Algorithm 2 as published."""

import numpy as np

from massive_pp.arrays import Bools, Floats, normalised
from massive_pp.inference.diagnostics import acceptance
from massive_pp.inference.draws import choose
from massive_pp.inference.evidence_cache import Evidences
from massive_pp.inference.laplace import no_mode
from massive_pp.inference.mc3 import greedy_search, mc3
from massive_pp.inference.posterior import Models, Posterior
from massive_pp.inference.targets.one_sample import OneSample
from massive_pp.model.free_variables import free_variables
from massive_pp.model.model_prior import ModelPrior
from massive_pp.progress import track

OCCAM = 0.003


def fit_paper(
    target: OneSample, model_prior: ModelPrior, draws: int, steps: int, rng: np.random.Generator
) -> Posterior:
    """Greedy search, MC3, prune, average, sample."""
    evidences = Evidences(target, model_prior, target.paper_starts())
    extremes = np.array(
        [model_prior.p_invalid == 1, model_prior.p_invalid > 0]
    )  # all valid; all invalid

    model = greedy_search(evidences, max(extremes, key=evidences), model_prior.free)
    flips = np.full(steps, np.nan)
    for done in track(range(0, steps, 100), "MC3"):
        walk = mc3(evidences, model, model_prior.free, min(100, steps - done), rng)
        model, flips[done : done + 100] = walk.visited[-1], walk.flips
    explored, log_posterior = evidences.best(target.size)
    if not len(explored):
        raise no_mode("any model, from the paper's three starts,")
    kept = occams_window(log_posterior)
    models, probability = explored[:kept], normalised(log_posterior[:kept])
    invalid = models[rng.choice(kept, size=draws, p=probability)]
    variables, log_density = _gaussian_draws(target, evidences, invalid, rng)

    log_evidence = log_posterior[:kept] - model_prior.log_probability(models) + target.offset
    return Posterior(
        variables | free_variables(target.statistics, model_prior, variables, rng),
        log_density + model_prior.log_probability(invalid),
        Models(models, log_evidence, probability, "joint-laplace"),
        {"sampler": "the published algorithm", "steps": steps, "models_explored": len(explored)},
        {"flip_acceptance": np.full(draws, acceptance(flips, axis=0))},  # of the one search
    )


def occams_window(log_posterior: Floats) -> int:
    """How many models stay, of some that are sorted best first.

    The least probable goes while it has under 0.003 of the others' total probability.
    """
    weights = normalised(log_posterior)
    return int(np.sum(weights >= OCCAM * (np.cumsum(weights) - weights)))


def _gaussian_draws(
    target: OneSample, evidences: Evidences, invalid: Bools, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], Floats]:
    """Draw the 2J + 5 scaled parameters from the Gaussian at a mode of each model.

    That Gaussian factorises: θ has the profile's curvature; and (γ̃, α̃) given θ have the
    conditional covariance of the mode, about a mean that is linear in θ.
    """
    modes = evidences.modes(invalid)
    at = np.arange(len(invalid)), choose(normalised(modes.log_evidences), rng)
    centres, roots = modes.points[at], np.linalg.cholesky(modes.curvatures[at])
    shifts = np.linalg.solve(roots.mT, rng.standard_normal((*centres.shape, 1)))[..., 0]

    def scaled(points: Floats, rng: np.random.Generator | None) -> list[Floats]:
        core = target.to_core(points)
        gamma, alpha, _ = target.effects(points, invalid, rng)
        return [core, gamma / np.exp(core[:, 3:4]), alpha / np.exp(core[:, 4:5])]

    small = 1e-6  # a difference quotient carries each shift over linearly
    parts = scaled(centres, rng), scaled(centres + small * shifts, None), scaled(centres, None)
    core, gamma, alpha = (
        drawn + (moved - mean) / small for drawn, moved, mean in zip(*parts, strict=True)
    )
    core[core[:, 1] < 0, 1:3] *= -1  # the mirror image with κ̃x ≥ 0, as the other methods give
    others = target.unscaled(core)
    variables = {
        "beta": core[:, 0] * others["sigma_y"] / others["sigma_x"],
        "invalid": invalid,
        "gamma": gamma * others["sigma_x"][:, None],
        "alpha": alpha * others["sigma_y"][:, None],
    }
    return variables | others, target.density.given(invalid)(centres + shifts)
