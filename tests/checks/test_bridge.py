"""Bridge sampling on densities whose integrals are known."""

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from massive_pp.checks.bridge import bridge
from massive_pp.inference.mixture import Mixture

CENTRES = np.array([[0.0, 0.0], [30.0, 0.0]])
MODES = Mixture(np.array([0.8, 0.2]), CENTRES, np.array([np.eye(2), np.eye(2)]))


def two_modes(points):
    """Masses 1 and 9."""
    near, far = (norm.logpdf(points - centre).sum(axis=1) for centre in CENTRES)
    return np.logaddexp(near, np.log(9) + far)


def stuck_chains(rng, memory):
    """Two autoregressive chains in each mode, so the draws give the modes equal weights."""
    noise = rng.standard_normal((4, 1200, 2)) * np.sqrt(1 - memory**2)
    return lfilter([1], [1, -memory], noise, axis=1)[:, 200:] + CENTRES[[0, 0, 1, 1], None]


def test_stuck_and_slow_chains_give_the_integral_with_an_honest_error():
    rng, runs = np.random.default_rng(1), 40
    found = np.array([bridge(two_modes, stuck_chains(rng, 0.9), MODES, rng) for _ in range(runs)])
    errors, se = found[:, 0] - np.log(10), np.sqrt(np.mean(found[:, 1] ** 2))
    assert abs(errors.mean()) < 4 * se / np.sqrt(runs)
    assert abs(np.log(errors.std(ddof=1) / se)) < 4 / np.sqrt(2 * runs)


def test_a_mode_that_the_chains_left_counts_towards_the_error():
    rng = np.random.default_rng(2)
    chains = rng.standard_normal((4, 1000, 2))
    found = bridge(lambda points: norm.logpdf(points).sum(axis=1), chains, MODES, rng)
    assert abs(found.log_integral) < 0.03  # four errors of a single mode's bridge
    assert 0.2 < found.se < 0.201
