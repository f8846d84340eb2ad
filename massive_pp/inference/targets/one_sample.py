"""The paper's model as a `Target`: one sample, with an explicit confounder."""

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.statistics import Moments
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.independent import Independent
from massive_pp.inference.densities.terms import Terms
from massive_pp.inference.targets.base import Target
from massive_pp.kernels.blocks import Blocks, transposed
from massive_pp.model import coordinates
from massive_pp.model.prior import Prior
from massive_pp.model.structure import OneSampleConstants, Rows


class OneSample(Target):
    """Points are (log V, c, log W, κ̃x, κ̃y), with X and Y scaled so that V̂ = Ŵ = 1."""

    mirror = np.array([1.0, 1.0, 1.0, -1.0, -1.0])

    def __init__(self, moments: Moments, prior: Prior) -> None:
        assert prior.slab is not None
        assert prior.spike is not None
        self.statistics = moments
        (v, covariance), (_, variance_y) = moments.residual
        n, size, gram = moments.n, len(moments.effects), moments.gram
        self.scale = np.sqrt([v, variance_y - covariance**2 / v])
        """The units of X and Y."""
        self.slope = covariance / self.scale.prod()
        self._confounding_sd = prior.confounding_sd
        self.spread = np.array([0, 0, 0, 2, prior.confounding_sd])
        per_candidate = self.scale[:, None] / moments.candidate_sd
        self.units = (self.scale[1] / self.scale[0], per_candidate[0], per_candidate[1])

        constants = OneSampleConstants(
            integrated=1.0,
            size=size,
            n=n,
            slope=self.slope,
            log_unit_x=np.log(self.scale[0]),
            log_unit_y=np.log(self.scale[1]),
            slab=prior.slab,
            spike=prior.spike,
            effect_sd=prior.effect_sd,
            confounding_sd=prior.confounding_sd,
            scale_power=prior.scale_power,
        )
        self.terms = Terms("one_sample", constants, self.mirror)
        effects = moments.effects / self.scale

        def rows(effects: Floats, noise: Floats) -> Rows:
            return Rows(effects[:, 0], effects[:, 1], noise, noise, np.ones(size))

        if gram is None or np.count_nonzero(gram) == size:
            spectrum = np.ones(size) if gram is None else np.diag(gram)
            self.diagonal = Independent(self.terms, rows(effects, 1 / (n * spectrum)))
            self.density = self.diagonal
        else:
            blocks = Blocks(gram)
            spectrum, rotation = blocks.eigen(gram)
            noise = 1 / (n * spectrum)
            own_noise = blocks.scatter(blocks.times([q**2 for q in rotation], noise[None])[0])
            self.diagonal = Independent(self.terms, rows(effects, own_noise))
            rotated = blocks.times(transposed(rotation), blocks.gather(effects.T)).T
            self.density = Correlated(self.terms, rows(rotated, noise), blocks, rotation)
        self.offset = float(
            -n * np.log(self.scale).sum()
            - n
            - (n - size) * np.log(2 * np.pi)
            - np.log(n * spectrum).sum()
        )

    def on_manifold(self, kappa: Floats) -> Floats:
        """The maximum-likelihood point at each (κ̃x, κ̃y): the paper's Appendix A."""
        pinned = np.broadcast_to([0.0, self.slope, 0.0], (*kappa.shape[:-1], 3))
        return np.concatenate([pinned, kappa], axis=-1)

    def paper_starts(self) -> Floats:
        """The paper's Appendix C: no confounding, no effect, and the least pleiotropy."""
        x, y = self.diagonal.rows.x, self.diagonal.rows.y
        bias = self.slope - np.array([self.slope, 0.0, x @ y / (x @ x + 1e-300)])
        correlation = bias / np.hypot(1, bias)  # of X and Y − βX, given G
        size = np.sqrt(np.abs(correlation) / (1 - np.abs(correlation)))
        return self.on_manifold(np.column_stack([size, size * np.sign(correlation)]))

    def starts(self, invalid: Bools) -> Floats:
        """Both ends and the middle of the ridge that the valid candidates imply; the paper's."""
        ends = self._confounding_sd * np.array([1.0, -1.0, 0.0])
        ridge = self._on_ridges(np.arcsinh(self.slope - self.implied_effect(invalid)), ends)
        # With few valid candidates, or ones that disagree, the prior makes modes of either sign.
        others = np.array(
            [[1.0, 1.0], [1.0, -1.0], [0.1, 0.8], [0.1, -0.8], [0.3, 0.15], [0.3, -0.15]]
        )
        fixed = np.vstack([self.paper_starts(), self.on_manifold(self._confounding_sd * others)])
        fixed = np.broadcast_to(fixed, (len(invalid), *fixed.shape))
        return np.concatenate([ridge, fixed], axis=1)

    def grid(self) -> Floats:
        effects = np.append(np.arcsinh(self.slope - self.ratio_estimates()), np.linspace(-4, 4, 40))
        along = self._confounding_sd * np.array([-2, -1, -0.4, -0.1, 0.1, 0.4, 0.7, 1, 1.5])
        return self._on_ridges(np.unique(effects.clip(-8, 8)), along)

    def _on_ridges(self, asinh_s: Floats, e: Floats) -> Floats:
        plane = np.stack(np.broadcast_arrays(asinh_s[:, None], e), axis=-1)
        return self.from_unconstrained(self.on_manifold(plane))[0]

    def to_unconstrained(self, points: Floats) -> Floats:
        return np.array(coordinates.to_unconstrained(points.T)).T

    def from_unconstrained(self, unconstrained: Floats) -> tuple[Floats, Floats]:
        point, log_jacobian = coordinates.from_unconstrained(unconstrained.T)
        return np.array(point).T, log_jacobian.T

    def to_core(self, points: Floats) -> Floats:
        """The paper's (β̃, κ̃x, κ̃y, log σx, log σy), with σ in the data's units."""
        return np.array(coordinates.to_core(points.T)).T + np.append(
            np.zeros(3), np.log(self.scale)
        )

    def other_parameters(self, points: Floats) -> dict[str, Floats]:
        return self.unscaled(self.to_core(points))

    @staticmethod
    def unscaled(core: Floats) -> dict[str, Floats]:
        """The confounding and the noise of the structural equations, from core coordinates."""
        _, kappa_x, kappa_y, log_sigma_x, log_sigma_y = core.T
        sigma_x, sigma_y = np.exp(log_sigma_x), np.exp(log_sigma_y)
        kappa = {"kappa_x": kappa_x * sigma_x, "kappa_y": kappa_y * sigma_y}
        return kappa | {"sigma_x": sigma_x, "sigma_y": sigma_y}
