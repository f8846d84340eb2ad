"""The constructors of `Data` for tables with a row for each individual."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from massive_pp.data.individual import read_individual
from massive_pp.data.reasons import reasons_table
from massive_pp.data.tables import Source

if TYPE_CHECKING:
    from massive_pp.data.dataset import Data


def from_individual(
    cls: "type[Data]",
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
