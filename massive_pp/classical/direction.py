"""Steiger's test of which trait comes first."""

import numpy as np
from scipy.special import ndtr

from massive_pp.classical.effects import marginal_effects, statistics_of, whiten
from massive_pp.data.dataset import Data


def steiger(data: Data) -> dict[str, float]:
    """Compare the variance that the candidates explain in the exposure and in the outcome.

    After Hemani, Tilling and Davey Smith (2017). A candidate has r² = F / (N − 2 + F), which
    treats both traits as quantitative. Only candidates with both sample sizes count.
    """
    _, associations = statistics_of(data)
    if associations is None or data.variants is None or data.exposures:
        return {}
    sizes = data.variants.reindex(columns=["n_exposure", "n_outcome"]).to_numpy(float)
    if not (known := (sizes > 3).all(axis=1)).any():
        return {}
    effects, sizes = marginal_effects(associations), sizes[known]
    z = (effects.values / effects.se).T[known]
    ld = None if associations.ld is None else associations.ld[known][:, known]
    r2 = np.sum(whiten(z / np.sqrt(sizes - 2 + z**2), ld) ** 2, axis=0)
    if (r2 >= 1).any():  # The sample sizes cannot be right.
        return {}
    fisher = np.arctanh(np.sqrt(r2))
    statistic = (fisher[0] - fisher[1]) / np.sqrt(np.sum(1 / (sizes.mean(axis=0) - 3)))
    return {
        "steiger_r2_exposure": r2[0],
        "steiger_r2_outcome": r2[1],
        "steiger_p": 2 * ndtr(-abs(statistic)),
        "steiger_candidates": known.sum(),
    }
