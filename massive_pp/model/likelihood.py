"""The likelihoods of the full models, as observed PyMC variables.

``gamma`` and ``total`` = βγ + α are the candidates' effects on the exposure and on the outcome, in
the data's units. With K exposures ``gamma`` has K columns.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations, Moments
from massive_pp.model import observations


def observe(data: Data, gamma: Any, total: Any) -> None:
    """The estimates of any data, with their errors taken as known."""
    if isinstance(data.statistics, Associations):
        observe_associations(data.statistics, gamma, total)
    else:
        observe_coefficients(data.statistics, gamma, total)


def observe_associations(given: Associations, gamma: Any, total: Any) -> None:
    """Two samples: errors are correlated between traits by overlap, and between rows by LD."""
    seen, errors, between = observations.associations(given)
    means = pt.concatenate([gamma.reshape((len(seen), -1)), total[:, None]], axis=1)
    if given.ld is not None:
        means = observations.joint_to_marginal(given) @ means
    _normal(given, "associations", means, errors, rows=given.ld, columns=between)


def observe_regression(
    moments: Moments, gamma: Any, total: Any, variance_x: Any, slope: Any, variance_left: Any
) -> None:
    """The paper's likelihood of the rows, through their regression of (X, Y) on G.

    The coefficients, per standard deviation of G, are Normal with covariance Σ ⊗ (nR)⁻¹. Apart
    from them, n times the residual covariance is Wishart(n − J, Σ). Its log probability here also
    has the terms in the data alone, so that the three variables add up to that of the rows.
    """
    n, size, sd, gram = moments.n, len(moments.effects), moments.candidate_sd, moments.gram
    rows = None if gram is None else np.linalg.inv(gram)
    on_x = _normal(moments, "on_exposure", gamma * sd, pt.sqrt(variance_x / n), rows)
    mean_y = total * sd + slope * (on_x - gamma * sd)
    _normal(moments, "on_outcome", mean_y, pt.sqrt(variance_left / n), rows)
    of_data = size * np.log(n) + (0 if gram is None else np.linalg.slogdet(gram)[1])

    def logp(seen: Any, v: Any, c: Any, w: Any) -> Any:
        trace = seen[0, 0] / v + (seen[1, 1] - 2 * c * seen[0, 1] + c**2 * seen[0, 0]) / w
        return -(n - size) * (np.log(2 * np.pi) + pt.log(v * w) / 2) - n * trace / 2 - of_data

    def bartlett(v: Any, c: Any, w: Any, _: Any) -> Any:
        xx = v * pm.ChiSquared.dist(n - size)
        xy = xx * pm.Normal.dist(c, pt.sqrt(w / xx))
        yy = xy**2 / xx + w * pm.ChiSquared.dist(n - size - 1)
        return pt.stack([pt.stack([xx, xy]), pt.stack([xy, yy])]) / n

    pm.modelcontext(None).add_coord("other_trait", ["exposure", "outcome"])
    pm.CustomDist(
        "residuals",
        *(variance_x, slope, variance_left),
        logp=logp,
        dist=bartlett,
        signature="(),(),()->(2,2)",
        observed=moments.residual,
        dims=("trait", "other_trait"),
        class_name="Wishart",
    )


def observe_coefficients(moments: Moments, gamma: Any, total: Any) -> None:
    """One sample's coefficients per standard deviation, at their estimated covariance."""
    (size, traits), sd = moments.effects.shape, moments.candidate_sd
    mean_x = (gamma.T * sd).T
    if moments.effects_covariance is None:
        rows = None if moments.gram is None else np.linalg.inv(moments.gram)
        xx, slope, left = _regressed(
            moments.residual / (moments.n - size), np.arange(traits) < traits - 1
        )
        if traits == 2:
            on_x = _normal(moments, "on_exposure", mean_x, np.sqrt(xx[0, 0]), rows)
        else:
            on_x = _normal(moments, "on_exposure", mean_x, 1.0, rows, xx)
        mean_y = total * sd + (on_x - mean_x).reshape((size, -1)) @ slope[0]
        _normal(moments, "on_outcome", mean_y, np.sqrt(left[0, 0]), rows)
    else:
        is_exposure = np.arange(size * traits) % traits < traits - 1
        xx, slope, left = _regressed(moments.effects_covariance, is_exposure)
        on_x = _normal(moments, "on_exposure", mean_x, 1.0, xx)
        _normal(moments, "on_outcome", total * sd + slope @ (on_x - mean_x).ravel(), 1.0, left)


def _regressed(covariance: Floats, first: Any) -> tuple[Floats, Floats, Floats]:
    """The covariance of the ``first`` variables, the others' slopes on them, and what is left."""
    xx, yx = covariance[first][:, first], covariance[~first][:, first]
    slope = np.linalg.solve(xx, yx.T).T
    return xx, slope, covariance[~first][:, ~first] - slope @ yx.T


def _normal(
    statistics: Moments | Associations,
    name: str,
    mean: Any,
    scale: Any,
    rows: Floats | None,
    columns: Floats | None = None,
) -> Any:
    """Observe mean + scale · error, where the error's covariance is rows ⊗ columns.

    None is the identity. ``rows`` may also be the covariance of a whole table, row after row.
    """
    dims, seen = observations.observed(statistics)[name]
    if rows is None and columns is None:
        return pm.Normal(name, mean, scale, observed=seen, dims=dims)
    across = np.eye(1) if columns is None else np.linalg.cholesky(columns)
    if rows is None:
        root = (scale * np.ones(seen.shape))[..., None] * across
        return pm.MvNormal(name, mean, chol=root, observed=seen, dims=dims)
    down = np.linalg.cholesky(rows)
    table = (len(down), len(across))
    log_roots = table[1] * np.log(np.diag(down)).sum() + table[0] * np.log(np.diag(across)).sum()

    def logp(value: Any, mean: Any, scale: Any) -> Any:
        white = np.linalg.inv(down) @ ((value - mean) / scale).reshape(table)
        white = white @ np.linalg.inv(across).T
        return pm.logp(pm.Normal.dist(), white).sum() - pt.log(scale).sum() - log_roots

    def dist(mean: Any, scale: Any, _: Any) -> Any:
        return mean + scale * (down @ pm.Normal.dist(size=table) @ across.T).reshape(seen.shape)

    axes = "(j,k)" if seen.ndim == 2 else "(j)"
    return pm.CustomDist(
        name,
        *(mean, scale * np.ones(seen.shape)),
        logp=logp,
        dist=dist,
        signature=f"{axes},{axes}->{axes}",
        observed=seen,
        dims=dims,
        class_name="MvNormal",
    )
