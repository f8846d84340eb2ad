from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import massive_pp as mp
from massive_pp.data.dataset import reasons_table
from massive_pp.results.inputs import data_of
from massive_pp.results.saved_prior import prior_of
from tests.examples import KINDS, example, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")

PRIORS = [0.4, (0.1, 1, 0.5, 0.5), mp.BetaBinomial(1, 2), 0.5]
RELEASED = Path(__file__).parent / "released"
"""One file for each format version that was ever released. None may be changed or removed."""


@pytest.mark.parametrize(("kind", "p_invalid"), [*zip(KINDS, PRIORS, strict=True)])
def test_a_saved_result_opens_whole_and_refits_to_itself(tmp_path, kind, p_invalid):
    dropped = reasons_table([("ω, <b>", "it is constant")])
    data = replace(example(kind), names=["é", "1", "a/b", "$x^"], dropped=dropped, notes=("a", "b"))
    idata = quiet_fit(data, prior=mp.Prior(p_invalid=p_invalid), draws=25)
    mp.save(idata, tmp_path / "result.nc")
    loaded = mp.load(tmp_path / "result.nc")
    mp.save(loaded, tmp_path / "result.nc")
    assert mp.load(tmp_path / "result.nc").identical(idata)
    assert quiet_fit(data_of(loaded), prior=prior_of(loaded), draws=25).identical(idata)


@pytest.mark.parametrize("file", ["format1_one_sample.nc", "format1_two_sample.nc"])
def test_released_formats_still_open(file):
    idata = mp.load(RELEASED / file)
    with xr.open_datatree(RELEASED / file) as raw:
        assert set(raw.groups) <= set(idata.groups)
        median = np.median(raw.posterior["beta"])
    assert mp.summary(idata).to_dict()["beta"]["median"] == pytest.approx(median)
    assert quiet_fit(data_of(idata), prior=prior_of(idata), draws=25).attrs["ess"] > 0


def test_other_files_are_refused(tmp_path):
    idata, path = quiet_fit(example("independent"), draws=25), tmp_path / "result.nc"
    with pytest.raises(mp.InputError, match="no file"):
        mp.load(path)
    mp.save(idata, path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(mp.InputError, match="damaged"):
        mp.load(path)
    xr.Dataset({"x": 1}).to_netcdf(path)
    with pytest.raises(mp.InputError, match="not a result"):
        mp.load(path)
    idata.attrs["format_version"] = 99
    idata.to_netcdf(path)
    with pytest.raises(mp.InputError, match="Upgrade"):
        mp.load(path)
