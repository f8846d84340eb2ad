"""Simulation-based calibration of the paper's prior, under the default and the exact method.

    python -m validation.calibration

Two samplers that are broken on purpose show that the test can fail.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import massive_pp as mp
from massive_pp.studies.ranks import DRAWS, p_value, passes
from validation.drawing import panels
from validation.study import Study

N, CANDIDATES, BINS = 1_000, 8, 10
PRIOR = mp.Prior(slab=2.0, spike=0.02)
CORRELATION = {"independent": 0.0, "correlated": 0.6}
"""Of neighbouring candidates. The two designs take different paths through the code."""
ALSO_RANKED = ["kappa_x", "sigma_x", "sigma_y"]


def candidates(correlation: float) -> mp.Data:
    """Only their correlations and the sample size matter."""
    order, moments = np.arange(CANDIDATES), np.eye(CANDIDATES + 2)
    moments[:CANDIDATES, :CANDIDATES] = correlation ** np.abs(order[:, None] - order)
    moments[-2, 0] = moments[0, -2] = 0.1
    return mp.Data.from_moments(moments, N)


def too_narrow(data: mp.Data, seed: int, prior: mp.Prior = PRIOR, share: float = 0.8) -> Any:
    idata = mp.fit(data, prior=prior, draws=150, seed=seed, progressbar=False, robust=False)
    beta = idata["posterior"]["beta"].to_numpy()
    return {"posterior": {"beta": np.median(beta) + share * (beta - np.median(beta))}}


def best_model_only(data: mp.Data, seed: int) -> Any:
    settings = {
        "method": "exact",
        "draws": 150,
        "seed": seed,
        "progressbar": False,
        "robust": False,
    }
    best = mp.fit(data, prior=PRIOR, **settings)["models"]["invalid"].to_numpy()[0]
    return mp.fit(data, prior=replace(PRIOR, p_invalid=best), **settings)


def uniformity(ranks: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The test of `calibrate`, for each sampler and quantity."""
    tables = []
    for sampler, own in ranks.items():
        p = own.apply(p_value)
        columns = {"sampler": sampler, "quantity": p.index, "data_sets": len(own), "p": p}
        tables.append(pd.DataFrame(columns).assign(passes=passes(p)))
    return pd.concat(tables, ignore_index=True)


def draw(ranks: Mapping[str, pd.DataFrame], tests: pd.DataFrame) -> Any:
    samplers, names = list(ranks), list(tests["quantity"].unique())
    figure, axes = panels(len(samplers), len(names), height=1.5, sharey=True)
    for axis in axes.flat:
        axis.set(xticks=[], visible=False)
    for test in tests.itertuples():
        axis = axes[samplers.index(test.sampler), names.index(test.quantity)]
        counts = np.histogram(ranks[test.sampler][test.quantity], BINS, (0, DRAWS + 1))[0]
        expected = test.data_sets / BINS
        low, high = np.array(stats.binom.interval(0.99, test.data_sets, 1 / BINS)) / expected
        axis.axhspan(low, high, color="0.88")
        colour = "#0072B2" if test.passes else "#D55E00"
        axis.stairs(counts / expected, color=colour, linewidth=1.5, baseline=None)
        axis.set(visible=True, ylim=(0, 2.2))
        axis.set_title(f"{test.quantity}, p = {test.p:.1g}", fontsize=8)
    for sampler, axis in zip(samplers, axes[:, 0], strict=True):
        axis.set_ylabel(sampler.replace(": ", ":\n").replace(", ", ",\n"), fontsize=9)
    figure.supxlabel("rank of the true value, in ten bins; grey: 99% range of a bin", fontsize=10)
    return figure


def report(study: Study, name: str, ranks: Mapping[str, pd.DataFrame]) -> None:
    tests = uniformity(ranks)
    study.table(name, tests)
    study.figure(name, draw(ranks, tests))


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    count = study.count(1_000, quick=6)
    samplers = {
        "default": ("mc3", count, ALSO_RANKED),
        "exact": ("exact", count, ALSO_RANKED),
        "broken: best model only": (best_model_only, max(count // 5, 6), ALSO_RANKED),
        "broken: 20% too narrow": (too_narrow, max(count // 2, 2), []),
    }
    ranks = {
        sampler: pd.concat(
            study.calibrate(
                f"calibration/{sampler}, {design}",
                PRIOR,
                like=candidates(correlation),
                method=method,
                replicates=replicates,
                var_names=more,
            )
            for design, correlation in CORRELATION.items()
        )
        for sampler, (method, replicates, more) in samplers.items()
    }
    report(study, "calibration", ranks)


if __name__ == "__main__":
    main()
