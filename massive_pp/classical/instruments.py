"""How strong the candidates are, and whether they agree."""

import numpy as np
from scipy.special import chdtrc

from massive_pp.classical.effects import joint_effects, marginal_effects, statistics_of, whiten
from massive_pp.classical.regressions import sargan_statistic, weighted_regression
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations
from massive_pp.runs import one_thread

WEAK_F = 10
"""Staiger and Stock's rule of thumb."""


@one_thread()
def instrument_diagnostics(data: Data) -> dict[str, float]:
    """How strong the candidates are, and whether they agree. What is undefined is left out.

    - ``mean_f``, ``least_f``: of each candidate's (bx/se)². ``joint_f``: of all together.
    - ``cochran_q`` for summary statistics, else ``sargan``: χ² if every candidate is valid, with
      ``heterogeneity_df`` and ``heterogeneity_p``.
    - ``egger_intercept``, ``egger_intercept_se``, ``egger_intercept_p``: the mean pleiotropy.
    """
    moments, associations = statistics_of(data)
    found = _strength(data)
    df = len(data.names) - 1
    if associations:
        ivw = weighted_regression(associations, intercept=False)
        name, statistic = "cochran_q", ivw.q if ivw else None
    elif moments:
        name, statistic = "sargan", sargan_statistic(moments)
    if df and statistic is not None:
        found |= {name: statistic, "heterogeneity_df": df, "heterogeneity_p": chdtrc(df, statistic)}
    if associations and (egger := weighted_regression(associations, intercept=True)):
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


def _strength(data: Data) -> dict[str, float]:
    statistics = data.associations or data.statistics
    if isinstance(statistics, Associations):
        effects = marginal_effects(statistics)
    else:
        effects = joint_effects(statistics)
    z = effects.values[0] / effects.se[0]
    joint = np.mean(whiten(z, effects.between_candidates) ** 2)
    return {"mean_f": np.mean(z**2), "least_f": np.min(z**2), "joint_f": joint}
