"""Fits that the tests of summaries, plots and reports share. No test may change them."""

import warnings
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest

import massive_pp as mp

matplotlib.use("agg")


def quiet_fit(data, **options):
    with warnings.catch_warnings(action="ignore", category=mp.ResultWarning):
        return mp.fit(data, **{"draws": 250, "seed": 1, "progressbar": False} | options)


@pytest.fixture(scope="session")
def awkward():
    """Names that HTML, terminal markup and mathtext would each take for their own."""
    return ["<script>", "[red]", "$x^", "$a^$", "_b & c"]


@pytest.fixture(scope="session")
def study(awkward):
    """Five candidates, of which the last is invalid, and a constant one."""
    rng = np.random.default_rng(1)
    g, (confounder, noise_x, noise_y) = rng.normal(size=(4000, 5)), rng.normal(size=(3, 4000))
    x = g @ [0.5, -0.4, 0.6, 0.3, 0.5] + confounder + noise_x
    y = 0.3 * x + 0.6 * g[:, 4] + confounder + noise_y
    table = pd.DataFrame(g * [1, 1, 1, 1, 100], columns=awkward)
    table = table.assign(**{"$x_$": x, "<i>y": y, "<b>one": 1})
    return mp.Data.from_individual(table, exposure="$x_$", outcome="<i>y")


@pytest.fixture(scope="session")
def fits(study):
    return {method: quiet_fit(study, method=method) for method in ("mc3", "paper", "exact")}


@pytest.fixture(scope="session")
def fit(fits):
    return fits["mc3"]


@pytest.fixture(scope="session")
def large():
    """Two samples and a binary outcome: 1,000 candidates, with the last 100 invalid."""
    rng = np.random.default_rng(2)
    gamma = rng.normal(0, 0.1, 1000)
    alpha = np.append(np.zeros(900), rng.normal(0, 0.2, 100))
    table = pd.DataFrame(
        {
            "SNP": [f"rs{j}" for j in range(1000)],
            "beta.exposure": rng.normal(gamma, 0.01),
            "se.exposure": 0.01,
            "beta.outcome": rng.normal(alpha - 0.5 * gamma, 0.02),
            "se.outcome": 0.02,
        }
    )
    reasons = [(f"d{j}", "not in the outcome") for j in range(40)] + [("d40", "palindromic")]
    data = replace(
        mp.Data.from_summary(table, outcome_scale="log-odds"),
        dropped=pd.DataFrame(reasons, columns=["name", "reason"]),
        flipped=pd.DataFrame({"name": ["rs7"], "reason": ["alleles swapped"]}),
        warnings=("A doubt about <u>the input.",),
    )
    return quiet_fit(data, prior=mp.Prior(pleiotropy="simple"), method="exact", draws=100)


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
