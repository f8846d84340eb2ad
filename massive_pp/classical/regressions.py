"""OLS, 2SLS, IVW and MR-Egger, from sufficient statistics."""

from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.classical.effects import whiten
from massive_pp.data.statistics import Associations, Moments


class Estimate(NamedTuple):
    value: float
    se: float


class Regression(NamedTuple):
    coefficients: list[Estimate]
    q: float
    """The weighted residual sum of squares."""


def least_squares(moments: Moments) -> Estimate:
    return _slope(moments, _explained(moments, moments.effects) + moments.residual)


def two_stage(moments: Moments) -> Estimate | None:
    products = _explained(moments, moments.effects)
    return _slope(moments, products) if products[0, 0] > 0 else None


def sargan_statistic(moments: Moments) -> float | None:
    """n·R² of the 2SLS residuals on the candidates."""
    if (estimate := two_stage(moments)) is None:
        return None
    predicted, rest = _error_variance(moments, estimate.value)
    return moments.n * predicted / (predicted + rest)


def weighted_regression(associations: Associations, intercept: bool) -> Regression | None:
    """Generalised least squares of by on bx, with the errors widened for any excess scatter."""
    x = associations.exposure
    # An intercept for alleles coded so that bx > 0 is a coefficient on the sign of bx.
    columns = [x, np.sign(x)] if intercept else [x]
    scaled = np.column_stack([*columns, associations.outcome]) / associations.outcome_se[:, None]
    whitened = whiten(scaled, associations.ld)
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
    return Regression(list(map(Estimate, values / units, se / units)), q)


def _explained(moments: Moments, effects: Floats) -> Floats:
    """B' R B: the second moments of the part of the traits that the candidates predict."""
    return effects.T @ (effects if moments.gram is None else moments.gram @ effects)


def _error_variance(moments: Moments, beta: float) -> tuple[float, float]:
    """The two parts of Var(Y − βX): what the candidates predict, and what they do not."""
    contrast = np.array([-beta, 1])
    predicted = _explained(moments, moments.effects @ contrast)
    return float(predicted), float(contrast @ moments.residual @ contrast)


def _slope(moments: Moments, products: Floats) -> Estimate:
    beta = products[0, 1] / products[0, 0]
    variance = sum(_error_variance(moments, beta)) / ((moments.n - 1) * products[0, 0])
    return Estimate(beta, np.sqrt(variance))
