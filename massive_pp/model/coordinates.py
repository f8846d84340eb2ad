"""Three ways to write the five parameters that remain when γ and α are integrated out.

============= ================================== ===============================================
core          (β̃, κ̃x, κ̃y, log σx, log σy)        the paper's
point         (log V, c, log W, κ̃x, κ̃y)          for modes: the data pin the first three
unconstrained (log V, c, log W, asinh s, e)      for sampling: ridges of constant β are straight
============= ================================== ===============================================

V is Var(X | G), c the slope of Y on X given G, and W the variance that is left. Holding these at
their estimates and moving κ̃ traces the paper's maximum-likelihood manifold (its Appendix A).

Each function takes the five coordinates as a sequence, and ``xp``: NumPy or ``pytensor.tensor``.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

type Five = Sequence[Any] | np.ndarray

CORE = ("scaled_beta", "scaled_kappa_x", "scaled_kappa_y", "log_sigma_x", "log_sigma_y")


def to_core(point: Five, xp: Any = np) -> tuple[Any, ...]:
    """With a = 1 + κ̃x² and |A| = a + κ̃y²: σx² = V/a, σy² = Wa/|A|, β̃ = cσx/σy − κ̃xκ̃y/a."""
    log_v, c, log_w, kappa_x, kappa_y = point
    a = 1 + kappa_x**2
    log_sigma_x = (log_v - xp.log(a)) / 2
    log_sigma_y = (log_w + xp.log(a) - xp.log(a + kappa_y**2)) / 2
    beta = c * xp.exp(log_sigma_x - log_sigma_y) - kappa_x * kappa_y / a
    return beta, kappa_x, kappa_y, log_sigma_x, log_sigma_y


def core_log_jacobian(core: Five) -> Any:
    """log |∂ core / ∂ point| = log(σx / 4σy)."""
    return core[3] - core[4] - np.log(4)


def to_unconstrained(point: Five) -> tuple[Any, ...]:
    """s = κ̃xκ̃y/√|A| sets the bias, β = c − s√(W/V); e says which trait is confounded more.

    e = p − q with p² = κ̃x² − s² and q² = κ̃y² − s². A point and its mirror image −κ̃ coincide.
    """
    *pinned, kappa_x, kappa_y = point
    root = np.sqrt(1 + kappa_x**2 + kappa_y**2)
    p, q = (np.abs(kappa) * np.hypot(1, kappa) / root for kappa in (kappa_x, kappa_y))
    return *pinned, np.arcsinh(kappa_x * kappa_y / root), p - q


def from_unconstrained(unconstrained: Five, xp: Any = np) -> tuple[tuple[Any, ...], Any]:
    """The point with κ̃x ≥ 0, and log |∂ point / ∂ unconstrained|, doubled for the mirror image."""
    *pinned, asinh_s, e = unconstrained
    s, cosh = xp.sinh(asinh_s), xp.cosh(asinh_s)
    p_plus_q = xp.sqrt(e**2 + 4 * xp.abs(s) * cosh)  # because pq = |s|√(1 + s²)
    kappa_x = xp.sqrt(s**2 + (p_plus_q + e) ** 2 / 4)
    kappa_y = xp.sqrt(s**2 + (p_plus_q - e) ** 2 / 4) * xp.where(s < 0, -1.0, 1.0)
    log_jacobian = xp.log(2 * cosh * xp.sqrt(1 + kappa_x**2 + kappa_y**2) / p_plus_q)
    return (*pinned, kappa_x, kappa_y), log_jacobian
