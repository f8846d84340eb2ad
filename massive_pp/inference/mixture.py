"""A mixture of Student t distributions: the proposal that the samplers adapt."""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma

import numpy as np

from massive_pp.arrays import Floats, inverse_triangular, log_sum_exp, normalised

FREEDOM = 5.0
"""Heavy enough tails that importance weights stay bounded along a ridge."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in d dimensions: weights (K,), centres (K, d) and scale matrices (K, d, d)."""

    weights: Floats
    centres: Floats
    scales: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        which = rng.choice(len(self.weights), size=count, p=self.weights / self.weights.sum())
        standard = standard_t((count, self.centres.shape[1]), rng)
        return self.centres[which] + np.einsum("nij,nj->ni", self.roots[which], standard)

    def log_density(self, points: Floats) -> Floats:
        return log_sum_exp(self.by_component(points)[0], axis=0)

    def refitted(self, points: Floats, weights: Floats, steps: int = 3) -> "Mixture":
        """EM on weighted points. A component with few of them stays close to what it was."""
        mixture, d = self, points.shape[1]
        counts = weights / (weights @ weights)  # they add up to the effective sample size
        for _ in range(steps):
            terms, distances = mixture.by_component(points)
            share = normalised(terms.T).T * counts
            pull = share * (FREEDOM + d) / (FREEDOM + distances)
            centres = (pull @ points + self.centres) / (pull.sum(axis=1) + 1)[:, None]
            gaps = points - centres[:, None]
            scatter = (gaps * pull[..., None]).mT @ gaps + d * self.scales
            totals = share.sum(axis=1)
            floor = 0.05 * counts.sum() / len(totals)  # no mode is given up for lost
            mixture = Mixture(totals + floor, centres, scatter / (totals + d)[:, None, None])
        return mixture

    @classmethod
    def around(cls, centres: Floats, draws: Floats) -> "Mixture":
        """Components as wide as the middle of the draws, whose tails may be heavy."""
        spread = np.diff(np.quantile(draws, [0.16, 0.84], axis=0), axis=0)[0] / 2
        spread = np.maximum(spread, 1e-12 * np.abs(draws).max(axis=0))  # the draws may repeat
        return cls(
            np.ones(len(centres)), centres, np.tile(np.diag(spread**2), (len(centres), 1, 1))
        )

    def at(self, components: np.ndarray) -> "Mixture":
        return Mixture(self.weights[components], self.centres[components], self.scales[components])

    def largest(self, count: int) -> "Mixture":
        return self.at(np.argsort(-self.weights, kind="stable")[:count])

    def widened(self, factor: float) -> "Mixture":
        """With each scale matrix multiplied by ``factor``."""
        return Mixture(self.weights, self.centres, factor * self.scales)

    def merged(self) -> "Mixture":
        """One component, with the centre and the spread of the whole."""
        weights = self.weights / self.weights.sum()
        gaps = self.centres - (centre := weights @ self.centres)
        scatter = np.tensordot(weights, self.scales, 1) + (gaps.T * weights) @ gaps
        return Mixture(np.ones(1), centre[None], scatter[None])

    def marginal(self, d: int) -> "Mixture":
        """Of the first d coordinates."""
        return Mixture(self.weights, self.centres[:, :d], self.scales[:, :d, :d])

    def with_component_at(self, point: Floats, share: float = 0.1) -> "Mixture":
        """This mixture, with a copy of the component nearest to ``point`` moved onto it."""
        parent = self.by_component(point[None])[0].argmax()
        return self.blended(Mixture(np.ones(1), point[None], self.scales[parent, None]), share)

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """This mixture, with ``share`` of the weight given to another."""
        mine, theirs = (part.weights / part.weights.sum() for part in (self, other))
        return Mixture(
            np.concatenate([(1 - share) * mine, share * theirs]),
            np.concatenate([self.centres, other.centres]),
            np.concatenate([self.scales, other.scales]),
        )

    @cached_property
    def roots(self) -> Floats:
        """The scale matrices' Cholesky factors. A ridge on each keeps rounding from ruining it."""
        return np.linalg.cholesky(self.scales * (1 + 1e-11 * np.eye(self.centres.shape[1])))

    @cached_property
    def _whiten(self) -> Floats:
        return inverse_triangular(self.roots)

    def by_component(self, points: Floats) -> tuple[Floats, Floats]:
        """Each component's weighted log density, and squared distance, of shape (K, points)."""
        whiten = self._whiten
        standard = whiten @ points.T - whiten @ self.centres[..., None]
        distances = np.einsum("kin,kin->kn", standard, standard)
        sizes = np.log(self.weights / self.weights.sum()) + log_diagonal(whiten)
        return sizes[:, None] + t_log_density(distances, points.shape[1]), distances


def standard_t(shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Multivariate t draws with the identity as scale matrix, along the last axis."""
    return rng.standard_normal(shape) / np.sqrt(rng.chisquare(FREEDOM, (*shape[:-1], 1)) / FREEDOM)


def t_log_density(squared_distance: Floats, d: int) -> Floats:
    """The log density of `standard_t`."""
    constant = lgamma((FREEDOM + d) / 2) - lgamma(FREEDOM / 2) - d / 2 * np.log(FREEDOM * np.pi)
    return constant - (FREEDOM + d) / 2 * np.log1p(squared_distance / FREEDOM)


def log_diagonal(triangular: Floats) -> Floats:
    """The log determinants of triangular matrices."""
    return np.log(np.diagonal(triangular, axis1=-2, axis2=-1)).sum(axis=-1)
