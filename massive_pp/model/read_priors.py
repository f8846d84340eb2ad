"""Read a model's declared priors for its collapsed form, and refuse what cannot be collapsed."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from massive_pp.errors import InputError
from massive_pp.model import indicators
from massive_pp.model.structure import Widths

EFFECTS = ("scaled_gamma", "scaled_alpha")


def add_priors(priors: Callable[[Any], None], values: dict[str, Any]) -> Widths:
    """Add the log prior at ``values`` to the enclosing model, and return the widths of γ̃ and α̃.

    ``priors(invalid)`` is declared for one generic candidate, in a model of its own.
    """
    _check_indicators()
    invalid = pt.dscalar("invalid")
    with _one_candidate() as declared:
        priors(invalid)
    if differing := {rv.name for rv in declared.basic_RVs} ^ {*values, *EFFECTS}:
        raise _refusal(
            min(differing), f"the variables are exactly {', '.join([*values, *EFFECTS])}"
        )

    gamma, alpha = (_width(declared, name) for name in EFFECTS)
    terms = {name: pm.logp(declared[name], value) for name, value in values.items()}
    terms |= {term.name: term.sum() for term in declared.potentials}
    at_values = {declared[name]: value for name, value in values.items()}
    for name, term in (terms | {EFFECTS[0]: gamma}).items():
        if {invalid, *(declared[effect] for effect in EFFECTS)} & set(ancestors([term])):
            raise _refusal(name, "it depends on no candidate's γ, α or δ")
    total = graph_replace(pt.add(*terms.values()), at_values, strict=False)
    pm.Potential("priors", total)
    slab, spike = (
        graph_replace(alpha, {invalid: pt.constant(state, dtype="float64")}, strict=False)
        for state in (1, 0)
    )
    return Widths(gamma, slab, spike)


def _width(declared: pm.Model, name: str) -> Any:
    node = declared[name].owner
    if not isinstance(node.op, pm.Normal):
        raise _refusal(name, "it is a pm.Normal")
    mean, sd = node.op.dist_params(node)
    if not _is(mean, 0):
        raise _refusal(name, "its mean is 0")
    if set(declared.free_RVs) & set(ancestors([sd])):
        raise _refusal(name, "its width depends on no other random variable")
    return sd.squeeze().astype("float64")


def _check_indicators() -> None:
    """δ and its share are summed and drawn by conjugacy, with the numbers of `Prior.p_invalid`."""
    for share in (None, SimpleNamespace(a=2.0, b=3.0)):
        with _one_candidate() as declared:
            invalid = indicators.indicators(SimpleNamespace(p_invalid=0.25, learnt=share))  # type: ignore[arg-type]
        given = invalid.owner.op.dist_params(invalid.owner)[0]
        is_plain = isinstance(invalid.owner.op, pm.Bernoulli) and not declared.potentials
        if share:
            drawn = declared.free_RVs[0]
            node = drawn.owner
            is_plain &= isinstance(node.op, pm.Beta) and given.owner.inputs == [drawn]
            is_plain &= all(map(_is, node.op.dist_params(node), (share.a, share.b)))
        if not (is_plain and (share or _is(given, 0.25))):
            raise _refusal("invalid", "it is Bernoulli, with the p_invalid of massive_pp.Prior")


def _one_candidate() -> pm.Model:
    return pm.Model(model=None, coords={"candidate": [0]})


def _is(variable: Any, number: float) -> bool:
    found = pt.get_underlying_scalar_constant_value(variable, raise_not_constant=False)
    return not isinstance(found, pt.TensorVariable) and bool(found == number)


def _refusal(name: str, condition: str) -> InputError:
    return InputError(
        f"The prior of {name} in massive_pp/model cannot be used: γ, α and δ are integrated out, "
        f"which needs that {condition}. Undo the edit, or sample build_model with pm.sample. For "
        "another prior on direct effects, give Prior(pleiotropy=...) a function."
    )
