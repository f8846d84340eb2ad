"""The proposal for the robust model's parameters, and how it is adapted.

β has a mode for each cluster of ratio estimates. So each shape starts several Student components
across the ratios, and each component climbs by its own tempered weights: a mode that is found
late is not lost to one that was found early.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from massive_pp.arrays import Floats, Ints, log_sum_exp, normalised
from massive_pp.inference.mixture import FREEDOM, Mixture
from massive_pp.inference.robust.mode import at_mode
from massive_pp.kernels.robust.density import Density
from massive_pp.progress import track

LEVELS = np.array([0.08, 0.29, 0.5, 0.71, 0.92])
"""The quantiles of the ratio estimates at which components start."""
ROUNDS = 40
FEW = 8
"""With more parameters of the strengths than this, weighted draws climb too slowly."""
NEGLIGIBLE = 12.0
"""A component is dropped once it has stopped climbing this far below the best, in log mass."""
IGNORED_CORRELATION = 6.0
"""Ignoring correlations can misjudge a mode's log mass by so much, times √J."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """The strengths, on which the exposures say nearly all, are drawn apart from the rest."""

    strengths: Mixture
    rest: list[Mixture]
    """For each shape: β and the shape's own parameters."""
    probability: Floats
    """Of each shape in the posterior, as far as is known."""

    def draw(self, shape: Ints, rng: np.random.Generator) -> Floats:
        first = self.strengths.centres.shape[1]
        points = np.zeros((len(shape), first + max(m.centres.shape[1] for m in self.rest)))
        points[:, :first] = self.strengths.draw(len(shape), rng)
        for rows, columns, mixture in self._parts(shape):
            points[rows, columns] = mixture.draw(len(rows), rng)
        return points

    def log_density(self, shape: Ints, points: Floats) -> Floats:
        """Given the shape."""
        total = self.strengths.log_density(points[:, : self.strengths.centres.shape[1]])
        for rows, columns, mixture in self._parts(shape):
            total[rows] += mixture.log_density(points[rows, columns])
        return total

    def refitted(self, shape: Ints, points: Floats, log_weights: Floats) -> "Proposal":
        """Fitted to weighted draws, with some of the old kept so that nothing is lost for good."""

        def improved(mixture: Mixture, drawn: Floats, own: Floats) -> Mixture:
            if not np.isfinite(own).any():
                return mixture
            if normalised(own).max() > 0.03:
                mixture = mixture.with_component_at(drawn[own.argmax()])
            weights = tempered(own[None], np.zeros(1), 8 * drawn.shape[1])[0][0]
            return _defended(pruned(mixture, 8).refitted(drawn, weights), pruned(mixture, 8))

        rest, first = list(self.rest), self.strengths.centres.shape[1]
        for rows, columns, mixture in self._parts(shape):
            rest[shape[rows[0]]] = improved(mixture, points[rows, columns], log_weights[rows])
        masses = np.bincount(shape, normalised(log_weights), minlength=len(rest))
        strengths = improved(self.strengths, points[:, :first], log_weights)
        return Proposal(strengths, rest, (masses + self.probability) / 2)

    def _parts(self, shape: Ints) -> list[tuple[Ints, slice, Mixture]]:
        first = self.strengths.centres.shape[1]
        return [
            (rows, slice(first, first + mixture.centres.shape[1]), mixture)
            for index, mixture in enumerate(self.rest)
            if len(rows := np.flatnonzero(shape == index))
        ]


def adapted(density: Density, rng: np.random.Generator) -> Proposal:
    """Adapt to the posterior with any correlation between candidates ignored."""
    prior_draws = density.strengths.prior_draws
    start = around(prior_draws[rng.integers(len(prior_draws), size=4)] / 2, prior_draws)
    if density.strengths.dimension <= FEW:
        fitted = _climbed(density.exposure_log_density, start, rng)
    else:
        fitted = at_mode(density.exposure_log_density, np.zeros(density.strengths.dimension))
    fitted, pool, log_weights = _balanced(density.exposure_log_density, fitted, rng)
    strengths = _defended(fitted, start)
    weights = tempered(log_weights[None], np.zeros(1), 50)[0][0]
    typical = pool[(log_weights + fitted.log_density(pool)).argmax(), None]
    pool = pool[rng.choice(len(pool), size=300, p=weights)]
    explained = density.exposure_log_density(pool)

    def log_density(index: int, strengths: Floats, points: Floats) -> Floats:
        whole = np.hstack([np.broadcast_to(strengths, (len(points), pool.shape[1])), points])
        parameters = density.parameters(np.full(len(points), index), whole)
        shared = parameters.at(slice(len(strengths))).strengths
        return density.independent_log_density(parameters._replace(strengths=shared))

    def given_exposures(index: int, points: Floats) -> Floats:
        chosen = rng.integers(len(pool), size=len(points))
        return log_density(index, pool[chosen], points) - explained[chosen]

    rest, masses, negligible = [], [], NEGLIGIBLE
    if not density.estimates.independent:
        negligible += IGNORED_CORRELATION * np.sqrt(density.size)
    for index in track(range(len(density.versions)), "Adapting the proposal"):
        start = _start(density, index)
        fitted = _climbed(partial(log_density, index, typical), start, rng, negligible)
        fitted, _, log_weights = _balanced(partial(given_exposures, index), fitted, rng)
        rest.append(_defended(fitted, start))
        masses.append(log_sum_exp(log_weights) - np.log(len(log_weights)))
    return Proposal(strengths, rest, normalised(np.array(masses)))


def _start(density: Density, index: int) -> Mixture:
    """The shape's prior, with β across the ratio estimates of its exposure, and one wide start."""
    version, estimates = density.versions[index], density.estimates
    whitened = estimates.values / estimates.se[:, -1:]
    x, y, k = whitened[:, :-1], whitened[:, -1], version.exposure
    inverse = np.linalg.inv(x.T @ x + np.eye(x.shape[1]) / density.prior.effect_sd**2)
    weighted = inverse @ x.T @ y
    residual, used = y - x @ weighted, x[:, k] != 0
    ratios = residual[used] / x[used, k]
    steps = np.quantile(ratios, LEVELS, weights=np.abs(x[used, k]), method="inverted_cdf")
    covariance = inverse * max(np.mean(residual**2), 1) * 4
    covariance[k, k] += (np.ptp(steps) / 8) ** 2
    beta = weighted + np.outer(np.append(steps, 0), np.eye(len(weighted))[k])

    draws = version.slab.prior_draws
    if density.shared > density.strengths.dimension + len(weighted):  # a learnt p_invalid
        draws = np.column_stack([np.linspace(-3, 3, len(draws)), draws])
    own = around(np.tile(np.median(draws, axis=0), (len(beta), 1)), draws)
    scales = np.array([block_diag(covariance, scale) for scale in own.scales])
    scales[-1, : len(weighted), : len(weighted)] *= 25
    return Mixture(own.weights, np.hstack([beta, own.centres]), scales)


def around(centres: Floats, draws: Floats) -> Mixture:
    """Components as wide as the middle of the draws, whose tails may be heavy."""
    spread = np.diff(np.quantile(draws, [0.16, 0.84], axis=0), axis=0)[0] / 2
    scales = np.tile(np.diag(spread**2), (len(centres), 1, 1))
    return Mixture(np.ones(len(centres)), centres, scales)


def _climbed(
    log_density: Callable[[Floats], Floats],
    mixture: Mixture,
    rng: np.random.Generator,
    negligible: float = NEGLIGIBLE,
) -> Mixture:
    """Move each component to its own mode, and drop those that hold no mass."""
    d, calm, before = mixture.centres.shape[1], 0, np.full(len(mixture.weights), -np.inf)
    each = 60 + 14 * d
    for _ in range(ROUNDS):
        points = mixture.draw(each * len(mixture.weights), rng)
        terms, distances = mixture.by_component(points)
        log_proposal = log_sum_exp(terms, axis=0)
        log_weights = log_density(points) - log_proposal
        if not np.isfinite(log_weights).any():
            mixture = replace(mixture, scales=4 * mixture.scales)
            continue
        log_shares = terms - log_proposal
        weights, powers = tempered(log_weights[None], log_shares, each / 5)
        mixture = _moved(mixture, points, weights, distances)
        masses = log_sum_exp(log_weights + log_shares)
        behind = masses.max() - masses
        # One that gains too slowly to catch up in the rounds that are left is given up too.
        climbing = (powers < 1) & (masses - before > (behind - negligible) / 10)
        kept = climbing | (behind < negligible)
        calm = calm + 1 if np.all(powers[kept] > 0.7) else 0
        mixture = Mixture(np.ones(kept.sum()), mixture.centres[kept], mixture.scales[kept])
        before = masses[kept]
        if calm >= 2:
            break
    return replace(mixture, weights=normalised(before) + 0.03)


def _balanced(
    log_density: Callable[[Floats], Floats], mixture: Mixture, rng: np.random.Generator
) -> tuple[Mixture, Floats, Floats]:
    """Share the mass out among the components. Returns them with the draws and log weights."""
    d = mixture.centres.shape[1]
    points = mixture.draw(300 + 80 * d, rng)
    log_weights = log_density(points) - mixture.log_density(points)
    weights = tempered(log_weights[None], np.zeros(1), 10 * d)[0][0]
    return mixture.refitted(points, weights), points, log_weights


def tempered(log_weights: Floats, log_shares: Floats, ess: float) -> tuple[Floats, Floats]:
    """For each row of shares, weights at the highest power that keeps ``ess``; the powers."""
    log_weights = np.maximum(log_weights - log_weights.max(), -1e12)

    def at(log_power: Floats) -> Floats:
        terms = np.exp(log_power)[:, None] * log_weights + log_shares
        terms = np.exp((terms - terms.max(axis=1, keepdims=True)).astype(np.float32))
        return terms / terms.sum(axis=1, keepdims=True)

    log_power, step = np.zeros(len(log_shares)), 8.0
    for _ in range(8):  # bisection
        enough = (at(log_power) ** 2).sum(axis=1) * ess <= 1
        log_power, step = np.minimum(log_power + np.where(enough, step, -step), 0), step / 2
        if not log_power.any():
            break
    weights = at(log_power).astype(float)
    return weights / weights.sum(axis=1, keepdims=True), np.exp(log_power)


def _moved(mixture: Mixture, points: Floats, weights: Floats, distances: Floats) -> Mixture:
    """One EM step for each Student component, on its own weights, shrunk towards what it was."""
    d = points.shape[1]
    counts = weights / (weights**2).sum(axis=1, keepdims=True)
    pull = counts * (FREEDOM + d) / (FREEDOM + distances)
    centres = pull @ points / pull.sum(axis=1, keepdims=True)
    gaps = points - centres[:, None]
    scatter = (gaps * pull[..., None]).mT @ gaps + d * mixture.scales
    return Mixture(mixture.weights, centres, scatter / (pull.sum(axis=1) + d)[:, None, None])


def pruned(mixture: Mixture, count: int) -> Mixture:
    kept = np.argsort(-mixture.weights, kind="stable")[:count]
    return Mixture(mixture.weights[kept], mixture.centres[kept], mixture.scales[kept])


def _defended(fitted: Mixture, earlier: Mixture) -> Mixture:
    """Keep some weight on a wider copy, and on an earlier mixture, which bounds the weights."""
    return fitted.blended(replace(fitted, scales=2.5 * fitted.scales), 0.12).blended(earlier, 0.05)
