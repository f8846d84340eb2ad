from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import massive_pp as mp
from massive_pp.data.dataset import reasons_table
from massive_pp.results.inputs import data_of
from massive_pp.results.saved_prior import prior_of
from tests.examples import KINDS, example, gap, gap_limit, quiet_fit

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")

PRIORS = [0.4, (0.1, 1, 0.5, 0.5), mp.BetaBinomial(1, 2), 0.5]
RELEASED = Path(__file__).parent / "released"
"""A file of each kind, in each format version that was released. None may be changed or removed."""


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


@pytest.mark.parametrize("file", sorted(path.name for path in RELEASED.glob("*.nc")))
def test_a_released_file_opens_whole_reports_and_refits_as_what_it_was(tmp_path, file):
    idata = mp.load(RELEASED / file)
    with xr.open_datatree(RELEASED / file) as raw:
        for group in raw.children:
            saved = raw[group].to_dataset()
            xr.testing.assert_equal(saved, idata[group].to_dataset()[list(saved)])
        medians, facts = np.median(np.atleast_3d(raw.posterior["beta"]), axis=(0, 1)), raw.attrs
    effects = mp.summary(idata).to_dict()["effects"]
    assert [effect["beta"]["median"] for effect in effects] == pytest.approx(medians)
    mp.report(idata, tmp_path / "report.html", sensitivity=file.startswith("format1"))
    assert facts["package_version"] in (tmp_path / "report.html").read_text()

    again = quiet_fit(data_of(idata), prior=prior_of(idata), method=facts["method"])
    first = {"one-sample": "paper", "two-sample": "simple"}[facts["model"]]
    assert again.attrs["pleiotropy"] == facts.get("pleiotropy", first)
    assert gap(idata.posterior["beta"], again.posterior["beta"]) < gap_limit(
        facts["ess"], again.attrs["ess"]
    )
    if "log_evidence" in facts:
        error = np.hypot(facts["log_evidence_se"], again.attrs["log_evidence_se"])
        assert again.attrs["log_evidence"] == pytest.approx(facts["log_evidence"], abs=4 * error)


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
