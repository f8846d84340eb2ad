"""`massive-pp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import massive_pp as mp
from massive_pp.cli import options
from massive_pp.cli.run import writing
from massive_pp.cli.terminal import tell
from massive_pp.progress import showing


def report(
    result: options.Result,
    out: Annotated[Path, Option(metavar="REPORT.html", help="Where to write the report.")],
    robust: options.Robust = True,
    exposure_name: options.ExposureName = None,
    outcome_name: options.OutcomeName = None,
    sensitivity: options.Sensitivity = None,
    validate: options.Validate = False,
) -> None:
    """Write a saved result as one HTML file that works offline."""
    with writing([out], [result]), showing(True):
        mp.report(
            mp.load(result),
            out,
            robust=robust,
            exposure_name=exposure_name or None,
            outcome_name=outcome_name,
            sensitivity=sensitivity,
            validate=validate,
        )
    tell(f"Wrote the report to {out}.")
