"""The table of other priors."""

import numpy as np
import pytest

import massive_pp as mp
from tests.checks.cases import study

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")


def table_for(model, **prior):
    data = study(model, correlated=False)[0]
    return data, mp.sensitivity(mp.fit(data, prior=mp.Prior(**prior), seed=1), seed=1)


def test_each_row_is_the_default_fit_under_that_prior():
    own = {"slab": 0.3, "spike": 0.003}
    data, table = table_for("one-sample", **own)
    assert list(table.columns) == ["setting", "value", "median", "lower", "upper", "share_valid"]
    assert list(table["setting"]) == ["as fitted", *np.repeat(["slab", "spike", "p_invalid"], 2)]
    np.testing.assert_allclose(table["value"], [np.nan, 0.1, 0.9, 0.0003, 0.03, 0.2, 0.8])
    levels = np.array([0.5, 0.025, 0.975])
    for row in table.itertuples():
        prior = mp.Prior(**own | ({row.setting: row.value} if row.Index else {}))
        idata = mp.fit(data, prior=prior, seed=2)
        draws, error = idata["posterior"], np.sqrt(1 / idata.attrs["ess"] + 1 / 3000)
        below = (draws["beta"].values.reshape(-1, 1) < [row.median, row.lower, row.upper]).mean(0)
        assert (np.abs(below - levels) < 4 * error * np.sqrt(levels * (1 - levels))).all(), row
        valid = 1 - draws["invalid"].mean("candidate")
        assert abs(valid.mean() - row.share_valid) < 4 * error * valid.std(), row


def test_two_samples_vary_their_own_fields():
    table = table_for("two-sample", pleiotropy="simple", p_invalid=mp.BetaBinomial(1, 1))[1]
    counts = {"as fitted": 1, "spike_ratio": 2, "effect_sd": 2, "log_width_sd": 2, "p_invalid": 3}
    assert table["setting"].value_counts().to_dict() == counts
    assert table.query("setting == 'p_invalid'")["share_valid"].is_monotonic_decreasing


def test_fixed_candidates_stay_fixed_and_the_spike_within_the_slab():
    table = table_for("one-sample", slab=0.3, spike=0.15, p_invalid=[0, 0, 0, 0, 1, 1])[1]
    np.testing.assert_allclose(table["value"], [np.nan, 0.15, 0.9, 0.015, 0.3])
    np.testing.assert_allclose(table["share_valid"], 4 / 6)
