"""The weighted median and the weighted mode of the ratio estimates by/bx."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from massive_pp.arrays import Floats
from massive_pp.classical.effects import Effects
from massive_pp.classical.regressions import Estimate

BOOTSTRAP_CELLS = 50_000
MODE_REPLICATES = 1_000


def median_and_mode(effects: Effects, rng: np.random.Generator) -> dict[str, Estimate]:
    """Bowden et al. (2016) and Hartwig et al. (2017), with the weights fixed in the bootstrap."""
    used = effects.values[0] != 0
    if used.sum() < 3 or len(effects.values) > 2:
        return {}
    (x, y), (x_se, y_se) = effects.values[:, used], effects.se[:, used]
    rho, correlations = effects.between_traits[0, 1], effects.between_candidates
    ratios = y / x
    weights = x**2 / (y_se**2 - 2 * rho * ratios * x_se * y_se + (ratios * x_se) ** 2)
    weights = weights / weights.sum()
    median = _medians(*_sorted(ratios[None], weights))
    mode = _modes(*_sorted(ratios[None], weights), median[0], reach=1_000, fineness=8)

    root = None if correlations is None else np.linalg.cholesky(correlations[used][:, used])
    replicates = np.clip(BOOTSTRAP_CELLS // len(x), 200, 2_000)
    step = np.clip(BOOTSTRAP_CELLS // len(x), 10, replicates)
    medians, modes = [], []
    for _ in range(replicates // step):
        noise = rng.standard_normal((2, step, len(x)))
        first, second = noise if root is None else noise @ root.T
        drawn_y = y + y_se * (rho * first + np.sqrt(1 - rho**2) * second)
        drawn, shares = _sorted(drawn_y / (x + x_se * first), weights)
        medians.append(_medians(drawn, shares))
        some = slice(MODE_REPLICATES)
        modes.append(_modes(drawn[some], shares[some], mode[0], reach=32, fineness=2))
    return {
        "Weighted median": Estimate(median, np.concatenate(medians).std(ddof=1, keepdims=True)),
        "Weighted mode": Estimate(mode, _mad(np.sort(np.concatenate(modes))[None])),
    }


def _sorted(ratios: Floats, weights: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(ratios, axis=1)
    return np.take_along_axis(ratios, order, axis=1), weights[order]


def _medians(ratios: Floats, shares: Floats) -> Floats:
    """Each sorted row's weighted median, interpolated between the middles of the weights."""
    middles = np.cumsum(shares, axis=1) - shares / 2
    above = np.clip((middles < 0.5).sum(axis=1), 1, ratios.shape[1] - 1)
    rows, pair = np.arange(len(ratios)), np.array([above - 1, above])
    (low, high), (start, end) = ratios[rows, pair], middles[rows, pair]
    return low + (high - low) * (0.5 - start) / (end - start)


def _modes(ratios: Floats, shares: Floats, centre: float, reach: int, fineness: int) -> Floats:
    """The peak of each sorted row's weighted kernel density, within `reach` bandwidths of `centre`.

    The weights are spread on a grid with `fineness` points to a bandwidth, and then smoothed.
    """
    rows, size = np.arange(len(ratios)), 2 * reach * fineness + 2
    spread = np.minimum(ratios.std(axis=1, ddof=1), _mad(ratios))
    step = np.maximum(0.9 * spread / ratios.shape[1] ** 0.2, 1e-12 * abs(centre) or 1e-100)
    step /= fineness
    place = np.clip((ratios - centre) / step[:, None] + size // 2, 0, size - 2)
    shares = shares * ((place > 0) & (place < size - 2))
    cell = place.astype(np.intp)
    upper = shares * (place - cell)
    cell = (cell + size * rows[:, None]).ravel()
    grid = np.bincount(cell, (shares - upper).ravel(), size * len(rows))
    grid += np.bincount(cell + 1, upper.ravel(), size * len(rows))
    density = gaussian_filter1d(grid.reshape(-1, size), fineness, mode="constant")
    top = density[:, 1:-1].argmax(axis=1) + 1
    left, peak, right = (density[rows, top + k] for k in (-1, 0, 1))
    vertex = (right - left) / np.maximum(2 * (2 * peak - left - right), 1e-300)
    return centre + step * (top + np.clip(vertex, -1, 1) - size // 2)


def _mad(values: Floats) -> Floats:
    """Each sorted row's median absolute deviation, scaled to be a normal's standard deviation."""
    middle = [(values.shape[1] - 1) // 2, values.shape[1] // 2]
    deviations = np.abs(values - values[:, middle].mean(axis=1, keepdims=True))
    return 1.4826 * np.sort(deviations, axis=1)[:, middle].mean(axis=1)
