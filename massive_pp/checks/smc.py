"""One model's evidence by PyMC's sequential Monte Carlo.

The particles start from one broad distribution over all the modes and are tempered towards the
posterior. So they can find mass that the Laplace step, and all that is seeded by it, has missed.
"""

import numpy as np
import pymc as pm
import xarray as xr

from massive_pp.arrays import Bools, log_sum_exp
from massive_pp.checks.collapsed_model import FREEDOM, Frame, collapsed_model
from massive_pp.checks.comparison import MIXED
from massive_pp.checks.estimate import Estimate, parameters
from massive_pp.checks.pymc_logging import quiet
from massive_pp.checks.smc_kernel import PARTICLES, kernel_for
from massive_pp.inference.diagnostics import r_hat
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.model_average import model_proposal
from massive_pp.inference.targets.base import Target

RUNS = 12
"""The runs are independent, and their spread gives the standard error."""


def estimate(target: Target, invalid: Bools, rng: np.random.Generator) -> Estimate:
    """Average the runs' evidences, and take the error of that average from their spread."""
    frame = _covering(model_proposal(target, invalid))
    starts = rng.standard_t(FREEDOM, (RUNS, PARTICLES, len(frame.centre)))
    with collapsed_model(target, invalid, frame) as model, quiet():
        idata = pm.sample_smc(
            PARTICLES,
            kernel=lambda **_: kernel_for(model),
            start=[{"standard": start} for start in starts],
            model=model,
            chains=RUNS,
            cores=1,
            random_seed=rng,
            progressbar=False,
            compute_convergence_checks=False,
        )
    unconstrained = frame.to_unconstrained(idata["posterior"]["standard"].values)
    idata["posterior"] = parameters(target, unconstrained).assign_attrs(idata["posterior"].attrs)
    idata["sample_stats"] = _by_stage(idata["sample_stats"].to_dataset())

    each = np.nanmax(idata["sample_stats"]["log_marginal_likelihood"].values, axis=1)
    log_mean = log_sum_exp(each) - np.log(RUNS)
    se = np.exp(each - log_mean).std(ddof=1) / np.sqrt(RUNS)
    worst = max(r_hat(values.values) for values in idata["posterior"].data_vars.values())
    doubts = []
    if not worst <= MIXED:
        doubts.append(
            f"The SMC runs disagree: R-hat is {worst:.3f}, above {MIXED}. Compare the evidence "
            "with method='importance'."
        )
    return Estimate(float(log_mean + target.offset), float(se), idata, {"r_hat": worst}, doubts)


def _covering(mixture: Mixture) -> Frame:
    """One frame with the centre and the spread of a whole mixture."""
    weights = mixture.weights / mixture.weights.sum()
    centre = weights @ mixture.centres
    gaps = mixture.centres - centre
    scatter = np.tensordot(weights, mixture.scales, 1) + (gaps.T * weights) @ gaps
    return Frame(centre, np.linalg.cholesky(scatter))


def _by_stage(statistics: xr.Dataset) -> xr.Dataset:
    """PyMC leaves a list for each run, which netCDF cannot hold. Pad the shorter ones with NaN."""
    padded = {}
    for name, runs in statistics.items():
        table = np.full((RUNS, max(map(len, runs.values))), np.nan)
        for row, stages in zip(table, runs.values, strict=True):
            row[: len(stages)] = stages
        padded[name] = (("chain", "stage"), table)
    return xr.Dataset(padded, {"chain": np.arange(RUNS)}, statistics.attrs)
