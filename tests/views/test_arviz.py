"""ArviZ takes a result of each method as it is, before and after saving."""

import arviz as az
import numpy as np
import pytest

import massive_pp as mp

SCALARS = ["beta", "kappa_x", "kappa_y", "sigma_x", "sigma_y"]


@pytest.mark.filterwarnings("ignore:invalid value")  # R-hat of an indicator that never changes
@pytest.mark.filterwarnings("ignore::FutureWarning:arviz_plots")
@pytest.mark.parametrize("saved", [False, True], ids=["fresh", "saved"])
@pytest.mark.parametrize("method", ["mc3", "paper", "exact"])
def test_arviz_needs_no_conversion(fits, method, saved, tmp_path):
    idata = fits[method]
    if saved:
        idata.to_netcdf(tmp_path / "result.nc")
        idata = mp.load(tmp_path / "result.nc")
        assert mp.summary(idata).to_dict() == mp.summary(fits[method]).to_dict()

    table = az.summary(idata, round_to="none")
    assert table.loc["beta", "mean"] == pytest.approx(idata.posterior["beta"].mean().item())
    assert "alpha[<script>]" in table.index
    assert az.rhat(idata)["beta"].item() == pytest.approx(idata.attrs["r_hat"], abs=0.01)
    assert az.ess(idata)["beta"].item() > 100
    for plot in (az.plot_trace, az.plot_dist, az.plot_forest):
        assert plot(idata, var_names=SCALARS).viz["figure"].item().axes
    pair = az.plot_pair(idata, var_names=SCALARS[:2])
    assert np.size(pair.viz["figure"].item().axes) == 4
