"""What every model observes: each candidate's estimated effects on the traits, and their errors."""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations, Moments

type Observed = dict[str, tuple[tuple[str, ...], Floats]]


def coordinates(data: Data) -> dict[str, list[str]]:
    """The labels of each dimension."""
    exposures = list(data.exposures) or ["exposure"]
    labels = {"candidate": list(data.names), "trait": [*exposures, "outcome"]}
    return labels | ({"exposure": exposures} if data.exposures else {})


def observed(statistics: Moments | Associations) -> Observed:
    """The dimensions and the values of each observed variable."""
    if isinstance(statistics, Associations):
        return {"associations": (("candidate", "trait"), associations(statistics)[0])}
    on_exposure, several = statistics.effects[:, :-1], statistics.effects.shape[1] > 2
    return {
        "on_exposure": (("candidate", "exposure"), on_exposure)
        if several
        else (("candidate",), on_exposure[:, 0]),
        "on_outcome": (("candidate",), statistics.effects[:, -1]),
    }


def associations(given: Associations) -> tuple[Floats, Floats, Floats]:
    """The estimates and their errors, a column for each trait, and those errors' correlations."""
    between = np.asarray(given.error_correlation, dtype=float)
    return (
        np.column_stack([given.exposure, given.outcome]),
        np.column_stack([given.exposure_se, given.outcome_se]),
        between if between.ndim else np.array([[1, between], [between, 1]]),
    )


def joint_to_marginal(given: Associations) -> Floats:
    """The matrix that turns effects into a GWAS's associations. 1/se stands in for sd(G)."""
    assert given.ld is not None
    errors = associations(given)[1][:, :-1]
    se = np.exp(np.log(errors).mean(axis=1))
    return given.ld * se[:, None] / se
