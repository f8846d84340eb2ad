"""The weighted median of the ratio estimates."""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.classical.effects import Effects
from massive_pp.classical.regressions import Estimate

BOOTSTRAP_CELLS = 50_000


def weighted_median(effects: Effects, rng: np.random.Generator) -> Estimate | None:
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
    return Estimate(_medians(ratios[None], weights)[0], np.concatenate(medians).std(ddof=1))


def _medians(ratios: Floats, weights: Floats) -> Floats:
    """Each row's weighted median, interpolated between the middles of the weights."""
    order = np.argsort(ratios, axis=1)
    shares = (weights / weights.sum())[order]
    middles = np.cumsum(shares, axis=1) - shares / 2
    above = np.clip((middles < 0.5).sum(axis=1), 1, len(weights) - 1)
    rows, pair = np.arange(len(ratios)), np.array([above - 1, above])
    (low, high), (start, end) = ratios[rows, order[rows, pair]], middles[rows, pair]
    return low + (high - low) * (0.5 - start) / (end - start)
