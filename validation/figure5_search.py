"""What could explain the cells where "paper" differs from the authors' Figure 5.

    python -m validation.figure5_search

It refits the data sets of eight such cells with shorter MC3 runs, and with half the spike.
"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

import massive_pp as mp
from massive_pp.model.prior import resolve
from validation.figure5 import AUTHORS, CELL, compare
from validation.posteriors import authors_data, fit_arm
from validation.scores import score
from validation.study import Rows, Study, shared_file

CELLS = [
    *[(1_000, 1, 0.0, 8), (1_000, 1, 0.0, 10), (1_000, 1, 0.3, 10), (1_000, 4, 0.0, 10)],
    *[(1_000, 4, 0.0, 0), (1_000, 4, 0.0, 3), (1_000, 4, 0.3, 0), (1_000, 4, 0.3, 3)],
]
"""In the first four our error is the larger, and in the others the authors' is."""


def fit_data_set(seed: int, n: int, sigma: int, beta: float, valid: int, replicate: int) -> Rows:
    data = authors_data(mp.simulate(n=n, noise=sigma, beta=beta, valid=valid, seed=seed))
    prior = resolve(AUTHORS["prior"], data.statistics)
    changes = {
        "greedy search only": {"steps": 0},
        "100 steps": {"steps": 100},
        "half the spike": {"prior": replace(prior, spike=prior.spike / 2)},
    }
    return [
        {"change": name, **fit_arm(data, seed + 1, **AUTHORS | change)}
        for name, change in changes.items()
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    saved = pd.read_csv(shared_file("reference/figure5.csv"))
    cases = [
        {**dict(zip(CELL, cell, strict=True)), "replicate": replicate}
        for replicate in range(1 if study.quick else 100)
        for cell in CELLS
    ]
    cells = compare(
        score(study.run("figure5_search", fit_data_set, cases), [*CELL, "change"]), saved
    )
    study.table("figure5_search", cells[[*CELL, "change", "data_sets", "rmse", "z_authors"]])


if __name__ == "__main__":
    main()
