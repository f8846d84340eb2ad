"""The constructor of `Data` for GWAS summary statistics."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from massive_pp.data.summary.exposures import Exposures, exposure_requests
from massive_pp.data.summary.harmonising.alleles import Palindromes
from massive_pp.data.summary.ld.correlations import LdSource
from massive_pp.data.summary.ld.panel import Prefix
from massive_pp.data.summary.options import Columns, Design, OutcomeScale, Request, Selection
from massive_pp.data.summary.pipeline import read_summary
from massive_pp.data.tables import Source

if TYPE_CHECKING:
    from massive_pp.data.dataset import Data


def from_summary(
    cls: "type[Data]",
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
        In place of `ld`, the prefix of a PLINK fileset (.bed, .bim and .fam) to compute them from.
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
        exposures picks several: from a column of traits, or by columns such as LDL_beta, LDL_se.
    exposure_columns, outcome_columns, frequency_columns
        Columns that are not recognised, by role: ``{"beta": "ldl", "se": "ldl_se"}``.
        For several exposures, also ``{"LDL": {"beta": ..., "se": ...}, "HDL": {...}}``.
    min_z, clump_kb, clump_r2
        Select variants whose |z| for any exposure is at least `min_z`. Then keep only the
        strongest of those within `clump_kb` kilobases, or with r² above `clump_r2`.
    selected_z
        The |z| at which the candidates were chosen in the exposure's own sample, for the
        winner's curse. It defaults to `min_z`; 0 says that another study chose them.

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
    return cls(**fields, source="summary")
