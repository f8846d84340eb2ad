"""Correlated noise as the sum of an independent part, with covariance D, and a correlated rest.

Call the effects plus the independent part z. Given z the candidates are independent, and z given
the effects is Gaussian with fixed matrices, so a Gibbs sweep needs no factorisation. D is the
largest multiple of the candidates' conditional covariances that leaves a valid rest. It is larger,
and the sweep more useful, where only some candidates are redrawn and those are far apart.
"""

from dataclasses import dataclass

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.model.robust.estimates import Estimates


@dataclass(frozen=True, eq=False)
class Precision:
    """The inverse of the noise's covariance. Effects have shape (K + 1, B, J)."""

    values: Floats
    groups: list[tuple[Ints, Floats]]
    """The members, and their precision, of shape (groups, size, K + 1, size, K + 1)."""

    @classmethod
    def of(cls, estimates: Estimates) -> "Precision":
        traits, groups = estimates.values.shape[1], []
        for group in estimates.blocks:
            count, size = group.members.shape
            inverse = np.linalg.inv(group.covariance).reshape(count, size, traits, size, traits)
            groups.append((group.members, inverse))
        return cls(estimates.values, groups)

    def log_likelihood(self, effects: Floats) -> Floats:
        """Up to a constant."""
        gaps, total = (
            self.values[..., None] - effects.transpose(2, 0, 1),
            np.zeros(effects.shape[1]),
        )
        for members, precision in self.groups:
            own = gaps[members].reshape(len(members), -1, len(total))
            total -= (own * (precision.reshape(*own.shape[:2], -1) @ own)).sum(axis=(0, 1)) / 2
        return total

    def outcome_gain(self, effects: Floats, changes: Floats) -> Floats:
        """The gain in log likelihood from changes to βγ + α: (B, tries, J) → (B, tries)."""
        gaps, gain = (
            self.values[..., None] - effects.transpose(2, 0, 1),
            np.zeros(changes.shape[:2]),
        )
        for members, precision in self.groups:
            count, size = members.shape
            rows = precision[:, :, -1]
            pull = rows.reshape(count, size, -1) @ gaps[members].reshape(count, -1, len(changes))
            own = np.moveaxis(changes[..., members], (0, 1), (2, 3))
            bend = np.ascontiguousarray(rows[..., -1]) @ own.reshape(count, size, -1)
            gain += (own * (pull[..., None] - bend.reshape(own.shape) / 2)).sum(axis=(0, 1))
        return gain

    def split(self, first: int = 0, step: int = 1) -> "SplitNoise":
        """For every ``step``-th candidate of each block."""
        candidates, independent, groups, loss = [], [], [], 1.0
        for members, precision in self.groups:
            if first < members.shape[1]:
                noise, matrix, largest = _split(precision, slice(first, None, step))
                candidates.append(members[:, first::step].ravel())
                independent.append(noise.reshape(-1, *noise.shape[2:]))
                groups.append((members, matrix))
                loss = max(loss, largest)
        order = np.argsort(everyone := np.concatenate(candidates))
        noise = np.ascontiguousarray(
            np.moveaxis(np.concatenate(independent)[order], 0, 2)[:, :, None]
        )
        return SplitNoise(self.values, everyone[order], order, noise, groups, loss)


@dataclass(frozen=True, eq=False)
class SplitNoise:
    values: Floats
    candidates: Ints
    """Those that z is drawn for, given the effects of all."""
    order: Ints
    """From the order of the groups to theirs."""
    independent: Floats
    """D, shape (K + 1, K + 1, 1, candidates)."""
    groups: list[tuple[Ints, Floats]]
    """The members, and the matrix from (values − effects, standard normals) to z − effects."""
    loss: float
    """How many times smaller D is than the conditional covariances, at worst."""

    def draw(self, effects: Floats, rng: np.random.Generator) -> Floats:
        """z given the effects."""
        traits, count, _ = effects.shape
        gaps, errors = self.values[..., None] - effects.transpose(2, 0, 1), []
        for members, matrix in self.groups:
            own = gaps[members].reshape(len(members), -1, count)
            normals = rng.standard_normal((*matrix.shape[:2], count))
            errors.append(
                (matrix @ np.concatenate([own, normals], axis=1)).reshape(-1, traits, count)
            )
        return effects[..., self.candidates] + np.concatenate(errors)[self.order].transpose(1, 2, 0)


def _split(precision: Floats, chosen: slice) -> tuple[Floats, Floats, float]:
    rows = precision[:, chosen]
    within = rows[:, :, :, chosen]
    count, size, traits = within.shape[:3]
    own = np.linalg.cholesky(np.linalg.inv(np.einsum("gjajb->gjab", within)))
    root = np.zeros(within.shape)
    np.einsum("gjajb->gjab", root)[...] = own
    root, rows, within = (part.reshape(count, size * traits, -1) for part in (root, rows, within))
    spectrum, rotation = np.linalg.eigh(root.mT @ within @ root)
    largest = spectrum[:, -1:, None]
    left = np.sqrt(np.clip(1 - spectrum[:, None] / largest, 0, 1) / largest)
    gain, spread = root @ root.mT @ rows / largest, root @ rotation * left
    matrix = np.concatenate([gain, spread], axis=2)
    return own @ own.mT / largest[..., None], matrix, float(largest.max())
