"""A model's compiled terms, with one data set's constants in place."""

from typing import Any

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.errors import InputError
from massive_pp.inference.compiled import programs
from massive_pp.model import structure
from massive_pp.model.pleiotropy import Noise, Scales
from massive_pp.model.structure import Rows, Widths

_ANYWHERE = np.array([[0.1, 0.2, -0.1, 0.7, -1.3], [0.0, -0.3, 0.2, 9.0, 4.0]])


class Terms:
    """``model`` names a function in each of `model.collapsed` and `model.structure`."""

    def __init__(self, model: str, constants: Any, mirror: Floats) -> None:
        self.model, self.constants, self._programs = model, constants, programs(model)
        self._prepared: dict[tuple[str, bool], Floats] = {}
        points = _ANYWHERE[:, : len(mirror)]
        found = self._programs["widths"].outputs(constants, np.vstack([points, mirror * points]), 4)
        common, *widths = found.T
        self.widths = Widths(*(float(width[0]) for width in widths))
        self.spike_ratio = self.widths.spike / self.widths.slab
        if not np.allclose(
            common[: len(points)], common[len(points) :], rtol=1e-12, equal_nan=True
        ):
            raise InputError(
                "The priors of scaled_kappa_x and scaled_kappa_y in massive_pp/model must be "
                "symmetric about 0: the confounder's sign is arbitrary, so κ and −κ are counted "
                "as one. Undo the edit, or sample build_model with pm.sample."
            )

    def work(self, program: str, *, joint: bool = False) -> Floats:
        """A fresh array for a loop to run this program in. ``joint``: see `laplace`."""
        if (program, joint) not in self._prepared:
            constants = self.constants._replace(integrated=0.0) if joint else self.constants
            self._prepared[program, joint] = self._programs[program].prepared(constants)
        return self._prepared[program, joint].copy()

    def structure(self, points: Floats, rows: Rows) -> tuple[Scales, Noise]:
        """The scales, of shape (B, 1), and each row's noise."""
        formulas = getattr(structure, self.model)
        return formulas(points.T[..., None], self.constants, self.widths, rows)
