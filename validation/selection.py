"""The winner's curse, weak instruments and overlapping samples, under the robust prior.

    python -m validation.selection

Strengths are drawn for many variants, and those whose estimates pass |z| > 5.45 are kept.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from validation.posteriors import fit_arm, two_samples
from validation.scores import classical_rows, score
from validation.study import Rows, Study

THRESHOLD, CANDIDATES, SE, BETA = 5.45, 100, 0.005, 0.3
STRENGTHS = {
    "normal": lambda rng, size: rng.normal(0, 2.5, size),
    "Laplace": lambda rng, size: rng.laplace(0, 1.2, size),
    "sparse": lambda rng, size: rng.normal(0, np.where(rng.random(size) < 0.02, 6, 1.5)),
    "weak, unselected": lambda rng, size: rng.normal(0, 2, size),
}
"""In standard errors. The Laplace distribution is not in the prior's family."""
CELLS = [
    {"strengths": "normal", "invalid": 0.0, "overlap": 0.0},
    {"strengths": "Laplace", "invalid": 0.3, "overlap": 0.0},
    {"strengths": "sparse", "invalid": 0.0, "overlap": 0.4},
    {"strengths": "weak, unselected", "invalid": 0.0, "overlap": 0.4},
]
"""The share of variants with a direct effect, and the correlation of a variant's two errors."""


def fit_data_set(seed: int, strengths: str, invalid: float, overlap: float, replicate: int) -> Rows:
    rng, threshold = np.random.default_rng(seed), THRESHOLD * ("unselected" not in strengths)
    gamma = STRENGTHS[strengths](rng, 100_000)
    errors = rng.multivariate_normal([0, 0], [[1, overlap], [overlap, 1]], len(gamma))
    alpha = rng.normal(0, 4, len(gamma)) * (rng.random(len(gamma)) < invalid)
    z = np.column_stack([gamma, BETA * gamma + alpha]) + errors
    x, y = SE * z[np.abs(z[:, 0]) > threshold][:CANDIDATES].T
    rows = pd.DataFrame({"bx": x, "sx": SE, "by": y, "sy": SE})
    arms = {
        "declared": two_samples(rows, selected_z=threshold, error_correlation=overlap),
        "undeclared": two_samples(rows, selected_z=0),
    }
    return classical_rows(arms["undeclared"], seed + 1, ["IVW"]) + [
        {"arm": arm, **fit_arm(data, seed + 1, draws=500)} for arm, data in arms.items()
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    replicates, cells = (1, CELLS[2:3]) if study.quick else (100, CELLS)
    cases = [cell | {"replicate": k} for k, cell in product(range(replicates), cells)]
    fits = study.run("selection", fit_data_set, cases).assign(beta=BETA)
    study.table("selection", score(fits, [*CELLS[0], "arm"]))


if __name__ == "__main__":
    main()
