"""The Laplace step as MC3 uses it: each model's log posterior, with its modes kept for later."""

import numpy as np

from massive_pp.arrays import Bools, Floats, log_sum_exp
from massive_pp.inference.laplace import Modes, laplace
from massive_pp.inference.mc3 import Table
from massive_pp.inference.targets.base import Target
from massive_pp.model.model_prior import ModelPrior

MOST_MODES = 3
"""The modes kept for each model. Mirrored pairs count once, so these are the paper's five."""
TOLERANCE = 0.004
"""The share of the typical models' evidence that fewer starts may miss."""


class Evidences(Table):
    """log evidence + log prior of any model, computed once."""

    def __init__(
        self, target: Target, model_prior: ModelPrior, paper_starts: Floats | None = None
    ) -> None:
        """With ``paper_starts``, the joint Laplace step from those; otherwise the collapsed one."""
        super().__init__(self._log_posterior)
        self._target, self._model_prior, self._paper_starts = target, model_prior, paper_starts
        self._near = np.empty((0, len(target.mirror)))
        self._useful: list[int] = []
        self._modes: list[tuple[Floats, ...]] = []
        """The fields of `Modes`, for each batch of models in turn."""

    def prune_starts(self, typical: Bools, near: Floats) -> None:
        """Add the points ``near`` to the starts, then keep only those that these models need.

        With many candidates every likely model has one mode, close to that of the average.
        """
        self._near, self._useful = near, []
        typical, repeats = np.unique(typical, axis=0, return_counts=True)
        starts = self._starts(typical)
        full = laplace(self._target, typical, starts).log_evidence
        weights = repeats * np.isfinite(full) / repeats.sum()
        chosen: list[int] = []
        lost = np.inf
        for start in range(starts.shape[1]):
            found = laplace(self._target, typical, starts[:, [*chosen, start]]).log_evidence
            counted = weights > 0
            smaller = float(-weights[counted] @ np.expm1(found[counted] - full[counted]))
            if smaller < lost - TOLERANCE / 4:
                chosen, lost = [*chosen, start], smaller
            if lost < TOLERANCE:
                break
        self._useful = chosen

    def modes(self, models: Bools) -> Modes:
        """The modes of models that were evaluated, best first."""
        places = self.places(models)
        self._modes = [tuple(map(np.concatenate, zip(*self._modes, strict=True)))]
        return Modes(*(field[places] for field in self._modes[0]))

    def _starts(self, models: Bools) -> Floats:
        near = np.broadcast_to(self._near, (len(models), *self._near.shape))
        if self._useful == [0] and len(self._near):
            return near[:, :1]
        starts = np.concatenate([near, self._target.starts(models)], axis=1)
        return starts[:, self._useful or slice(None)]

    def _log_posterior(self, models: Bools) -> Floats:
        if self._paper_starts is None:
            modes = laplace(self._target, models, self._starts(models))
        else:
            modes = laplace(self._target, models, self._paper_starts, joint=True)
        best = np.arange(len(models))[:, None], np.argsort(-modes.log_evidences)[:, :MOST_MODES]
        self._modes.append((modes.points[best], modes.curvatures[best], modes.log_evidences[best]))
        return log_sum_exp(modes.log_evidences) + self._model_prior.log_probability(models)
