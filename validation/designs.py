"""The robust prior beside the simple model and seven other methods, on 18 simulated designs.

    python -m validation.designs

Each design has 50 data sets. They and the other methods' intervals are reference data.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.drawing import panels
from validation.posteriors import fit_arm, two_samples
from validation.scores import interval_score, score
from validation.study import Rows, Study, shared_file

ARMS = {"robust": {}, "simple": {"prior": mp.Prior(pleiotropy="simple"), "method": "exact"}}


@cache
def data_sets() -> Any:
    return pd.read_csv(shared_file("data/designs/designs.csv.gz")).groupby(["design", "rep"])


def fit_data_set(seed: int, design: str, rep: int) -> Rows:
    rows = data_sets().get_group((design, rep))
    data, beta = two_samples(rows, selected_z=0), rows["beta"].iloc[0]
    return [{"arm": arm, "beta": beta, **fit_arm(data, seed, **how)} for arm, how in ARMS.items()]


def overall(cells: pd.DataFrame) -> pd.DataFrame:
    """Over the designs: the mean and the lowest coverage, and the scores' geometric mean."""
    table = cells.groupby("arm").agg(
        mean_coverage=("coverage", "mean"),
        lowest_coverage=("coverage", "min"),
        interval_score=("interval_score", lambda each: np.exp(np.log(each).mean())),
    )
    return table.sort_values("interval_score").reset_index()


def against_the_best(cells: pd.DataFrame) -> pd.DataFrame:
    """In each design, the robust prior beside whichever other arm has the lowest score there."""
    columns = ["design", "coverage", "interval_score"]
    others = cells[cells["arm"] != "robust"].sort_values("interval_score")
    best = others.drop_duplicates("design")[[*columns, "arm"]]
    table = cells.query("arm == 'robust'")[columns].merge(best, on="design", suffixes=("", "_best"))
    table["ratio"] = table["interval_score"] / table["interval_score_best"]
    return table.rename(columns={"arm": "best"}).sort_values("ratio")


def draw(cells: pd.DataFrame, order: pd.Series) -> Any:
    coverage = cells.pivot(index="arm", columns="design", values="coverage").loc[order]
    figure, axes = panels(1, 1, height=4)
    axis = axes[0, 0]
    axis.imshow(coverage, cmap="Blues_r", vmin=-0.6, vmax=0.95, aspect="auto")
    for (row, column), value in np.ndenumerate(coverage):
        axis.text(column, row, f"{100 * value:.0f}", ha="center", va="center", fontsize=9)
    axis.set_xticks(range(coverage.shape[1]), coverage.columns, rotation=45, ha="right")
    axis.set_yticks(range(len(coverage)), coverage.index)
    axis.set_title("Coverage of the 95% interval, in per cent", fontsize=10)
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    keys = sorted(data_sets().groups, key=lambda key: key[1])
    if study.quick:
        keys = [("conmix_dir40", 0), ("conmix_valid", 0)]
    fits = study.run("designs", fit_data_set, [{"design": d, "rep": int(r)} for d, r in keys])
    peers = pd.read_csv(shared_file("data/designs/peers.csv.gz"))
    peers = peers.rename(columns={"method": "arm", "estimate": "median"})
    fits = pd.concat([fits, peers.merge(fits[["design", "rep"]].drop_duplicates())])
    fits = fits.assign(interval_score=interval_score(fits))
    by = ["design", "arm"]
    cells = score(fits, by).merge(fits.groupby(by, as_index=False)["interval_score"].mean())
    study.table("designs", cells.sort_values(by))
    study.table("designs_overall", overall(cells))
    study.table("designs_best", against_the_best(cells))
    study.figure("designs", draw(cells, overall(cells)["arm"]))


if __name__ == "__main__":
    main()
