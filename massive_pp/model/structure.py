"""How each model's parameters set the effects' priors and the estimates' noise.

``xp`` is NumPy or ``pytensor.tensor``, so that densities and draws rest on the same formulas.
"""

from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.statistics import Associations
from massive_pp.model.coordinates import Five, to_core
from massive_pp.model.pleiotropy import Noise, Scales


class Rows(NamedTuple):
    """The candidates as a density sees them: uncorrelated pairs of estimates, one pair a row."""

    x: Any
    y: Any
    noise_x: Any
    """One sample: the variance of x per unit of Var(X | G). Two samples: the variance of x."""
    noise_y: Any
    count: Any
    """How many candidates the row stands for. All but one of them have x = y = 0."""


class Widths(NamedTuple):
    """The standard deviations that the declared prior gives to γ̃, and to α̃ if invalid or valid."""

    gamma: Any
    slab: Any
    spike: Any


class OneSampleConstants(NamedTuple):
    """The paper's model, with X and Y in units where the estimates of V and W are 1."""

    integrated: Any
    """1 for the collapsed density. 0 drops the terms that come from integrating over γ and α
    (the rows' counts must be 0 too), which leaves the joint density maximised over them."""
    size: Any
    n: Any
    slope: Any
    log_unit_x: Any
    log_unit_y: Any
    slab: Any
    spike: Any
    effect_sd: Any
    confounding_sd: Any
    scale_power: Any


class TwoSampleConstants(NamedTuple):
    """The two-sample model, in units where the typical exposure effect t and the ratio k are 1."""

    t: Any
    k: Any
    error_correlation: Any
    spike_ratio: Any
    effect_sd: Any
    log_width_sd: Any


def one_sample(
    point: Five, constants: OneSampleConstants, widths: Widths, rows: Rows, xp: Any = np
) -> tuple[Scales, Noise]:
    """The regression coefficients have covariance Σ ⊗ (nR)⁻¹; the priors are on scaled effects."""
    log_v, c, log_w, _, _ = point
    beta, _, _, log_sigma_x, log_sigma_y = to_core(point, xp)
    sigma_x, sigma_y, v = xp.exp(log_sigma_x), xp.exp(log_sigma_y), xp.exp(log_v)
    scales = Scales(beta * sigma_y / sigma_x, widths.gamma * sigma_x, widths.slab * sigma_y)
    sigma = (v, c * v, xp.exp(log_w) + c**2 * v)
    return scales, Noise(*(entry * rows.noise_x for entry in sigma))


def two_sample(
    point: Five, constants: TwoSampleConstants, widths: Widths, rows: Rows, xp: Any = np
) -> tuple[Scales, Noise]:
    """The standard errors are known, and the widths τγ and τα are parameters."""
    beta, log_tau_gamma, log_tau_alpha = point
    cross = constants.error_correlation * xp.sqrt(rows.noise_x * rows.noise_y)
    scales = Scales(beta, widths.gamma * xp.exp(log_tau_gamma), widths.slab * xp.exp(log_tau_alpha))
    return scales, Noise(rows.noise_x, cross, rows.noise_y)


def two_sample_units(given: Associations) -> tuple[Floats, float, float]:
    """Each candidate's weight, which stands in for its standard deviation; then t and k.

    t is the root mean square of the weighted effects on the exposure, and k the median ratio of
    the outcome's standard error to the exposure's.
    """
    weight = np.median(given.exposure_se) / given.exposure_se
    t = np.sqrt(np.mean((weight * given.exposure) ** 2))
    return weight, t, np.median(given.outcome_se / given.exposure_se)
