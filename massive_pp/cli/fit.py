"""`massive-pp fit`."""

import csv
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import massive_pp as mp
from massive_pp.cli.run import Run, with_run_options


@with_run_options
def fit(
    run: Run,
    file: Annotated[Path, Argument(metavar="FILE", help="A table with a row for each individual.")],
    exposure: Annotated[str, Option(metavar="COLUMN", help="The possible cause.")],
    outcome: Annotated[str, Option(metavar="COLUMN", help="What it may affect.")],
    candidates: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="The candidate instruments. By default, all other numbers."),
    ] = None,
    covariates: Annotated[
        list[str] | None,
        Option(metavar="C,D", help="Columns to adjust for. Text becomes indicators."),
    ] = None,
    intercept: Annotated[
        bool, Option(help="Centre the columns. The paper does not, and uses raw moments.")
    ] = True,
) -> None:
    """Estimate a causal effect from individual-level data."""
    data = mp.Data.from_individual(
        file,
        exposure=exposure,
        outcome=outcome,
        candidates=_names(candidates) if candidates else None,
        covariates=_names(covariates or []),
        intercept=intercept,
    )
    run.analyse(data)


def _names(lists: list[str]) -> list[str]:
    """Split at commas and line ends, but not inside double quotes."""
    lines = [line for text in lists for line in text.splitlines()]
    rows = csv.reader(lines, skipinitialspace=True)
    return [name for row in rows for name in row if name.strip()]
