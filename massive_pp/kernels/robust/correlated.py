"""The classes of `classes`, seen through noise that is correlated within blocks of candidates."""

from typing import Any

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.classes import (
    LOG_TWO_PI,
    Classes,
    class_densities,
    conditioned,
    draw_labels,
)
from massive_pp.kernels.robust.sites import Sites, log_ratio_to_site
from massive_pp.kernels.robust.small_matrices import dot, inverse, product
from massive_pp.model.robust.estimates import Estimates

PANEL = 10
"""So many candidates' rows are brought up to date in one matrix product."""


def sum_labels_in_turn(
    sites: Sites, classes: Classes, count: int, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """An unbiased estimate of the likelihood at each of ``count`` points, as a log, and its labels.

    Start from the Gaussian model of the sites. Replace one site after another by the candidate's
    own prior, and draw its label given those before it. The product of the changes in the
    likelihood is the importance weight of that draw. Each replacement takes ``rowsᵀ·changes`` off
    the precision of the candidates after it, which is a step of its LDL factorisation.
    """
    size, traits = sites.mean.shape
    total, labels = np.zeros(count), np.empty((count, size), dtype=np.intp)
    for group, (bordered, log_density) in zip(sites.estimates.blocks, sites.solved, strict=True):
        total += log_density
        rows, changes = np.empty((2, count, *bordered.shape))
        for j, candidates in enumerate(group.members.T):
            done, first = j * traits, (j - j % PANEL) * traits
            own = slice(done, done + traits)
            if done == first:
                panel = slice(first, first + PANEL * traits)
                taken = rows[..., :first, :-1][..., panel].mT @ changes[..., :first, first:]
                np.subtract(bordered[:, panel, first:], taken, out=rows[..., panel, first:])
            here = rows[..., own, done:]
            here -= rows[..., first:done, own].mT @ changes[..., first:done, done:]
            gain, labels[:, candidates], change, shift = _replaced(
                sites, classes.of(candidates), candidates, here, rng
            )
            total += gain.sum(axis=1)
            np.matmul(change, here, out=changes[..., own, done:])
            changes[..., own, -1] = shift
    return total, labels


def _replaced(
    sites: Sites, classes: Classes, candidates: Ints, rows: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints, Floats, Floats]:
    """One candidate of each block, from its rows of [P | P·gaps].

    Returns the change in log likelihood, the label, and the matrix and the vector by which the
    rows change P and P·gaps.
    """
    traits = rows.shape[2]
    precision = np.ascontiguousarray(rows[..., :traits].transpose(2, 3, 0, 1))
    pull = np.ascontiguousarray(rows[..., -1].transpose(2, 0, 1))
    site = sites.covariance[candidates].transpose(1, 2, 0)[:, :, None]
    with_site, log_determinant = inverse(precision)
    gaps = product(with_site, pull)
    values, noise = sites.mean[candidates].T[:, None] + gaps, with_site - site
    log_scale, densities = class_densities(values, noise, classes)
    log_site = (log_determinant - dot(gaps, pull) - traits * LOG_TWO_PI) / 2
    labels = draw_labels(densities, rng)
    mean, covariance = classes.moments(labels)
    prior = np.array(covariance)
    ratio = product(with_site, inverse(prior + noise)[0])
    values[-1] -= mean
    change, shift = product(ratio, prior - site), gaps - product(ratio, values)
    gain = log_ratio_to_site(log_scale, densities, log_site)
    return gain, labels, change.transpose(2, 3, 0, 1).copy(), shift.transpose(1, 2, 0)


def draw_correlated_effects(
    estimates: Estimates, classes: Classes, labels: Ints, rng: np.random.Generator
) -> Floats:
    """(γ, βγ + α) given the labels. Shape (K + 1, B, J)."""
    count, traits = len(labels), estimates.values.shape[1]

    def errors(gaps: list[Floats], covariance: Any) -> Floats:
        stacked, found = np.stack(gaps, axis=-1), np.empty((*labels.shape, traits))
        prior = np.moveaxis(np.array(covariance), (0, 1), (2, 3))
        for group in estimates.blocks:
            blocks, size = group.members.shape
            own = stacked[:, group.members].reshape(count, blocks, -1, 1)
            drawn = np.linalg.cholesky(group.covariance) @ rng.standard_normal(own.shape)
            total = np.repeat(group.covariance[None], count, axis=0)
            by_pair = total.reshape(count, blocks, size, traits, size, traits)
            np.einsum("pgjajb->pgjab", by_pair)[...] += prior[:, group.members]
            drawn += group.covariance @ np.linalg.solve(total, own - drawn)
            found[:, group.members] = drawn.reshape(count, blocks, size, -1)
        return np.moveaxis(found, 2, 0)

    return conditioned(estimates.values.T[:, None], classes, labels, errors, rng)
