"""How a simulation study scores estimates against the truth."""

import numpy as np
import pandas as pd

import massive_pp as mp
from validation.study import Rows


def classical_rows(data: mp.Data, seed: int, estimators: list[str]) -> Rows:
    """Classical estimates, under the names that a posterior's median and interval have."""
    table = mp.classical_estimates(data, seed=seed).loc[estimators]
    table = table.rename(columns={"estimate": "median"})[["median", "lower", "upper"]]
    return table.rename_axis("arm").reset_index().to_dict("records")


def score(fits: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A row for each group of fits, which have the true `beta`, and `median`, `lower`, `upper`."""
    rows = []
    for key, group in fits.groupby(by, sort=False):
        error = (group["median"] - group["beta"]).to_numpy()
        resampled = np.random.default_rng(0).choice(error, (1000, len(error)))
        rows.append(
            {
                **dict(zip(by, key, strict=True)),
                "data_sets": len(group),
                "bias": error.mean(),
                "rmse": np.sqrt(np.mean(error**2)),
                "rmse_se": np.sqrt(np.mean(resampled**2, axis=1)).std(),
                "coverage": group["beta"].between(group["lower"], group["upper"]).mean(),
                "width": (group["upper"] - group["lower"]).median(),
            }
        )
    return pd.DataFrame(rows)


def interval_score(fits: pd.DataFrame) -> pd.Series:
    """Gneiting and Raftery's, for a 95% interval: its width, plus 40 times any miss."""
    miss = np.maximum(fits["lower"] - fits["beta"], fits["beta"] - fits["upper"]).clip(lower=0)
    return fits["upper"] - fits["lower"] + 40 * miss
