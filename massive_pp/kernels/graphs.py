"""Compile a collapsed density, for one generic candidate.

It is declared with symbolic scalars for the parameters, the constants and one row. What is built
from it therefore serves every data set, of every size.
"""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from massive_pp.kernels import program
from massive_pp.kernels.machine_code import object_code
from massive_pp.kernels.tape import Tape
from massive_pp.model import collapsed, structure
from massive_pp.model.structure import Rows

_MODELS: dict[str, tuple[int, Any]] = {
    "one_sample": (5, structure.OneSampleConstants),
    "two_sample": (3, structure.TwoSampleConstants),
}
_PARTS = ("common", "exposure_effects", "residual", "variance")
_OUTPUTS = {
    "widths": ("common", *structure.Widths._fields),
    "values": ("common", "valid_row", "invalid_row"),
    "parts": _PARTS,
    "derivatives": ("common", "row"),
    "parts_derivatives": _PARTS,
}
"""``common`` is the sum of the terms that involve no candidate, and a row is one's log density."""


def compile_programs(model: str) -> dict[str, tuple[bytes, int]]:
    """Each `Program` of a model. In the last two, every output is followed by its derivatives."""
    tape, point, named = _taped(model)
    stages = dict.fromkeys(range(program.ROW, program.POINT), program.AT_ROW)
    stages |= dict.fromkeys(range(program.POINT, program.CONSTANTS), program.AT_POINT)
    stages |= dict.fromkeys(range(program.CONSTANTS, program.OUTPUTS), program.AT_CONSTANTS)
    noise = {program.ROW + field: program.AT_NOISE for field in (program.NOISE_X, program.NOISE_Y)}
    programs = {}
    for name, terms in _OUTPUTS.items():
        outputs = [named[term] for term in terms]
        if name.endswith("derivatives"):
            outputs = [entry for out in outputs for entry in tape.with_derivatives(out, point)]
        programs[name] = object_code(
            tape.steps, outputs, stages | noise if name == "values" else stages
        )
    return programs


def _taped(model: str) -> tuple[Tape, list[int], dict[str, int]]:
    """The tape, and its steps for the point and for each term."""
    (dimension, fields), tape = _MODELS[model], Tape()
    known: dict[Any, int] = {}

    def inputs(first: int, count: int) -> list[Any]:
        variables = [pt.dscalar() for _ in range(count)]
        known.update({one: tape.step("Input", slot) for slot, one in enumerate(variables, first)})
        return variables

    constants = fields(*inputs(program.CONSTANTS, len(fields._fields)))
    point, rows = inputs(program.POINT, dimension), Rows(*inputs(program.ROW, len(Rows._fields)))
    with pm.Model(model=None) as declared:
        widths = getattr(collapsed, model)(point, constants)
        terms = {"common": pt.add(*declared.potentials), **widths._asdict()}
    scales, noise = getattr(structure, model)(point, constants, widths, rows, pt)
    ratio, (invalid,) = widths.spike / widths.slab, inputs(program.INVALID, 1)
    for name, width in {
        "valid_row": ratio,
        "invalid_row": 1.0,
        "row": pt.switch(invalid, 1.0, ratio),
    }.items():
        with pm.Model(model=None) as declared:
            collapsed.exposure_effects(scales, noise, rows)
            collapsed.outcome_effects(scales, noise, rows, width)
        terms |= {name: pt.add(*declared.potentials), **declared.named_vars}
    named = {name: tape.read(term, known) for name, term in terms.items()}
    return tape, [known[coordinate] for coordinate in point], named
