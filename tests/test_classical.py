from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS

import massive_pp as mp
from massive_pp.classical.instruments import instrument_diagnostics, instrument_warnings
from massive_pp.data.statistics import Associations

HARMONISED = ["beta.exposure", "se.exposure", "beta.outcome", "se.outcome"]


def two_samples(*columns, **options):
    associations = Associations(*np.array(columns, dtype=float), **options)
    return mp.Data(associations, [f"G{j}" for j in range(len(columns[0]))])


def published(shared, name, columns, **options):
    table = pd.read_csv(shared / "data/mr" / name)
    return two_samples(*table[columns].T.to_numpy(), **options)


def test_lipids(shared):
    data = published(shared, "lipids_chd.csv", ["ldlc", "ldlcse", "chdlodds", "chdloddsse"])
    table = mp.classical_estimates(data, seed=0)
    assert list(table.index) == ["IVW", "MR-Egger", "Weighted median"]
    np.testing.assert_allclose(table.estimate[:2], [2.834, 3.253], atol=5e-4)
    # The published median has weights that ignore the exposure's errors.
    assert table.estimate["Weighted median"] == pytest.approx(2.683, abs=0.01)
    np.testing.assert_allclose(table.se[:2], [0.530, 0.770], atol=5e-4)
    assert table.se["Weighted median"] == pytest.approx(0.419, rel=0.06)
    np.testing.assert_allclose(table.upper - table.lower, 2 * 1.959964 * table.se, rtol=1e-6)
    found = instrument_diagnostics(data)
    assert found["cochran_q"] == pytest.approx(99.53, abs=0.005)
    assert found["heterogeneity_df"] == 27


def test_body_mass_index(shared):
    table = mp.classical_estimates(published(shared, "bmi_chd_harmonised.csv", HARMONISED))
    np.testing.assert_allclose(table.estimate, [0.4459, 0.5025, 0.3870], atol=5e-5)


def test_correlated_calcium_variants(shared):
    ld = pd.read_csv(shared / "data/mr/calcium_ld.csv", index_col=0).to_numpy()
    columns = ["calcium", "calciumse", "fastgluc", "fastglucse"]
    data = published(shared, "calcium_glucose.csv", columns, ld=ld)
    table = mp.classical_estimates(data)
    np.testing.assert_allclose(table.loc["IVW", ["estimate", "se"]], [2.245, 0.643], atol=5e-4)

    signs, given = np.array([1, -1, -1, 1, 1, -1]), data.statistics
    flipped = {"exposure": signs * given.exposure, "outcome": signs * given.outcome}
    recoded = replace(data, statistics=replace(given, ld=ld * np.outer(signs, signs), **flipped))
    pd.testing.assert_frame_equal(mp.classical_estimates(recoded), table)


def test_one_sample_agrees_with_linearmodels():
    rows = mp.simulate(n=400, candidates=4, valid=3, seed=0).table
    rows = rows.assign(G2=rows.G2 + rows.G1, age=np.sin(rows.x), one=1.0)
    g, exogenous = rows[["G1", "G2", "G3", "G4"]], rows[["one", "age"]]
    data = mp.Data.from_individual(rows, candidates=list(g), covariates=["age"])
    options = {"cov_type": "unadjusted", "debiased": True}
    ols = IV2SLS(rows.y, exogenous.join(rows.x), None, None).fit(**options)
    tsls = IV2SLS(rows.y, exogenous, rows.x, g).fit(**options)
    first = IV2SLS(rows.x, exogenous.join(g), None, None).fit(**options)

    table = mp.classical_estimates(data)
    np.testing.assert_allclose(table.estimate[:2], [ols.params.x, tsls.params.x])
    np.testing.assert_allclose(table.se[:2], [ols.std_errors.x, tsls.std_errors.x])
    found = instrument_diagnostics(data)
    assert found["sargan"] == pytest.approx(tsls.sargan.stat * 398 / 400)
    assert found["least_f"] == pytest.approx(min(first.tstats[list(g)] ** 2))
    assert found["joint_f"] == pytest.approx(first.wald_test(np.eye(6)[2:], np.zeros(4)).stat / 4)


def test_the_bootstrap_error_of_the_median_is_near_its_spread():
    fits = [
        mp.classical_estimates(mp.simulate(n=2000, valid=10, seed=seed).data, seed=seed)
        for seed in range(80)
    ]
    medians = pd.DataFrame([fit.loc["Weighted median"] for fit in fits])
    assert medians.estimate.mean() == pytest.approx(0.3, abs=0.015)
    assert 0.9 < medians.se.mean() / medians.estimate.std() < 1.5


def test_egger_recovers_a_common_direct_effect():
    x = np.array([1.0, -2, 3, -4])
    data = two_samples(x, [0.1] * 4, 0.5 * x + 0.2 * np.sign(x), [0.1] * 4)
    assert mp.classical_estimates(data).estimate["MR-Egger"] == pytest.approx(0.5)
    assert instrument_diagnostics(data)["egger_intercept"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("x", "estimators"),
    [
        ([1], ["IVW"]),
        ([1, 2], ["IVW"]),
        ([1, -1, 1], ["IVW", "Weighted median"]),
        ([1, 0, 2], ["IVW", "MR-Egger"]),
        ([0, 0, 0], []),
    ],
)
def test_what_is_undefined_is_left_out(x, estimators):
    ones = np.ones(len(x))
    data = two_samples(x, ones, ones, ones)
    table, found = mp.classical_estimates(data), instrument_diagnostics(data)
    assert list(table.index) == estimators
    assert np.isfinite([*table.to_numpy().flat, *found.values()]).all()
    assert ("cochran_q" in found) == (len(x) > 1 and any(x))


def test_one_candidate_in_one_sample():
    data = mp.simulate(candidates=1, valid=1, seed=0).data
    assert list(mp.classical_estimates(data).index) == ["OLS", "2SLS"]
    assert set(instrument_diagnostics(data)) == {"mean_f", "least_f", "joint_f"}


def test_weak_instruments_warn():
    assert not instrument_warnings(two_samples([3.2], [1], [1], [1]))
    assert "F statistic is 9," in instrument_warnings(two_samples([3], [1], [1], [1]))[0]
