"""Simulation-based calibration of the robust model.

    python -m validation.robust_calibration

The prior is written out again here, with nothing of the package's declarations. A fit takes its
units from the data, which no prior can generate, so here they are held at 1.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import erf, expit

import massive_pp as mp
from massive_pp.arrays import Floats
from massive_pp.inference.robust.fit import fit_robust
from massive_pp.kernels.robust.density import Density
from massive_pp.kernels.robust.versions import versions_of
from massive_pp.model.robust.estimates import Blocks, Estimates
from validation.calibration import Values, draw, rank, too_narrow, uniformity
from validation.study import Rows, Study

CANDIDATES, SE, OVERLAP, SELECTED_Z = 8, 0.2, 0.3, 1.5
DATA_SETS = {"independent": 1000, "selected": 500, "correlated": 500, "correlated, filter": 500}
LD = {"correlated": 0.85, "correlated, filter": 0.6}
"""Between neighbouring candidates."""


def draw_parameters(rng: np.random.Generator) -> Values:
    shape, angle = rng.choice(3, p=[0.5, 0.25, 0.25]), rng.uniform(-np.pi / 2, np.pi / 2)
    typical, size, outlier_sd = rng.lognormal(0, 1.5, 3)
    strong_share, weak_ratio = rng.random(2)
    return {
        "shape": shape,
        "beta": rng.normal(0, 10),
        "tau_gamma": typical,
        "tau_alpha": size,
        "strong_share": strong_share,
        "weak_ratio": weak_ratio,
        "spike": size * expit(rng.normal(-3, 1.5)),
        "share": rng.uniform(0, 0.5 if shape else 1),
        "sd": size * (np.cos(angle) if shape else 1),
        "shift": size * np.sin(angle) * (shape == 1),
        "slope": size * np.sin(angle) * (shape == 2),
        "outlier_share": 0.3 * rng.beta(0.5, 1) * (shape > 0),
        "outlier_sd": outlier_sd,
    }


def draw_from_prior(rng: np.random.Generator, design: str) -> tuple[Values, Density]:
    truth, order = draw_parameters(rng), np.arange(CANDIDATES)
    ld = LD.get(design, 0) ** np.abs(order[:, None] - order)
    covariance = SE**2 * np.kron(np.linalg.inv(ld), [[1, OVERLAP], [OVERLAP, 1]])
    selected_z, copies = (SELECTED_Z, 100) if design == "selected" else (0, 1)

    w, r = truth["strong_share"], truth["weak_ratio"]
    sd = np.where(rng.random(copies * CANDIDATES) < w, 1, r) / np.sqrt(w + (1 - w) * r**2)
    gamma = rng.normal(0, truth["tau_gamma"] * sd)
    errors = rng.multivariate_normal(np.zeros(2 * CANDIDATES), covariance, copies).reshape(-1, 2)
    kept = np.flatnonzero(np.abs(gamma + errors[:, 0]) >= selected_z * SE)[:CANDIDATES]
    gamma, errors = gamma[kept], errors[kept]

    orientation = erf((gamma + errors[:, 0]) / np.sqrt(2 * np.diag(covariance)[::2]))
    outlier = rng.random(CANDIDATES) < truth["outlier_share"]
    in_slab = ~outlier & (rng.random(CANDIDATES) < truth["share"])
    slab = rng.normal(truth["shift"] * orientation + truth["slope"] * gamma, truth["sd"])
    alpha = in_slab * slab + outlier * rng.normal(0, truth["outlier_sd"], CANDIDATES)
    alpha += rng.normal(0, truth["spike"], CANDIDATES)

    values = np.column_stack([gamma, truth["beta"] * gamma + alpha]) + errors
    blocks = Blocks(order[None], covariance[None])
    if design not in LD:
        blocks = Blocks(order[:, None], np.tile(covariance[:2, :2], (CANDIDATES, 1, 1)))
    estimates = Estimates(values, [blocks], np.ones(2), np.ones(CANDIDATES), 0.0)
    prior = mp.Prior(pleiotropy="robust")
    truth |= {"gamma": gamma, "alpha": alpha, "invalid": outlier | in_slab}
    return truth, Density(estimates, prior, versions_of("robust", ()), selected_z)


def quantities(values: Values) -> Values:
    return {
        "β": values["beta"],
        "γ₁": values["gamma"][..., 0],
        "α₁": values["alpha"][..., 0],
        "τγ": values["tau_gamma"],
        "τα": values["tau_alpha"],
        "shape": values["shape"],
        "invalid": values["invalid"].sum(axis=-1),
    }


def rank_data_set(seed: int, design: str, replicate: int) -> Rows:
    rng = np.random.default_rng(seed)
    truth, density = draw_from_prior(rng, design)
    if "filter" in design:  # which so few candidates would not otherwise reach
        density = replace(density, particles=4)
    posterior = fit_robust(density, 1, 200, rng)
    true, drawn = quantities(truth), quantities(posterior.variables)
    draws: dict[str, dict[str, Floats]] = {design: drawn}
    if design == "independent":
        draws["broken: 20% too narrow"] = {"β": too_narrow(drawn["β"])}
    return [
        {"sampler": sampler, "quantity": name, "rank": rank(true[name], values, rng)}
        for sampler, each in draws.items()
        for name, values in each.items()
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    cases = [
        {"design": design, "replicate": replicate}
        for design, count in DATA_SETS.items()
        for replicate in range(count // 200 if study.quick else count)
    ]
    ranks: pd.DataFrame = study.run("robust_calibration", rank_data_set, cases)
    tests = uniformity(ranks)
    study.table("robust_calibration", tests)
    study.figure("robust_calibration", draw(ranks, tests))


if __name__ == "__main__":
    main()
