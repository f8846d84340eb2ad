"""A data set: sufficient statistics, with the names and the history that a reader needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import pandas as pd
from numpy.typing import ArrayLike

from massive_pp.data.arguments import recording
from massive_pp.data.from_rows import from_formula, from_individual
from massive_pp.data.from_summary import from_summary
from massive_pp.data.moments import candidate_names, moments_from_matrix
from massive_pp.data.reasons import reasons_table
from massive_pp.data.statistics import Associations, Moments, Sampling
from massive_pp.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """What `fit` analyses.

    Build one with `from_individual`, `from_formula`, `from_summary` or `from_moments`. It never
    holds individual rows.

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
    exposures: tuple[str, ...] = ()
    """The exposures' names where there are several, and only then. `exposure` joins them."""
    variants: pd.DataFrame | None = None
    """What summary statistics say of each candidate besides its associations, a row each:
    effect_allele, other_allele, chromosome (text, "" if unknown), and position, frequency,
    n_exposure, n_outcome (numbers, NaN if unknown)."""
    sampling: Sampling | None = None
    """Where the input was individual rows: their clusters, and what robust errors need."""
    arguments: Mapping[str, str] = field(default_factory=dict)
    """The constructor's arguments that differ from its defaults, as short texts without folders."""

    def __repr__(self) -> str:
        parts = [f"{self.exposure!r} -> {self.outcome!r}", f"candidates={len(self.names)}"]
        if isinstance(self.statistics, Moments):
            parts.append(f"n={self.statistics.n:.12g}")
        if len(self.dropped):
            parts.append(f"dropped={len(self.dropped)}")
        return f"Data({', '.join(parts)}, source={self.source!r})"

    from_individual = classmethod(recording(from_individual))
    from_formula = classmethod(recording(from_formula))
    from_summary = classmethod(recording(from_summary))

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
        >>> mp.Data.from_moments(frame[["g1", "g2", "g3", "bmi", "sbp"]].cov(), len(frame))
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
            "Data.from_individual, Data.from_formula, Data.from_summary or Data.from_moments."
        )
