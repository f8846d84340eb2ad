"""The classes of `classes`, seen through noise that is correlated within blocks of candidates."""

from typing import Any

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.classes import Classes, class_densities, conditioned, draw_labels
from massive_pp.kernels.robust.small_matrices import added, cholesky, solve_lower
from massive_pp.model.robust.estimates import Estimates


def sum_labels_in_turn(
    estimates: Estimates, classes: Classes, count: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """An unbiased estimate of the likelihood at each of ``count`` points, as a log, and its labels.

    Factor the covariance one candidate at a time, and draw each one's label given those before it.
    The product of the sums over its labels is the importance weight of that draw.
    """
    size, traits = estimates.values.shape
    total, labels = np.zeros(count), np.empty((count, size), dtype=np.intp)
    for group in estimates.blocks:
        values = estimates.values[group.members].reshape(len(group.members), -1, 1)
        bordered = np.concatenate([group.covariance, values], axis=2)
        factor = np.empty((count, *bordered.shape))
        for j, candidates in enumerate(group.members.T):
            done, own = j * traits, slice(j * traits, (j + 1) * traits)
            rows = bordered[:, own, done:] - factor[..., :done, own].mT @ factor[..., :done, done:]
            rows = np.moveaxis(rows, 2, 0)  # trait, point, group, column
            noise, here = np.moveaxis(rows[..., :traits], 3, 1), classes.of(candidates)
            log_scale, densities = class_densities(rows[..., -1], noise, here)
            total += (log_scale + np.log(densities.sum(axis=0))).sum(axis=1)
            labels[:, candidates] = drawn = draw_labels(densities, rng)
            mean, covariance = here.moments(drawn)
            rows[-1, ..., -1] -= mean
            root = [
                [entry[..., None] for entry in row] for row in cholesky(added(covariance, noise))
            ]
            for trait, row in enumerate(solve_lower(root, rows)):
                factor[..., done + trait, done:] = row
    return total, labels


def draw_correlated_effects(
    estimates: Estimates, classes: Classes, labels: Ints, rng: np.random.Generator
) -> Floats:
    """(γ, βγ + α) given the labels. Shape (K + 1, B, J)."""
    count, traits = len(labels), estimates.values.shape[1]

    def pull(gaps: list[Floats], covariance: Any) -> Floats:
        stacked, pulled = np.stack(gaps, axis=-1), np.empty((*labels.shape, traits))
        prior = np.moveaxis(np.array(covariance), (0, 1), (2, 3))
        for group in estimates.blocks:
            groups, size = group.members.shape
            right = stacked[:, group.members].reshape(count, groups, -1, 1)
            right -= np.linalg.cholesky(group.covariance) @ rng.standard_normal(right.shape)
            total = np.repeat(group.covariance[None], count, axis=0)
            by_pair = total.reshape(count, groups, size, traits, size, traits)
            np.einsum("pgjajb->pgjab", by_pair)[...] += prior[:, group.members]
            pulled[:, group.members] = np.linalg.solve(total, right).reshape(
                count, groups, size, -1
            )
        return np.moveaxis(pulled, 2, 0)

    return conditioned(estimates.values.T[:, None], classes, labels, pull, rng)
