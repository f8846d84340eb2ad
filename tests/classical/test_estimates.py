from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import stats

import massive_pp as mp
from massive_pp.classical.influence import leave_one_out
from massive_pp.classical.instruments import instrument_diagnostics, instrument_warnings
from massive_pp.classical.strength import candidate_f, conditional_f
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
    assert list(table.index) == ["IVW", "MR-Egger", "Weighted median", "Weighted mode"]
    np.testing.assert_allclose(table.estimate[:2], [2.834, 3.253], atol=5e-4)
    # The published median has weights that ignore the exposure's errors.
    assert table.estimate["Weighted median"] == pytest.approx(2.683, abs=0.01)
    np.testing.assert_allclose(table.se[:2], [0.530, 0.770], atol=5e-4)
    assert table.se["Weighted median"] == pytest.approx(0.419, rel=0.06)
    quantiles = [1.959964, stats.t(26).ppf(0.975), 1.959964, 1.959964]
    np.testing.assert_allclose((table.upper - table.lower) / table.se / 2, quantiles, rtol=1e-6)
    found = instrument_diagnostics(data)
    assert found["i2_gx"] == pytest.approx(0.919, abs=5e-4)
    assert found["cochran_q"] == pytest.approx(99.53, abs=0.005)
    assert found["heterogeneity_df"] == 27


def test_body_mass_index(shared):
    table = mp.classical_estimates(published(shared, "bmi_chd_harmonised.csv", HARMONISED))
    np.testing.assert_allclose(table.estimate[:3], [0.4459, 0.5025, 0.3870], atol=5e-5)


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
        ([1, -1, 1], ["IVW", "Weighted median", "Weighted mode"]),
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
    table = mp.classical_estimates(data)
    assert "Weighted median" not in table.index
    np.testing.assert_allclose(table.loc["LIML"], table.loc["2SLS"])
    assert set(instrument_diagnostics(data)) == {"mean_f", "least_f", "joint_f"}


def test_weak_instruments_warn():
    assert not instrument_warnings(two_samples([3.2], [1], [1], [1]))
    weak, useless = (instrument_warnings(two_samples([z], [1], [1], [1]))[0] for z in (3, 1.9))
    assert "F statistic is 9," in weak
    assert ["than chance" in weak, "than chance" in useless] == [False, True]


def drawn_associations(seed, count=12, correlated=False):
    rng = np.random.default_rng(seed)
    x = rng.normal(0, 0.1, count)
    y = 0.4 * x + rng.normal(0, 0.02, count) + 0.1 * (rng.random(count) < 0.3)
    ld = 0.6 ** np.abs(np.subtract.outer(*[np.arange(count)] * 2)) if correlated else None
    return x, rng.uniform(0.005, 0.01, count), y, rng.uniform(0.01, 0.03, count), ld


@pytest.mark.parametrize("seed", range(8))
def test_the_mode_is_the_peak_of_the_kernel_density(seed):
    x, x_se, y, y_se, _ = drawn_associations(seed, 5 + 9 * seed)
    ratios, weights = y / x, 1 / (y_se**2 / x**2 + y**2 * x_se**2 / x**4)
    spread = min(ratios.std(ddof=1), stats.median_abs_deviation(ratios, scale="normal"))
    bandwidth = 0.9 * spread / len(x) ** 0.2
    grid = np.linspace(-3, 3, 12_001)
    peak = grid[np.argmax(stats.norm.pdf(grid[:, None], ratios, bandwidth) @ weights)]
    table = mp.classical_estimates(two_samples(x, x_se, y, y_se), seed=seed)
    assert table.estimate["Weighted mode"] == pytest.approx(peak, abs=0.02 * bandwidth + 5e-4)


@pytest.mark.parametrize("correlated", [False, True])
def test_leaving_one_out_equals_refitting(correlated):
    *columns, ld = drawn_associations(1, correlated=correlated)
    table = leave_one_out(two_samples(*columns, ld=ld))
    for j in range(12):
        rest = np.arange(12) != j
        fewer = two_samples(*np.array(columns)[:, rest], ld=ld[rest][:, rest] if correlated else ld)
        np.testing.assert_allclose(table.iloc[j], mp.classical_estimates(fewer).loc["IVW"])


def test_leaving_one_out_of_one_sample_makes_it_a_control():
    rows = mp.simulate(n=300, candidates=4, valid=2, seed=0).table
    rows = rows.assign(G2=rows.G2 + rows.G1)
    without = mp.classical_estimates(mp.Data.from_individual(rows, covariates=["G2"]))
    table = leave_one_out(mp.Data.from_individual(rows))
    np.testing.assert_allclose(table.loc["G2"], without.loc["2SLS"])


def test_steiger(shared):
    table = pd.read_csv(shared / "data/mr/bmi_chd_harmonised.csv")
    data = published(shared, "bmi_chd_harmonised.csv", HARMONISED)
    assert "steiger_p" not in instrument_diagnostics(data)
    sizes = {"n_exposure": table["samplesize.exposure"], "n_outcome": table["samplesize.outcome"]}
    found = instrument_diagnostics(replace(data, variants=pd.DataFrame(sizes)))
    assert found["steiger_r2_exposure"] == pytest.approx(0.0158072, abs=5e-8)
    assert found["steiger_r2_outcome"] == pytest.approx(0.0013505, abs=5e-8)
    assert found["steiger_p"] < 1e-100
    np.testing.assert_allclose(
        candidate_f(data), (table[HARMONISED[0]] / table[HARMONISED[1]]) ** 2
    )


def several(x, x_se, y, y_se):
    names = tuple(f"X{k}" for k in range(x.shape[1]))
    associations = Associations(x, x_se, y, y_se, error_correlation=np.eye(len(names) + 1))
    return mp.Data(associations, [f"G{j}" for j in range(len(x))], exposures=names)


def test_three_lipids_and_blood_pressure(shared):
    table = pd.read_csv(shared / "data/multivariable/lipids_sbp.csv")
    beta, se = table.filter(like="_beta").to_numpy(), table.filter(like="_se").to_numpy()
    data = several(beta[:, :3], se[:, :3], beta[:, 3], se[:, 3])
    ivw = mp.classical_estimates(data).loc["IVW"]
    np.testing.assert_allclose(ivw.estimate, [-0.021845, 0.003735, 0.025572], atol=5e-7)
    np.testing.assert_allclose(ivw.se, [0.014173, 0.010338, 0.016019], atol=5e-7)
    np.testing.assert_allclose(conditional_f(data), [46.33671, 67.80463, 38.80184], atol=5e-6)
    assert not instrument_warnings(data)


@pytest.mark.parametrize("noise", [0, 1])
def test_exposures_that_cannot_be_told_apart_warn(noise):
    x, x_se, y, y_se, _ = drawn_associations(0, count=100)
    other, *_ = drawn_associations(1, count=100)
    x, twin = [x, 2 * x] + noise * x_se * np.random.default_rng(2).normal(size=(2, 100))
    data = several(np.column_stack([x, twin, other]), np.column_stack([x_se] * 3), y, y_se)
    (warning,) = instrument_warnings(data)
    assert ["X0" in warning, "X1" in warning, "X2" in warning] == [True, True, False]
    assert len(mp.classical_estimates(data)) == (3 if noise else 0)
