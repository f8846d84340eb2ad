"""What both likelihoods share: two noisy estimates per candidate, and Gaussian effects behind them.

    x = γ + noise          γ ~ Normal(0, gamma_sd²)
    y = βγ + α + noise     α ~ Normal(0, slab²) if the candidate is invalid, else Normal(0, spike²)

These functions use arithmetic alone, so they take PyTensor variables and NumPy arrays alike.
"""

from typing import Any, NamedTuple


class Scales(NamedTuple):
    """The causal effect and the widths of the priors above, in the units of x and y."""

    beta: Any
    gamma_sd: Any
    slab: Any


class Noise(NamedTuple):
    """The covariance of the errors in x and y."""

    xx: Any
    xy: Any
    yy: Any


def pleiotropy_residual(scales: Scales, noise: Noise, x: Any, y: Any) -> tuple[Any, Any]:
    """The part of y that x does not predict, which is α plus noise, and that noise's variance.

    Both are in units of the slab, so α has width 1 for an invalid candidate.
    """
    beta, signal = scales.beta, scales.gamma_sd**2
    variance_x = signal + noise.xx
    slope = (beta * signal + noise.xy) / variance_x
    # Var(y) − slope² Var(x), arranged so that a strong signal cancels before any rounding.
    off_line = noise.yy - 2 * beta * noise.xy + beta**2 * noise.xx
    variance = (signal * off_line + noise.xx * noise.yy - noise.xy**2) / variance_x
    return (y - slope * x) / scales.slab, variance / scales.slab**2


def dense_pleiotropy_residual(
    scales: Scales, noise: Noise, x: Any, y: Any, eye: Any
) -> tuple[Any, Any]:
    """The same where ``noise.xy`` and ``noise.yy`` are J×J matrices; ``noise.xx`` is a diagonal.

    The scales have shape (..., 1). Returns shapes (..., J) and (..., J, J).
    """
    beta, gamma_sd, slab = (scale[..., None] for scale in scales)
    cross = beta * gamma_sd**2 * eye + noise.xy
    slope = (cross / (gamma_sd**2 + noise.xx[:, None])).mT
    covariance = (beta * gamma_sd) ** 2 * eye + noise.yy - slope @ cross
    return (y - (slope * x).sum(axis=-1)) / scales.slab, covariance / slab**2
