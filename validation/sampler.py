"""Whether the samplers lose modes, and whether ArviZ's Monte Carlo error is the real one.

    python -m validation.sampler

Each data set is fitted with many seeds, and the fits are compared with one another.
"""

from collections.abc import Sequence
from functools import cache

import arviz as az
import numpy as np
import pandas as pd

import massive_pp as mp
from massive_pp.data.statistics import Associations
from validation.study import Rows, Study, shared_file

GROUPS = {
    "two groups": {0.5: 26, -0.2: 24},
    "three groups": {0.6: 21, 0.1: 20, -0.5: 19},
    "mirrored": {0.4: 25, -0.4: 25},
    "two groups, correlated": {0.5: 13, -0.2: 11},
}
"""The number of strong candidates at each ratio."""
STORED = (0.3, -0.4)
"""The ratios in the reference data's two groups."""
SIX_EXPOSURES = ["HDL", "LDL", "TG", "S_HDL_P", "S_HDL_TG", "M_HDL_P"]


def in_groups(name: str) -> mp.Data:
    rng, se = np.random.default_rng(len(name)), 0.01
    ratios = np.repeat(list(GROUPS[name]), list(GROUPS[name].values()))
    size, at = len(ratios), np.arange(len(ratios))
    ld = 0.5 ** np.abs(at[:, None] - at) * (at[:, None] // 4 == at // 4)
    ld = ld if "correlated" in name else np.eye(size)
    gamma = rng.uniform(0.15, 0.35, size)
    effects = ld @ np.column_stack([gamma, ratios * gamma])
    x, y = (effects + se * np.linalg.cholesky(ld) @ rng.normal(size=(size, 2))).T
    if name == "mirrored":
        x, y = np.tile(x[: size // 2], 2), np.append(y[: size // 2], -y[: size // 2])
    errors, names = np.full(size, se), [f"G{j + 1}" for j in at]
    return mp.Data(Associations(x, errors, y, errors, ld if "correlated" in name else None), names)


@cache
def data_set(name: str) -> mp.Data:
    if name in GROUPS:
        return in_groups(name)
    if name == "stored two groups":
        return mp.Data.from_summary(shared_file("data/hard/two_groups.csv"))
    if name == "BMI on blood pressure":
        return mp.Data.from_summary(shared_file("data/mr/bmi_sbp.csv"))
    if name == "six exposures":
        return mp.Data.from_summary(
            shared_file("data/multivariable/hdl_subfractions_cad.csv"),
            exposure=SIX_EXPOSURES,
            outcome="CAD",
            error_correlation=shared_file("data/multivariable/hdl_subfractions_correlation.csv"),
        )
    files = [shared_file(f"data/hard/cis_{trait}.tsv") for trait in ("exposure", "outcome")]
    panel = next(shared_file("data/panel/SOURCES.md").parent.glob("*.bed")).with_suffix("")
    return mp.Data.from_summary(*files, panel=panel, palindromes="forward")


def masses(seed: int, data: str, replicate: int) -> Rows:
    """The share of the draws that are nearest to each group's ratio."""
    ratios = np.array(list(GROUPS.get(data, STORED)))
    beta = mp.fit(data_set(data), seed=seed, progressbar=False)["posterior"]["beta"].to_numpy()
    nearest = np.abs(beta[..., None] - ratios).argmin(axis=-1)
    return [{"mode": ratio, "mass": np.mean(nearest == i)} for i, ratio in enumerate(ratios)]


def errors(seed: int, data: str, replicate: int) -> Rows:
    """Each effect's mean, with what ArviZ says of it."""
    idata = mp.fit(data_set(data), seed=seed, progressbar=False)
    beta = idata["posterior"].to_dataset()[["beta"]]
    found = {"mean": beta.mean(("chain", "draw")), "mcse": az.mcse(beta), "ess": az.ess(beta)}
    found["r_hat"] = az.rhat(beta)
    table = pd.DataFrame({key: np.ravel(value["beta"]) for key, value in found.items()})
    return table.rename_axis("exposure").reset_index().to_dict("records")


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    seeds = study.count(20, quick=2)
    names = ["mirrored"] if study.quick else ["stored two groups", *GROUPS]
    cases = [{"data": name, "replicate": i} for name in names for i in range(seeds)]
    table = study.run("sampler/modes", masses, cases).groupby(["data", "mode"], sort=False)["mass"]
    study.table("sampler", table.agg(["size", "mean", "min", "max"]).reset_index())

    counts = {"BMI on blood pressure": 3 * seeds}
    counts |= {} if study.quick else {"one region": seeds // 4, "six exposures": seeds // 10}
    cases = [{"data": name, "replicate": i} for name, count in counts.items() for i in range(count)]
    groups = study.run("sampler/errors", errors, cases).groupby(["data", "exposure"], sort=False)
    table = groups.agg(
        seeds=("mean", "size"),
        real_error=("mean", "std"),
        stated_error=("mcse", lambda each: np.sqrt(np.mean(each**2))),
        least_ess=("ess", "min"),
        most_ess=("ess", "max"),
        most_r_hat=("r_hat", "max"),
    )
    study.table("sampler_errors", table.reset_index())


if __name__ == "__main__":
    main()
