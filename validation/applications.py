"""The paper's Figures 6 and 7: economic growth, and the effect of BMI on psoriasis.

    python -m validation.applications

Each fit is repeated with five seeds, since one run of a search does not show how much runs differ.
The published algorithm on raw moments gets one: they correlate all the variants, so it is slow.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.drawing import density, interval, legend, panels, style
from validation.posteriors import fit_for_figure
from validation.study import Rows, Study, shared_file

ARMS = {"paper, raw": "paper", "paper": "paper", "default": "mc3", "exact": "exact"}
EXPOSURES = ("Rule", "Trade")
OTHERS = {
    "Rule": ("IVBMA", 0.59, 1.10, 1.49),
    "Trade": ("IVBMA", 0.67, 0.99, 1.28),
    "BMI": ("published", *np.log([1.04, 1.08, 1.13])),
}
"""Lower end, estimate, upper end: ivbma 1.05 with 20,000 steps, and Budu-Aggrey et al. (2019)."""
PANELS = {
    "Rule": ("effect of the rule of law on growth", (-1.5, 3.5)),
    "Trade": ("effect of trade on growth", (-1.5, 3.5)),
    "BMI": ("effect of BMI on the log odds of psoriasis", (-0.1, 0.2)),
}


def growth(exposure: str) -> mp.Data:
    """The instruments and the covariates are all candidates. Centring replaces the constant."""
    table = pd.read_csv(mp.example_file("growth/growth.csv"))
    candidates = [name for name in table.columns if name not in ("Y", "Intercept", *EXPOSURES)]
    return mp.Data.from_individual(table, exposure=exposure, outcome="Y", candidates=candidates)


def psoriasis(*, raw: bool) -> mp.Data:
    path = shared_file("data/psoriasis/harmonised.csv")
    return mp.Data.from_summary(path, observational=float(np.log(1.04)), intercept=not raw)


def fit_once(seed: int, exposure: str, arm: str, replicate: int) -> Rows:
    data = psoriasis(raw=arm == "paper, raw") if exposure == "BMI" else growth(exposure)
    return [fit_for_figure(data, seed, ARMS[arm])]


def draw(fits: pd.DataFrame, exposures: Sequence[str]) -> Any:
    """Above, the first seed's density. Below, every seed's median and 95% interval."""
    figure, axes = panels(2, len(exposures), height=2.4, sharex="col")
    for exposure, (above, below) in zip(exposures, axes.T, strict=True):
        own, (label, limits) = fits[fits["exposure"] == exposure], PANELS[exposure]
        arms, (other, *theirs) = list(own["arm"].unique()), OTHERS[exposure]
        for fit in own.itertuples():
            if fit.replicate == 0:
                density(above, fit.draws, limits, fit.arm)
            height = arms.index(fit.arm) + 0.14 * (fit.replicate - own["replicate"].mean())
            interval(below, height, (fit.lower, fit.estimate, fit.upper), style(fit.arm)["color"])
        interval(below, len(arms), theirs, "black")
        below.axvline(0, color="black", linewidth=0.7)
        below.set_yticks(range(len(arms) + 1), [*arms, other])
        below.set(xlabel=label, ylim=(len(arms) + 0.5, -0.5))
        above.set_ylabel("density")
    legend(figure)
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    replicates, arms = (1, ["exact"]) if study.quick else (5, list(ARMS))
    cases = [
        {"exposure": exposure, "arm": arm, "replicate": replicate}
        for exposure, arm, replicate in product(PANELS, arms, range(replicates))
        if arm != "paper, raw" or (exposure, replicate) == ("BMI", 0)
    ]
    fits = study.run("applications", fit_once, cases)
    fits["median"] = fits["estimate"]
    fits["p_positive"] = [np.mean(np.array(draws) > 0) for draws in fits["draws"]]
    columns = ["median", "lower", "upper", "p_positive", "ess", "models_drawn"]
    study.table("applications", fits[["exposure", "arm", "replicate", *columns]])
    study.figure("figure6", draw(fits, EXPOSURES))
    study.figure("figure7", draw(fits, ["BMI"]))


if __name__ == "__main__":
    main()
