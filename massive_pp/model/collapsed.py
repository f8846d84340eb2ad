"""The two posteriors with γ and α integrated out, derived from their declared priors.

Every density that the package evaluates is compiled from these functions. Each adds its terms to
the enclosing `pm.Model`, and its arguments may be numbers or symbolic inputs. Terms that are free
of the parameters and grow with n stay out, to keep the sums accurate: see `Target.offset`.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from massive_pp.model import one_sample as paper
from massive_pp.model import two_sample as simple
from massive_pp.model.coordinates import CORE, core_log_jacobian, to_core
from massive_pp.model.pleiotropy import (
    Noise,
    Scales,
    dense_pleiotropy_residual,
    pleiotropy_residual,
)
from massive_pp.model.read_priors import add_priors
from massive_pp.model.structure import OneSampleConstants, Rows, TwoSampleConstants, Widths


def one_sample(point: Sequence[Any], constants: OneSampleConstants) -> Widths:
    """The paper's priors, and the likelihood of the residual covariance of (X, Y) given G."""
    log_v, c, log_w, _, _ = point
    core, units = to_core(point, pt), (constants.log_unit_x, constants.log_unit_y)
    values = dict(zip(CORE, [*core[:3], core[3] + units[0], core[4] + units[1]], strict=True))
    widths = add_priors(partial(paper.priors, constants, typical_log_sigma=units), values)
    pm.Potential("jacobian", constants.integrated * core_log_jacobian(core))

    # tr(Σ⁻¹C) − 2. The J coefficients take J degrees of freedom with them.
    misfit = pt.expm1(-log_v) + pt.expm1(-log_w) + (c - constants.slope) ** 2 * pt.exp(-log_w)
    freedom = constants.n - constants.integrated * constants.size
    pm.Potential("residuals", -(freedom * (log_v + log_w) + constants.n * misfit) / 2)
    return widths


def two_sample(point: Sequence[Any], constants: TwoSampleConstants) -> Widths:
    """The priors of the effect and of the two widths."""
    (beta, log_tau_gamma, log_tau_alpha), t, k = point, constants.t, constants.k
    values = {
        "beta": k * beta,
        "tau_gamma": t * pt.exp(log_tau_gamma),
        "tau_alpha": k * t * pt.exp(log_tau_alpha),
    }
    widths = add_priors(partial(simple.priors, constants, t=t, k=k), values)
    pm.Potential("jacobian", 2 * pt.log(k * t) + log_tau_gamma + log_tau_alpha)
    return widths


def exposure_effects(scales: Scales, noise: Noise, rows: Rows) -> None:
    """p(x), with the change of units that `pleiotropy_residual` makes to y."""
    sd = pt.sqrt(scales.gamma_sd**2 + noise.xx)
    pm.Potential(
        "exposure_effects", _normal(rows.x, sd, rows.count) - rows.count * pt.log(scales.slab)
    )


def outcome_effects(
    scales: Scales, noise: Noise, rows: Rows, width: Any, rotation: Any = None
) -> None:
    """p(y | x). ``width`` is each candidate's prior width of α, in units of the slab.

    Correlated candidates come as rows in the eigenbasis ``rotation`` of their correlations. There
    the noise is diagonal, while the spike and slab are diagonal in the candidates' own basis.
    """
    if pt.as_tensor(noise.yy).ndim == 2:
        columns = Scales(*(scale[None] for scale in scales))
        value, dense = dense_pleiotropy_residual(
            columns, noise, rows.x, rows.y, pt.eye(width.shape[0])
        )
        covariance = rotation @ dense @ rotation.T
    else:
        value, variance = pleiotropy_residual(scales, noise, rows.x, rows.y)
        value, variance = (
            pm.Deterministic("residual", value),
            pm.Deterministic("variance", variance),
        )
        if rotation is None:
            sd = pt.sqrt(variance + width**2)
            pm.Potential("outcome_effects", _normal(value, sd, rows.count))
            return
        covariance = (rotation * variance) @ rotation.T
    normal = pm.MvNormal.dist(pt.zeros_like(width), cov=covariance + pt.diag(width**2))
    pm.Potential("outcome_effects", pm.logp(normal, rotation @ value))


def _normal(value: Any, sd: Any, count: Any = None) -> Any:
    """The log density of ``value``, and of ``count − 1`` zeros, under Normal(0, sd²)."""
    normal = pm.Normal.dist(0.0, sd)
    if count is None:
        return pm.logp(normal, value)
    return pm.logp(normal, value) + (count - 1) * pm.logp(normal, 0.0)
