"""A data set: sufficient statistics, with the names and the history that a reader needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TYPE_CHECKING, Literal

import pandas as pd
from numpy.typing import ArrayLike

from massive_pp.data import joint
from massive_pp.data.arguments import recording
from massive_pp.data.dropping import EXCLUDED, chosen_candidates, without
from massive_pp.data.moments import candidate_names, duplicate_warnings, moments_from_matrix
from massive_pp.data.reasons import reasons_table
from massive_pp.data.statistics import Associations, Moments, Sampling
from massive_pp.errors import InputError
from massive_pp.readers.individual.options import Missing, Options, as_texts
from massive_pp.readers.saved import read_result
from massive_pp.readers.summary.exposures import Exposures, exposure_requests
from massive_pp.readers.summary.harmonising.alleles import Palindromes
from massive_pp.readers.summary.ld.correlations import LdSource
from massive_pp.readers.summary.ld.panel import Prefix
from massive_pp.readers.summary.options import Columns, Design, OutcomeScale, Request, Selection
from massive_pp.readers.summary.pipeline import read_summary
from massive_pp.readers.summary.steiger import steiger_failures
from massive_pp.readers.tables import Source, open_table
from massive_pp.settings import check_flag

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Data:
    """A study's candidates, exposure and outcome, as `fit` analyses them.

    Build one with `from_individual`, `from_formula`, `from_summary` or `from_moments`. It never
    holds individual rows.

    Attributes
    ----------
    statistics
        All that the likelihood sees: one sample's moments, or two samples' associations.
    names
        The candidates in use, in input order.
    dropped
        The candidates that were left out: name, reason.
    flipped
        The candidates whose alleles were realigned: name, reason.
    exposure
        The exposure's name.
    outcome
        The outcome's name.
    outcome_scale
        ``"linear"``, ``"log-odds"``, or ``"risk-difference"`` for individual rows whose outcome is
        0 or 1. It is None if it is not known.
    source
        ``"individual"``, ``"moments"`` or ``"summary"``.
    warnings
        Reasons for doubt. `fit` issues them and keeps them in its result.
    notes
        Plain facts about how the input was read.
    exposures
        The exposures' names where there are several, and only then. ``exposure`` joins them.
    variants
        What summary statistics say of each candidate besides its associations, a row each:
        effect_allele, other_allele, chromosome (text, "" if unknown), and position, frequency,
        n_exposure, n_outcome (numbers, NaN if unknown).

    Examples
    --------
    >>> data = mp.Data.from_individual("study.csv", exposure="bmi", outcome="sbp")
    >>> data.names, data.dropped
    """

    statistics: Moments | Associations
    names: list[str]
    dropped: pd.DataFrame = field(default_factory=reasons_table)
    flipped: pd.DataFrame = field(default_factory=reasons_table)
    exposure: str = "exposure"
    outcome: str = "outcome"
    outcome_scale: Literal["linear", "log-odds", "risk-difference"] | None = None
    source: Literal["individual", "moments", "summary"] = "moments"
    associations: Associations | None = None
    """The marginal associations, where the input was summary statistics."""
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    exposures: tuple[str, ...] = ()
    variants: pd.DataFrame | None = None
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

    @classmethod
    @recording
    def from_individual(
        cls,
        table: Source,
        *,
        exposure: str | Sequence[str] = "x",
        outcome: str = "y",
        candidates: Sequence[str] | None = None,
        covariates: Sequence[str] = (),
        intercept: bool = True,
        categorical: Sequence[str] = (),
        missing: Missing = (),
        fixed_effects: Sequence[str] = (),
        cluster: str | Sequence[str] | None = None,
        weights: str | None = None,
        robust_errors: bool | None = None,
        preselect: Literal["lasso"] | None = None,
        outcome_scale: OutcomeScale | None = None,
        drop_reference: bool = False,
        keep_singletons: bool = False,
        exclude: Sequence[str] = (),
    ) -> "Data":
        """Read a table with a row for each individual.

        Parameters
        ----------
        table
            A path, or a pandas, Polars or Arrow table. Text and Parquet files are streamed, so they
            may be larger than memory.
        exposure, outcome
            Column names. A list of exposures asks for the direct effect of each.
        candidates
            The candidate instruments. By default, every other numeric column. Categories become
            indicators. Where candidates sum to a constant, as those do, all are kept.
        covariates
            Columns to project out of all the others. Categories become indicators. With k
            covariates and an intercept, n = rows − k − 1.
        intercept
            False uses raw moments, as the paper does, and n = rows − k. The answer then depends
            on where each column has its zero.
        categorical
            Candidates or covariates whose numbers stand for categories.
        missing
            Codes for a missing value: ``[-9, "refused"]`` in every column, or ``{"bmi": [-9]}``.
        fixed_effects
            Factors to absorb, with any number of levels. Each level costs a degree of freedom,
            unless the factor is nested in the clusters.
        cluster
            A column whose groups may have correlated errors, or two such columns.
        weights
            A column of sampling or precision weights. Their scale does not matter.
        robust_errors
            True allows for unequal variances in the posterior and in every classical error, as
            `cluster` and `weights` do. By default only the posterior does, with a warning, and only
            where they clearly matter. False never does.
        preselect
            "lasso" keeps the candidates that predict the exposure. They may outnumber the rows.
        outcome_scale
            For an outcome that is 0 or 1, "log-odds" gives a log odds ratio, under the robust
            prior. By default the effect is a risk difference.
        drop_reference
            True leaves out one of the candidates that sum to a constant, and so assumes it valid.
        keep_singletons
            True keeps the rows that are alone in their level of a fixed effect.
        exclude
            Candidates to leave out, by their names in `names`. They stay as covariates.

        Examples
        --------
        >>> mp.Data.from_individual(frame, exposure="bmi", outcome="sbp", candidates=["g1", "g2"],
        ...                         covariates=["age", "sex"], cluster="clinic", weights="weight")
        """
        from massive_pp.readers.individual.sample import read_individual

        opened = open_table(table)
        options = Options.of(
            opened,
            categorical=categorical,
            missing=missing,
            fixed_effects=fixed_effects,
            cluster=cluster,
            weights=weights,
            robust_errors=robust_errors,
            preselect=preselect,
            outcome_scale=outcome_scale,
            drop_reference=drop_reference,
            keep_singletons=keep_singletons,
            exclude=exclude,
        )
        sample = read_individual(
            opened, exposure, outcome, candidates, covariates, intercept, options
        )
        return cls(**sample.fields(opened), source="individual")

    @classmethod
    @recording
    def from_formula(
        cls,
        formula: str,
        table: Source,
        *,
        categorical: Sequence[str] = (),
        missing: Missing = (),
        fixed_effects: Sequence[str] = (),
        cluster: str | Sequence[str] | None = None,
        weights: str | None = None,
        robust_errors: bool | None = None,
        preselect: Literal["lasso"] | None = None,
        outcome_scale: OutcomeScale | None = None,
        drop_reference: bool = False,
        keep_singletons: bool = False,
        exclude: Sequence[str] = (),
    ) -> "Data":
        """Read individuals by a formula: ``outcome ~ covariates + [exposures ~ candidates]``.

        It is written as in linearmodels, except that the intercept is there unless the covariates
        say ``0 +``. Terms combine with ``+ - * : /``, and backticks quote a name. A formula cannot
        run code. Besides arithmetic and comparisons inside ``I()``, it may use ``C(column)``,
        ``C(column, Treatment(reference))``, center, scale, standardize, poly, bs, cr, log, log2,
        log10, log1p, exp, sqrt, abs, square, power, sin, cos, tanh, arcsinh, floor, minimum and
        maximum.

        The columns that it uses are held in memory. The keywords are those of `from_individual`.

        Examples
        --------
        >>> mp.Data.from_formula("sbp ~ age + I(age**2) + C(sex) + [bmi ~ g1 + g2 + g3]", frame)
        """
        from massive_pp.readers.formula.matrices import read_formula
        from massive_pp.readers.formula.parsing import parse

        parts, opened = parse(formula), open_table(table)
        options = Options.of(
            opened,
            categorical=categorical,
            missing=missing,
            fixed_effects=fixed_effects,
            cluster=cluster,
            weights=weights,
            robust_errors=robust_errors,
            preselect=preselect,
            outcome_scale=outcome_scale,
            drop_reference=drop_reference,
            keep_singletons=keep_singletons,
            exclude=exclude,
        )
        return cls(**read_formula(opened, parts, options).fields(opened), source="individual")

    @classmethod
    @recording
    def from_summary(
        cls,
        exposure_table: Exposures,
        outcome_table: Source | None = None,
        *,
        n_exposure: float | None = None,
        n_outcome: float | None = None,
        observational: float | None = None,
        error_correlation: float | LdSource = 0.0,
        ld: LdSource | None = None,
        panel: Prefix | None = None,
        frequencies: Source | None = None,
        outcome_scale: OutcomeScale | None = None,
        palindromes: Palindromes = "infer",
        n_observational: float | None = None,
        allele_copies: int = 2,
        intercept: bool = True,
        exposure: str | Sequence[str] | None = None,
        outcome: str | None = None,
        exposure_columns: Columns | Mapping[str, Columns] | None = None,
        outcome_columns: Columns | None = None,
        frequency_columns: Columns | None = None,
        min_z: float | None = None,
        clump_kb: float | None = None,
        clump_r2: float | None = None,
        selected_z: float | None = None,
        steiger: bool = False,
        exclude: Sequence[str] = (),
    ) -> "Data":
        """Read GWAS summary statistics. The format is recognised, and files are streamed.

        Parameters
        ----------
        exposure_table, outcome_table
            DataFrames or paths. Two tables are harmonised here; one holds both traits.
            For several exposures, `exposure_table` is a list of tables or ``{name: table}``.
        observational
            The slope of outcome on exposure. With it the paper's one-sample model is fitted,
            and without it the two-sample model.
        n_exposure, n_outcome, n_observational
            Sample sizes, in place of the tables' own. The one-sample model takes the smallest.
        error_correlation
            For overlapping samples in the two-sample model: the correlation of a variant's two
            estimation errors, about corr(X, Y) × n_shared/√(n_exposure × n_outcome). For K
            exposures, a K×K matrix, or (K+1)×(K+1) with the outcome last: an array, a DataFrame
            labelled with their names, or a path.
        ld
            Signed correlations between the variants: a square matrix or a list of pairs.
        panel
            In place of `ld`, the prefix of a PLINK fileset (.bed, .bim and .fam) to compute
            them from.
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
            The trait to use from a table of several. If a table names none, a label. A list of
            exposures picks several: from a column of traits, or by columns such as
            LDL_beta, LDL_se.
        exposure_columns, outcome_columns, frequency_columns
            Columns that are not recognised, by role: ``{"beta": "ldl", "se": "ldl_se"}``.
            For several exposures, also ``{"LDL": {"beta": ..., "se": ...}, "HDL": {...}}``.
        min_z, clump_kb, clump_r2
            Select variants whose |z| for any exposure is at least `min_z`. Then keep only the
            strongest of those within `clump_kb` kilobases, or with r² above `clump_r2`.
        selected_z
            The |z| at which the candidates were chosen in the exposure's own sample, for the
            winner's curse. It defaults to `min_z`; 0 says that another study chose them.
        steiger
            True drops the variants that explain significantly more of the outcome than of the
            exposure. It needs both sample sizes.
        exclude
            Variants to leave out after any clumping, as `drop` does.

        Examples
        --------
        >>> mp.Data.from_summary("bmi.tsv.gz", "chd.tsv.gz", min_z=5.45, clump_kb=10_000)
        >>> lipids = {"LDL": "ldl.tsv.gz", "HDL": "hdl.tsv.gz"}
        >>> mp.Data.from_summary(lipids, "chd.tsv.gz", min_z=5.45, clump_r2=0.001, panel="panel")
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
        trait = None if outcome is None else str(outcome)
        fields = read_summary(
            exposure_requests(exposure_table, exposure, exposure_columns, n_exposure),
            Request(outcome_table, outcome_columns, trait, n=n_outcome),
            Request(frequencies, frequency_columns),
            ld,
            panel,
            Selection(min_z, clump_kb, clump_r2, selected_z),
            design,
        )
        data = cls(**fields, source="summary").drop(exclude)
        if not check_flag("steiger", steiger):
            return data
        assert data.associations
        failures, notes = steiger_failures(data.associations, data.variants)
        data = replace(data, notes=(*data.notes, *notes))
        return replace(data, **without(data, failures)) if failures else data

    @classmethod
    def from_moments(
        cls,
        second_moments: ArrayLike,
        n: float,
        *,
        candidate_sd: ArrayLike | None = None,
        names: Sequence[str] | None = None,
        exclude: Sequence[str] = (),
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
        exclude
            Candidates to leave out, as `drop` does.

        Examples
        --------
        >>> mp.Data.from_moments(frame[["g1", "g2", "g3", "bmi", "sbp"]].cov(), len(frame))
        """
        moments = moments_from_matrix(second_moments, n, candidate_sd)
        exposure, outcome = "exposure", "outcome"
        if isinstance(second_moments, pd.DataFrame):
            *labels, x, y = second_moments.columns
            if isinstance(x, str) and isinstance(y, str):
                names, exposure, outcome = labels if names is None else names, x, y
        names = candidate_names(names, len(moments.effects))
        warnings = tuple(duplicate_warnings(moments, names))
        return cls(moments, names, exposure=exposure, outcome=outcome, warnings=warnings).drop(
            exclude
        )

    @classmethod
    def from_result(cls, idata: "xr.DataTree") -> "Data":
        """The data of a result, to fit again. The result may have been saved by any release.

        Examples
        --------
        >>> mp.Data.from_result(mp.load("result.nc")).names
        """
        return cls(**read_result(idata))

    def drop(self, names: Sequence[str]) -> "Data":
        """The same data without these candidates. Nothing is clumped again.

        A candidate that is correlated with the others, as any in individual rows is, stays as a
        covariate, so that its direct effect cannot leak into theirs. An unknown name is refused.

        Examples
        --------
        >>> data.drop(["G1"]).dropped
        """
        if not (asked := as_texts(names)):
            return self
        out = chosen_candidates(asked, self.names, list(self.dropped["name"]))
        if not out.any():
            return self
        return replace(self, **without(self, dict.fromkeys(compress(self.names, out), EXCLUDED)))

    to_frame = joint.to_frame
    covariance = joint.covariance


def check_data(data: object) -> None:
    """Refuse anything but a `Data`."""
    if not isinstance(data, Data):
        raise InputError(
            f"data must be a massive_pp.Data, not {type(data).__name__}. Build one with "
            "Data.from_individual, Data.from_formula, Data.from_summary or Data.from_moments."
        )
