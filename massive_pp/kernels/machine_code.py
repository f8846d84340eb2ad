"""Turn the steps of a `Tape` into the object code of a `Program`, with LLVM."""

from typing import Any

from llvmlite import binding, ir

from massive_pp.errors import InputError
from massive_pp.kernels.program import OUTPUTS, STAGES, target_machine

DOUBLE = ir.DoubleType()
_COMPARISONS = {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!="}
_IN_C = {
    **{name: name.lower() for name in ("Exp", "Expm1", "Log", "Log1p", "Pow", "Erf", "Erfc")},
    **{name: name.lower() for name in ("Sin", "Cos", "Sinh", "Cosh", "Tanh")},
    **{"Sqrt": "llvm.sqrt.f64", "Abs": "llvm.fabs.f64", "GammaLn": "lgamma", "ArcTan": "atan"},
}


def object_code(
    steps: list[tuple[Any, ...]], outputs: list[int], stage_of_slot: dict[int, int]
) -> tuple[bytes, int]:
    """The code, and the length of its array. A step goes in the latest stage of its inputs."""
    needed = set(outputs)
    for place in reversed(range(len(steps))):
        if place in needed and steps[place][0] not in ("Constant", "Input"):
            needed.update(steps[place][1:])

    module = ir.Module()
    module.triple = binding.get_process_triple()
    kind = ir.FunctionType(ir.VoidType(), [DOUBLE.as_pointer()])
    functions = [ir.Function(module, kind, f"stage_{stage}") for stage in STAGES]
    builders = [ir.IRBuilder(function.append_basic_block()) for function in functions]
    stage_of: dict[int, int] = {}
    values: dict[int, Any] = {}
    slots: dict[int, int] = {}
    length = OUTPUTS + len(outputs)

    def address(stage: int, slot: int) -> Any:
        return builders[stage].gep(functions[stage].args[0], [ir.IntType(32)(slot)])

    def value(place: int, stage: int) -> Any:
        """A step's value in this stage: through the array, if it comes from an earlier one."""
        nonlocal length
        if place not in slots and place in stage_of and stage_of[place] < stage:
            slots[place], length = length, length + 1
            builders[stage_of[place]].store(values[place], address(stage_of[place], slots[place]))
        if place in slots and (place not in values or stage_of[place] < stage):
            return builders[stage].load(address(stage, slots[place]))
        return values[place]

    written: dict[int, list[int]] = {}
    for slot, place in enumerate(outputs, OUTPUTS):
        written.setdefault(place, []).append(slot)
    for place in sorted(needed):
        name, *arguments = steps[place]
        if name == "Constant":
            values[place] = DOUBLE(arguments[0])
        elif name == "Input":
            slots[place], stage_of[place] = arguments[0], stage_of_slot[arguments[0]]
        else:
            stage = stage_of[place] = max(stage_of.get(argument, 0) for argument in arguments)
            given = [value(argument, stage) for argument in arguments]
            values[place] = _operation(builders[stage], name, given)
        for slot in written.get(place, ()):
            stage = stage_of.get(place, 0)
            builders[stage].store(value(place, stage), address(stage, slot))
    for builder in builders:
        builder.ret_void()
    return target_machine().emit_object(binding.parse_assembly(str(module))), length


def _operation(builder: Any, name: str, given: list[Any]) -> Any:
    """Truth values are the numbers 0 and 1."""
    zero, one = DOUBLE(0), DOUBLE(1)
    if name in _COMPARISONS:
        return builder.uitofp(builder.fcmp_ordered(_COMPARISONS[name], *given), DOUBLE)
    if name in _IN_C:
        kind = ir.FunctionType(DOUBLE, [DOUBLE] * len(given))
        module = builder.module
        function = module.globals.get(_IN_C[name]) or ir.Function(module, kind, _IN_C[name])
        return builder.call(function, given)
    match name:
        case "Add":
            return builder.fadd(*given)
        case "Mul" | "AND":
            return builder.fmul(*given)
        case "OR":
            return _operation(builder, "GT", [builder.fadd(*given), zero])
        case "Reciprocal":
            return builder.fdiv(one, *given)
        case "Switch":
            return builder.select(builder.fcmp_ordered("!=", given[0], zero), *given[1:])
        case "Sign":
            return builder.fsub(*(_operation(builder, x, [*given, zero]) for x in ("GT", "LT")))
    raise InputError(
        f"A prior in massive_pp/model, or its derivative, uses the operation {name}, which cannot "
        "be compiled. Choose another family, or add the operation to kernels/machine_code.py."
    )
