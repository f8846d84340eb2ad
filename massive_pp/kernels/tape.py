"""A PyTensor graph of scalars as a list of distinct steps, which is cheap to differentiate.

PyTensor's own Hessian of the collapsed density takes tens of seconds to build and simplify. Here
it supplies each operation's derivative, and the chain rule runs on plain tuples.
"""

from functools import cache, reduce
from typing import Any

import pytensor
import pytensor.scalar as ps
from pytensor.graph.basic import Constant

_FIRST_INPUT = {"Cast", "CheckParameterValue", "DimShuffle", "Identity", "Sum", "ViewOp"}
_OPERATIONS: dict[str, Any] = {}
"""PyTensor's operation for each name that was read."""


class Tape:
    """A step is an operation's name and its arguments, and is known by its place in `steps`.

    The arguments are earlier steps, but for ``("Constant", value)`` and ``("Input", slot)``.
    """

    def __init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        self._places: dict[tuple[Any, ...], int] = {}
        self._derivatives: dict[tuple[int, int], int] = {}
        self.zero, self.one = self.step("Constant", 0.0), self.step("Constant", 1.0)
        self._two, self._minus = self.step("Constant", 2.0), self.step("Constant", -1.0)

    def step(self, *step: Any) -> int:
        if step not in self._places:
            self._places[step] = len(self.steps)
            self.steps.append(step)
        return self._places[step]

    def read(self, variable: Any, known: dict[Any, int]) -> int:
        """The step that computes ``variable``. ``known`` has those of the graph's inputs."""
        if variable in known:
            return known[variable]
        if isinstance(variable, Constant):
            return self.step("Constant", float(variable.data.item()))
        operation = getattr(variable.owner.op, "scalar_op", variable.owner.op)
        name, inputs = type(operation).__name__, variable.owner.inputs
        if {name, type(variable.owner.op).__name__} & _FIRST_INPUT:
            known[variable] = self.read(inputs[0], known)
        elif name == "Second":
            known[variable] = self.read(inputs[1], known)
        else:
            _OPERATIONS[name] = operation
            known[variable] = self._apply(name, [self.read(given, known) for given in inputs])
        return known[variable]

    def derivative(self, place: int, by: int) -> int:
        """The step that computes ∂ place / ∂ by."""
        name, *arguments = self.steps[place]
        if name in ("Constant", "Input"):
            return self.one if place == by else self.zero
        if (place, by) not in self._derivatives:
            total = self.zero
            for i, argument in enumerate(arguments):
                if (inner := self.derivative(argument, by)) != self.zero:
                    total = self._add(total, self._multiply(self._partial(place, i), inner))
            self._derivatives[place, by] = total
        return self._derivatives[place, by]

    def with_derivatives(self, place: int, point: list[int]) -> list[int]:
        """The value, the gradient, and the Hessian's upper triangle by rows."""
        gradient = [self.derivative(place, by) for by in point]
        hessian = [self.derivative(one, by) for i, one in enumerate(gradient) for by in point[i:]]
        return [place, *gradient, *hessian]

    def _partial(self, place: int, i: int) -> int:
        name, *arguments = self.steps[place]
        if name == "Add":
            return self.one
        if name == "Mul":
            return arguments[1 - i]
        if name == "Reciprocal":  # spares a division
            return self._multiply(self._minus, self._multiply(place, place))
        inputs, partial = _partial_graph(name, len(arguments), i)
        return self.read(partial, dict(zip(inputs, arguments, strict=True)))

    def _apply(self, name: str, arguments: list[int]) -> int:
        """Arithmetic becomes sums, products and reciprocals, so that more steps coincide."""
        first, last = arguments[0], arguments[-1]
        match name:
            case "Add":
                return reduce(self._add, arguments)
            case "Mul":
                return reduce(self._multiply, arguments)
            case "Neg":
                return self._multiply(self._minus, first)
            case "Sub":
                return self._add(first, self._multiply(self._minus, last))
            case "TrueDiv":
                return self._multiply(first, self.step("Reciprocal", last))
            case "Sqr" | "Pow" if name == "Sqr" or last == self._two:
                return self._multiply(first, first)
        return self.step(name, *arguments)

    def _add(self, left: int, right: int) -> int:
        low, high = sorted((left, right))
        return high if low == self.zero else self.step("Add", low, high)

    def _multiply(self, left: int, right: int) -> int:
        low, high = sorted((left, right))
        if low in (self.zero, self.one):
            return low if low == self.zero else high
        return self.step("Mul", low, high)


@cache
def _partial_graph(name: str, count: int, i: int) -> tuple[list[Any], Any]:
    inputs = [ps.float64() for _ in range(count)]
    output = ps.cast(_OPERATIONS[name](*inputs), "float64")
    return inputs, pytensor.grad(output, inputs[i], disconnected_inputs="ignore")
