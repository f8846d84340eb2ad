"""Run a shape's function inside the enclosing PyMC model, and refuse what cannot be used."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.traversal import explicit_graph_inputs

from massive_pp.errors import InputError
from massive_pp.model.robust import shapes
from massive_pp.model.slab import Declaration, Slab, unusable


def declare_slab(declaration: Declaration, prefix: str = "") -> Slab:
    """The shape's `Slab`, with every field a scalar tensor. Its variables join the model."""
    function = getattr(shapes, declaration) if isinstance(declaration, str) else declaration
    with pm.Model(prefix) as model:
        before = set(model.basic_RVs + model.potentials)
        try:
            slab = function()
        except InputError:
            raise
        except Exception as error:
            raise unusable(declaration, f"raised {type(error).__name__}: {error}") from error
    if not isinstance(slab, Slab):
        raise unusable(declaration, f"returned {type(slab).__name__}")
    for term in model.observed_RVs + model.potentials:
        if term not in before:
            raise unusable(declaration, f"adds {term.name!r}, which is observed or a Potential")
    for variable in model.free_RVs:
        if variable not in before:
            _prepare(variable, model, declaration)
    return Slab(**{name: _field(name, v, model, declaration) for name, v in vars(slab).items()})


def leans(slab: Slab) -> bool:
    """Whether the shift or the slope can be other than zero."""
    return any(
        pt.get_underlying_scalar_constant_value(field, raise_not_constant=False) != 0
        for field in (slab.shift, slab.slope)
    )


def _prepare(variable: Any, model: Any, declaration: Declaration) -> None:
    if not variable.dtype.startswith("float"):
        raise unusable(declaration, f"declares {variable.name!r}, which is discrete")
    if variable.owner.op.name in ("flat", "half_flat"):
        raise unusable(declaration, f"declares {variable.name!r}, which is improper")
    # PyMC gives this distribution no transform, although it lives on (0, 1).
    if "LogitNormal" in type(variable.owner.op).__name__ and not model.rvs_to_transforms[variable]:
        del model.values_to_rvs[model.rvs_to_values[variable]]
        logodds = pm.distributions.transforms.logodds
        model.create_value_var(variable, default_transform=None, transform=logodds)


def _field(name: str, value: Any, model: Any, declaration: Declaration) -> Any:
    try:
        tensor = pt.as_tensor(value if hasattr(value, "owner") else np.asarray(value, dtype=float))
    except (TypeError, ValueError, NotImplementedError):
        raise unusable(declaration, f"gives {name} the value {value!r}") from None
    if tensor.ndim:
        raise unusable(declaration, f"gives {name} an array, not a single number")
    known = {*model.value_vars, *model.data_vars}
    [valued] = model.replace_rvs_by_values([tensor])
    if rvs_in_graph(valued) or set(explicit_graph_inputs(valued)) - known:
        raise unusable(declaration, f"builds {name} from a variable that it does not declare")
    return tensor.astype("float64")
