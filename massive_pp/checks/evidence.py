"""`evidence`: one model's marginal likelihood, by the route of your choice."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from massive_pp.arrays import Bools, Floats
from massive_pp.checks.estimate import SAMPLERS, by_sampling
from massive_pp.data.dataset import Data, check_data
from massive_pp.errors import InputError, ResultWarning
from massive_pp.inference.laplace import is_mirrored, laplace
from massive_pp.inference.target import target_for
from massive_pp.model.by_candidate import indicator_vector
from massive_pp.model.prior import Prior, check_papers_own, is_robust, resolve
from massive_pp.settings import check_choice, one_thread, seed_for

ESS = 8000
NO_LAPLACE = (
    "A robust prior has no Laplace step, so this evidence is by importance sampling. Ask for "
    "method='importance' to say so yourself."
)
METHODS = ("laplace", "joint-laplace", "importance", *SAMPLERS)


@dataclass(frozen=True, eq=False, kw_only=True)
class Evidence:
    """log p(X, Y | G, δ), in the data's units, with every constant and without the prior of δ.

    Attributes
    ----------
    log_evidence
        The log of the model's evidence.
    method
        The method of `evidence` that gave it.
    se
        The Monte Carlo standard error. None for the Laplace methods.
    modes
        For the Laplace methods: a row for each mode, best first. A mirrored pair is one row.

        It has the model's parameters, the coordinates of `log_posterior`, the ``log_density``
        there, and ``log_determinant``, which is log |−Hessian|. With d coordinates, a row's
        ``log_evidence`` is log_density + (d/2) log 2π − log_determinant/2, plus log 2 if it is
        ``mirrored``. For ``"joint-laplace"`` the Hessian is that of the density maximised over γ
        and α.
    idata
        For the sampling methods: the draws, as an ArviZ result, with the sampler's statistics.
    seed
        For the sampling methods: the seed that repeats it.
    diagnostics
        Whichever apply of ``ess``, ``pareto_k``, ``r_hat``, ``divergences`` and ``modes``.
    warnings
        The text of each `ResultWarning` that was issued.

    Examples
    --------
    >>> found = mp.evidence(data, [False, False, True], method="importance", seed=1)
    >>> found.log_evidence, found.se
    """

    log_evidence: float
    method: str
    se: float | None = None
    modes: pd.DataFrame | None = field(default=None, repr=False)
    idata: xr.DataTree | None = field(default=None, repr=False)
    seed: int | None = None
    diagnostics: dict[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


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
        δ: a boolean for each candidate, in order or by name. True puts its pleiotropy in the slab.
    prior
        This function exists to check the Laplace step, so by default two samples get the simple
        model. A robust prior has no such step: its evidence is by ``"importance"`` or ``"smc"``.
    method
        - ``"laplace"``: Laplace's method with γ and α integrated out exactly.
        - ``"joint-laplace"``: the paper's, on all 2J + 5 parameters.
        - ``"importance"``: adaptive importance sampling.
        - ``"smc"``: our tempered sequential Monte Carlo.
        - ``"nuts"``: NUTS, with bridge sampling. It compiles on first use.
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
    model, seed = indicator_vector(invalid, data), seed_for(seed)
    prior, rng = resolve(prior, data, two_samples="simple"), np.random.default_rng(seed)
    doubts = []
    if is_robust(prior) and method in ("joint-laplace", "nuts"):
        raise InputError(
            f"The method {method!r} cannot give a robust prior's evidence, which averages "
            "shapes with weakly identified parameters. Use 'importance' or 'smc'."
        )
    if is_robust(prior) and method == "laplace":
        method, doubts = "importance", [NO_LAPLACE]
    if starts is not None and not method.endswith("laplace"):
        raise InputError(f"starts is for the Laplace methods, not for {method!r}.")
    with one_thread():
        if method.endswith("laplace"):
            return _by_laplace(data, prior, model, method, starts)
        found = by_sampling(data, prior, model, method, rng, ESS / 2 if is_robust(prior) else ESS)
    for doubt in doubts + found.doubts:
        warnings.warn(doubt, ResultWarning, stacklevel=2)
    return Evidence(
        log_evidence=found.log_evidence,
        method=method,
        se=found.se,
        idata=found.idata,
        seed=seed,
        diagnostics=found.diagnostics,
        warnings=tuple(doubts + found.doubts),
    )


def _by_laplace(data: Data, prior: Prior, model: Bools, method: str, kappa: Any) -> Evidence:
    joint, starts = method == "joint-laplace", None
    if joint or kappa is not None:
        check_papers_own(prior, "The method 'joint-laplace'" if joint else "The option starts")
    target = target_for(data, prior)
    if joint or kappa is not None:
        starts = target.paper_starts() if kappa is None else target.on_manifold(_pairs(kappa))
    modes = laplace(target, model[None], starts, joint=joint)
    order = np.argsort(-modes.log_evidences[0])[: np.isfinite(modes.log_evidences).sum()]
    if not len(order):
        raise InputError(
            "No mode was reached from the starts, only saddle points. Give other starts, or use "
            "method='importance'."
        )
    points = modes.points[0, order]
    points = np.where(points[:, target.mirror.argmin(), None] < 0, points * target.mirror, points)
    named = target.declaration.variables(points).named
    columns = {"beta": named["beta"]} | named | dict(zip(target.names, points.T, strict=True))
    table = pd.DataFrame(columns).assign(
        mirrored=is_mirrored(target, points),
        log_density=modes.log_densities[0, order] + target.offset,
        log_determinant=np.linalg.slogdet(modes.curvatures[0, order])[1],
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
