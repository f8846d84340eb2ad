"""What the algorithms need to know of a likelihood. A new likelihood is a subclass of `Target`."""

from abc import ABC, abstractmethod

import numpy as np

from massive_pp.arrays import Bools, Floats, blocks
from massive_pp.data.statistics import Associations, Moments
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.independent import Independent
from massive_pp.inference.densities.terms import Terms
from massive_pp.model.structure import Rows
from massive_pp.progress import track


class Target(ABC):
    """One data set's posterior over a few parameters (a *point*) and the indicators δ.

    Points are in units of the target's choosing, free of the data's. Arrays of them have the
    coordinates on the last axis. *Unconstrained* coordinates are those in which sampling is easy.
    """

    statistics: Moments | Associations
    terms: Terms
    density: Independent | Correlated
    """The collapsed log density, less `offset`."""
    diagonal: Independent
    """The density with the correlations between estimates ignored: a guide for searches."""
    offset: float
    """Makes the integral of the density a log evidence in the data's units."""
    mirror: Floats
    """The signs of a reflection that leaves the density unchanged."""
    spread: Floats
    """The prior's rough width in each unconstrained coordinate; 0 where the data always pin it."""
    units: tuple[float, Floats, Floats]
    """The factors that put β, γ and α in the data's units."""

    @property
    def size(self) -> int:
        """J, the number of candidates."""
        return len(self.density.rows.x)

    @property
    def independent(self) -> bool:
        return self.density is self.diagonal

    @abstractmethod
    def starts(self, invalid: Bools) -> Floats:
        """Where to look for each model's modes, most promising first. Shape (B, starts, d)."""

    @abstractmethod
    def grid(self) -> Floats:
        """Points that come near every mode of the model average. Shape (effects, others, d)."""

    @abstractmethod
    def other_parameters(self, points: Floats) -> dict[str, Floats]:
        """The scalar parameters besides β, in the data's units."""

    def to_unconstrained(self, points: Floats) -> Floats:
        return points

    def from_unconstrained(self, unconstrained: Floats) -> tuple[Floats, Floats]:
        """The points, and the log Jacobian that carries the density over."""
        return unconstrained, np.zeros(unconstrained.shape[:-1])

    def beta(self, points: Floats) -> Floats:
        """The causal effect at each of B points, in the data's units."""
        no_rows = Rows(*np.empty((len(Rows._fields), 0)))
        return self.terms.structure(points, no_rows)[0].beta[:, 0] * self.units[0]

    def effects(
        self, points: Floats, invalid: Bools, rng: np.random.Generator | None
    ) -> tuple[Floats, Floats, Floats]:
        """Draw γ and α, in the data's units. Without a generator, their conditional means.

        The collapsed log density comes third, since it needs the same factorisation.
        """
        gamma, alpha = np.empty(invalid.shape), np.empty(invalid.shape)
        log_density = np.empty(len(points))
        weight = (
            self.density.blocks.length if isinstance(self.density, Correlated) else 8 * self.size
        )
        for at in track(blocks(len(points), weight), "Drawing the effects"):
            shape = (self.density.normals, *invalid[at].shape)
            normals = np.zeros(shape) if rng is None else rng.standard_normal(shape)
            scales, noise = self.terms.structure(points[at], self.density.rows)
            *drawn, log_density[at] = self.density.effects(
                points[at], scales, noise, invalid[at], normals
            )
            gamma[at], alpha[at] = drawn[0] * self.units[1], drawn[1] * self.units[2]
        return gamma, alpha, log_density

    def implied_effect(self, invalid: Bools) -> Floats:
        """The slope of y on x among each model's valid candidates, or all if none is valid."""
        x, y, _, noise, _ = self.diagonal.rows
        products = np.column_stack([x * y, x * x]) / noise[:, None]
        sums = np.concatenate([~invalid[at] @ products for at in blocks(*invalid.shape)])
        sums += 1e-9 * products.sum(axis=0)
        return sums[:, 0] / (sums[:, 1] + 1e-300)

    def ratio_estimates(self, most: int = 200) -> Floats:
        """The candidates' own estimates y/x; if many, quantiles of them weighted by precision.

        Each cluster of these is a mode of the model average.
        """
        x, y, _, noise, _ = self.diagonal.rows
        ratios, precision = y[x != 0] / x[x != 0], (np.abs(x) / np.sqrt(noise))[x != 0]
        if len(ratios) <= most:
            return ratios
        levels = (np.arange(most) + 0.5) / most
        return np.quantile(ratios, levels, weights=precision, method="inverted_cdf")
