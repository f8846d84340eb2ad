"""What the evaluators see: each candidate's joint estimates, in units free of the data's.

Two samples: a candidate's numbers are multiplied by m/se_x, with m the median se_x, which stands
in for its standard deviation. One sample: the reduced form's coefficients per standard deviation.
Then x is divided by its root mean square t, and y by k·t, with k the median of se_y/se_x. The
paper's model has units of its own: see `paper_estimates`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import erf

from massive_pp.arrays import Floats, Ints
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations, Moments
from massive_pp.errors import InputError
from massive_pp.model.prior import Prior


@dataclass(frozen=True, eq=False)
class BlockGroup:
    """Blocks of correlated candidates, of one size, whose errors are independent between blocks."""

    members: Ints
    """Shape (blocks, size)."""
    covariance: Floats
    """Of each block's errors, candidate by candidate. Shape (blocks, size·(K+1), size·(K+1))."""

    def reordered(self, order: Ints) -> "BlockGroup":
        """The same blocks, with each one's candidates in the order of its row of ``order``."""
        traits, block = self.covariance.shape[1] // order.shape[1], np.arange(len(order))[:, None]
        rows = (traits * order[..., None] + np.arange(traits)).reshape(len(order), -1)
        covariance = self.covariance[block[..., None], rows[..., None], rows[:, None]]
        return BlockGroup(self.members[block, order], covariance)


@dataclass(frozen=True, eq=False)
class Estimates:
    """``values`` ~ Normal((γ, βγ + α), the covariance in ``blocks``)."""

    values: Floats
    """Shape (J, K + 1), with the outcome last."""
    blocks: list[BlockGroup]
    scale: Floats
    """t for each exposure, and k·t."""
    candidate_sd: Floats
    """What each candidate's numbers were multiplied by."""
    offset: float
    """Turns a log density of ``values`` into one of the data as they were given."""
    identified: tuple[Floats, Floats] | None = None
    """For candidates that sum to a constant: the values and standard errors without the direction
    of which the data say nothing."""

    @property
    def exposures(self) -> int:
        return self.values.shape[1] - 1

    @property
    def independent(self) -> bool:
        return all(group.members.shape[1] == 1 for group in self.blocks)

    @property
    def units(self) -> Floats:
        """The factors that put ``values``, and so γ and α, in the data's units."""
        return self.scale / self.candidate_sd[:, None]

    @cached_property
    def noise(self) -> Floats:
        """Each candidate's own error covariance, shape (J, K + 1, K + 1)."""
        traits = self.values.shape[1]
        noise = np.empty((len(self.values), traits, traits))
        for group in self.blocks:
            count, size = group.members.shape
            pairs = group.covariance.reshape(count, size, traits, size, traits)
            noise[group.members] = np.einsum("gjajb->gjab", pairs)
        return noise

    @cached_property
    def entries(self) -> tuple[list[Floats], list[list[Floats]]]:
        """``values`` and ``noise``, as the kernels take them."""
        return as_entries(self.values, self.noise)

    @cached_property
    def se(self) -> Floats:
        return self.identified[1] if self.identified else np.sqrt(np.einsum("jaa->ja", self.noise))

    @cached_property
    def orientation(self) -> Floats:
        """d = 2Φ(x/se) − 1, shape (J, K). It is held as data, as MR-Egger holds the sign."""
        values = self.identified[0] if self.identified else self.values
        return erf(values / self.se / np.sqrt(2))[:, :-1]


def as_entries(values: Floats, noise: Floats) -> tuple[list[Floats], list[list[Floats]]]:
    """A vector and a matrix of arrays of shape (1, J), from arrays with the candidates first."""
    rows = np.ascontiguousarray(np.moveaxis(noise, 0, 2)[:, :, None])
    return list(np.ascontiguousarray(values.T[:, None])), [list(row) for row in rows]


def estimates_for(data: Data, prior: Prior) -> Estimates:
    """In the units of the model that a resolved prior chooses."""
    if prior.pleiotropy is None:
        assert isinstance(data.statistics, Moments)
        return paper_estimates(data.statistics)
    return estimates_of(data.statistics)


def estimates_of(statistics: Moments | Associations) -> Estimates:
    if isinstance(statistics, Moments):
        return _reduced_form(statistics)
    values = np.column_stack([statistics.exposure, statistics.outcome])
    se = np.column_stack([statistics.exposure_se, statistics.outcome_se])
    relative = np.median(se[:, :-1], axis=0) / se[:, :-1]
    candidate_sd = np.exp(np.log(relative).mean(axis=1))
    scale = _scale(values * candidate_sd[:, None], se)
    units = scale / candidate_sd[:, None]
    values, se, offset = values / units, se / units, -np.log(units).sum()
    between = np.array(statistics.error_correlation, dtype=float)
    if not between.ndim:
        between = np.array([[1, between], [between, 1]])

    blocks = []
    for members in _groups(statistics.ld, len(values)):
        ld = _within(statistics.ld, members)
        # Marginal estimates have means Lγ and L(βγ + α), so L⁻¹ turns them into joint ones.
        inverse = np.linalg.inv(ld)
        values[members] = inverse @ values[members]
        offset -= len(between) * np.linalg.slogdet(ld)[1].sum()
        left = inverse[:, :, None] * se[members].mT[:, None]  # group, candidate, trait, candidate
        left = left.reshape(len(members), -1, members.shape[1])
        blocks.append(BlockGroup(members, left @ ld @ left.mT * np.tile(between, ld.shape[1:])))
    return Estimates(values, blocks, scale, candidate_sd, float(offset))


def paper_estimates(moments: Moments) -> Estimates:
    """In units where the estimates of V = Var(X | G) and W = Var(Y | X, G) are 1.

    The errors' covariance is Σ ⊗ (nR)⁻¹. Σ depends on θ, so ones stand in its place here.
    """
    from massive_pp.model.likelihood import residual_constant, residuals_of  # with PyMC

    residuals, size = residuals_of(moments), len(moments.effects)
    scale, blocks = np.sqrt([residuals.variance_x, residuals.variance_left]), []
    for members in _groups(moments.gram, size):
        rows = np.linalg.inv(moments.n * _within(moments.gram, members))
        blocks.append(BlockGroup(members, np.kron(rows, np.ones((1, 2, 2))).astype(float)))
    offset = residual_constant(moments) - size * float(np.log(scale).sum())
    return Estimates(moments.effects / scale, blocks, scale, moments.candidate_sd, offset)


def selection_threshold(data: Data, estimates: Estimates) -> float:
    """The |z| of the winner's curse. It needs independent candidates and one exposure."""
    given = data.statistics if isinstance(data.statistics, Associations) else data.associations
    applies = estimates.independent and estimates.exposures == 1
    return float(given.selected_z) if given and applies else 0.0


def _reduced_form(moments: Moments) -> Estimates:
    """The coefficients have covariance R⁻¹ ⊗ C/(n − J), unless a sandwich estimate stands in."""
    size = len(moments.effects)
    groups: list[tuple[Ints, np.ndarray]]
    if moments.effects_covariance is not None:
        covariance = moments.effects_covariance
        groups = [(np.arange(size)[None], covariance[None])]
    else:
        residual = moments.residual / (moments.n - size)
        groups = [
            (members, np.kron(np.linalg.inv(_within(moments.gram, members)), residual[None]))
            for members in _groups(moments.gram, size)
        ]
    effects, se = moments.identified(moments.effects), moments.standard_errors()
    scale = _scale(effects, se)
    blocks = []
    for members, covariance in groups:
        units = np.tile(scale, members.shape[1])
        blocks.append(BlockGroup(members, covariance / np.outer(units, units)))
    offset = -size * float(np.log(scale).sum())  # what is observed is per standard deviation
    identified = None if moments.flat is None else (effects / scale, se / scale)
    sd = moments.candidate_sd
    return Estimates(moments.effects / scale, blocks, scale, sd, offset, identified)


def _scale(values: Floats, se: Floats) -> Floats:
    """With several exposures, the outcome's unit is the geometric mean of their k·t."""
    t = np.sqrt(np.mean(values[:, :-1] ** 2, axis=0))
    if not np.all(t > 0):
        raise InputError(
            f"Every candidate's effect on {'an' if len(t) > 1 else 'the'} exposure is zero, so "
            "there is no instrument. Check the exposure's column."
        )
    k = np.median(se[:, -1:] / se[:, :-1], axis=0)
    return np.append(t, np.exp(np.log(k * t).mean()))


def _groups(correlation: Floats | None, size: int) -> list[Ints]:
    """The sets of candidates that correlations connect, stacked by their size."""
    if correlation is None:
        return [np.arange(size)[:, None]]
    labels = connected_components(correlation != 0, directed=False)[1]
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels)[labels]
    return [order[sizes[order] == each].reshape(-1, each) for each in np.unique(sizes)]


def _within(matrix: Floats | None, members: Ints) -> Floats:
    if matrix is None:
        return np.ones((len(members), 1, 1))
    return matrix[members[:, :, None], members[:, None]]
