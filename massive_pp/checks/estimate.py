"""One model's evidence by sampling: what the three routes return, and the first of them."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np
import xarray as xr

from massive_pp.arrays import Bools, Floats
from massive_pp.checks.comparison import CHAINS, DRAWS, weights_fault
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.exact import integrate_model
from massive_pp.inference.targets.base import Target

SAMPLERS = ("smc", "nuts")
"""The routes that run on the PyMC model. Each is a module here, with a function `estimate`."""


@dataclass(frozen=True, eq=False)
class Estimate:
    log_evidence: float
    se: float
    idata: xr.DataTree
    diagnostics: dict[str, float]
    doubts: list[str]


def by_sampler(name: str, target: Target, invalid: Bools, rng: np.random.Generator) -> Estimate:
    """Run one of `SAMPLERS`. They are imported only now, because PyMC takes seconds to load."""
    return import_module(f"massive_pp.checks.{name}").estimate(target, invalid, rng)


def by_importance(
    target: Target, invalid: Bools, rng: np.random.Generator, ess: float = 8000
) -> Estimate:
    """Adaptive importance sampling, until the effective sample size reaches ``ess``."""
    weighted = integrate_model(target, invalid, rng, ess)[0]
    unconstrained = weighted.points[weighted.resample(CHAINS * DRAWS, rng)]
    posterior = parameters(target, unconstrained.reshape(CHAINS, DRAWS, -1))
    tail = pareto_k(weighted.log_weights)
    fault = weights_fault(tail, weighted.ess / ess)
    return Estimate(
        weighted.log_integral + target.offset,
        weighted.se,
        xr.DataTree.from_dict({"posterior": posterior}),
        {"ess": weighted.ess, "pareto_k": tail},
        [f"The importance sampler's standard error is too small: {fault}."] if fault else [],
    )


def parameters(target: Target, unconstrained: Floats) -> xr.Dataset:
    """β and the other parameters in the data's units, from points of shape (chain, draw, d)."""
    chains, draws, d = unconstrained.shape
    points = target.from_unconstrained(unconstrained.reshape(-1, d))[0]
    named = {"beta": target.beta(points), **target.other_parameters(points)}
    return xr.Dataset(
        {name: (("chain", "draw"), value.reshape(chains, draws)) for name, value in named.items()},
        {"chain": np.arange(chains), "draw": np.arange(draws)},
    )
