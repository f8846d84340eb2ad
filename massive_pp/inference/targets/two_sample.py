"""The two-sample model as a `Target`: no confounder, and widths that the data set."""

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.statistics import Associations
from massive_pp.errors import InputError
from massive_pp.inference.densities.independent import Independent
from massive_pp.inference.densities.terms import Terms
from massive_pp.inference.densities.two_sample_ld import TwoSampleLD
from massive_pp.inference.targets.base import Target
from massive_pp.kernels.blocks import Blocks, transposed
from massive_pp.model.prior import Prior
from massive_pp.model.structure import Rows, TwoSampleConstants, two_sample_units


class TwoSample(Target):
    """Points are (β/k, log τγ/t, log τα/kt).

    Each candidate is first rescaled to the median standard error of the exposure, which stands in
    for its standard deviation. Then t = √mean(x²), and k is the median ratio of standard errors.
    """

    mirror = np.ones(3)

    def __init__(self, given: Associations, prior: Prior) -> None:
        self.statistics = given
        weight, t, k = two_sample_units(given)
        if t == 0:
            raise InputError(
                "Every candidate's effect on the exposure is zero, so there is no instrument. "
                "Check the exposure's column."
            )
        self.scale = np.array([t, k * t])
        self.units = (k, t / weight, k * t / weight)
        self.offset = float(-np.log(self.units[1] * self.units[2]).sum())
        self.spread = np.array([prior.effect_sd, prior.log_width_sd, prior.log_width_sd])
        x, se_x = given.exposure / self.units[1], given.exposure_se / self.units[1]
        y, se_y = given.outcome / self.units[2], given.outcome_se / self.units[2]
        rho, ld, ones = given.error_correlation, given.ld, np.ones(len(x))
        constants = TwoSampleConstants(
            t, k, rho, prior.spike_ratio, prior.effect_sd, prior.log_width_sd
        )
        self.terms = Terms("two_sample", constants, self.mirror)
        if ld is None or np.count_nonzero(ld) == len(ld):
            self.diagonal = Independent(self.terms, Rows(x, y, se_x**2, se_y**2, ones))
            self.density = self.diagonal
            return

        # The marginal estimates have means Lγ and L(βγ + α), so L⁻¹ turns them into joint ones.
        blocks = Blocks(ld)
        spectrum, rotation = blocks.eigen(ld)
        self.offset -= 2 * float(np.log(spectrum).sum())
        x, y = blocks.times(transposed(rotation), blocks.gather(np.array([x, y]))) / spectrum
        roots = [  # L⁻¹ diag(se_y) L^½
            ((q / values[:, None]) @ q.mT * se[:, None]) @ (q * np.sqrt(values)[:, None])
            for q, values, se in zip(
                rotation, *map(blocks.pieces, (spectrum, blocks.gather(se_y))), strict=True
            )
        ]
        noise = se_x[0] ** 2 / spectrum
        self.density = TwoSampleLD(
            self.terms, Rows(x, y, noise, noise, ones), blocks, rotation, roots
        )
        joint = np.vstack(
            [
                blocks.times(rotation, np.array([x, y])),
                blocks.times([q**2 for q in rotation], noise[None]),
                blocks.times([root**2 for root in roots], ones[None]),
                ones,
            ]
        )
        self.diagonal = Independent(self.terms, Rows(*blocks.scatter(joint)))

    def starts(self, invalid: Bools) -> Floats:
        """The valid candidates' effect with a middling, narrow and wide slab; large effects."""
        starts = np.zeros((len(invalid), 5, 3))
        starts[:, :3, 0] = self.implied_effect(invalid)[:, None]
        starts[:, 1:3, 2] = -3, 3
        starts[:, 3:, :2] = [[5, -1], [-5, -1]]  # what weak instruments leave open
        return starts

    def grid(self) -> Floats:
        effects = np.unique(np.append(self.ratio_estimates(), np.sinh(np.linspace(-4, 4, 40))))
        x, _, noise, _, _ = self.diagonal.rows
        log_tau_gamma = np.log(max(np.mean(x**2 - noise), 0.1 * np.mean(x**2))) / 2
        axes = np.broadcast_arrays(effects[:, None], log_tau_gamma, np.arange(-4.0, 5))
        return np.stack(axes, axis=-1)

    def other_parameters(self, points: Floats) -> dict[str, Floats]:
        widths = np.exp(points[:, 1:]) * self.scale
        return {"tau_gamma": widths[:, 0], "tau_alpha": widths[:, 1]}
