"""Markov chain Monte Carlo model composition: a Metropolis walk over indicator vectors.

Nothing here knows of likelihoods. A model's log posterior is any function of its indicators.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks, log_sum_exp


class Table:
    """Remembers a costly function of models, and evaluates new ones in batches."""

    def __init__(self, function: Callable[[Bools], Floats]) -> None:
        self._function = function
        self._places: dict[bytes, int] = {}
        self._values: list[float] = []

    def __call__(self, model: Bools) -> float:
        place = self._places.get(np.packbits(model).tobytes())
        return float(self.many(model[None])[0]) if place is None else self._values[place]

    def many(self, models: Bools) -> Floats:
        return np.array([self._values[place] for place in self.places(models)])

    def places(self, models: Bools) -> list[int]:
        """Where each model comes in the order of evaluation. New ones are evaluated now."""
        keys = keys_of(models)
        new = {key: row for row, key in enumerate(keys) if key not in self._places}
        if new:
            self._values += self._function(models[list(new.values())]).tolist()
            self._places.update(zip(new, range(len(self._places), len(self._values)), strict=True))
        return [self._places[key] for key in keys]

    def best(self, size: int, count: int | None = None) -> tuple[Bools, Floats]:
        """The models seen so far, of ``size`` candidates, and their values, highest first."""
        keys, values = list(self._places), np.array(self._values)
        order = np.argsort(-values, kind="stable")[: np.sum(values > -np.inf)][:count]
        packed = np.frombuffer(b"".join(keys[place] for place in order), dtype=np.uint8)
        models = np.unpackbits(packed.reshape(len(order), (size + 7) // 8), axis=1, count=size)
        return models.astype(bool), values[order]


def keys_of(models: Bools) -> list[bytes]:
    """A hashable name for each model."""
    packed = np.ascontiguousarray(np.packbits(models, axis=1))
    return list(packed.view(f"V{packed.shape[1]}").ravel().tolist())


@dataclass(frozen=True, eq=False)
class Jump:
    """Proposes a whole model at once: pick a row by its weight, then each δ by that row."""

    weights: Floats
    p_invalid: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Bools:
        rows = self.p_invalid[rng.choice(len(self.weights), size=count, p=self.weights)]
        return rng.random(rows.shape) < rows

    def log_probability(self, models: Bools) -> Floats:
        all_valid, log_odds = self._logarithms
        parts = [log_sum_exp(all_valid + models[at] @ log_odds) for at in blocks(*models.shape)]
        return np.concatenate(parts)

    @cached_property
    def _logarithms(self) -> tuple[Floats, Floats]:
        p = self.p_invalid.clip(1e-15, 1 - 1e-15)
        return np.log(self.weights) + np.log1p(-p).sum(axis=1), np.log(p / (1 - p)).T


class Walk(NamedTuple):
    """Each step's model, and whether its jump and its flip were accepted (NaN: not tried)."""

    visited: Bools
    jumps: Floats
    flips: Floats


def greedy_search(log_posterior: Table, start: Bools, free: Bools) -> Bools:
    """Take the best single flip until none improves the model."""
    model = start
    while free.any():
        neighbours = np.tile(model, (int(free.sum()), 1))
        neighbours[np.arange(len(neighbours)), free.nonzero()[0]] ^= True
        scores = log_posterior.many(neighbours)
        if not scores.max() > log_posterior(model):
            break
        model = neighbours[scores.argmax()]
    return model


def mc3(
    log_posterior: Table,
    start: Bools,
    free: Bools,
    steps: int,
    rng: np.random.Generator,
    jump: Jump | None = None,
) -> Walk:
    """Take ``steps`` steps. A step tries a jump, if given, then a single flip.

    A flip is accepted with probability min(1, p(δ')/p(δ)), and a jump with
    min(1, p(δ')q(δ) / p(δ)q(δ')), where q is the probability of proposing it.
    """
    flips = np.zeros((steps, len(start)), dtype=bool)
    if free.any():
        flips[np.arange(steps), rng.choice(free.nonzero()[0], size=steps)] = True
    if jump:  # one flip among many candidates adds little to a jump, and costs as much
        flips[rng.random(steps) > max(0.1, 16 / len(start))] = False
    thresholds, has_flip = np.log(rng.random((steps, 2))).tolist(), flips.any(axis=1)
    log_proposal = Table(jump.log_probability if jump else lambda models: np.zeros(len(models)))
    if jump:
        # Jumps do not depend on the chain, and most are accepted: evaluate them, and the flips
        # that will follow them, in one batch.
        proposed = jump.draw(steps, rng)
        likely = np.concatenate([proposed, (proposed ^ flips)[has_flip]])
        values, offers = log_posterior.many(likely).tolist(), log_proposal.many(likely).tolist()

    model, value, offer = start, log_posterior(start), log_proposal(start)
    walk = Walk(
        np.empty_like(flips),
        np.full(steps, 0.0 if jump else np.nan),
        np.where(has_flip, 0.0, np.nan),
    )
    for step, (to_jump, to_flip) in enumerate(thresholds):
        if jump and to_jump < values[step] - offers[step] - (value - offer):
            model, value, offer = proposed[step], values[step], offers[step]
            walk.jumps[step] = 1
        if has_flip[step]:
            neighbour = model ^ flips[step]
            if to_flip < (reached := log_posterior(neighbour)) - value:
                model, value, offer = neighbour, reached, log_proposal(neighbour)
                walk.flips[step] = 1
        walk.visited[step] = model
    return walk
