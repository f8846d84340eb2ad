"""What `Density` keeps for each of many points: their parameters, and what was drawn for them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.classes import Strengths


class Parameters(NamedTuple):
    """What B points come to. All but the first two end in axes of length B and 1."""

    log_prior: Floats
    """With the Jacobian, the shape's weight, and the correction for the winner's curse."""
    exposure: Ints
    """The one that the slab leans with."""
    strengths: Strengths
    """Those of one point may stand for all, which spares most of the arithmetic."""
    beta: Floats
    slab: Floats
    """The fields of `Slab` along the first axis, and then any learnt ``p_invalid``."""

    def at(self, rows: Any) -> "Parameters":
        own = rows if self.strengths.weight.shape[1] == len(self.log_prior) else slice(None)
        strengths = Strengths(*(part[..., own, :] for part in self.strengths))
        beta, slab = self.beta[:, rows], self.slab[:, rows]
        return Parameters(self.log_prior[rows], self.exposure[rows], strengths, beta, slab)


class Latent(NamedTuple):
    """What was drawn on the way to an estimate of the density, with a row for each point.

    Whatever was summed or integrated out instead has no columns.
    """

    labels: np.ndarray
    effects: np.ndarray

    def at(self, rows: Any) -> "Latent":
        return Latent(self.labels[rows], self.effects[rows])

    @classmethod
    def joined(cls, parts: Iterable["Latent"]) -> "Latent":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))
