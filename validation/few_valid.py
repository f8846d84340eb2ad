"""The robust prior beside the paper's, in the paper's simulation with few valid candidates.

    python -m validation.few_valid

One sample of 1,000 rows, ten candidates, and the paper's two levels of noise and two effects.
"""

from collections.abc import Sequence
from itertools import product

import massive_pp as mp
from validation.posteriors import fit_arm
from validation.scores import score
from validation.study import Rows, Study

PRIORS = {"paper's prior": mp.Prior(), "robust": mp.Prior(pleiotropy="robust")}


def fit_data_set(seed: int, sigma: int, beta: float, valid: int, replicate: int) -> Rows:
    data = mp.simulate("figure5", n=1_000, noise=sigma, beta=beta, valid=valid, seed=seed).data
    return [
        {"arm": arm, **fit_arm(data, seed + 1, prior=prior, draws=250)}
        for arm, prior in PRIORS.items()
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    cases = [
        {"sigma": sigma, "beta": beta, "valid": valid, "replicate": replicate}
        for replicate, sigma, beta, valid in product(range(25), (1, 4), (0.0, 0.3), (2, 3, 8))
    ]
    fits = study.run("few_valid", fit_data_set, cases[:1] if study.quick else cases)
    study.table("few_valid", score(fits, ["sigma", "valid", "arm"]))


if __name__ == "__main__":
    main()
