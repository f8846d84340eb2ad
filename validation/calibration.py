"""Simulation-based calibration (Talts et al., 2018) of the default and the exact method.

    python -m validation.calibration

If parameters are drawn from the prior and data from them, a true value's rank among its posterior
draws is uniform. The prior on σx and σy is improper, but it is invariant to scale, and so is a
rank: any fixed σ will do. Two samplers that are broken on purpose show that the test can fail.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import massive_pp as mp
from massive_pp.arrays import Floats
from validation.drawing import panels
from validation.study import Rows, Study

N, CANDIDATES = 1_000, 8
PRIOR = mp.Prior(slab=2.0, spike=0.02)
CORRELATION = {"independent": 0.0, "correlated": 0.6}
"""Of neighbouring candidates. The two designs take different paths through the code."""
DRAWS, BINS = 99, 10
LEVEL = 0.05
"""The chance that a right sampler fails, over all of its quantities together."""

type Values = dict[str, Any]


def draw_from_prior(rng: np.random.Generator, design: str) -> tuple[Values, mp.Data]:
    """The paper's equation 3, with σx = σy = 1 and candidates of unit variance."""
    invalid = rng.random(CANDIDATES) < PRIOR.p_invalid
    gamma = rng.normal(0, PRIOR.slab, CANDIDATES)
    alpha = rng.normal(0, np.where(invalid, PRIOR.slab, PRIOR.spike))
    beta, (kappa_x, kappa_y) = (
        rng.normal(0, PRIOR.effect_sd),
        rng.normal(0, PRIOR.confounding_sd, 2),
    )

    order = np.arange(CANDIDATES)
    gram = CORRELATION[design] ** np.abs(order[:, None] - order)
    orthonormal = np.linalg.qr(rng.standard_normal((N, CANDIDATES)))[0]
    g = np.sqrt(N) * orthonormal @ np.linalg.cholesky(gram).T
    confounder, x_noise, y_noise = rng.standard_normal((3, N))
    x = g @ gamma + kappa_x * confounder + x_noise
    y = beta * x + g @ alpha + kappa_y * confounder + y_noise
    rows = np.column_stack([g, x, y])
    moments = rows.T @ rows / N
    moments[:CANDIDATES, :CANDIDATES] = gram  # without the rounding errors

    truth = {"beta": beta, "gamma": gamma, "alpha": alpha, "invalid": invalid}
    truth |= {"kappa_x": kappa_x, "kappa_y": kappa_y, "sigma_x": 1.0, "sigma_y": 1.0}
    return truth, mp.Data.from_moments(moments, N)


def quantities(values: Values) -> Values:
    """What is ranked. The sign of (κx, κy) is not identified, so only even functions appear."""
    return {
        "β": values["beta"],
        "γ₁": values["gamma"][..., 0],
        "α₁": values["alpha"][..., 0],
        "|κx|": np.abs(values["kappa_x"]),
        "κx·κy": values["kappa_x"] * values["kappa_y"],
        "σx": values["sigma_x"],
        "σy": values["sigma_y"],
        "invalid": values["invalid"].sum(axis=-1),
    }


def rank(truth: float, draws: Floats, rng: np.random.Generator) -> int:
    """From 0 to 99, among draws thinned to near independence. Ties are broken at random."""
    thinned = draws[np.linspace(0, len(draws) - 1, DRAWS).astype(int)]
    return int(np.sum(thinned < truth) + rng.integers(np.sum(thinned == truth) + 1))


def too_narrow(draws: Floats) -> Floats:
    return np.median(draws) + 0.8 * (draws - np.median(draws))


def rank_data_set(seed: int, design: str, replicate: int) -> Rows:
    rng = np.random.default_rng(seed)
    truth, data = draw_from_prior(rng, design)

    def fit(method: str, prior: mp.Prior = PRIOR) -> Any:
        return mp.fit(data, prior=prior, method=method, draws=150, seed=seed + 1, progressbar=False)

    results = {"default": fit("mc3"), "exact": fit("exact")}
    best = results["exact"]["models"]["invalid"].to_numpy()[0]
    results["broken: best model only"] = fit("exact", replace(PRIOR, p_invalid=best))
    draws = {
        sampler: quantities(
            {name: np.concatenate(idata["posterior"][name].values) for name in truth}
        )
        for sampler, idata in results.items()
    }
    draws["broken: 20% too narrow"] = {"β": too_narrow(draws["exact"]["β"])}
    true = quantities(truth)
    return [
        {"sampler": sampler, "quantity": name, "rank": rank(true[name], values, rng)}
        for sampler, each in draws.items()
        for name, values in each.items()
    ]


def histogram(ranks: pd.Series) -> Floats:
    return np.histogram(ranks, BINS, (0, DRAWS + 1))[0]


def uniformity(ranks: pd.DataFrame) -> pd.DataFrame:
    """Pearson's χ² test of each histogram, with Bonferroni's correction within a sampler."""
    groups = ranks.groupby(["sampler", "quantity"], sort=False)["rank"]
    p = groups.agg(lambda each: stats.chisquare(histogram(each)).pvalue)
    table = pd.DataFrame({"data_sets": groups.size(), "p": p}).reset_index()
    return table.assign(passes=table["p"] > LEVEL / table.groupby("sampler")["p"].transform("size"))


def draw(ranks: pd.DataFrame, tests: pd.DataFrame) -> Any:
    samplers, names = list(ranks["sampler"].unique()), list(ranks["quantity"].unique())
    figure, axes = panels(len(samplers), len(names), height=1.5, sharey=True)
    for axis in axes.flat:
        axis.set(xticks=[], visible=False)
    for test in tests.itertuples():
        axis = axes[samplers.index(test.sampler), names.index(test.quantity)]
        own = ranks[(ranks["sampler"] == test.sampler) & (ranks["quantity"] == test.quantity)]
        expected = test.data_sets / BINS
        low, high = np.array(stats.binom.interval(0.99, test.data_sets, 1 / BINS)) / expected
        axis.axhspan(low, high, color="0.88")
        colour = "#0072B2" if test.passes else "#D55E00"
        axis.stairs(histogram(own["rank"]) / expected, color=colour, linewidth=1.5, baseline=None)
        axis.set(visible=True, ylim=(0, 2.2))
        axis.set_title(f"{test.quantity}, p = {test.p:.1g}", fontsize=8)
    for sampler, axis in zip(samplers, axes[:, 0], strict=True):
        axis.set_ylabel(sampler.replace(": ", ":\n"), fontsize=9)
    figure.supxlabel("rank of the true value, in ten bins; grey: 99% range of a bin", fontsize=10)
    return figure


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    cases = [
        {"design": design, "replicate": replicate}
        for replicate, design in product(range(10 if study.quick else 2_500), CORRELATION)
    ]
    ranks = study.run("calibration", rank_data_set, cases)
    tests = uniformity(ranks)
    study.table("calibration", tests)
    study.figure("calibration", draw(ranks, tests))


if __name__ == "__main__":
    main()
