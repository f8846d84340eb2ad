"""The options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class Algorithm(StrEnum):
    """The values of `--method`."""

    mc3 = "mc3"
    paper = "paper"
    exact = "exact"


Method = Annotated[
    Algorithm,
    Option(
        help="mc3: the default sampler; under the paper's prior, Laplace evidences inside MC3. "
        "paper: the published algorithm, step for step. exact: the same posterior as mc3, by "
        "importance sampling."
    ),
]
Seed = Annotated[
    int | None,
    Option(min=0, metavar="N", help="Makes the run repeatable. By default one is drawn."),
]
Draws = Annotated[int, Option(min=10, metavar="N", help="Posterior draws in each chain.")]
Chains = Annotated[int, Option(min=1, metavar="N", help="The number of chains.")]
Out = Annotated[Path | None, Option(metavar="RESULT.nc", help="Save the result.")]
Report = Annotated[Path | None, Option(metavar="REPORT.html", help="Write a report.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the text.")]
Quiet = Annotated[bool, Option("--quiet", help="Show no progress. Warnings are still shown.")]

Robust = Annotated[
    bool,
    Option(help="Beside a fit of the paper's prior, show the robust prior's interval."),
]
Sensitivity = Annotated[
    bool | None,
    Option(
        "--sensitivity/--no-sensitivity",
        help="For the report, refit under other priors. By default, where that is quick.",
    ),
]
Validate = Annotated[
    bool, Option("--validate", help="For the report, check the computation and give the verdict.")
]
ExposureName = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="What the outputs call the exposure. Repeat it for several."),
]
OutcomeName = Annotated[
    str | None, Option(metavar="NAME", help="What the outputs call the outcome.")
]

Pleiotropy = Annotated[
    str | None,
    Option(
        metavar="SHAPE",
        help="The prior on direct effects: robust, balanced, directional, confounded, simple, or "
        "weights as in balanced=2,directional=1. All are extensions of the paper. By default "
        "robust for two samples or several exposures, and else the paper's prior.",
    ),
]
Slab = Annotated[
    float | None,
    Option(metavar="SD", help="The prior width of an invalid candidate's direct effect."),
]
Spike = Annotated[
    float | None,
    Option(
        metavar="SD",
        help="The same for a valid candidate. Both widths default to the paper's empirical rule.",
    ),
]
PInvalid = Annotated[
    str | None,
    Option(
        metavar="P|A,B",
        help="The prior probability that a candidate is invalid (by default 0.5, or learnt "
        "by a robust prior), or A,B to learn it under a Beta(A, B) prior.",
    ),
]
ScalePower = Annotated[
    float | None,
    Option(
        metavar="K",
        help="The prior of each noise scale is p(log sd) = sd^K: 0 by default, as in the paper, "
        "and -1 in its authors' package.",
    ),
]

Result = Annotated[Path, Argument(metavar="RESULT.nc", help="A result that --out saved.")]
