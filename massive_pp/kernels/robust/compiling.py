"""From a function of `model.robust.collapsed` to NumPy source. Imported on a cache miss."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors

from massive_pp.kernels.robust.numpy_source import Translation
from massive_pp.model.robust import collapsed

DRAWS = 2000


def translate(name: str, *arguments: Any) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The fields of `Compiled`, and any operations that its source leaves to PyTensor.

    The variables that are not a candidate's own make up the *point*, in PyMC's unconstrained
    coordinates. The outputs gain their ``log_prior``, Jacobian included, and each named variable.
    """
    with pm.Model(model=None) as model:
        inputs, outputs = getattr(collapsed, name)(*arguments)
    dims = model.named_vars_to_dims
    free = [rv for rv in model.free_RVs if "candidate" not in dims.get(rv.name, ())]
    named = {f"variable {variable.name}": variable for variable in free + model.deterministics}
    outputs = outputs | named
    outputs = dict(zip(outputs, model.replace_rvs_by_values(list(outputs.values())), strict=True))
    outputs["log_prior"] = model.logp(vars=free) if free else pt.zeros(())

    transforms = [model.rvs_to_transforms[rv] for rv in free]
    values = [
        transform.forward(rv, *rv.owner.inputs) if transform else rv
        for rv, transform in zip(free, transforms, strict=True)
    ]
    draws = _prior_draws(free, values, inputs)
    shapes = [list(drawn.shape[1:]) for drawn in draws]
    given: dict[str, Any] = {key: (variable, ()) for key, variable in inputs.items()}
    given |= {f"value_{i}": (model.rvs_to_values[rv], shapes[i]) for i, rv in enumerate(free)}
    variables = {f"value_{i}": (rv, shapes[i]) for i, rv in enumerate(free)}
    translations = (
        Translation(given, outputs),
        Translation(variables, dict(zip(variables, values, strict=True))),
    )
    points = np.hstack([drawn.reshape(len(drawn), -1) for drawn in draws] or [np.empty((1, 0))])
    fields = {
        "sources": [translation.source for translation in translations],
        "names": [rv.name for rv in free],
        "shapes": shapes,
        "prior_draws": points[np.isfinite(points).all(axis=1)].tolist(),
    }
    return fields, [translation.untranslated for translation in translations]


def _prior_draws(free: list[Any], values: list[Any], inputs: dict[str, Any]) -> list[Any]:
    """Unconstrained draws, with every input at 1. PyTensor's Python mode needs no compiler."""
    if not free:
        return []
    at_once = not set(free) & set(ancestors(v for rv in free for v in rv.owner.inputs))
    if at_once:  # a hierarchy is drawn one point at a time
        values = vectorize_graph(values, {rv: change_dist_size(rv, (DRAWS,), True) for rv in free})
    mode = Mode(linker="py", optimizer=None).including("inline_ofg_expansion")
    draw = pm.pytensorf.compile(
        list(inputs.values()), values, random_seed=0, mode=mode, on_unused_input="ignore"
    )
    with np.errstate(all="ignore"):
        rows = [draw(*np.ones(len(inputs))) for _ in range(1 if at_once else DRAWS)]
    join = np.concatenate if at_once else np.array
    return [join(column).astype(float) for column in zip(*rows, strict=True)]
