"""Three exposures at once: the robust prior beside multivariable IVW.

    python -m validation.several_exposures

100 variants whose strengths have correlation 0.5 between exposures. Every standard error is 0.007.
Where there are direct effects, 30% of the variants have one.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.scores import score
from validation.study import Rows, Study

BETA = {"A": 0.3, "B": 0.0, "C": -0.2}
SE = 0.007
DIRECT = {
    "none": lambda rng, first: 0 * first,
    "none, weak": lambda rng, first: 0 * first,
    "balanced": lambda rng, first: rng.normal(0, 0.04, len(first)),
    "directional": lambda rng, first: np.sign(first) * rng.normal(0.03, 0.015, len(first)),
    "confounded": lambda rng, first: rng.normal(0.6 * first, 0.01),
}
"""An invalid variant's direct effect, given its effect on the first exposure."""


def simulate(design: str, rng: np.random.Generator, size: int = 100) -> mp.Data:
    sd = 0.02 if "weak" in design else 0.035
    gamma = rng.multivariate_normal(np.zeros(3), sd**2 * (1 + np.eye(3)) / 2, size)
    alpha = DIRECT[design](rng, gamma[:, 0]) * (np.arange(size) < 0.3 * size)
    effects = np.column_stack([gamma, gamma @ list(BETA.values()) + alpha])
    table = pd.DataFrame({"SNP": [f"G{j + 1}" for j in range(size)]})
    for name, column in zip([*BETA, "Y"], rng.normal(effects, SE).T, strict=True):
        table[f"{name}_beta"], table[f"{name}_se"] = column, SE
    return mp.Data.from_summary(table, exposure=list(BETA), outcome="Y")


def fit_data_set(seed: int, design: str, replicate: int) -> Rows:
    data = simulate(design, np.random.default_rng(seed))
    beta = mp.fit(data, draws=500, seed=seed + 1, progressbar=False)["posterior"]["beta"]
    ivw = mp.classical_estimates(data).loc["IVW"]
    intervals = {
        "robust": beta.quantile([0.5, 0.025, 0.975], ["chain", "draw"]).to_numpy().T,
        "IVW": ivw.loc[list(BETA), ["estimate", "lower", "upper"]].to_numpy(),
    }
    return [
        {"arm": arm, "exposure": name, "beta": BETA[name], "median": m, "lower": lo, "upper": up}
        for arm, rows in intervals.items()
        for name, (m, lo, up) in zip(BETA, rows.tolist(), strict=True)
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    replicates, designs = (1, ["directional"]) if study.quick else (100, DIRECT)
    cases = [{"design": d, "replicate": k} for k, d in product(range(replicates), designs)]
    fits = study.run("several_exposures", fit_data_set, cases)
    each = score(fits, ["design", "arm", "exposure"]).groupby(["design", "arm"])["coverage"]
    table = score(fits, ["design", "arm"]).merge(each.min().rename("lowest_coverage").reset_index())
    study.table("several_exposures", table.drop(columns="data_sets"))


if __name__ == "__main__":
    main()
