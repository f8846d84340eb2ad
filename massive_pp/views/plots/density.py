"""A density estimate that keeps narrow and separate modes as they are."""

import numpy as np

from massive_pp.arrays import Floats, blocks
from massive_pp.results.doubts import separate_modes

MOST_DRAWS = 4000


def density_curve(draws: Floats) -> tuple[Floats, Floats]:
    """Points, and at each p(x) = mean_i Normal(x; draw_i, h_i²).

    One bandwidth for all would flatten a narrow mode that lies far from another. So each mode has
    Silverman's for its own draws, and h_i shrinks further where the draws crowd.
    """
    draws = np.sort(draws)
    if len(draws) > MOST_DRAWS:
        draws = np.quantile(draws, (np.arange(MOST_DRAWS) + 0.5) / MOST_DRAWS)
    shares = np.cumsum([share for _, share in separate_modes(draws)])
    cuts = np.rint(shares[:-1] * len(draws)).astype(int)
    modes = np.split(draws, cuts)
    least = 1e-9 * (np.abs(draws).max() or 1)  # for a chain that never moved
    widths = np.maximum(np.concatenate([_bandwidths(mode) for mode in modes]), least)

    # The points follow the draws, or an even grid would step over a narrow mode.
    before_gaps = np.argsort(np.diff(draws))[-20:]
    evenly = np.linspace(0, len(draws) - 1, 120).astype(int)
    some = np.concatenate([evenly, before_gaps, before_gaps + 1])
    around = draws[some, None] + widths[some, None] * np.array([-6, -3, -1.5, 0, 1.5, 3, 6])
    points = np.union1d(around, np.linspace(around.min(), around.max(), 300))
    heights = [
        np.mean(np.exp(-0.5 * ((points[at, None] - draws) / widths) ** 2) / widths, axis=1)
        for at in blocks(len(points), len(draws))
    ]
    return points, np.concatenate(heights) / np.sqrt(2 * np.pi)


def _bandwidths(ordered: Floats) -> Floats:
    count = len(ordered)
    spread = min(ordered.std(), np.ptp(np.quantile(ordered, [0.25, 0.75])) / 1.34)
    silverman = 1.06 * spread * count**-0.2
    reach, at = int(np.sqrt(count)), np.arange(count)
    crowding = ordered[np.minimum(at + reach, count - 1)] - ordered[np.maximum(at - reach, 0)]
    return np.clip(2.5 * crowding, silverman / 1000, silverman)
