"""Data come back from a saved result as they went in."""

from dataclasses import fields

import numpy as np
import pytest
import xarray as xr

import massive_pp as mp
from massive_pp.data.statistics import Associations, Moments
from massive_pp.results.classical import classical_groups
from massive_pp.results.inputs import data_of, input_groups


def two_exposures(kind):
    rng = np.random.default_rng(0)
    effects, se = rng.normal(size=(5, 3)), rng.uniform(0.1, 0.2, (5, 3))
    correlations = 0.8 * np.eye(3) + 0.2
    if kind == "rows":
        statistics = Moments(100.0, None, effects, correlations, np.ones(5), np.eye(15))
    else:
        columns = effects[:, :2], se[:, :2], effects[:, 2], se[:, 2]
        statistics = Associations(*columns, error_correlation=correlations, selected_z=2.0)
    return mp.Data(statistics, list("abcde"), exposure="LDL, HDL", exposures=("LDL", "HDL"))


def restored(data, folder):
    groups = input_groups(data) | classical_groups(data, 0)
    xr.DataTree.from_dict(groups).to_netcdf(folder / "saved.nc", engine="h5netcdf")
    with xr.open_datatree(folder / "saved.nc", engine="h5netcdf") as tree:
        return data_of(tree.load()), tree["classical"]


def assert_same(first, second):
    for field in fields(first):
        np.testing.assert_array_equal(getattr(first, field.name), getattr(second, field.name))


@pytest.mark.parametrize("kind", ["rows", "summary"])
def test_several_exposures(kind, tmp_path):
    data = two_exposures(kind)
    back, classical = restored(data, tmp_path)
    assert_same(back.statistics, data.statistics)
    assert back.exposures == ("LDL", "HDL")
    estimator = "2SLS" if kind == "rows" else "IVW"
    expected = mp.classical_estimates(data).loc[(estimator, "HDL"), "se"]
    assert classical["se"].sel(estimator=estimator, exposure="HDL") == expected
    assert classical["conditional_f"].dims == ("exposure",)
