"""The paper's Figure 5, with what it leaves out: coverage, width and calibration.

    python -m validation.figure5

66 cells of 100 data sets, each fitted three ways. It takes about five hours of processor time.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.drawing import curves, legend, panels, style
from validation.posteriors import authors_data, fit_arm
from validation.scores import score
from validation.study import Study, shared_file

SETTINGS = [(1_000, 1), (1_000, 4), (100_000, 4)]
"""The sample size and the noise."""
BETAS = (0.0, 0.3)
CELL = ["n", "sigma", "beta", "valid"]
BAYESIAN = ["paper", "default", "default, raw"]
AUTHORS: dict[str, Any] = {"method": "paper", "prior": mp.Prior(scale_power=-1), "draws": 2_500}
"""The authors' settings. Four chains make their 10,000 draws."""
Z = 1.96


def papers_design(rng: np.random.Generator, sigma: int, **settings: Any) -> mp.Simulation:
    return mp.simulate("figure5", noise=sigma, seed=rng, **settings)


def published(data: mp.Data, seed: int, simulation: mp.Simulation, **changes: Any) -> Any:
    return fit_arm(authors_data(simulation), seed, **AUTHORS | changes)


def default_on_raw_moments(data: mp.Data, seed: int, simulation: mp.Simulation) -> Any:
    return fit_arm(mp.Data.from_individual(simulation.table, intercept=False), seed)


ARMS = {
    "2SLS": "2SLS",
    "Weighted median": "Weighted median",
    "paper": published,
    "default": fit_arm,
    "default, raw": default_on_raw_moments,
}


def compare(cells: pd.DataFrame, saved: pd.DataFrame) -> pd.DataFrame:
    """Add our RMSE less each saved one, in units of the combined Monte Carlo error."""
    for algorithm, column in (("MASSIVE", "z_authors"), ("JAM-MR", "z_jam_mr")):
        theirs = cells[CELL].merge(saved[saved["algorithm"] == algorithm], on=CELL, how="left")
        se = np.hypot(cells["rmse_se"], (theirs["upper"] - theirs["lower"]) / (2 * Z))
        cells = cells.assign(**{column: (cells["rmse"] - theirs["rmse"]) / se})
    return cells


def tally(cells: pd.DataFrame) -> pd.DataFrame:
    """In how many cells each arm is better than a saved result, level with it, or worse."""
    z = cells.melt(["arm", "n", "sigma"], ["z_authors", "z_jam_mr"], "against", "z")
    z["against"] = z["against"].str.removeprefix("z_")
    z = z.assign(better=z["z"] < -Z, level=z["z"].abs() <= Z, worse=z["z"] > Z)
    counts = z.groupby(["against", "arm", "n", "sigma"])[["better", "level", "worse"]].sum()
    return counts.reset_index()


def reliability(fits: pd.DataFrame) -> pd.DataFrame:
    """Of the candidates given about each probability of validity, the share that are valid."""
    fits = fits[fits["arm"].isin(BAYESIAN)]
    each = fits[["arm", "n", "sigma", "valid", "p_valid"]].explode("p_valid")
    stated = each["p_valid"].astype(float)
    each = each.assign(
        stated=stated,
        observed=each.groupby(level=0).cumcount() < each["valid"],  # the valid ones come first
        decile=(10 * stated).astype(int).clip(upper=9),
    )
    groups = each.groupby(["n", "sigma", "arm", "decile"])
    return groups[["stated", "observed"]].mean().assign(candidates=groups.size()).reset_index()


def warned(fits: pd.DataFrame) -> pd.DataFrame:
    """Whether the default's warnings about its posterior mark the fits that miss."""
    fits = fits[fits["arm"] == "default"]
    fits = fits.assign(warned=fits["warnings"].str.contains("several modes|small minority"))
    table = score(fits.sort_values(["n", "sigma", "warned"]), ["n", "sigma", "warned"])
    return table[["n", "sigma", "warned", "data_sets", "rmse", "coverage"]]


def draw_cells(cells: pd.DataFrame, measure: str, label: str) -> tuple[Any, dict[tuple, Any]]:
    figure, axes = panels(2, 3, sharex=True, sharey=True)
    places = dict(zip(product(BETAS, SETTINGS), axes.flat, strict=True))
    for (beta, (n, sigma)), axis in places.items():
        curves(axis, _panel(cells, n, sigma, beta), "valid", measure)
        axis.set_title(f"N = {n:,}, σ = {sigma}, β = {beta:g}", fontsize=11)
        axis.grid(axis="y", alpha=0.3)
    for axis in axes[1]:
        axis.set_xlabel("valid candidates, of 10")
    for axis in axes[:, 0]:
        axis.set_ylabel(label)
    return figure, places


def draw_rmse(cells: pd.DataFrame, saved: pd.DataFrame) -> Any:
    figure, places = draw_cells(cells, "rmse", "RMSE of the median")
    for (beta, (n, sigma)), axis in places.items():
        theirs = _panel(saved, n, sigma, beta).set_index("algorithm")
        band, jam = theirs.loc["MASSIVE"], theirs.loc["JAM-MR"]
        shade = {"color": style("paper")["color"], "alpha": 0.2, "linewidth": 0}
        axis.fill_between(
            band["valid"], band["lower"], band["upper"], label="the authors' MASSIVE, 95%", **shade
        )
        axis.plot(jam["valid"], jam["rmse"], "k--", linewidth=1, label="the authors' JAM-MR")
        axis.set_yscale("log")
    legend(figure)
    return figure


def draw_intervals(cells: pd.DataFrame, measure: str, label: str) -> Any:
    figure, places = draw_cells(cells, measure, label)
    for axis in places.values():
        if measure == "coverage":
            axis.axhline(0.95, color="black", linewidth=0.7)
        else:
            axis.set_yscale("log")
    legend(figure, 5)
    return figure


def draw_reliability(table: pd.DataFrame) -> Any:
    figure, axes = panels(1, 3, sharey=True)
    for (n, sigma), axis in zip(SETTINGS, axes.flat, strict=True):
        axis.plot([0, 1], [0, 1], color="black", linewidth=0.7)
        curves(axis, table[(table["n"] == n) & (table["sigma"] == sigma)], "stated", "observed")
        axis.set(title=f"N = {n:,}, σ = {sigma}", xlabel="stated probability of validity")
    axes[0, 0].set_ylabel("share that are valid")
    legend(figure)
    return figure


def _panel(table: pd.DataFrame, n: int, sigma: int, beta: float) -> pd.DataFrame:
    return table[(table["n"] == n) & (table["sigma"] == sigma) & (table["beta"] == beta)]


def report(study: Study, fits: pd.DataFrame, saved: pd.DataFrame) -> None:
    cells = compare(score(fits, [*CELL, "arm"]), saved)
    calibration = reliability(fits)
    study.table("figure5", cells)
    study.table("figure5_tally", tally(cells))
    study.table("figure5_validity", calibration)
    study.table("figure5_warnings", warned(fits))
    study.figure("figure5_rmse", draw_rmse(cells, saved))
    study.figure("figure5_coverage", draw_intervals(cells, "coverage", "coverage of 95% interval"))
    study.figure("figure5_width", draw_intervals(cells, "width", "median width of 95% interval"))
    study.figure("figure5_validity", draw_reliability(calibration))


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    saved = pd.read_csv(shared_file("reference/figure5.csv"))
    cells = [
        {"n": n, "sigma": sigma, "beta": beta, "valid": valid}
        for (n, sigma), beta, valid in product(SETTINGS, BETAS, [8] if study.quick else range(11))
    ]
    fits = study.compare("figure5", papers_design, cells, ARMS, study.count(100, quick=2))
    report(study, fits, saved)


if __name__ == "__main__":
    main()
