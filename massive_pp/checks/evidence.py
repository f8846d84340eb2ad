"""`evidence`: one model's marginal likelihood, by the route of your choice."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from massive_pp.arrays import Bools, Floats
from massive_pp.checks.estimate import SAMPLERS, by_importance, by_sampler
from massive_pp.checks.robust import robust_evidence
from massive_pp.data.dataset import Data, check_data
from massive_pp.errors import InputError, ResultWarning
from massive_pp.inference.laplace import is_mirrored, laplace
from massive_pp.inference.targets import paper_only, target_for
from massive_pp.inference.targets.base import Target
from massive_pp.inference.targets.one_sample import OneSample
from massive_pp.kernels.robust.density import Density
from massive_pp.model.coordinates import CORE
from massive_pp.model.model_prior import indicator_vector
from massive_pp.model.prior import Prior, is_robust, resolve
from massive_pp.settings import check_choice, one_thread, seed_for

METHODS = ("laplace", "joint-laplace", "importance", *SAMPLERS)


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
    """For the sampling methods: the draws, as an ArviZ result, with the sampler's statistics."""
    seed: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    """Whichever apply of ``ess``, ``pareto_k``, ``r_hat``, ``divergences`` and ``modes``."""
    warnings: tuple[str, ...] = ()
    """The text of each `ResultWarning` that was issued."""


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
    prior
        This function exists to check the Laplace step, so by default two samples get the simple
        model. A robust prior has no such step: its evidence is by ``"importance"`` or ``"smc"``.
    method
        ``"laplace"``: Laplace's method with γ and α integrated out exactly.
        ``"joint-laplace"``: the paper's, on all 2J + 5 parameters.
        ``"importance"``: adaptive importance sampling.
        ``"smc"``: PyMC's sequential Monte Carlo.
        ``"nuts"``: NUTS, with bridge sampling. These two compile on first use.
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
    prior, rng = resolve(prior, data.statistics, two_samples="simple"), np.random.default_rng(seed)
    if is_robust(prior):
        if method in ("joint-laplace", "nuts"):
            raise InputError(
                f"The method {method!r} cannot give a robust prior's evidence, which averages "
                "shapes with weakly identified parameters. Use 'importance' or 'smc'."
            )
        method = "smc" if method == "smc" else "importance"
    if starts is not None and not method.endswith("laplace"):
        raise InputError(f"starts is for the Laplace methods, not for {method!r}.")
    with one_thread():
        if is_robust(prior):
            found = robust_evidence(Density.of(data, prior), model, method, rng)
        elif method.endswith("laplace"):
            return _by_laplace(target_for(data.statistics, prior), model, method, starts)
        elif method in SAMPLERS:
            found = by_sampler(method, target_for(data.statistics, prior), model, rng)
        else:
            found = by_importance(target_for(data.statistics, prior), model, rng)
    for doubt in found.doubts:
        warnings.warn(doubt, ResultWarning, stacklevel=2)
    return Evidence(
        log_evidence=found.log_evidence,
        method=method,
        se=found.se,
        idata=found.idata,
        seed=seed,
        diagnostics=found.diagnostics,
        warnings=tuple(found.doubts),
    )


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
        columns |= dict(zip(CORE, target.to_core(points).T, strict=True))
    table = pd.DataFrame(columns).assign(
        mirrored=is_mirrored(target, points),
        log_evidence=modes.log_evidences[0, order] + target.offset,
    )
    total = float(modes.log_evidence[0] + target.offset)
    return Evidence(log_evidence=total, method=method, modes=table)


def _pairs(given: Any) -> Floats:
    try:
        pairs = np.atleast_2d(np.asarray(given, dtype=float))
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not len(pairs) or not np.isfinite(pairs).all():
        raise InputError(f"starts must be pairs of numbers (kappa_x, kappa_y), not {given!r}.")
    return pairs
