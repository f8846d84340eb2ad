"""A data set: sufficient statistics, with the names and the history that a reader needs."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from massive_pp.data.individual import read_individual
from massive_pp.data.moments import candidate_names, moments_from_matrix
from massive_pp.data.statistics import Associations, Moments
from massive_pp.data.summary.alleles import Palindromes
from massive_pp.data.summary.ld_files import LdSource
from massive_pp.data.summary.options import Columns, Design, OutcomeScale, Selection
from massive_pp.data.summary.pairing import Request
from massive_pp.data.summary.pipeline import read_summary
from massive_pp.data.tables import Source
from massive_pp.errors import InputError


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
    def from_summary(
        cls,
        exposure_table: Source,
        outcome_table: Source | None = None,
        *,
        n_exposure: float | None = None,
        n_outcome: float | None = None,
        observational: float | None = None,
        error_correlation: float = 0.0,
        ld: LdSource | None = None,
        frequencies: Source | None = None,
        outcome_scale: OutcomeScale | None = None,
        palindromes: Palindromes = "infer",
        n_observational: float | None = None,
        allele_copies: int = 2,
        intercept: bool = True,
        exposure: str | None = None,
        outcome: str | None = None,
        exposure_columns: Columns | None = None,
        outcome_columns: Columns | None = None,
        frequency_columns: Columns | None = None,
        min_z: float | None = None,
        clump_kb: float | None = None,
        clump_r2: float | None = None,
    ) -> "Data":
        """Read GWAS summary statistics. The format is recognised, and files are streamed.

        Parameters
        ----------
        exposure_table, outcome_table
            DataFrames or paths. Two tables are harmonised here; one holds both traits.
        observational
            The slope of outcome on exposure. With it the paper's one-sample model is fitted,
            and without it the two-sample model.
        n_exposure, n_outcome, n_observational
            Sample sizes, in place of the tables' own. The one-sample model takes the smallest.
        error_correlation
            For overlapping samples in the two-sample model: the correlation of a variant's two
            estimation errors, about corr(X, Y) × n_shared/√(n_exposure × n_outcome).
        ld
            Signed correlations between the variants: a square matrix or a list of pairs.
        frequencies
            A third table, of allele frequencies.
        outcome_scale
            "log-odds" or "linear". A table of odds ratios says so itself.
        palindromes
            For A/T and C/G variants: "infer" the strand from the frequencies, trust the letters
            ("forward"), or "drop" them.
        allele_copies, intercept
            For the one-sample model: the copies of each allele that a person has, and False for
            the paper's raw moments.
        exposure, outcome
            The trait to use from a table of several. If a table names none, a label.
        exposure_columns, outcome_columns, frequency_columns
            Columns that are not recognised, by role: ``{"beta": "ldl", "se": "ldl_se"}``.
        min_z, clump_kb, clump_r2
            Select variants whose |z| for the exposure is at least `min_z`. Then keep only the
            strongest of those within `clump_kb` kilobases, or with r² above `clump_r2`.

        Examples
        --------
        >>> mp.Data.from_summary("bmi.tsv.gz", "chd.tsv.gz", min_z=5.45, clump_kb=10_000)
        """
        design = Design(
            n_exposure=n_exposure,
            n_outcome=n_outcome,
            observational=observational,
            n_observational=n_observational,
            error_correlation=error_correlation,
            allele_copies=allele_copies,
            intercept=intercept,
            outcome_scale=outcome_scale,
            palindromes=palindromes,
        )
        summary = read_summary(
            Request(exposure_table, exposure_columns, exposure),
            Request(outcome_table, outcome_columns, outcome),
            Request(frequencies, frequency_columns),
            ld,
            Selection(min_z, clump_kb, clump_r2),
            design,
        )
        return cls(
            summary.statistics,
            [candidate.name for candidate in summary.candidates],
            dropped=reasons_table(summary.ledger.dropped),
            flipped=reasons_table([(c.name, c.flip) for c in summary.candidates if c.flip]),
            exposure=summary.exposure,
            outcome=summary.outcome,
            outcome_scale=summary.outcome_scale,
            source="summary",
            associations=summary.associations,
            warnings=tuple(summary.ledger.warnings),
            notes=tuple(summary.ledger.notes),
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


def check_data(data: object) -> None:
    """Refuse anything but a `Data`."""
    if not isinstance(data, Data):
        raise InputError(
            f"data must be a massive_pp.Data, not {type(data).__name__}. Build one with "
            "Data.from_individual, Data.from_summary or Data.from_moments."
        )
