"""Adaptive importance sampling: integrals with standard errors, and draws that ArviZ can judge.

This one sampler serves every model. It takes a list of integrands, and shares its draws out among
them: a robust prior has one for each shape, and the other models have a single one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from massive_pp.arrays import Floats, Ints, finite_or_zero, log_sum_exp, normalised
from massive_pp.inference.mixture import Mixture
from massive_pp.progress import track

type Latent = dict[str, np.ndarray]
"""What was drawn on the way to an estimate of the density, with a row for each point."""
type Integrand = Callable[[Floats, np.random.Generator], tuple[Floats, Latent]]
"""The log density at some points, or the log of an unbiased estimate of the density."""

BATCH = 1000
HEAVY = 8
"""A weight this many times the mean marks a region that the proposal slights."""
LEAST_ESS = 120
"""For each integrand's own answer: an error of 0.09 in its log integral."""
POOR = 0.25
"""Below this effective share of its draws, a proposal is worth refitting."""
FITTED_TO = 15
"""The least effective size of the weights in a refit, for each coordinate."""
MOST_FITTED = 2000
"""A refit uses so many draws, those of the highest weight."""
MOST_COMPONENTS = 12
SOUND = 0.05
"""Above this effective share without its heaviest draw, a proposal has only a gap to mend."""


@dataclass(frozen=True, eq=False)
class Proposal:
    """A product of mixtures, each over the next few coordinates."""

    fitted: tuple[Mixture, ...]
    start: tuple[Mixture, ...]
    """Where adaptation began. It keeps some weight, so that no mode is lost for good."""

    @cached_property
    def factors(self) -> list[Mixture]:
        """Defensive mixtures (Hesterberg 1995): wider copies and the start bound the weights."""
        factors = []
        for fitted, start in zip(self.fitted, self.start, strict=True):
            # A fit is too narrow between its components. In many dimensions, width costs more.
            usual = fitted.widened(min(1.6, 1 + 5 / fitted.centres.shape[1]))
            factors.append(usual.blended(fitted.widened(4), 0.12).blended(start, 0.06))
        return factors

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        return np.hstack([factor.draw(count, rng) for factor in self.factors])

    def log_density(self, points: Floats) -> Floats:
        parts = zip(self.factors, self._parts(points), strict=True)
        return sum((factor.log_density(part) for factor, part in parts), np.zeros(len(points)))

    def refitted(self, batch: "Weighted") -> "Proposal":
        """Fitted to weighted draws, with a new component at one that carries too much weight.

        While few draws carry the weight, the weights are tempered, so that the mixtures move
        towards the mass without collapsing on one point.
        """
        if not np.isfinite(batch.log_weights).any():
            return self
        count, d = batch.points.shape
        weights = tempered(batch.log_weights[None], min(FITTED_TO * d, count / 4))[0][0]
        rows = np.argsort(-weights)[:MOST_FITTED]
        weights, parts = weights[rows] / weights[rows].sum(), self._parts(batch.points[rows])
        is_heavy, fitted = batch.weights.max() > max(HEAVY / count, 0.005), []
        for mixture, part in zip(self.fitted, parts, strict=True):
            if is_heavy:
                mixture = mixture.largest(MOST_COMPONENTS).with_component_at(part[0])
            fitted.append(mixture.refitted(part, weights, steps=5))
        return replace(self, fitted=tuple(fitted))

    def _parts(self, points: Floats) -> list[Floats]:
        return np.split(points, np.cumsum([m.centres.shape[1] for m in self.fitted])[:-1], axis=1)


@dataclass(frozen=True, eq=False)
class Weighted:
    """Draws from a proposal, each with log(density / proposal)."""

    points: Floats
    log_density: Floats
    log_weights: Floats
    latent: Latent

    @classmethod
    def joined(cls, parts: Sequence["Weighted"]) -> "Weighted":
        arrays = zip(*((p.points, p.log_density, p.log_weights) for p in parts), strict=True)
        points, log_density, log_weights = map(np.concatenate, arrays)
        latent = {name: np.concatenate([p.latent[name] for p in parts]) for name in parts[0].latent}
        return cls(points, log_density, log_weights, latent)

    def at(self, rows: Ints) -> "Weighted":
        latent = {name: values[rows] for name, values in self.latent.items()}
        return Weighted(self.points[rows], self.log_density[rows], self.log_weights[rows], latent)

    @property
    def weights(self) -> Floats:
        return normalised(self.log_weights)

    @property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @property
    def log_integral(self) -> float:
        return float(log_sum_exp(self.log_weights) - np.log(len(self.points)))


@dataclass(frozen=True, eq=False)
class Sample:
    """Weighted draws of each integrand. The whole is their sum."""

    parts: list[Weighted]

    @cached_property
    def log_weights(self) -> Floats:
        """Of all draws, one part after another. Their exponentials sum to the integral."""
        return np.concatenate([p.log_weights - np.log(len(p.points)) for p in self.parts])

    @property
    def log_integral(self) -> float:
        return float(log_sum_exp(self.log_weights))

    @property
    def probability(self) -> Floats:
        """Each integrand's share of the whole."""
        return normalised(np.array([part.log_integral for part in self.parts]))

    @property
    def ess(self) -> float:
        return effective_size(self.log_weights)

    @property
    def se(self) -> float:
        """The standard error of `log_integral`."""
        counts = np.array([len(part.points) for part in self.parts])
        return float(np.sqrt(max(1 / self.ess - (self.probability**2 / counts).sum(), 0)))

    def resampled(self, chains: int, draws: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Equally weighted draws, one chain after another: the part and the row of each.

        Each chain is made from proposals of its own, and a draw that is repeated stays beside its
        copies. So ArviZ's effective sample size, R-hat and Monte Carlo error see what the weights
        have cost.
        """
        order = rng.permutation(np.flatnonzero(np.isfinite(self.log_weights)))
        chosen = np.concatenate(
            [
                own[systematic(normalised(self.log_weights[own]), draws, rng)]
                for own in np.array_split(np.resize(order, max(len(order), chains)), chains)
            ]
        )
        edges = np.cumsum([0, *(len(part.points) for part in self.parts)])
        part = np.searchsorted(edges, chosen, side="right") - 1
        return part, chosen - edges[part]


def weigh(
    integrand: Integrand, proposal: Proposal, count: int, rng: np.random.Generator
) -> Weighted:
    """One batch of draws. The proposal's far tails overflow, and get no weight."""
    points = proposal.draw(count, rng)
    log_density, latent = integrand(points, rng)
    log_weights = finite_or_zero(log_density - proposal.log_density(points))
    return Weighted(points, log_density, log_weights, latent)


def adapt(
    integrand: Integrand, start: Mixture, rng: np.random.Generator, rounds: int = 12
) -> tuple[Proposal, Weighted]:
    """Refit a proposal to its own draws until it stops improving. Returns the last batch too."""
    proposal = Proposal((start,), (start,))
    batch = weigh(integrand, proposal, BATCH, rng)
    for _ in track(range(rounds), "Adapting the proposal"):
        proposal, before = proposal.refitted(batch), batch.ess
        batch = weigh(integrand, proposal, BATCH, rng)
        is_even = batch.weights.max() < HEAVY / BATCH
        if (is_even and batch.ess > BATCH / 2) or BATCH / 4 < batch.ess < 1.05 * before:
            break
    return proposal, batch


class _Run:
    """The draws of one integrand, all from its present proposal."""

    def __init__(
        self, integrand: Integrand, proposal: Proposal, count: float, rng: np.random.Generator
    ) -> None:
        self._integrand, self._proposal, self._rng = integrand, proposal, rng
        self._refits, self.spent = 0, 0
        self.kept = self._batch(count)

    def extend(self, wanted: float, affordable: float) -> None:
        """Draw towards ``wanted`` more, from a refitted proposal if that seems cheaper.

        A refit discards the draws so far. They cannot join the new ones: a proposal is too close
        to the draws that it was fitted to, so the weights would look more even than they are.
        Each refit waits for twice the draws of the one before, unless one draw has spoilt them.
        """
        count, ess = len(self.kept.points), self.kept.ess
        of_others = effective_size(np.sort(self.kept.log_weights)[:-1])
        is_due = count >= BATCH * 2**self._refits or of_others > max(4 * ess, SOUND * count)
        if is_due and ess < POOR * count and count < min(wanted, affordable / 2):
            self._proposal, self._refits = self._proposal.refitted(self.kept), self._refits + 1
            self.kept = self._batch(wanted)
        elif wanted > 0:
            self.kept = Weighted.joined([self.kept, self._batch(wanted)])

    def _batch(self, wanted: float) -> Weighted:
        count = int(np.clip(wanted, BATCH // 5, 2 * BATCH))
        self.spent += count
        return weigh(self._integrand, self._proposal, count, self._rng)


def importance_sample(
    integrands: Sequence[Integrand],
    proposals: Sequence[Proposal],
    ess: float,
    rng: np.random.Generator,
    *,
    effort: float = 50,
    probability: Floats | None = None,
) -> Sample:
    """Draw until the effective sample size reaches ``ess``, or ``effort`` times as many draws.

    ``probability`` is a first guess at each integrand's share.
    """
    shares = np.ones(len(integrands)) / len(integrands) if probability is None else probability
    first = np.maximum(2 * BATCH * shares, 3 * LEAST_ESS)
    runs = [_Run(*each, rng) for each in zip(integrands, proposals, first, strict=True)]
    for _ in track(range(int(effort * ess / BATCH) + 2), "Importance sampling (at most)"):
        sample, spent = Sample([run.kept for run in runs]), np.array([run.spent for run in runs])
        reached, counts = np.array([(part.ess, len(part.points)) for part in sample.parts]).T
        is_short, is_enough = (reached < LEAST_ESS) & (spent < 30 * LEAST_ESS), sample.ess >= ess
        if (is_enough and not is_short.any()) or spent.sum() >= effort * ess:
            break
        # Neyman's allocation: the most to those that add most to the variance.
        efficiency = reached / counts
        spread = sample.probability / np.sqrt(efficiency)
        needed = ess * spread * spread.sum() * efficiency * (not is_enough)
        wanted = (1.05 * np.maximum(needed, is_short * LEAST_ESS) - reached) / efficiency
        for run, count in zip(runs, wanted, strict=True):
            run.extend(count, effort * ess - spent.sum())
    return Sample([run.kept for run in runs])


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Systematic resampling: ``count`` indices in order, by weights that sum to one."""
    ladder = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights), ladder).clip(max=len(weights) - 1)


def effective_size(log_weights: Floats) -> float:
    """Kish's. It is 1 if no draw has any weight."""
    weights = normalised(log_weights)
    return float(1 / (weights @ weights)) if np.isfinite(log_weights).any() else 1.0


def tempered(log_weights: Floats, ess: float) -> tuple[Floats, Floats]:
    """For each row, weights at the highest power that keeps ``ess``; and those powers."""
    top = np.maximum(log_weights.max(axis=1, keepdims=True), -1e300)
    log_weights = np.maximum(log_weights - top, -1e14)

    def at(log_power: Floats) -> Floats:
        terms = np.exp(np.exp(log_power)[:, None] * log_weights) + 1e-300
        return terms / terms.sum(axis=1, keepdims=True)

    log_power, step = np.zeros(len(log_weights)), 12.0
    for _ in range(9):  # bisection
        enough = (at(log_power) ** 2).sum(axis=1) * ess <= 1
        log_power, step = np.minimum(log_power + np.where(enough, step, -step), 0), step / 2
        if not log_power.any():
            break
    return at(log_power), np.exp(log_power)
