"""The prior over indicator vectors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, expit, log_expit, polygamma

from massive_pp.arrays import Bools, Floats
from massive_pp.errors import InputError
from massive_pp.model.prior import BetaBinomial, Prior


@dataclass(frozen=True, eq=False)
class ModelPrior:
    """Independent indicators, given a share π that is fixed or has a beta prior.

    Where δ is summed out, a learnt π is one more coordinate, logit π: the *share* below, of shape
    (..., 1). With fixed probabilities it has shape (..., 0).
    """

    p_invalid: Floats
    """Each candidate's marginal probability."""
    learnt: BetaBinomial | None = None

    @classmethod
    def of(cls, prior: Prior, size: int) -> "ModelPrior":
        given = prior.p_invalid
        if isinstance(given, BetaBinomial):
            return cls(np.full(size, given.a / (given.a + given.b)), given)
        if isinstance(given, tuple) and len(given) != size:
            raise InputError(
                f"p_invalid has {len(given)} numbers, but there are {size} candidates. Give one "
                "for each name in data.names; data.dropped lists the candidates that were left out."
            )
        return cls(np.broadcast_to(np.asarray(given, dtype=float), size).copy())

    @property
    def free(self) -> Bools:
        """The candidates that are not fixed as valid or invalid."""
        return (self.p_invalid > 0) & (self.p_invalid < 1)

    def log_probability(self, invalid: Bools) -> Floats:
        """log p(δ) for each row of ``invalid``."""
        if self.learnt:
            a, b, count = self.learnt.a, self.learnt.b, invalid.sum(axis=-1)
            return betaln(a + count, b + invalid.shape[-1] - count) - betaln(a, b)
        p, fixed = np.where(self.free, self.p_invalid, 0.5), ~self.free
        # Unlike a matrix product, `einsum` makes no copy of all the indicators as floats.
        log_odds = np.einsum("...j,j->...", invalid, np.log(p / (1 - p)))
        is_allowed = (invalid[..., fixed] == self.p_invalid[fixed]).all(axis=-1)
        return np.where(is_allowed, np.log1p(-p[~fixed]).sum() + log_odds, -np.inf)

    def given(self, share: Floats) -> tuple[Floats, Floats]:
        """Each candidate's probability at these shares, and the shares' log prior density."""
        if not self.learnt:
            return self.p_invalid[None], np.zeros(len(share))
        a, b, logit = self.learnt.a, self.learnt.b, share[:, 0]
        log_density = a * log_expit(logit) + b * log_expit(-logit) - betaln(a, b)
        return np.broadcast_to(expit(share), (len(share), len(self.p_invalid))), log_density

    def share_moments(self, count: Floats, seen: int | None = None) -> tuple[Floats, Floats]:
        """The share's mode and variance, given ``count`` invalid of ``seen`` (by default, all)."""
        if not self.learnt:
            return np.empty((len(count), 0)), np.empty((len(count), 0))
        seen = len(self.p_invalid) if seen is None else seen
        a, b = self.learnt.a + count, self.learnt.b + np.maximum(seen - count, 0)
        return np.log(a / b)[:, None], (polygamma(1, a) + polygamma(1, b))[:, None]

    def share_variable(self, invalid: Bools, rng: np.random.Generator) -> dict[str, Floats]:
        """The declaration's ``share_invalid`` given each row of ``invalid``, if it is learnt."""
        if not self.learnt:
            return {}
        return {"share_invalid": expit(self.draw_share(invalid, rng)[:, 0]).clip(1e-300, 1 - 1e-16)}

    def draw_share(self, invalid: Bools, rng: np.random.Generator) -> Floats:
        """The share given each row of ``invalid``."""
        if not self.learnt:
            return np.empty((len(invalid), 0))
        count = invalid.sum(axis=-1, keepdims=True)
        shapes = np.array([self.learnt.a + count, self.learnt.b + invalid.shape[-1] - count])
        # The logs of two gamma draws, in a form that does not underflow for a small shape.
        return np.subtract(
            *(np.log(rng.gamma(shapes + 1)) + np.log(rng.random(shapes.shape)) / shapes)
        )
