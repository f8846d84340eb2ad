import numpy as np
import pandas as pd
import pytest

import massive_pp as mp
from massive_pp.classical.instruments import instrument_diagnostics


def z_scores(study):
    table = study.table
    truth = {"exposure": study.gamma, "outcome": study.beta * study.gamma + study.alpha}
    return np.array([(table[f"beta.{k}"] - truth[k]) / table[f"se.{k}"] for k in truth])


@pytest.mark.parametrize("design", ["figure4", "figure5"])
def test_the_rows_follow_the_stated_truth(design):
    study = mp.simulate(design, n=40_000, candidates=10, valid=4, seed=0)
    moments = study.data.statistics
    truth = np.column_stack([study.gamma, study.beta * study.gamma + study.alpha])
    errors = moments.effects - truth * moments.candidate_sd[:, None]
    assert np.abs(errors / np.sqrt(np.diag(moments.residual) / moments.n)).max() < 4
    np.testing.assert_allclose(moments.candidate_sd, study.candidate_sd, rtol=0.03)
    assert study.invalid.tolist() == [False] * 4 + [True] * 6


def test_figure5_parameters():
    study = mp.simulate(n=3000, candidates=300, valid=50, beta=0, noise=4, seed=0)
    invalid = study.alpha[50:]
    assert not study.alpha[:50].any()
    assert (np.abs(invalid).mean(), np.abs(invalid).std()) == pytest.approx((0.7, 0.2), abs=0.04)
    assert (invalid > 0).mean() == pytest.approx(0.5, abs=0.1)
    assert study.gamma.mean() == pytest.approx(0.5 + 0.5 * np.sqrt(2 / np.pi), abs=0.06)
    np.testing.assert_allclose(study.data.statistics.residual / 0.9, [[32, 16], [16, 32]], atol=3)


def test_a_seed_fixes_the_rows_whether_centred_or_raw():
    centred, raw = mp.simulate(seed=3), mp.simulate(seed=3, intercept=False)
    pd.testing.assert_frame_equal(centred.table, raw.table)
    assert (centred.data.statistics.n, raw.data.statistics.n) == (999, 1000)
    assert not centred.table.equals(mp.simulate(seed=4).table)


def test_gwas_errors_match_their_standard_errors_and_overlap():
    study = mp.simulate("gwas", candidates=3000, strength=20, error_correlation=0.4, seed=0)
    np.testing.assert_allclose(np.cov(z_scores(study)), [[1, 0.4], [0.4, 1]], atol=0.08)
    assert study.data.statistics.error_correlation == 0.4
    assert instrument_diagnostics(study.data)["mean_f"] == pytest.approx(20, rel=0.03)
    assert study.invalid.sum() == np.count_nonzero(study.alpha) == 900


def test_gwas_with_an_observational_slope():
    study = mp.simulate("gwas", share_invalid=0, observational=True, seed=0)
    table = mp.classical_estimates(study.data)
    assert study.observational == pytest.approx(0.3 + 0.5, abs=0.03)
    assert table.estimate["OLS"] == pytest.approx(study.observational)
    assert table.estimate["2SLS"] == pytest.approx(0.3, abs=0.07)


@pytest.mark.parametrize(
    ("kind", "ivw", "egger"),
    [("balanced", 0, 0), ("directional", 0.47, 0), ("confounder", 0.5, 0.5)],
)
def test_pleiotropy_biases_the_estimators_that_it_should(kind, ivw, egger):
    options = {"candidates": 2000, "share_invalid": 1, "strength": 1000, "beta": 0}
    study = mp.simulate("gwas", pleiotropy=kind, seed=0, **options)
    estimates = mp.classical_estimates(study.data).estimate
    np.testing.assert_allclose(estimates[["IVW", "MR-Egger"]], [ivw, egger], atol=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "figure6"}, "Choose from"),
        ({"strength": 10}, "no option 'strength'"),
        ({"valid": 11}, "valid must be a whole number from 0 to 10"),
        ({"n": 5}, "n must be"),
        ({"beta": np.nan}, "beta must be"),
        ({"seed": -1}, "seed must be"),
        ({"design": "gwas", "candidates": 20_001}, "to 20,000"),
        ({"design": "gwas", "pleiotropy": "some"}, "'balanced'"),
        ({"design": "gwas", "observational": True, "error_correlation": 0.2}, "observational"),
    ],
)
def test_refusal(options, message):
    with pytest.raises(mp.InputError, match=message):
        mp.simulate(**options)
