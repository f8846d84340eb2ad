"""`Simulation`, and the pieces that the designs share."""

from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from massive_pp.arrays import Bools, Floats
from massive_pp.data.dataset import Data
from massive_pp.data.moments import candidate_names
from massive_pp.errors import InputError
from massive_pp.settings import available_memory

BYTES_PER_CELL = 30
"""The peak memory of drawing a table of individuals and reading it."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study and the truth behind it. Effects are per allele.

    Attributes
    ----------
    data
        What to give to `fit`.
    table
        What ``data`` was made from: individuals (G1, G2, ..., x, y), or summary statistics.
    beta
        The causal effect: a number, or an array with one for each of several exposures.
    invalid
        Whether each candidate is truly invalid.
    gamma
        Each candidate's true strength.
    alpha
        Each candidate's true direct effect.
    candidate_sd
        The candidates' standard deviations: √(2p(1 − p)) for alleles of frequency p.
    observational
        The slope of outcome on exposure that goes with a summary table, if one was asked for.

    Examples
    --------
    >>> study = mp.simulate(seed=1)
    >>> mp.summary(mp.fit(study.data), truth=study.beta)
    """

    data: Data
    table: pd.DataFrame = field(repr=False)
    beta: Any
    invalid: Bools = field(repr=False)
    gamma: Floats = field(repr=False)
    alpha: Floats = field(repr=False)
    candidate_sd: Floats = field(repr=False)
    observational: float | None = None


def check(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, *, whole: bool = False
) -> None:
    number: Any = isinstance(value, Integral if whole else Real)
    if not (number and abs(value) < np.inf and low <= value <= high):
        bounds = f" from {low:,}" * (low > -np.inf) + f" to {high:,}" * (high < np.inf)
        raise InputError(f"{name} must be a {'whole ' * whole}number{bounds}, not {value!r}.")


def draw_candidates(
    rng: np.random.Generator, count: int, valid: int, limit: int
) -> tuple[Floats, Bools]:
    """The allele frequencies, and which candidates are invalid."""
    check("candidates", count, 1, limit, whole=True)
    check("valid", valid, 0, count, whole=True)
    return rng.uniform(0.1, 0.9, count), np.arange(count) >= valid


def binomial_sd(frequency: Floats) -> Floats:
    return np.sqrt(2 * frequency * (1 - frequency))


def signs(rng: np.random.Generator, count: int) -> Floats:
    return 2.0 * rng.integers(2, size=count) - 1


def summary_table(estimates: Floats, se: Floats, n: float) -> pd.DataFrame:
    """Two GWAS of size n, in TwoSampleMR's columns. The arrays have a column for each trait."""
    columns: dict[str, Any] = {"SNP": candidate_names(None, len(estimates))}
    for k, trait in enumerate(("exposure", "outcome")):
        columns |= {f"beta.{trait}": estimates[:, k], f"se.{trait}": se[:, k]}
        columns[f"samplesize.{trait}"] = n
    return pd.DataFrame(columns)


def autoregressive(correlation: float, size: int) -> Floats:
    """The correlations of a sequence in which neighbours have `correlation`."""
    order = np.arange(size)
    return correlation ** np.abs(order[:, None] - order)


def check_rows(n: int, columns: int) -> None:
    """Refuse too few rows, and at once too many for the memory."""
    check("n", n, columns + 3, whole=True)
    if (needed := BYTES_PER_CELL * int(n) * (columns + 2)) > available_memory():
        raise InputError(
            f"{n:,} rows need about {needed // 10**9:,} GB of memory, which is more than there "
            "is. Lower n, or use the design 'gwas', which draws no individuals."
        )
