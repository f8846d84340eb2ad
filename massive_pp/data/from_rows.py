"""The constructors of `Data` for tables with a row for each individual."""

from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Literal

from massive_pp.data.individual.options import Missing, Options
from massive_pp.data.reasons import reasons_table
from massive_pp.data.tables import Source, Table, open_table

if TYPE_CHECKING:
    from massive_pp.data.dataset import Data
    from massive_pp.data.individual.sample import Sample


def from_individual(
    cls: "type[Data]",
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
    cluster: str | None = None,
    weights: str | None = None,
    robust_errors: bool | None = None,
    preselect: Literal["lasso"] | None = None,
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
        indicators, each compared with the first.
    covariates
        Columns to project out of all the others. Categories become indicators. With k covariates
        and an intercept, n = rows − k − 1.
    intercept
        False uses raw moments, as the paper does, and n = rows − k. The answer then depends
        on where each column has its zero.
    categorical
        Candidates or covariates whose numbers stand for categories.
    missing
        Codes for a missing value: ``[-9, "refused"]`` in every column, or ``{"bmi": [-9]}``.
    fixed_effects
        Factors to absorb, with any number of levels. Each level costs a degree of freedom.
    cluster
        A column whose groups may have correlated errors.
    weights
        A column of sampling or precision weights. Their scale does not matter.
    robust_errors
        True allows for unequal variances in the posterior and in every classical error, as
        `cluster` and `weights` do. By default only the posterior does, with a warning, and only
        where they clearly matter. False never does.
    preselect
        "lasso" keeps the candidates that predict the exposure. There may then be more than rows.

    Examples
    --------
    >>> mp.Data.from_individual(frame, exposure="bmi", outcome="sbp", candidates=["g1", "g2", "g3"],
    ...                         covariates=["age", "sex"], cluster="clinic", weights="weight")
    """
    from massive_pp.data.individual.sample import read_individual

    opened = open_table(table)
    options = Options.of(
        opened, categorical, missing, fixed_effects, cluster, weights, robust_errors, preselect
    )
    sample = read_individual(opened, exposure, outcome, candidates, covariates, intercept, options)
    return _as_data(cls, sample, opened)


def from_formula(
    cls: "type[Data]",
    formula: str,
    table: Source,
    *,
    categorical: Sequence[str] = (),
    missing: Missing = (),
    fixed_effects: Sequence[str] = (),
    cluster: str | None = None,
    weights: str | None = None,
    robust_errors: bool | None = None,
    preselect: Literal["lasso"] | None = None,
) -> "Data":
    """Read individuals by a formula: ``outcome ~ covariates + [exposures ~ candidates]``.

    It is written as in linearmodels, except that the intercept is there unless the covariates say
    ``0 +``. Terms combine with ``+ - * : /``, and backticks quote a name. A formula cannot run
    code. Besides arithmetic and comparisons inside ``I()``, it may use ``C(column)``,
    ``C(column, Treatment(reference))``, center, scale, standardize, poly, bs, cr, log, log2, log10,
    log1p, exp, sqrt, abs, square, power, sin, cos, tanh, arcsinh, floor, minimum and maximum.

    The columns that it uses are held in memory. The keywords are those of `from_individual`.

    Examples
    --------
    >>> mp.Data.from_formula("sbp ~ age + I(age**2) + C(sex) + [bmi ~ g1 + g2 + g3]", frame)
    """
    from massive_pp.data.formula.matrices import read_formula
    from massive_pp.data.formula.parsing import parse

    parts, opened = parse(formula), open_table(table)
    options = Options.of(
        opened, categorical, missing, fixed_effects, cluster, weights, robust_errors, preselect
    )
    return _as_data(cls, read_formula(opened, parts, options), opened)


def _as_data(cls: "type[Data]", sample: "Sample", table: Table) -> "Data":
    def shareable(messages: list[str]) -> tuple[str, ...]:
        file = PureWindowsPath(table.name).name  # It splits at either kind of slash.
        return tuple(message.replace(table.name, file) for message in messages)

    *exposures, outcome = sample.traits
    return cls(
        sample.moments,
        sample.names,
        dropped=reasons_table(list(sample.remarks.dropped.items())),
        exposure=", ".join(exposures),
        outcome=outcome,
        source="individual",
        warnings=shareable(sample.remarks.warnings),
        notes=shareable(sample.remarks.notes),
        exposures=tuple(exposures) if exposures[1:] else (),
        sampling=sample.sampling,
    )
