"""`evidence`: one model's marginal likelihood, by the route of your choice."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from massive_pp.arrays import Bools, Floats
from massive_pp.data.dataset import Data
from massive_pp.errors import InputError
from massive_pp.inference.diagnostics import pareto_k
from massive_pp.inference.exact import integrate_model
from massive_pp.inference.laplace import is_mirrored, laplace
from massive_pp.model.choice import paper_only, target_for
from massive_pp.model.model_prior import indicator_vector
from massive_pp.model.one_sample import OneSample
from massive_pp.model.prior import Prior
from massive_pp.model.target import Target
from massive_pp.runs import check_choice, check_data, one_thread, seed_for

METHODS = ("laplace", "joint-laplace", "importance")
_CORE = ("scaled_beta", "scaled_kappa_x", "scaled_kappa_y", "log_sigma_x", "log_sigma_y")


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """log p(X, Y | G, δ), in the data's units, with every constant and without the prior of δ.

    Examples
    --------
    >>> found = mp.evidence(data, [False, False, True], method="importance", seed=1)
    >>> found.log_evidence, found.se
    """

    log_evidence: float
    method: str
    se: float | None = None
    """The Monte Carlo standard error. None for the Laplace methods."""
    modes: pd.DataFrame | None = field(default=None, repr=False)
    """For the Laplace methods: a row for each mode, best first. A mirrored pair is one row."""
    idata: xr.DataTree | None = field(default=None, repr=False)
    """For the sampling methods: the draws, as an ArviZ result."""
    seed: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)


def evidence(
    data: Data,
    invalid: ArrayLike,
    *,
    prior: Prior | None = None,
    method: str = "laplace",
    seed: int | None = None,
    starts: ArrayLike | None = None,
) -> Evidence:
    """The evidence for one model: p(data | δ) = ∫ p(data | Θ) p(Θ | δ) dΘ.

    Parameters
    ----------
    invalid
        δ: a boolean for each candidate. True puts its pleiotropy in the slab.
    method
        ``"laplace"``: Laplace's method with γ and α integrated out exactly.
        ``"joint-laplace"``: the paper's, on all 2J + 5 parameters.
        ``"importance"``: adaptive importance sampling.
    starts
        For the Laplace methods on the paper's model: pairs (κ̃x, κ̃y), from whose points on the
        maximum-likelihood manifold the modes are sought. ``"joint-laplace"`` has the paper's three.

    Examples
    --------
    >>> study = mp.simulate(seed=1)
    >>> mp.evidence(study.data, study.invalid).log_evidence
    """
    check_data(data)
    check_choice("method", method, METHODS)
    model, seed = indicator_vector(invalid, len(data.names)), seed_for(seed)
    with one_thread():
        target = target_for(data.statistics, prior)
        if method.endswith("laplace"):
            return _by_laplace(target, model, method, starts)
        if starts is not None:
            raise InputError(f"starts is for the Laplace methods, not for {method!r}.")
        return _by_importance(target, model, seed)


def _by_laplace(target: Target, model: Bools, method: str, kappa: Any) -> Evidence:
    joint = method == "joint-laplace"
    starts = paper_only(target, "The method 'joint-laplace'").paper_starts() if joint else None
    if kappa is not None:
        starts = paper_only(target, "The option starts").on_manifold(_pairs(kappa))
    modes = laplace(target, model[None], starts, joint=joint)
    order = np.argsort(-modes.log_evidences[0])[: np.isfinite(modes.log_evidences).sum()]
    if not len(order):
        raise InputError(
            "No mode was reached from the starts, only saddle points. Give other starts, or use "
            "method='importance'."
        )
    points = modes.points[0, order]
    points = np.where(points[:, target.mirror.argmin(), None] < 0, points * target.mirror, points)
    columns = {"beta": target.beta(points), **target.other_parameters(points)}
    if isinstance(target, OneSample):
        columns |= dict(zip(_CORE, target.to_core(points).T, strict=True))
    table = pd.DataFrame(columns).assign(
        mirrored=is_mirrored(target, points),
        log_evidence=modes.log_evidences[0, order] + target.offset,
    )
    total = float(modes.log_evidence[0] + target.offset)
    return Evidence(log_evidence=total, method=method, modes=table)


def _by_importance(target: Target, model: Bools, seed: int) -> Evidence:
    rng = np.random.default_rng(seed)
    weighted = integrate_model(target, model, rng)[0]
    points = target.from_straight(weighted.points[weighted.resample(4000, rng)])[0]
    draws = {"beta": target.beta(points), **target.other_parameters(points)}
    posterior = xr.Dataset(
        {name: (("chain", "draw"), values.reshape(4, -1)) for name, values in draws.items()},
        {"chain": np.arange(4), "draw": np.arange(1000)},
    )
    return Evidence(
        log_evidence=weighted.log_integral + target.offset,
        method="importance",
        se=weighted.se,
        idata=xr.DataTree.from_dict({"posterior": posterior}),
        seed=seed,
        diagnostics={"ess": weighted.ess, "pareto_k": pareto_k(weighted.log_weights)},
    )


def _pairs(given: Any) -> Floats:
    try:
        pairs = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not len(pairs) or not np.isfinite(pairs).all():
        raise InputError(f"starts must be pairs of numbers (kappa_x, kappa_y), not {given!r}.")
    return pairs
