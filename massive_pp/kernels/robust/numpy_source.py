"""Translate a PyTensor graph into NumPy source that evaluates it for many inputs at once.

Every value gains two trailing axes, for points and for candidates, along which it broadcasts. The
source needs no compiler, and runs without importing PyTensor. An operation that has no translation
is run by PyTensor itself, one point at a time.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.compile import SharedVariable
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import CAReduce, Elemwise

HEADER = "import numpy as np\nimport scipy.special\nfrom numpy import inf, nan\n"
_SCALAR = {
    "Softplus": "np.logaddexp(0, {0})",
    "Log1mexp": "np.log(-np.expm1({0}))",
    "Second": "np.broadcast_arrays({0}, {1})[1]",
    "Identity": "{0}",
    "Sqr": "np.square({0})",
    "Erfcx": "scipy.special.erfcx({0})",
}
_UNCHANGED = {"ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "ViewOp", "Assert"}
_REARRANGING = {"DimShuffle", "Subtensor", "AdvancedSubtensor", "Reshape", "Alloc"}


class Translation:
    """The source of ``evaluate(**inputs)``, which returns the outputs in a dictionary.

    Each line is run once as it is written. That gives its shape, and folds the constants.
    """

    def __init__(self, inputs: dict[str, tuple[Any, Any]], outputs: dict[str, Any]) -> None:
        """``inputs`` has each argument's variable and its shape."""
        self.untranslated: dict[str, Callable[..., Any]] = {}
        """What the source needs in its namespace. If there is any, it cannot be cached."""
        self._values: dict[str, Any] = {}
        exec(HEADER, self._values)
        self._names = {variable: name for name, (variable, _) in inputs.items()}
        self._values |= {name: np.full((*shape, 1, 1), 0.5) for name, (_, shape) in inputs.items()}
        self._constants: dict[str, str] = {}
        self._lines: dict[str, str] = {}
        for node in toposort(outputs.values(), blockers=self._names):
            arguments = [self._name(variable) for variable in node.inputs]
            for i, output in enumerate(node.outputs):
                self._names[output] = self._record(self._expression(node, arguments, i), arguments)
        results = ", ".join(f"{key!r}: {self._name(value)}" for key, value in outputs.items())
        self.source = self._source(", ".join(inputs), f"return {{{results}}}")

    def _source(self, arguments: str, last: str) -> str:
        """Only the lines that the outputs need."""
        body, needed = [last], set(compile(last[7:], "", "eval").co_names)
        for expression, name in reversed(self._lines.items()):
            if name in needed:
                body.insert(0, f"{name} = {expression}")
                needed.update(compile(expression, "", "eval").co_names)
        constants = [f"{name} = {text}" for text, name in self._constants.items() if name in needed]
        lines = [HEADER, *constants, f"def evaluate({arguments}):", *("    " + x for x in body)]
        return "\n".join(lines)

    def _name(self, variable: Any) -> str:
        if variable in self._names:
            return self._names[variable]
        assert isinstance(variable, Constant | SharedVariable), variable
        value = variable.data if isinstance(variable, Constant) else variable.get_value()
        return self._constant(np.asarray(value)[..., None, None])

    def _constant(self, value: Any) -> str:
        dtype = {"f": "float", "b": "bool", "O": "object"}.get(value.dtype.kind, "int")
        text = f"np.array({value.ravel().tolist()}, {dtype}).reshape({value.shape})"
        name = self._constants.setdefault(text, f"c{len(self._constants)}")
        self._values[name] = value.astype(dtype)
        return name

    def _record(self, expression: str, arguments: list[str]) -> str:
        if expression in self._values:
            return expression
        with np.errstate(all="ignore"):
            value = np.asarray(eval(expression, self._values))
        if all(map(self._is_constant, arguments)):
            return self._constant(value)
        name = self._lines.setdefault(expression, f"v{len(self._lines)}")
        self._values[name] = value
        return name

    def _is_constant(self, name: str) -> bool:
        return name in self._constants.values()

    def _expression(self, node: Any, arguments: list[str], output: int) -> str:
        op, kind, (first, *others) = node.op, type(node.op).__name__, arguments or [""]
        if isinstance(op, Elemwise) and (text := self._elementwise(node, arguments)):
            return text
        if isinstance(op, CAReduce) and (function := _function(op.scalar_op)):
            axes = tuple(range(node.inputs[0].ndim) if op.axis is None else op.axis)
            return f"{function}.reduce({first}, axis={axes})" if axes else first
        if kind in _UNCHANGED:
            return first
        if kind == "CheckParameterValue":
            return f"np.where({' & '.join(f'({name} != 0)' for name in others)}, {first}, -inf)"
        if kind == "MakeVector" and arguments:
            return f"np.stack(np.broadcast_arrays({', '.join(arguments)}))"
        if kind in ("Shape", "Shape_i"):
            shape = _perform(node, [self._values[first][..., 0, 0]])[0]
            return self._constant(np.asarray(shape)[..., None, None])
        if kind in _REARRANGING and all(map(self._is_constant, others)):
            return self._rearranged(node, first, others)
        name = f"op{len(self.untranslated)}"
        self.untranslated[name] = self._values[name] = partial(_pointwise, node, output)
        return f"{name}({', '.join(arguments)})"

    def _elementwise(self, node: Any, arguments: list[str]) -> str:
        kind, values = type(node.op.scalar_op).__name__, [self._values[a] for a in arguments]
        if kind == "Switch" and self._is_constant(arguments[0]) and values[0].size == 1:
            chosen = 1 if values[0].item() else 2
            if values[chosen].shape == np.broadcast(*values).shape:
                return arguments[chosen]
        if kind == "Cast":
            target = {"f": "float", "b": "bool"}.get(node.outputs[0].dtype[0], "int")
            return f"{arguments[0]}.astype({target})"
        if kind != "Switch" and node.outputs[0].dtype.startswith("float"):
            arguments = [
                name if value.dtype.kind == "f" else f"{name}.astype(float)"
                for name, value in zip(arguments, values, strict=True)
            ]
        if kind in _SCALAR:
            return _SCALAR[kind].format(*arguments)
        if not (function := _function(node.op.scalar_op)) or len(node.outputs) > 1:
            return ""
        if node.op.scalar_op.nfunc_spec[1] == len(arguments):
            return f"{function}({', '.join(arguments)})"
        return reduce(lambda left, right: f"{function}({left}, {right})", arguments)

    def _rearranged(self, node: Any, name: str, others: list[str]) -> str:
        """Apply the operation to the entries' positions, and fetch the entries from there."""
        shape = self._values[name].shape[:-2]
        positions = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        settings = [self._values[other][..., 0, 0] for other in others]
        index = np.asarray(_perform(node, [positions, *settings])[0]).astype(int)
        if np.array_equal(index.ravel(), positions.ravel()):
            return f"{name}.reshape({index.shape} + {name}.shape[-2:])"
        return f"{name}.reshape(-1, *{name}.shape[-2:])[np.array({index.tolist()}, int)]"


def _function(scalar_op: Any) -> str:
    """The NumPy or SciPy function that PyTensor itself names for a scalar operation."""
    name = (getattr(scalar_op, "nfunc_spec", None) or [""])[0]
    return name if not name or name.startswith("scipy.") else f"np.{name}"


def _perform(node: Any, values: list[Any]) -> list[Any]:
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(
        node, [v if np.ndim(v) or i == 0 else v[()] for i, v in enumerate(values)], storage
    )
    return [cell[0] for cell in storage]


def _pointwise(node: Any, output: int, *arguments: Any) -> Any:
    batch = np.broadcast_shapes(*(argument.shape[-2:] for argument in arguments))
    spread = [
        np.broadcast_to(argument, argument.shape[:-2] + batch).astype(
            getattr(given, "dtype", object)
        )
        for argument, given in zip(arguments, node.inputs, strict=True)
    ]
    results = [
        _perform(node, [argument[..., i, j] for argument in spread])[output]
        for i, j in np.ndindex(batch)
    ]
    return np.stack(results, axis=-1).reshape(np.shape(results[0]) + batch)
