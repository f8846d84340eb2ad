"""Sum over the labels of correlated candidates in turn, with the effects integrated out."""

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.inference.importance import Latent
from massive_pp.inference.labels.sites import Sites, log_ratio_to_site, own_blocks, stacked_moments
from massive_pp.kernels.classes import Classes, Labels, draw_labels, probabilities
from massive_pp.kernels.gaussian import LOG_TWO_PI, DirectClass, StrengthClass
from massive_pp.kernels.small_matrices import LDL, dot, inverse, product
from massive_pp.model.estimates import Estimates

PANEL = 10
"""So many candidates' rows are brought up to date in one matrix product."""


def sum_labels_in_turn(
    sites: Sites, classes: Classes, count: int, rng: np.random.Generator
) -> tuple[Floats, Latent]:
    """An unbiased estimate of the likelihood at each of ``count`` points, as a log, and its labels.

    Start from the Gaussian model of the sites. Replace one site after another by the candidate's
    own prior, and draw its label given those before it. The product of the changes in the
    likelihood is the importance weight of that draw. Each replacement takes ``rowsᵀ·changes`` off
    the precision of the candidates after it, which is a step of its LDL factorisation.
    """
    size, traits = sites.mean.shape
    total, labels = np.zeros(count), np.empty((2, count, size), dtype=np.int8)
    for group, (bordered, log_density) in zip(sites.blocks, sites.solved, strict=True):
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
            gain, labels[:, :, candidates], change, shift = _replace_site(
                sites, classes.of(candidates), candidates, here, rng
            )
            total += gain.sum(axis=1)
            np.matmul(change, here, out=changes[..., own, done:])
            changes[..., own, -1] = shift
    return total, Labels(*labels)._asdict()


def _replace_site(
    sites: Sites, classes: Classes, candidates: Ints, rows: Floats, rng: np.random.Generator
) -> tuple[Floats, Labels, Floats, Floats]:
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
    log_density, table = probabilities(values, noise, classes)
    log_site = (log_determinant - dot(gaps, pull) - traits * LOG_TWO_PI) / 2
    labels = draw_labels(table, rng)
    mean, covariance = stacked_moments(*classes.chosen(labels), log_density.shape)
    prior = np.moveaxis(covariance, (2, 3), (0, 1))
    ratio = product(with_site, inverse(prior + noise)[0])
    values -= np.moveaxis(mean, 2, 0)
    change, shift = product(ratio, prior - site), gaps - product(ratio, values)
    gain = log_ratio_to_site(log_density, log_site)
    return gain, labels, change.transpose(2, 3, 0, 1).copy(), shift.transpose(1, 2, 0)


def draw_block_effects(
    estimates: Estimates,
    strength: StrengthClass,
    direct: DirectClass,
    count: int,
    rng: np.random.Generator,
) -> Floats:
    """(γ, βγ + α) given the labels, for whole blocks at once. Shape (K + 1, count, J).

    Matheron's rule: draw effects and errors from the prior, and share out what they leave. Taking
    the errors from the values then stays accurate under a prior of any width.
    """
    size, traits = estimates.values.shape
    *normals, last = rng.standard_normal((traits, count, size))
    scatter = LDL.of(strength.covariance).correlate(normals)
    gamma = [mean + each for mean, each in zip(strength.mean, scatter, strict=True)]
    total = direct.mean + dot(direct.slope, gamma) + np.sqrt(direct.variance) * last
    gaps, errors = (
        estimates.values - np.stack([*gamma, total], axis=-1),
        np.empty((count, size, traits)),
    )
    prior = stacked_moments(strength, direct, (count, size))[1]
    for group in estimates.blocks:
        own = gaps[:, group.members].reshape(count, len(group.members), -1, 1)
        drawn = np.linalg.cholesky(group.covariance) @ rng.standard_normal(own.shape)
        covariance = np.repeat(group.covariance[None], count, axis=0)
        own_blocks(covariance, traits)[...] += prior[:, group.members]
        drawn += group.covariance @ np.linalg.solve(covariance, own - drawn)
        errors[:, group.members] = drawn.reshape(count, *group.members.shape, traits)
    return np.moveaxis(estimates.values - errors, 2, 0)
