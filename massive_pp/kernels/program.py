"""A compiled declaration: a few functions of machine code that share one array of numbers.

Each *stage* recomputes what depends on its own inputs. So a loop over candidates repeats nothing
that depends on the point alone. The loops in `sums` know this layout, and nothing of any model.
"""

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import binding

from massive_pp.arrays import Floats

STAGES = AT_CONSTANTS, AT_POINT, AT_NOISE, AT_ROW = range(4)
"""The array starts with their addresses."""
X, Y, NOISE_X, NOISE_Y, COUNT = range(5)
"""The columns of a table of `Rows`."""
ROW, INVALID, POINT, CONSTANTS, OUTPUTS = 4, 9, 10, 18, 34
"""Where each kind of number starts in the array. Intermediate results follow the outputs."""


class Program:
    def __init__(self, object_code: bytes, length: int) -> None:
        self._engine = binding.create_mcjit_compiler(binding.parse_assembly(""), target_machine())
        self._engine.add_object_file(binding.ObjectFileRef.from_data(object_code))
        self._engine.finalize_object()
        self._addresses = [self._engine.get_function_address(f"stage_{i}") for i in STAGES]
        self._length = length

    def prepared(self, constants: Sequence[float]) -> Floats:
        """The array for these constants, with their stage done."""
        work = np.zeros(self._length)
        work.view(np.uint64)[: len(STAGES)] = self._addresses
        work[CONSTANTS : CONSTANTS + len(constants)] = constants
        self._run(work, AT_CONSTANTS)
        return work

    def outputs(self, constants: Sequence[float], points: Floats, count: int) -> Floats:
        """The first ``count`` outputs, which must need no row, at a few points."""
        work, found = self.prepared(constants), np.empty((len(points), count))
        for point, row in zip(points, found, strict=True):
            work[POINT : POINT + len(point)] = point
            self._run(work, AT_POINT)
            row[:] = work[OUTPUTS : OUTPUTS + count]
        return found

    def _run(self, work: Floats, stage: int) -> None:
        ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._addresses[stage])(work.ctypes.data)


def target_machine() -> Any:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        opt=1, jit=True
    )
