"""From a function of `model.robust.collapsed` to NumPy source. Imported only if the cache lacks it."""

from collections.abc import Callable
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


def translate(name: str, *arguments: Any) -> tuple[dict[str, Any], dict[str, Callable[..., Any]]]:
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

    draws = _prior_draws(model, free, inputs)
    shapes = [list(drawn.shape[1:]) for drawn in draws]
    given = {key: (variable, ()) for key, variable in inputs.items()}
    given |= {f"value_{i}": (model.rvs_to_values[rv], shapes[i]) for i, rv in enumerate(free)}
    translation = Translation(given, outputs)
    points = np.hstack([drawn.reshape(len(drawn), -1) for drawn in draws] or [np.empty((1, 0))])
    fields = {"source": translation.source, "shapes": shapes, "prior_draws": points.tolist()}
    return fields, translation.untranslated


def _prior_draws(model: Any, free: list[Any], inputs: dict[str, Any]) -> list[Any]:
    """Unconstrained draws, with every input at 1. PyTensor's Python mode needs no compiler."""
    if not free:
        return []
    transforms = [model.rvs_to_transforms[rv] for rv in free]
    values = [
        transform.forward(rv, *rv.owner.inputs) if transform else rv
        for rv, transform in zip(free, transforms, strict=True)
    ]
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
