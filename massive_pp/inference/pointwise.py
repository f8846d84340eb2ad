"""One candidate at a time, with its own γ and α integrated out: its likelihood, and replicates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from massive_pp.arrays import Floats, Ints, block_of, blocks, log_sum_exp, map_leaves
from massive_pp.data.dataset import Data
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.labels.sites import own_blocks, stacked_moments
from massive_pp.inference.labels.variables import labels_from
from massive_pp.kernels.classes import Classes, Labels, compiled_log_sum, draw_labels
from massive_pp.kernels.gaussian import LOG_TWO_PI, of_exposure, of_outcome, off_line
from massive_pp.model.collapsed import Fields
from massive_pp.model.estimates import Estimates
from massive_pp.model.prior import BetaBinomial, Prior
from massive_pp.progress import track

_EFFECTS = ("gamma", "alpha", "scaled_gamma", "scaled_alpha")


def density_for(data: Data, prior: Prior) -> SumOverLabels:
    """The paper's coordinates have no learnt share, so `fields_by_draw` takes it from the draws."""
    if prior.pleiotropy is None and isinstance(prior.p_invalid, BetaBinomial):
        prior = replace(prior, p_invalid=0.5)
    return SumOverLabels.of(data, prior)


def log_likelihood(density: SumOverLabels, draws: Mapping[str, Any]) -> Floats:
    """log p(a candidate's values | θ, the others' values and labels), for named draws."""
    found = np.empty(draws["invalid"].shape)
    for rows, fields, labels in fields_by_draw(density, draws):
        found[rows] = compiled_log_sum(*cavities(density.estimates, fields, labels), fields.classes)
        if density.selected_z:
            found[rows] -= density.log_selected(fields.classes)
    return found


def replicated_outcomes(
    density: SumOverLabels, draws: Mapping[str, Any], rng: np.random.Generator
) -> Floats:
    """Draws of a candidate's y, less its observed y, with its labels, γ and α drawn anew.

    They are given θ, the candidate's own x, and the others' values and labels.
    """
    found = np.empty(draws["invalid"].shape)
    for rows, fields, labels in fields_by_draw(density, draws):
        values, noise = cavities(density.estimates, fields, labels)
        table = _given_exposure(values, noise, fields.classes, labels.direct.shape)
        strength, direct = fields.classes.chosen(draw_labels(table, rng))
        exposure = of_exposure(values[:-1], noise, strength)
        residual, variance = of_outcome(off_line(values, noise, direct.slope), exposure)
        scatter = np.sqrt(direct.variance + variance) * rng.standard_normal(labels.direct.shape)
        found[rows] = direct.mean + scatter - residual
    return found


def direct_effects_log_prior(density: SumOverLabels, draws: Mapping[str, Any]) -> Floats:
    """The standard normal log density of z = (α − its class's mean) / its class's width.

    It is averaged over α given θ, the labels and the data. A class of no width gives a constant.
    """
    found = np.empty(draws["invalid"].shape)
    for rows, fields, labels in fields_by_draw(density, draws):
        values, noise = cavities(density.estimates, fields, labels)
        strength, direct = fields.classes.chosen(labels)
        exposure = of_exposure(values[:-1], noise, strength)
        residual, variance = of_outcome(off_line(values, noise, direct.slope), exposure)
        total = direct.variance + variance
        mean_of_z = np.sqrt(direct.variance) * (residual - direct.mean) / total
        found[rows] = -(mean_of_z**2 + variance / total + LOG_TWO_PI) / 2
    return found


def fields_by_draw(
    density: SumOverLabels, draws: Mapping[str, Any]
) -> Iterator[tuple[Ints, Fields, Labels]]:
    """For a few draws of one shape at a time: their rows, their fields and their labels."""
    which = np.asarray(draws.get("shape", np.zeros(len(draws["invalid"]))))
    weight = 8 * density.size + sum(group.covariance.size for group in density.estimates.blocks)
    for i, shape in enumerate(density.shapes):
        if not len(rows := np.flatnonzero(which == i)):
            continue
        own = {name: values[rows] for name, values in draws.items() if name not in _EFFECTS}
        fields = shape.declaration.at_named(own)[0]
        if shape.declaration.given.residuals is not None and "share_invalid" in own:
            fields = _with_share(fields, own["share_invalid"][:, None])
        labels = labels_from(shape.declaration.collapsed.declared, own)
        for at in track(blocks(len(rows), weight), "Going through the draws"):
            yield rows[at], *map_leaves(lambda a, at=at: block_of(a, at), (fields, labels))  # type: ignore[misc]


def _with_share(fields: Fields, share: Floats) -> Fields:
    valid, invalid = fields.classes.direct
    direct = [
        valid._replace(log_weight=np.log1p(-share)),
        invalid._replace(log_weight=np.log(share)),
    ]
    return fields._replace(classes=fields.classes._replace(direct=direct))


def cavities(estimates: Estimates, fields: Fields, labels: Labels) -> tuple[Any, Any]:
    """What the others leave of each candidate's values, and of its noise."""
    if estimates.independent:
        observed, errors_of_each = estimates.entries
        return observed, fields.noise(errors_of_each)
    mean, covariance = stacked_moments(*fields.classes.chosen(labels), labels.direct.shape)
    values, noise, traits = np.empty(mean.shape), np.empty(covariance.shape), mean.shape[-1]
    errors = np.ones((len(mean), traits, traits))
    if fields.errors is not None:
        errors = np.array(fields.errors)[..., 0].transpose(2, 0, 1)
    for group in estimates.blocks:
        at, size = group.members, group.members.shape[1]
        total = group.covariance * np.tile(errors, (size, size))[:, None]
        own_blocks(total, traits)[...] += covariance[:, at]
        precision = np.linalg.inv(total)
        pull = precision @ (estimates.values - mean)[:, at].reshape(*total.shape[:3], 1)
        left = np.linalg.inv(own_blocks(precision, traits))
        values[:, at] = mean[:, at] + (left @ pull.reshape(*left.shape[:4], 1))[..., 0]
        noise[:, at] = left - covariance[:, at]
    return np.moveaxis(values, 2, 0), np.moveaxis(noise, (2, 3), (0, 1))


def _given_exposure(values: Any, noise: Any, classes: Classes, shape: tuple[int, ...]) -> Floats:
    """p(labels | x), as `draw_labels` takes it. x says nothing of the class of direct effects."""
    of_strengths = []
    for strength in classes.strengths:
        own = of_exposure(values[:-1], noise, strength)
        log_density = strength.log_weight + (np.log(own.precision) - own.misfit) / 2
        of_strengths.append(np.broadcast_to(log_density, shape))
    table = np.array(of_strengths)
    table -= log_sum_exp(table, axis=0)
    return np.exp([table + direct.log_weight for direct in classes.direct])
