"""The simple two-sample model: bias, coverage and false positives, beside the usual estimators.

    python -m validation.two_sample

Each data set has 50 independent variants.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.drawing import curves, legend, panels
from validation.scores import score
from validation.study import Study

SIMPLE = mp.Prior(pleiotropy="simple")
BASE = {"pleiotropy": "balanced", "share_invalid": 0.0, "strength": 30, "error_correlation": 0.0}
KINDS = ("balanced", "directional", "confounder")
CELLS = [
    BASE,
    *(
        BASE | {"pleiotropy": kind, "share_invalid": share}
        for kind, share in product(KINDS, (0.1, 0.3, 0.5, 0.7))
    ),
    *(BASE | {"strength": strength} for strength in (2, 5, 10)),
    *(BASE | {"strength": strength, "error_correlation": 0.4} for strength in (2, 5, 10, 30)),
]
LARGE = [
    BASE | {"pleiotropy": "directional", "share_invalid": share, "pleiotropy_size": size}
    for size, share in ((1, 0.3), (2, 0.3), (2, 0.5))
]
"""Direct effects that stand further out of the noise than those of the other cells, of size 0.5."""
BETAS = (0.0, 0.3)
ROWS = {
    "bias": (0.3, "bias at β = 0.3", 0),
    "coverage": (0.3, "coverage at β = 0.3", 0.95),
    "false_positives": (0.0, "false positives at β = 0", 0.05),
}
"""The measures in a figure: the effect at which each is taken, its label and its ideal."""


def design(rng: np.random.Generator, **cell: Any) -> mp.Simulation:
    return mp.simulate("gwas", candidates=50, seed=rng, **cell)


def simple(data: mp.Data, seed: int) -> Any:
    return mp.fit(data, prior=SIMPLE, method="exact", draws=150, seed=seed, progressbar=False)


def overlap_ignored(data: mp.Data, seed: int, simulation: mp.Simulation) -> Any:
    return simple(mp.Data.from_summary(simulation.table), seed)


ARMS = {name: name for name in ("IVW", "MR-Egger", "Weighted median")} | {"exact": simple}


def draw(columns: dict[str, pd.DataFrame], x: str, label: str, scale: str) -> Any:
    figure, axes = panels(len(ROWS), len(columns), height=2.2, sharex=True, sharey="row")
    for (measure, title), axis in zip(product(ROWS, columns), axes.flat, strict=True):
        (beta, name, ideal), cells = ROWS[measure], columns[title]
        curves(axis, cells[cells["beta"] == beta].sort_values(x, kind="stable"), x, measure)
        axis.axhline(ideal, color="black", linewidth=0.7)
        axis.set(xlabel=label, ylabel=name, xscale=scale, title=title * (measure == "bias"))
        axis.set_xticks(cells[x].unique(), [f"{value:g}" for value in cells[x].unique()])
        axis.minorticks_off()
        axis.label_outer()
    legend(figure, 5)
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    replicates = study.count(100, quick=1)
    leaning = BASE | {"pleiotropy": "directional", "share_invalid": 0.3}
    chosen = [BASE, leaning, CELLS[-1]] if study.quick else CELLS
    cells = [cell | {"beta": beta} for cell, beta in product(chosen, BETAS)]
    overlapping = [cell for cell in cells if cell["error_correlation"]]
    parts = [(cells, ARMS), (overlapping, {"exact, overlap ignored": overlap_ignored})]
    fits = pd.concat(study.compare("two_sample", design, *part, replicates) for part in parts)
    table = score(fits, [*BASE, "beta", "arm"]).drop(columns="rmse_se")
    table["false_positives"] = (1 - table["coverage"]).where(table["beta"] == 0)
    study.table("two_sample", table)
    large = study.compare("two_sample", design, LARGE, ARMS, replicates)
    study.table("two_sample_large", score(large, ["pleiotropy_size", "share_invalid", "arm"]))

    apart, valid = table["error_correlation"] == 0, table["share_invalid"] == 0
    usual = apart & (table["strength"] == BASE["strength"])
    by_kind = {kind: table[usual & (valid | (table["pleiotropy"] == kind))] for kind in KINDS}
    by_overlap = {
        "separate samples": table[valid & apart],
        "overlapping samples (error correlation 0.4)": table[~apart],
    }
    study.figure("two_sample_invalid", draw(by_kind, "share_invalid", "share invalid", "linear"))
    study.figure("two_sample_weak", draw(by_overlap, "strength", "mean F statistic", "log"))


if __name__ == "__main__":
    main()
