"""The checks under a robust prior: a second route to the posterior, and one model's evidence."""

import numpy as np
import xarray as xr

from massive_pp.arrays import Bools, Floats, log_sum_exp
from massive_pp.checks.comparison import CHAINS, DRAWS, Exact, weights_fault
from massive_pp.checks.estimate import Estimate
from massive_pp.inference import diagnostics
from massive_pp.inference.importance import Weighted
from massive_pp.inference.posterior import Posterior
from massive_pp.inference.robust.fit import fit_robust, importance_sample
from massive_pp.inference.robust.leading import log_model_prior
from massive_pp.inference.robust.smc import run_smc
from massive_pp.inference.robust.tuning import correlated_cost
from massive_pp.inference.robust.variables import Draws, named_variables
from massive_pp.kernels.robust.density import Density
from massive_pp.kernels.robust.points import Latent
from massive_pp.progress import track
from massive_pp.results.doubts import MIN_ESS

SMC_COST = 32**2
"""The most `correlated_cost` at which SMC is affordable."""
PRIOR_DRAWS = 5000


def has_smc(density: Density) -> bool:
    return correlated_cost(density) <= SMC_COST


def second_opinion(density: Density, rng: np.random.Generator) -> Exact:
    """Independent SMC runs, or where they cost too much, a longer run of the fit's own sampler."""
    if not has_smc(density):
        return exact_of(fit_robust(density, CHAINS, 2 * DRAWS, rng))
    variables = _by_smc(density, rng)[0]
    beta = _by_chain(variables["beta"])
    each = np.moveaxis(np.atleast_3d(beta), 2, 0)
    # Particles have common ancestors, and shapes are resampled: a quarter is a cautious share.
    ess = min(*map(diagnostics.ess, each), CHAINS * DRAWS / 4)
    fault = "" if ess >= MIN_ESS / 4 else f"its {CHAINS} runs disagree"
    return Exact(beta, variables["invalid"], ess, False, fault)


def exact_of(posterior: Posterior) -> Exact:
    """A robust fit's draws, with their diagnostics read."""
    beta, facts = _by_chain(posterior.variables["beta"]), posterior.facts
    each = np.moveaxis(np.atleast_3d(beta), 2, 0)
    ess = min(*map(diagnostics.ess, each), float(facts["resampled_ess"]))
    fault = "" if ess >= MIN_ESS else f"its effective sample size is only {ess:.0f}"
    return Exact(beta, posterior.variables["invalid"], ess, False, fault)


def robust_evidence(
    density: Density, invalid: Bools, method: str, rng: np.random.Generator, ess: float = 4000
) -> Estimate:
    """p(data | δ) = p(data, δ) / p(δ), by ``"importance"`` or ``"smc"``."""
    density, fault = density.given(invalid), ""
    priors = [log_model_prior(density, invalid[None], rng, PRIOR_DRAWS)[0] for _ in range(CHAINS)]
    log_prior, prior_se = _mean_of_runs(np.array(priors))
    if method == "smc":
        variables, runs = _by_smc(density, rng)
        (log_joint, se), found = _mean_of_runs(runs), {}
    else:
        sample = importance_sample(density, ess, rng)
        variables = named_variables(density, sample.resampled(density, CHAINS * DRAWS, rng)[1], rng)
        log_joint, se = log_sum_exp(sample.log_weights), sample.se
        found = {"ess": sample.ess, "pareto_k": diagnostics.pareto_k(sample.log_weights)}
        fault = weights_fault(found["pareto_k"], sample.ess / ess)
    axes = ("chain", "draw", "exposure")
    posterior = {
        name: (axes[: variables[name].ndim + 1], _by_chain(variables[name]))
        for name in ("beta", "tau_gamma", "tau_alpha")
    }
    return Estimate(
        float(log_joint - log_prior + density.estimates.offset),
        float(np.hypot(se, prior_se)),
        xr.DataTree.from_dict(
            {
                "posterior": xr.Dataset(
                    posterior, {"chain": np.arange(CHAINS), "draw": np.arange(DRAWS)}
                )
            }
        ),
        found,
        [f"The importance sampler's standard error is too small: {fault}."] if fault else [],
    )


def _by_smc(density: Density, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], Floats]:
    """The variables, a run after another, and each run's log evidence."""
    parts, log_evidences = [], []
    for _ in track(range(CHAINS), "Sequential Monte Carlo"):
        runs = [run_smc(density, index, 600, rng) for index in range(len(density.versions))]
        masses = np.array([mass for _, mass in runs])
        shape = np.repeat(np.arange(len(runs)), [len(run.points) for run, _ in runs])
        points = np.vstack(
            [
                np.pad(run.points, [(0, 0), (0, density.dimension - run.points.shape[1])])
                for run, _ in runs
            ]
        )
        labels = np.vstack([run.labels for run, _ in runs])
        chosen = Weighted(points, labels >= 2, masses[shape]).resample(DRAWS, rng)
        parts.append((shape[chosen], points[chosen], labels[chosen]))
        log_evidences.append(log_sum_exp(masses))
    shape, points, labels = map(np.concatenate, zip(*parts, strict=True))
    draws = Draws.completed(density, shape, points, Latent(labels, np.empty(0)), rng)
    return named_variables(density, draws, rng), np.array(log_evidences)


def _mean_of_runs(logs: Floats) -> tuple[float, float]:
    """The log of the mean, and its standard error."""
    return float(log_sum_exp(logs) - np.log(len(logs))), float(
        logs.std(ddof=1) / np.sqrt(len(logs))
    )


def _by_chain(draws: Floats) -> Floats:
    return draws.reshape(CHAINS, -1, *draws.shape[1:])
