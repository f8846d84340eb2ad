"""The estimated effects of the candidates, as the classical methods see them."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations, Moments


class Effects(NamedTuple):
    """Estimated effects on (X, Y), shape (2, J), with the distribution of their errors."""

    values: Floats
    se: Floats
    between_traits: float
    between_candidates: Floats | None


def statistics_of(data: Data) -> tuple[Moments | None, Associations | None]:
    if isinstance(data.statistics, Moments):
        return data.statistics, data.associations
    return None, data.statistics


def marginal_effects(a: Associations) -> Effects:
    values, se = np.array([a.exposure, a.outcome]), np.array([a.exposure_se, a.outcome_se])
    return Effects(values, se, a.error_correlation, a.ld)


def joint_effects(moments: Moments) -> Effects:
    """The multiple regression, whose errors have covariance C ⊗ R⁻¹ / (n − J)."""
    count = len(moments.effects)
    spread, correlations = np.ones(count), None
    if moments.gram is not None:
        inverse = np.linalg.inv(moments.gram)
        spread = np.sqrt(np.diag(inverse))
        correlations = (inverse + inverse.T) / 2 / np.outer(spread, spread)
    sd = np.sqrt(np.diag(moments.residual))
    se = np.outer(sd, spread) / np.sqrt(moments.n - count)
    return Effects(moments.effects.T, se, moments.residual[0, 1] / sd.prod(), correlations)


def whiten(values: Floats, correlations: Floats | None) -> Floats:
    if correlations is None:
        return values
    return solve_triangular(np.linalg.cholesky(correlations), values, lower=True)
