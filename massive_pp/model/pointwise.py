"""The log likelihood of one candidate at a time, with its own γ, α and δ integrated out.

Given the other parameters, a candidate's true effects (γ, βγ + α) are a mixture of Gaussians, and
its estimates add Gaussian noise. So a model has only to say what that mixture is.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Floats, log_sum_exp
from massive_pp.data.statistics import Moments
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.robust.estimates import Blocks, Estimates
from massive_pp.model.structure import Widths


class Components(NamedTuple):
    """That mixture in the data's units, for B draws, J candidates, C components and T traits."""

    log_weights: Floats
    """Shape (B, J, C)."""
    means: Floats
    """Shape (B, J, C, T)."""
    covariances: Floats
    """Shape (B, J, C, T, T)."""
    current: Any
    """The component that the draw has for each candidate, shape (B, J)."""
    log_selection: Any = 0.0
    """The log probability that a candidate is selected at all."""


def spike_and_slab(
    draws: Mapping[str, Any], widths: Widths, model_prior: ModelPrior, candidate_sd: Floats
) -> Components:
    """The two components of the paper's model, or of the simple one."""
    unit_x, unit_y = ("sigma_x", "sigma_y") if "sigma_x" in draws else ("tau_gamma", "tau_alpha")
    loadings = np.column_stack([np.ones_like(draws["beta"]), draws["beta"]])
    loadings *= widths.gamma * draws[unit_x][:, None]
    covariances = np.repeat((loadings[:, :, None] * loadings[:, None])[:, None], 2, axis=1)
    covariances[..., 1, 1] += np.outer(draws[unit_y], [widths.spike, widths.slab]) ** 2
    covariances = covariances[:, None] / candidate_sd[:, None, None, None] ** 2
    p = draws["share_invalid"][:, None] if model_prior.learnt else model_prior.p_invalid
    with np.errstate(divide="ignore"):
        log_weights = np.log(np.stack([1 - p, p], axis=-1))
    means = np.zeros(covariances.shape[:-1])
    return Components(log_weights, means, covariances, draws["invalid"].astype(int))


def papers_noise(moments: Moments, estimates: Estimates, draws: Mapping[str, Any]) -> Estimates:
    """In the paper's model the errors' covariance, R⁻¹ ⊗ Σ/n, is each draw's own: a first axis."""
    beta, kappa_x, sigma_x = draws["beta"], draws["kappa_x"], draws["sigma_x"]
    of_u_and_noises = [
        [kappa_x, sigma_x, 0 * beta],
        [draws["kappa_y"] + beta * kappa_x, beta * sigma_x, draws["sigma_y"]],
    ]
    root = np.moveaxis(np.array(of_u_and_noises), -1, 0) / estimates.scale[:, None]
    sigma = (root @ root.mT / moments.n)[:, None]
    gram, groups = moments.gram, []
    for group in estimates.blocks:
        at = group.members
        within = np.ones((len(at), 1, 1)) if gram is None else gram[at[:, :, None], at[:, None]]
        groups.append(Blocks(at, np.kron(np.linalg.inv(within)[None], sigma)))
    return replace(estimates, blocks=groups)


def log_likelihood(estimates: Estimates, components: Components) -> Floats:
    """log p(a candidate's ``values`` | the parameters, the others' values and components)."""
    units = estimates.units[:, None]
    means = components.means / units
    covariances = components.covariances / (units[..., None] * units[..., None, :])
    count, size, _, traits = means.shape
    own = np.arange(count)[:, None], np.arange(size), components.current
    mean, covariance = means[own], covariances[own]

    # What the others leave of each candidate's estimate, and of its noise.
    values, noise = np.empty(mean.shape), np.empty(covariance.shape)
    for group in estimates.blocks:
        at = group.members
        if at.shape[1] == 1:
            values[:, at[:, 0]], noise[:, at[:, 0]] = estimates.values[at[:, 0]], group.covariance
            continue
        pairs = (count, *at.shape, traits, at.shape[1], traits)
        total = group.covariance + np.zeros((count, 1, 1, 1))
        np.einsum("bgjajc->bgjac", total.reshape(pairs))[...] += covariance[:, at]
        precision = np.linalg.inv(total)
        pull = precision @ (estimates.values - mean)[:, at].reshape(count, len(at), -1, 1)
        left = np.linalg.inv(np.einsum("bgjajc->bgjac", precision.reshape(pairs)))
        values[:, at] = mean[:, at] + (left @ pull.reshape(*pairs[:4], 1))[..., 0]
        noise[:, at] = left - covariance[:, at]

    gaps, totals = values[:, :, None] - means, covariances + noise[:, :, None]
    return log_sum_exp(components.log_weights + _normal(gaps, totals)) - components.log_selection


def _normal(gaps: Floats, covariances: Floats) -> Floats:
    """Log densities, by conditioning on one trait at a time: LAPACK is slow on tiny matrices."""
    total = np.zeros(gaps.shape[:-1])
    while gaps.shape[-1]:
        gap, variance = gaps[..., 0], covariances[..., 0, 0]
        total -= (gap**2 / variance + np.log(2 * np.pi * variance)) / 2
        slopes = covariances[..., 1:, 0] / variance[..., None]
        gaps = gaps[..., 1:] - slopes * gap[..., None]
        covariances = covariances[..., 1:, 1:] - slopes[..., None] * covariances[..., :1, 1:]
    return total
