"""The estimators and tests that reviewers expect beside a Bayesian answer."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.special import chdtrc, ndtri

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data, check_data
from massive_pp.data.statistics import Associations, Moments
from massive_pp.runs import one_thread

WEAK_F = 10
"""Staiger and Stock's rule of thumb."""
BOOTSTRAP_CELLS = 50_000


class _Estimate(NamedTuple):
    value: float
    se: float


class _Regression(NamedTuple):
    coefficients: list[_Estimate]
    q: float
    """The weighted residual sum of squares."""


class _Effects(NamedTuple):
    """Estimated effects on (X, Y), shape (2, J), with the distribution of their errors."""

    values: Floats
    se: Floats
    between_traits: float
    between_candidates: Floats | None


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
    moments, associations = _parts(data)
    found: dict[str, _Estimate | None] = {}
    if moments:
        found |= {"OLS": _least_squares(moments), "2SLS": _two_stage(moments)}
    if associations:
        for name, intercept in (("IVW", False), ("MR-Egger", True)):
            regression = _weighted_regression(associations, intercept)
            found[name] = regression.coefficients[0] if regression else None
    # Marginal ratios of correlated candidates mix their neighbours' pleiotropy in.
    rng = np.random.default_rng(seed)
    if associations and associations.ld is None:
        found["Weighted median"] = _weighted_median(_marginal_effects(associations), rng)
    elif moments:
        found["Weighted median"] = _weighted_median(_joint_effects(moments), rng)
    z = ndtri(0.975)
    rows = {k: (*e, e.value - z * e.se, e.value + z * e.se) for k, e in found.items() if e}
    return pd.DataFrame(
        list(rows.values()),
        index=pd.Index(list(rows), name="estimator", dtype=str),
        columns=["estimate", "se", "lower", "upper"],
        dtype=float,
    )


@one_thread()
def instrument_diagnostics(data: Data) -> dict[str, float]:
    """How strong the candidates are, and whether they agree. What is undefined is left out.

    - ``mean_f``, ``least_f``: of each candidate's (bx/se)². ``joint_f``: of all together.
    - ``cochran_q`` for summary statistics, else ``sargan``: χ² if every candidate is valid, with
      ``heterogeneity_df`` and ``heterogeneity_p``.
    - ``egger_intercept``, ``egger_intercept_se``, ``egger_intercept_p``: the mean pleiotropy.
    """
    moments, associations = _parts(data)
    found = _strength(data)
    df = len(data.names) - 1
    if associations:
        ivw = _weighted_regression(associations, intercept=False)
        name, statistic = "cochran_q", ivw.q if ivw else None
    elif moments:
        name, statistic = "sargan", _sargan(moments)
    if df and statistic is not None:
        found |= {name: statistic, "heterogeneity_df": df, "heterogeneity_p": chdtrc(df, statistic)}
    if associations and (egger := _weighted_regression(associations, intercept=True)):
        value, se = egger.coefficients[1]
        p = chdtrc(1, (value / se) ** 2)
        found |= {"egger_intercept": value, "egger_intercept_se": se, "egger_intercept_p": p}
    return {key: float(value) for key, value in found.items()}


@one_thread()
def instrument_warnings(data: Data) -> list[str]:
    """A warning if the candidates, taken together, are weak."""
    joint_f = _strength(data)["joint_f"]
    if joint_f >= WEAK_F:
        return []
    return [
        f"The instruments are weak: their F statistic is {joint_f:.3g}, below the usual bound of "
        f"{WEAK_F}. The classical estimates are biased, and the posterior leans more on its prior."
    ]


def _parts(data: Data) -> tuple[Moments | None, Associations | None]:
    if isinstance(data.statistics, Moments):
        return data.statistics, data.associations
    return None, data.statistics


def _strength(data: Data) -> dict[str, float]:
    statistics = data.associations or data.statistics
    if isinstance(statistics, Associations):
        effects = _marginal_effects(statistics)
    else:
        effects = _joint_effects(statistics)
    z = effects.values[0] / effects.se[0]
    joint = np.mean(_whiten(z, effects.between_candidates) ** 2)
    return {"mean_f": np.mean(z**2), "least_f": np.min(z**2), "joint_f": joint}


def _whiten(values: Floats, correlations: Floats | None) -> Floats:
    if correlations is None:
        return values
    return solve_triangular(np.linalg.cholesky(correlations), values, lower=True)


def _explained(moments: Moments, effects: Floats) -> Floats:
    """B' R B: the second moments of the part of the traits that the candidates predict."""
    return effects.T @ (effects if moments.gram is None else moments.gram @ effects)


def _error_variance(moments: Moments, beta: float) -> tuple[float, float]:
    """The two parts of Var(Y − βX): what the candidates predict, and what they do not."""
    contrast = np.array([-beta, 1])
    predicted = _explained(moments, moments.effects @ contrast)
    return float(predicted), float(contrast @ moments.residual @ contrast)


def _slope(moments: Moments, products: Floats) -> _Estimate:
    beta = products[0, 1] / products[0, 0]
    variance = sum(_error_variance(moments, beta)) / ((moments.n - 1) * products[0, 0])
    return _Estimate(beta, np.sqrt(variance))


def _least_squares(moments: Moments) -> _Estimate:
    return _slope(moments, _explained(moments, moments.effects) + moments.residual)


def _two_stage(moments: Moments) -> _Estimate | None:
    products = _explained(moments, moments.effects)
    return _slope(moments, products) if products[0, 0] > 0 else None


def _sargan(moments: Moments) -> float | None:
    """n·R² of the 2SLS residuals on the candidates."""
    if (estimate := _two_stage(moments)) is None:
        return None
    predicted, rest = _error_variance(moments, estimate.value)
    return moments.n * predicted / (predicted + rest)


def _weighted_regression(associations: Associations, intercept: bool) -> _Regression | None:
    """Generalised least squares of by on bx, with the errors widened for any excess scatter."""
    x = associations.exposure
    # An intercept for alleles coded so that bx > 0 is a coefficient on the sign of bx.
    columns = [x, np.sign(x)] if intercept else [x]
    scaled = np.column_stack([*columns, associations.outcome]) / associations.outcome_se[:, None]
    whitened = _whiten(scaled, associations.ld)
    design, response = whitened[:, :-1], whitened[:, -1]
    df = len(x) - len(columns)
    units = np.linalg.norm(design, axis=0)
    if df < intercept or not units.all():
        return None
    design = design / units
    if np.linalg.det(design.T @ design) < 1e-12:  # Every |bx| is the same.
        return None
    covariance = np.linalg.inv(design.T @ design)
    values = covariance @ design.T @ response
    q = np.sum((response - design @ values) ** 2)
    se = np.sqrt(np.diag(covariance) * max(1, q / max(df, 1)))
    return _Regression(list(map(_Estimate, values / units, se / units)), q)


def _marginal_effects(a: Associations) -> _Effects:
    values, se = np.array([a.exposure, a.outcome]), np.array([a.exposure_se, a.outcome_se])
    return _Effects(values, se, a.error_correlation, a.ld)


def _joint_effects(moments: Moments) -> _Effects:
    """The multiple regression, whose errors have covariance C ⊗ R⁻¹ / (n − J)."""
    count = len(moments.effects)
    spread, correlations = np.ones(count), None
    if moments.gram is not None:
        inverse = np.linalg.inv(moments.gram)
        spread = np.sqrt(np.diag(inverse))
        correlations = (inverse + inverse.T) / 2 / np.outer(spread, spread)
    sd = np.sqrt(np.diag(moments.residual))
    se = np.outer(sd, spread) / np.sqrt(moments.n - count)
    return _Effects(moments.effects.T, se, moments.residual[0, 1] / sd.prod(), correlations)


def _weighted_median(effects: _Effects, rng: np.random.Generator) -> _Estimate | None:
    """Bowden et al. (2016), with the weights held fixed in the bootstrap."""
    used = effects.values[0] != 0
    if used.sum() < 3:
        return None
    (x, y), (x_se, y_se) = effects.values[:, used], effects.se[:, used]
    rho, correlations = effects.between_traits, effects.between_candidates
    ratios = y / x
    weights = x**2 / (y_se**2 - 2 * rho * ratios * x_se * y_se + (ratios * x_se) ** 2)
    root = None if correlations is None else np.linalg.cholesky(correlations[used][:, used])
    replicates = np.clip(BOOTSTRAP_CELLS // len(x), 200, 2_000)
    step = np.clip(BOOTSTRAP_CELLS // len(x), 10, replicates)
    medians = []
    for _ in range(replicates // step):
        noise = rng.standard_normal((2, step, len(x)))
        first, second = noise if root is None else noise @ root.T
        drawn_y = y + y_se * (rho * first + np.sqrt(1 - rho**2) * second)
        medians.append(_medians(drawn_y / (x + x_se * first), weights))
    return _Estimate(_medians(ratios[None], weights)[0], np.concatenate(medians).std(ddof=1))


def _medians(ratios: Floats, weights: Floats) -> Floats:
    """Each row's weighted median, interpolated between the middles of the weights."""
    order = np.argsort(ratios, axis=1)
    shares = (weights / weights.sum())[order]
    middles = np.cumsum(shares, axis=1) - shares / 2
    above = np.clip((middles < 0.5).sum(axis=1), 1, len(weights) - 1)
    rows, pair = np.arange(len(ratios)), np.array([above - 1, above])
    (low, high), (start, end) = ratios[rows, order[rows, pair]], middles[rows, pair]
    return low + (high - low) * (0.5 - start) / (end - start)
