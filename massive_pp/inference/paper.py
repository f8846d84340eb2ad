"""``method="paper"``: Algorithm 2 as published."""

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks, normalised
from massive_pp.inference.diagnostics import acceptance
from massive_pp.inference.draws import choose
from massive_pp.inference.evidence_cache import Evidences
from massive_pp.inference.laplace import no_mode
from massive_pp.inference.mc3 import greedy_search, mc3
from massive_pp.inference.posterior import Models, Posterior, effect_variables
from massive_pp.inference.target import PaperTarget
from massive_pp.model.coordinates import CORE
from massive_pp.model.model_prior import ModelPrior
from massive_pp.progress import track

OCCAM = 0.003


def fit_paper(
    target: PaperTarget, model_prior: ModelPrior, draws: int, steps: int, rng: np.random.Generator
) -> Posterior:
    """Greedy search, MC3, prune, average, sample."""
    evidences = Evidences(target, model_prior, target.paper_starts())
    all_valid, all_invalid = model_prior.p_invalid == 1, model_prior.p_invalid > 0

    model = greedy_search(evidences, max(all_valid, all_invalid, key=evidences), model_prior.free)
    flips = np.full(steps, np.nan)
    for done in track(range(0, steps, 100), "MC3"):
        walk = mc3(evidences, model[None], model_prior.free, min(100, steps - done), rng)
        model, flips[done : done + 100] = walk.visited[0, -1], walk.flips[0]
    explored, log_posterior = evidences.best(target.size)
    if not len(explored):
        raise no_mode("any model, from the paper's three starts,")
    kept = occams_window(log_posterior)
    models, probability = explored[:kept], normalised(log_posterior[:kept])
    invalid = models[rng.choice(kept, size=draws, p=probability)]
    variables, log_density = _gaussian_draws(target, evidences, invalid, rng)

    log_evidence = log_posterior[:kept] - model_prior.log_probability(models) + target.offset
    return Posterior(
        variables | model_prior.share_variable(invalid, rng),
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
    target: PaperTarget, evidences: Evidences, invalid: Bools, rng: np.random.Generator
) -> tuple[dict[str, np.ndarray], Floats]:
    """Draw the 2J + 5 scaled parameters from the Gaussian at a mode of each model.

    That Gaussian factorises: θ has the profile's curvature; and (γ̃, α̃) given θ have the
    conditional covariance of the mode, about a mean that is linear in θ.
    """
    points, curvatures, log_evidences = evidences.modes(invalid)
    at = np.arange(len(invalid)), choose(normalised(log_evidences), rng)
    centres, roots = points[at], np.linalg.cholesky(curvatures[at])
    shifts = np.linalg.solve(roots.mT, rng.standard_normal((*centres.shape, 1)))[..., 0]
    sd, normals = target.estimates.candidate_sd, rng.standard_normal((3, *invalid.shape))

    def scaled(points: Floats, normals: Floats) -> dict[str, Floats]:
        named, loadings, _ = target.declaration.variables(points)
        parts = [
            target.density.effects(points[at], invalid[at], normals[: 3 - target.independent, at])[
                0
            ]
            for at in blocks(len(points), target.size * (16 if target.independent else target.size))
        ]
        return named | effect_variables(np.concatenate(parts, axis=1), loadings, sd)

    # The tangent at the mode carries each shift over to the paper's parameters. It runs through
    # the linear solves for (γ̃, α̃), which are no PyTensor graph, so it is taken as a short chord.
    small, zeros = 1e-6, np.zeros_like(normals)
    drawn, mean = scaled(centres, normals), scaled(centres, zeros)
    moved = scaled(centres + small * shifts, zeros)
    free = {
        name: drawn[name] + (moved[name] - mean[name]) / small
        for name in (*CORE, "scaled_gamma", "scaled_alpha")
    }
    sign = np.where(free["scaled_kappa_x"] < 0, -1, 1)  # κ̃x ≥ 0, as the other methods give
    free |= {name: sign * free[name] for name in ("scaled_kappa_x", "scaled_kappa_y")}
    named, loadings, _ = target.declaration.at_named(free)[1]
    variables = {
        "beta": named["beta"],
        "invalid": invalid,
        "gamma": free["scaled_gamma"] * loadings.gamma[0] / sd,
        "alpha": free["scaled_alpha"] * loadings.alpha / sd,
    }
    return variables | named | free, target.density.given(invalid)(centres + shifts)
