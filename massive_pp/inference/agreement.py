"""Which of the scan's groups are more than chance, and which candidates belong to them.

A candidate's y is what its x predicts, within its error, at the effect of its group. Or it is in
no group, and scatters about the first group's effect more widely than its error. The mixture of
these is fitted by EM, and a group is kept if it raises the likelihood by more than BIC asks.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from massive_pp.arrays import Bools, Floats, normalised
from massive_pp.inference.scan import agreeing_groups, residuals
from massive_pp.model.estimates import BlockGroup

MOST_GROUPS = 10
SCATTER = 3.0 ** np.arange(1, 6)
"""The widths of the direct effects in no group, in median standard errors of a residual."""
STRENGTHS = 4.0 ** np.arange(-10, 5)
"""The variances in the prior of the strengths, as multiples of their mean square."""
ERROR_RATE = 0.01
"""The chance that any candidate is left out of the group whose effect it shares."""
LEAST_GAIN = 3.0
"""In log likelihood, for one more group. With few candidates, BIC asks too little."""
STEPS = 30
DAMPING = 0.01
"""Added to the information on an effect, so that weak candidates cannot send it to infinity."""


class Agreement(NamedTuple):
    """One group, in the units of the estimates."""

    members: Bools
    effect: Floats
    covariance: Floats


class _Mixture(NamedTuple):
    effects: Floats
    """Shape (groups, K)."""
    shares: Floats
    """Of each group, and then of each width of scatter."""
    log_likelihood: float


def agreements(values: Floats, noise: Floats, blocks: list[BlockGroup]) -> list[Agreement]:
    """The groups, largest first. The arguments are those of an `Estimates`.

    Correlations between candidates enter each group's effect and its error, but not the grouping.
    """
    size, traits = values.shape
    found = agreeing_groups(values, noise, MOST_GROUPS, np.random.default_rng(0))
    if not found:
        return []
    found.sort(key=lambda group: -group.members.sum())
    if found[0].members.sum() < traits:  # No two candidates agree, so each tells its own story.
        return [_agreement(values, blocks, group.members, group.effect) for group in found]
    given = _given_exposures(values, noise)
    best = _fitted(*given, found[0].effect[None])
    needed = max(traits / 2 * np.log(size), LEAST_GAIN)
    for group in found[1:]:
        if group.members.sum() >= traits:
            other = _fitted(*given, np.vstack([best.effects, group.effect]))
            if other.log_likelihood - best.log_likelihood > needed:
                best = other

    residual, variance = residuals(*given, best.effects)
    squares = residual**2 / variance
    scores = np.log(best.shares[: len(squares), None] + 1e-300) - (squares + np.log(variance)) / 2
    scores[squares > ndtri(ERROR_RATE / size / 2) ** 2] = -np.inf
    belongs = (scores == scores.max(axis=0)) & np.isfinite(scores)
    groups = [
        _agreement(values, blocks, members, effect)
        for members, effect in zip(belongs, best.effects, strict=True)
        if members.sum() >= traits
    ]
    return sorted(groups, key=lambda group: -group.members.sum())


def _given_exposures(values: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The values less the errors that x predicts, and the covariance of the errors that are left.

    This is regression calibration. The strengths follow a scale mixture of normal distributions,
    which is fitted to x. Without such a prior, weak candidates would all agree on any effect that
    is large enough, because the error of y − β·x grows with β.
    """
    x, of_x = values[:, :-1], noise[:, :-1, :-1]
    variances, axes = np.linalg.eigh(x.T @ x / len(x) - of_x.mean(axis=0))
    totals = STRENGTHS[:, None, None, None] * (axes * variances.clip(0) @ axes.T) + of_x
    gains = noise[:, :, :-1] @ (precisions := np.linalg.inv(totals))
    misfits = np.einsum("ja,cjab,jb->jc", x, precisions, x)
    likelihood = posterior = normalised((np.linalg.slogdet(precisions)[1].T - misfits) / 2)
    for _ in range(STEPS):
        posterior = likelihood * posterior.mean(axis=0)
        posterior /= posterior.sum(axis=1, keepdims=True)
    each = np.einsum("cjab,jb->cja", gains, x)
    gaps = each - (errors := np.einsum("jc,cja->ja", posterior, each))
    left = noise - gains @ noise[:, :-1] + gaps[..., None] * gaps[..., None, :]
    return values - errors, np.einsum("jc,cjab->jab", posterior, left)


def _fitted(values: Floats, noise: Floats, effects: Floats) -> _Mixture:
    """EM on the results of `_given_exposures`. Each effect is a weighted regression."""
    count, strengths, reached = len(effects), values[:, :-1], -np.inf
    shares = np.append(np.full(count, 0.8 / count), np.full(len(SCATTER), 0.2 / len(SCATTER)))
    for _ in range(STEPS):
        residual, variance = residuals(values, noise, effects)
        wide = variance[0] + np.median(variance[0]) * SCATTER[:, None] ** 2
        scattered = (np.exp(-(residual[0] ** 2) / wide / 2) + 1e-12) / np.sqrt(wide)
        agreeing = np.exp(-(residual**2) / variance / 2) / np.sqrt(variance)
        joint = shares[:, None] * np.vstack([agreeing, scattered])
        total = joint.sum(axis=0)
        before, reached = reached, float(np.log(total).sum())
        if abs(reached - before) < 0.01:
            break
        shares, weights = (joint / total).mean(axis=1), joint[:count] / total / variance
        weighted = (strengths * weights[..., None]).mT
        effects = effects + _step(weighted @ strengths, weighted @ residual[..., None])[..., 0]
    return _Mixture(effects, shares, reached)


def _agreement(
    values: Floats, blocks: list[BlockGroup], members: Bools, effect: Floats
) -> Agreement:
    """The effect that minimises the members' Q, by Gauss-Newton, and its covariance.

    That covariance is widened for any excess scatter, as IVW's is.
    """
    traits = values.shape[1]
    for _ in range(STEPS):
        line = np.append(-effect, 1)
        products = np.zeros((traits, traits))
        for block in blocks:
            count, size = block.members.shape
            inside = members[block.members]
            own = values[block.members] * inside[..., None]
            pairs = block.covariance.reshape(count, size, traits, size, traits) @ line
            pairs = pairs * inside[:, :, None, None] * inside[:, None, None]
            covariance = np.einsum("gjak,a->gjk", pairs, line) + np.eye(size) * ~inside[:, None]
            residual = (own @ line)[..., None]
            pulled = np.linalg.solve(covariance, residual)[..., 0]
            strengths = own[..., :-1] - np.einsum("gjak,gk->gja", pairs[:, :, :-1], pulled)
            columns = np.concatenate([strengths, residual], axis=-1)
            products += (columns.mT @ np.linalg.solve(covariance, columns)).sum(axis=0)
        step = _step(products[:-1, :-1], products[:-1, -1])
        effect = effect + step
        if step @ products[:-1, -1] < 1e-8:
            break
    freedom = members.sum() - len(effect)
    excess = max(1.0, products[-1, -1] / freedom) if freedom > 0 else 1.0
    return Agreement(members, effect, excess * np.linalg.pinv(products[:-1, :-1], rcond=0))


def _step(information: Floats, score: Floats) -> Floats:
    return np.linalg.solve(information + DAMPING * np.eye(information.shape[-1]), score)
