"""How the particles of `pm.sample_smc` move between two temperatures.

PyMC's own kernel proposes from one Gaussian, fitted to the very particles that it moves. That suits
neither several modes nor a ridge, and favours wherever the particles happen to be, which raises the
evidence. Here each half of the particles proposes from a mixture that is fitted to the other half.
"""

from functools import cache
from typing import Any, ClassVar

import numpy as np
from pymc.smc.kernels import SMC_KERNEL

from massive_pp.arrays import Floats
from massive_pp.checks.bridge import fitted_mixture
from massive_pp.inference.mixture import Mixture

PARTICLES = 500
MOVES = 2
"""Independent Metropolis-Hastings moves of each particle at each temperature."""
NO_MASS = -1e100
"""Stands for log 0, which PyMC's search for the next temperature cannot take."""


class CrossFitted(SMC_KERNEL):
    """The attributes that are not set here are PyMC's: ``beta`` is the inverse temperature."""

    stats_dtypes_shapes: ClassVar = SMC_KERNEL.stats_dtypes_shapes | {"accept_rate": (float, [])}

    def __init__(self, model: Any) -> None:
        super().__init__(draws=PARTICLES, model=model)
        compiled = self.likelihood_logp_func

        def finite(standard: Floats) -> float:
            value = float(compiled(standard))
            return value if NO_MASS < value < np.inf else NO_MASS

        self.likelihood_logp_func: Any = finite
        self.accept_rate = np.nan

    def set_rng(self, rng: np.random.Generator) -> None:
        """PyMC would compile the densities again here, to reseed them. Ours are not random."""
        self.rng = rng

    def mutate(self) -> None:
        # Resampling leaves the copies of a particle side by side, so the halves share at most one.
        first, second = np.split(np.arange(self.draws), 2)
        rates = []
        for moving, resting in ((first, second), (second, first)):
            proposal = fitted_mixture(self.tempered_posterior[resting], self.rng, steps=5)
            rates += [self._move(moving, proposal) for _ in range(MOVES)]
        self.accept_rate = float(np.mean(rates))

    def _move(self, moving: np.ndarray, proposal: Mixture) -> float:
        here, there = self.tempered_posterior[moving], proposal.draw(len(moving), self.rng)
        prior = np.array([self.prior_logp_func(point) for point in there])
        likelihood = np.array([self.likelihood_logp_func(point) for point in there])
        gain = prior - self.prior_logp[moving]
        gain += self.beta * (likelihood - self.likelihood_logp[moving])
        gain -= proposal.log_density(there) - proposal.log_density(here)
        accept = np.log(self.rng.random(len(moving))) < gain
        self.tempered_posterior[moving[accept]] = there[accept]
        self.prior_logp[moving[accept]] = prior[accept]
        self.likelihood_logp[moving[accept]] = likelihood[accept]
        return float(accept.mean())

    def sample_stats(self) -> dict[str, float]:
        return {
            "log_marginal_likelihood": self.log_marginal_likelihood if self.beta == 1 else np.nan,
            "beta": self.beta,
            "accept_rate": self.accept_rate,
        }

    def sample_settings(self) -> dict[str, float]:
        return {"particles": self.draws, "threshold": self.threshold, "moves": MOVES}


@cache
def kernel_for(model: Any) -> CrossFitted:
    """A kernel compiles the model's densities, so each model keeps one."""
    with model:
        return CrossFitted(model)
