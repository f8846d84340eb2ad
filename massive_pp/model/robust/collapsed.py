"""The robust model with each candidate's labels summed out, and its γ and α ready to integrate.

Given its labels a candidate's effects are Gaussian. So the functions here declare `priors` for one
candidate, put each value of the labels in turn into them, and read off the Gaussian's parameters.
They state no probability of their own, but for the winner's curse.

Each returns its symbolic inputs and its outputs by name, for `kernels.robust.compiling`.
"""

from dataclasses import fields
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from massive_pp.model.robust import priors
from massive_pp.model.robust.declaring import declare_slab, leans
from massive_pp.model.slab import Declaration, Slab

type Graph = tuple[dict[str, Any], dict[str, Any]]

KINDS = {"valid": (0, 0), "slab": (1, 0), "outlier": (1, 1)}
"""The values of (invalid, outlier) that give α different priors."""


def effect(exposures: int) -> Graph:
    _one_candidate(exposures)
    effect_sd = pt.dscalar()
    return {"effect_sd": effect_sd}, {"beta": pt.atleast_1d(priors.effect(effect_sd, exposures))}


def share_invalid() -> Graph:
    a, b = pt.dscalars("a", "b")
    return {"a": a, "b": b}, {"p_invalid": priors.share_invalid(a, b)}


def slab(declaration: Declaration) -> Graph:
    declared = declare_slab(declaration)
    return {}, vars(declared) | {"leans": pt.as_tensor(np.array(leans(declared)))}


def strength_classes(exposures: int) -> Graph:
    """The weight of the strong and the weak class, and the covariance of γ in each."""
    model, inputs = _one_candidate(exposures), {"se": pt.dscalar(), "selected_z": pt.dscalar()}
    gamma = priors.strengths(exposures)
    weights, covariances = _by_strength(gamma, model["weak"])
    outputs = {"typical": pt.atleast_1d(model["typical_strength"]), "log_selected": pt.zeros(())}
    if exposures == 1:
        outputs["log_selected"] = log_selected(gamma, model["weak"], **inputs)
    for i in range(2):
        outputs |= {f"weight_{i}": weights[i], f"covariance_{i}": covariances[i]}
    return inputs, outputs


def direct_classes(p_is_given: bool) -> Graph:
    """For each of `KINDS`, its weight, and α ~ Normal(mean + slope·γ, variance)."""
    _one_candidate(1)
    inputs = {field.name: pt.dscalar() for field in fields(Slab)}
    shape, (orientation, p_invalid, gamma) = Slab(**inputs), pt.dscalars(3)
    invalid, outlier = priors.indicators(shape, p_invalid if p_is_given else None)
    alpha = priors.direct_effects(shape, invalid, outlier, orientation, gamma)
    mean, sd = _gaussian(alpha)
    _check_linear(mean, sd, gamma)
    (p,), (q,) = _parameters(invalid), _parameters(outlier)
    outputs = {"p_either": p.sum(), "p_outlier": q.sum()}
    for (kind, labels), weight in zip(KINDS.items(), (1 - p, p * (1 - q), p * q), strict=True):
        given = dict(zip((invalid, outlier), labels, strict=True))
        at_zero, at_one = (_at(mean, given | {gamma: value}) for value in (0, 1))
        slope = _at(at_one - at_zero, {orientation: 0})
        parts = {"weight": weight, "mean": at_zero, "slope": slope, "variance": _at(sd, given) ** 2}
        outputs |= {f"{kind}_{name}": part.sum() for name, part in parts.items()}
    return inputs | {"orientation": orientation, "p_invalid": p_invalid}, outputs


def log_selected(gamma: Any, weak: Any, se: Any, selected_z: Any) -> Any:
    """log P(|x| > selected_z·se), by which the winner's curse divides a candidate's density."""
    terms = []
    for weight, variance in zip(*_by_strength(gamma, weak), strict=True):
        estimate = pm.Normal.dist(0, pt.sqrt(variance[0, 0] + se**2))
        terms.append(pt.log(2 * weight) + pm.logcdf(estimate, -selected_z * se))
    return terms[0] + pt.softplus(terms[1] - terms[0])


def _by_strength(gamma: Any, weak: Any) -> tuple[list[Any], list[Any]]:
    mean, spread = _gaussian(gamma)
    if pt.get_underlying_scalar_constant_value(mean, raise_not_constant=False) != 0:
        raise NotImplementedError(
            "scaled_gamma must have mean zero, since either allele may be the one that is counted."
        )
    covariance = spread[0] if gamma.ndim == 2 else spread[:1, None] ** 2
    p_weak = _parameters(weak)[0][0]
    return [1 - p_weak, p_weak], [_at(covariance, {weak: label}) for label in (0, 1)]


def _gaussian(variable: Any) -> Any:
    if variable.owner.op.name not in ("normal", "multivariate_normal"):
        raise NotImplementedError(
            f"{variable.name} must be normal given its labels, so that it can be integrated out. "
            f"It is declared as {variable.owner.op.name}."
        )
    return _parameters(variable)


def _check_linear(mean: Any, sd: Any, gamma: Any) -> None:
    slope = pt.grad(mean.sum(), gamma, disconnected_inputs="ignore")
    curvature = pt.grad(slope, gamma, disconnected_inputs="ignore", return_disconnected="none")
    if gamma in ancestors([sd]) or curvature is not None:
        raise NotImplementedError(
            "scaled_alpha can be integrated out only if its mean is linear in scaled_gamma, and "
            "its width is free of it."
        )


def _parameters(variable: Any) -> Any:
    return variable.owner.op.dist_params(variable.owner)


def _at(expression: Any, values: dict[Any, int]) -> Any:
    """The expression, with these variables set to these numbers."""
    replacements = {
        variable: pt.as_tensor(np.full((1,) * variable.ndim, value, dtype=variable.dtype))
        for variable, value in values.items()
    }
    return graph_replace(expression, replacements, strict=False)


def _one_candidate(exposures: int) -> Any:
    model = pm.modelcontext(None)
    model.add_coords({"candidate": [0], "exposure": range(exposures)})
    return model
