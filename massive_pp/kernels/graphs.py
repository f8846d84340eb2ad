"""Differentiate and compile a PyMC declaration, for one generic candidate.

The declaration is made with symbolic scalars for the parameters, the constants and one row. The
functions that PyTensor builds from it therefore serve every data set, of every size.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pymc as pm
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pymc.logprob.utils import local_remove_check_parameter
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import graph_replace
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.rewriting.utils import rewrite_graph
from pytensor.graph.traversal import toposort
from pytensor.link.numba.dispatch import numba_funcify, numba_typify
from pytensor.link.utils import fgraph_to_python

from massive_pp.kernels.jit import inner
from massive_pp.model import collapsed
from massive_pp.model.structure import OneSampleConstants, Rows, TwoSampleConstants

_DECLARATIONS: dict[str, tuple[Callable[..., Any], int, Any]] = {
    "one-sample": (collapsed.one_sample, 5, OneSampleConstants),
    "two-sample": (collapsed.two_sample, 3, TwoSampleConstants),
}


class Compiled(NamedTuple):
    """Scalar functions that numba code can call.

    ``common(*point, *constants)`` returns the terms that involve no candidate, and then whatever
    the rows share. ``row(*those, *row)`` returns the terms of one row.
    """

    common: Callable[..., Any]
    row: Callable[..., Any]
    dimension: int
    constants: int
    stride: int
    """The numbers per term: its value, then any gradient and upper triangle of the Hessian."""


def compile_terms(model: str, terms: Sequence[str], *, derivatives: bool) -> Compiled:
    """Compile the named row terms of a declaration, with or without their derivatives.

    A row is `Rows` followed by the width of α. ``"row"`` names the whole of a row's log density,
    and ``"slab_row"`` is that with the width of an invalid candidate.
    """
    declare, dimension, fields = _DECLARATIONS[model]
    constants = fields(*map(pt.dscalar, fields._fields))
    rows, width = Rows(*map(pt.dscalar, Rows._fields)), pt.dscalar("width")
    point = [pt.dscalar(f"point_{i}") for i in range(dimension)]
    with pm.Model(model=None) as declared:
        scales, noise = declare(point, constants, rows)
        common = sum(declared.potentials[1:], start=declared.potentials[0])
        collapsed.exposure_effects(scales, noise, rows)
        collapsed.outcome_effects(scales, noise, rows, width)
    row = declared["exposure_effects"] + declared["outcome_effects"]
    named = {"row": row, "slab_row": graph_replace(row, {width: pt.constant(1.0, dtype="float64")})}
    outputs = [common, *((named | dict(declared.named_vars))[term] for term in terms)]

    outputs = _simplified(outputs)
    if derivatives:
        outputs = _simplified([entry for out in outputs for entry in _with_derivatives(out, point)])
    stride = len(outputs) // (1 + len(terms))

    per_row = [*rows, width]
    handed = [*outputs[:stride], *_shared_by_rows(outputs[stride:], per_row)]
    return Compiled(
        inner(_scalar_function([*point, *constants], handed)),
        inner(_scalar_function([*handed, *per_row], outputs[stride:]), inline=not derivatives),
        dimension,
        len(constants),
        stride,
    )


def _simplified(outputs: list[Any]) -> list[Any]:
    unchecked = rewrite_graph(
        outputs, include=(), custom_rewrite=in2out(local_remove_check_parameter)
    )
    return rewrite_graph(
        unchecked, include=("canonicalize", "merge"), exclude=("local_greedy_distributor",)
    )


def _with_derivatives(value: Any, point: list[Any]) -> list[Any]:
    gradient = pytensor.grad(value, point, disconnected_inputs="ignore")
    hessian = [
        pytensor.grad(slope, point[i:], disconnected_inputs="ignore")
        for i, slope in enumerate(gradient)
    ]
    return [value, *gradient, *(entry for line in hessian for entry in line)]


def _shared_by_rows(outputs: list[Any], per_row: list[Any]) -> list[Any]:
    """The largest subexpressions that no row enters, which need computing only once."""
    varies, shared = set(per_row), {}
    for node in toposort(outputs):
        if varies.intersection(node.inputs):
            varies.update(node.outputs)
            shared.update(dict.fromkeys(node.inputs))
    shared.update(dict.fromkeys(outputs))
    return [v for v in shared if v not in varies and not isinstance(v, pt.TensorConstant)]


def _scalar_function(inputs: list[Any], outputs: list[Any]) -> Callable[..., Any]:
    """Lower a graph of 0-d tensors with PyTensor's numba backend, to a function of plain floats.

    `pytensor.function` would box every number in an array, and compile each of the thousand
    additions and products anew. Here each kind of operation is compiled once.
    """
    arguments = [ps.get_scalar_type(variable.dtype)() for variable in inputs]
    scalars = dict(zip(inputs, arguments, strict=True))

    def scalar(variable: Any) -> Any:
        if variable not in scalars:
            scalars[variable] = ps.constant(variable.data[()], dtype="float64")
        return scalars[variable]

    for node in toposort(outputs, blockers=inputs):
        scalars[node.outputs[0]] = node.op.scalar_op(*map(scalar, node.inputs))
    graph = FunctionGraph(arguments, [ps.cast(scalar(output), "float64") for output in outputs])
    lowered: dict[Any, Any] = {}

    def lower(op: Any, node: Any, **kwargs: Any) -> Any:
        kind = (op, *(variable.dtype for variable in node.inputs))
        if kind not in lowered:
            lowered[kind] = numba_funcify(op, node=node, **kwargs)
        return lowered[kind]

    with pytensor.config.change_flags(numba__fastmath=False):
        return fgraph_to_python(graph, lower, type_conversion_fn=numba_typify)
