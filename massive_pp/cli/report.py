"""`massive-pp report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import massive_pp as mp
from massive_pp.cli import options
from massive_pp.cli.run import check_outputs
from massive_pp.cli.terminal import tell


def report(
    result: options.Result,
    out: Annotated[Path, Option(metavar="REPORT.html", help="Where to write the report.")],
) -> None:
    """Write a saved result as one HTML file that works offline."""
    check_outputs([out], [result])
    idata = mp.load(result)
    mp.report(idata, out)
    tell(f"Wrote the report to {out}.")
