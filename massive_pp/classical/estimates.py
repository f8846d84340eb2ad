"""`classical_estimates`: the estimators that reviewers expect beside a Bayesian answer."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from massive_pp.classical.effects import joint_effects, marginal_effects, statistics_of
from massive_pp.classical.median import weighted_median
from massive_pp.classical.regressions import Estimate, least_squares, two_stage, weighted_regression
from massive_pp.data.dataset import Data, check_data
from massive_pp.runs import one_thread


@one_thread()
def classical_estimates(data: Data, *, seed: int | None = None) -> pd.DataFrame:
    """The usual estimates of the causal effect, each with its standard error and 95% interval.

    With bx and by the candidates' effects, and Ω the covariance of by:

    - "OLS": Cov(X, Y) / Var(X). It ignores confounding.
    - "2SLS" and "IVW": (bx' Ω⁻¹ by) / (bx' Ω⁻¹ bx). They assume that every candidate is valid.
    - "MR-Egger": IVW with an intercept, after making each bx positive.
    - "Weighted median": the median of the ratios by/bx, each weighted by its inverse variance,
      counting the errors of both bx and by as TwoSampleMR does. Its standard error is from a
      parametric bootstrap, which `seed` makes repeatable.

    OLS and 2SLS need one sample or an observational association, and IVW and MR-Egger need
    summary statistics. The last two in the list need three candidates. An estimator that the data
    do not define has no row.

    Examples
    --------
    >>> mp.classical_estimates(data, seed=1).loc["2SLS", ["lower", "upper"]]
    """
    check_data(data)
    moments, associations = statistics_of(data)
    found: dict[str, Estimate | None] = {}
    if moments:
        found |= {"OLS": least_squares(moments), "2SLS": two_stage(moments)}
    if associations:
        for name, intercept in (("IVW", False), ("MR-Egger", True)):
            regression = weighted_regression(associations, intercept)
            found[name] = regression.coefficients[0] if regression else None
    # Marginal ratios of correlated candidates mix their neighbours' pleiotropy in.
    rng = np.random.default_rng(seed)
    if associations and associations.ld is None:
        found["Weighted median"] = weighted_median(marginal_effects(associations), rng)
    elif moments:
        found["Weighted median"] = weighted_median(joint_effects(moments), rng)
    z = ndtri(0.975)
    rows = {k: (*e, e.value - z * e.se, e.value + z * e.se) for k, e in found.items() if e}
    return pd.DataFrame(
        list(rows.values()),
        index=pd.Index(list(rows), name="estimator", dtype=str),
        columns=["estimate", "se", "lower", "upper"],
        dtype=float,
    )
