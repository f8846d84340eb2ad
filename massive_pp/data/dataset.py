"""A data set: sufficient statistics, with the names and the history that a reader needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from massive_pp.data.individual import read_individual
from massive_pp.data.moments import candidate_names, moments_from_matrix
from massive_pp.data.statistics import Associations, Moments
from massive_pp.data.tables import Source


def reasons_table(reasons: Sequence[tuple[str, str]] = ()) -> pd.DataFrame:
    """Put (name, reason) pairs in the form of `Data.dropped` and `Data.flipped`."""
    return pd.DataFrame(list(reasons), columns=["name", "reason"], dtype=str)


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """What `fit` analyses. Build one with `from_individual`, `from_summary` or `from_moments`.

    It never holds individual rows.

    Examples
    --------
    >>> data = mp.Data.from_individual("study.csv", exposure="bmi", outcome="sbp")
    >>> data.names, data.dropped
    """

    statistics: Moments | Associations
    """All that the likelihood sees: `Moments` for the paper's model, else two samples."""
    names: list[str]
    """The candidates in use, in input order."""
    dropped: pd.DataFrame = field(default_factory=reasons_table)
    """The candidates that were left out: name, reason."""
    flipped: pd.DataFrame = field(default_factory=reasons_table)
    """The candidates whose alleles were realigned: name, reason."""
    exposure: str = "exposure"
    outcome: str = "outcome"
    outcome_scale: Literal["linear", "log-odds"] | None = None
    source: Literal["individual", "moments", "summary"] = "moments"
    associations: Associations | None = None
    """The marginal associations, where the input was summary statistics."""
    warnings: tuple[str, ...] = ()
    """Reasons for doubt. `fit` issues them and keeps them in its result."""
    notes: tuple[str, ...] = ()
    """Plain facts about how the input was read."""

    def __repr__(self) -> str:
        parts = [f"{self.exposure!r} -> {self.outcome!r}", f"candidates={len(self.names)}"]
        if isinstance(self.statistics, Moments):
            parts.append(f"n={self.statistics.n:.12g}")
        if len(self.dropped):
            parts.append(f"dropped={len(self.dropped)}")
        return f"Data({', '.join(parts)}, source={self.source!r})"

    @classmethod
    def from_individual(
        cls,
        table: Source,
        *,
        exposure: str = "x",
        outcome: str = "y",
        candidates: Sequence[str] | None = None,
        covariates: Sequence[str] = (),
        intercept: bool = True,
    ) -> "Data":
        """Read a table with a row for each individual.

        Parameters
        ----------
        table
            A DataFrame or a path. A file is streamed, so it may be larger than memory.
        exposure, outcome
            Column names.
        candidates
            The candidate instruments. By default, every other numeric column.
        covariates
            Columns to project out of all the others. Text becomes indicators. With k covariates
            and an intercept, n = rows − k − 1.
        intercept
            False uses raw moments, as the paper does, and n = rows − k. The answer then depends
            on where each column has its zero.

        Examples
        --------
        >>> mp.Data.from_individual(frame, exposure="school", outcome="wage", covariates=["age"])
        """
        sample = read_individual(table, exposure, outcome, candidates, covariates, intercept)
        return cls(
            sample.moments,
            sample.names,
            dropped=reasons_table(sample.dropped),
            exposure=sample.exposure,
            outcome=sample.outcome,
            source="individual",
            warnings=tuple(sample.warnings),
            notes=tuple(sample.notes),
        )

    @classmethod
    def from_moments(
        cls,
        second_moments: ArrayLike,
        n: float,
        *,
        candidate_sd: ArrayLike | None = None,
        names: Sequence[str] | None = None,
    ) -> "Data":
        """Take the (J+2)×(J+2) second moments of (G, X, Y), in that order, as they are given.

        Parameters
        ----------
        second_moments
            A covariance matrix, or raw moments. A diagonal G block means independent candidates.
        n
            The sample size.
        candidate_sd
            The candidates' standard deviations, which set the scale of the priors. By default,
            the root of the diagonal.
        names
            The J candidates' names. By default a DataFrame's own, or else G1, G2, ...

        Examples
        --------
        >>> mp.Data.from_moments(frame[["g1", "g2", "g3", "x", "y"]].cov(), len(frame))
        """
        moments = moments_from_matrix(second_moments, n, candidate_sd)
        count = len(moments.effects)
        if isinstance(second_moments, pd.DataFrame):
            *labels, exposure, outcome = second_moments.columns
            if isinstance(exposure, str) and isinstance(outcome, str):
                names = candidate_names(labels if names is None else names, count)
                return cls(moments, names, exposure=exposure, outcome=outcome)
        return cls(moments, candidate_names(names, count))
