"""Every study's quick mode, and the statistics that the studies report."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from validation import (
    applications,
    calibration,
    designs,
    economics,
    few_valid,
    figure3,
    figure4,
    figure5,
    figure5_search,
    laplace_error,
    pairs,
    robust_calibration,
    selection,
    several_exposures,
    two_sample,
)
from validation.scores import interval_score, score
from validation.study import HERE, Study


@pytest.fixture
def quick(tmp_path):
    """Run a study, check that it writes what is committed, and return its main table."""

    def run(script, as_command=False):
        out = tmp_path / "out"
        options = ["--quick", "--runs", str(tmp_path), "--out", str(out), "--workers"]
        if as_command:  # as the docs give it, on worker processes
            command = [sys.executable, "-m", script.__name__, *options, "2"]
            subprocess.run(command, cwd=HERE.parent, check=True)
        else:
            script.main([*options, "1"])
        for path in out.iterdir():
            committed = HERE / "results" / path.name
            assert committed.is_file()
            if path.suffix == ".csv":
                assert list(pd.read_csv(path)) == list(pd.read_csv(committed))
        return pd.read_csv(out / f"{script.__name__.removeprefix('validation.')}.csv")

    return run


def test_figure3_has_the_authors_optima_and_the_three_starts_miss_a_pair(quick, shared):
    table = quick(figure3)
    assert (1 + table["mirrored"]).sum() == 5
    assert (table["gap_to_authors"] < 1e-3).all()
    assert table["from_three_starts"].tolist() == [True, True, False]


def test_figure3s_own_surface_peaks_at_the_authors_optima(shared):
    known = figure3.example()
    for kappa in figure3.AUTHORS[:, :2]:
        steps = 0.1 * np.vstack([np.eye(2), -np.eye(2)])
        around = [figure3.profile(kappa + step, *known) for step in steps]
        assert figure3.profile(kappa, *known) > max(around)


def test_figure4(quick):
    arms = quick(figure4).set_index("arm")
    assert arms.loc["all wide", "width"] > 10 * arms.loc["default", "width"]
    assert arms.loc["all narrow", "rmse"] > 10 * arms.loc["default", "rmse"]


def test_figure5(quick, shared):
    cells = quick(figure5).query("n == 100_000").groupby("arm")["rmse"].max()
    assert cells["default"] < 0.03 < cells["2SLS"]


def test_figure5_search(quick, shared):
    errors = quick(figure5_search).pivot(index=figure5.CELL, columns="change", values="rmse")
    assert (errors.nunique(axis=1) == 3).all()


def test_applications(quick, shared):
    medians = quick(applications).set_index("exposure")["median"]
    assert medians["BMI"] == pytest.approx(0.082, abs=0.003)
    assert medians["Rule"] == pytest.approx(1.06, abs=0.1)


def test_two_sample(quick):
    table = quick(two_sample)
    assert "exact, overlap ignored" in set(table["arm"])
    assert table.query("arm == 'exact' and share_invalid == 0")["rmse"].max() < 0.1


def test_laplace_error(quick):
    sizes = quick(laplace_error).query("target == 'true model'").groupby("method")["worst_size"]
    assert sizes.max()["laplace"] < 0.1
    assert sizes.min()["joint-laplace"] > 1


def test_calibration_passes_both_methods_and_catches_a_broken_one(quick):
    passes = quick(calibration, as_command=True).groupby("sampler")["passes"].all()
    assert passes[["default", "exact", "broken: best model only"]].tolist() == [True, True, False]


def test_designs(quick, shared):
    cells = quick(designs).set_index(["design", "arm"])
    bias = cells.loc["conmix_dir40", "bias"].abs()
    assert bias["robust"] < bias["simple"] < bias["IVW"]
    assert cells.loc[("conmix_valid", "robust"), "rmse"] < 0.1


def test_pairs(quick, shared):
    on_itself = quick(pairs).set_index("pair").loc["raps_cad_cad"]
    assert 0.6 < on_itself["lower"] < 1 < on_itself["upper"] < 1.4


def test_selection(quick):
    bias = quick(selection).set_index("arm")["bias"].abs()
    assert bias["declared"] < 0.1


def test_few_valid(quick):
    assert set(quick(few_valid)["arm"]) == {"paper's prior", "robust"}


def test_several_exposures(quick):
    rmse = quick(several_exposures).set_index("arm")["rmse"]
    assert rmse["robust"] < rmse["IVW"]


def test_robust_calibration_runs_every_sampler(quick):
    assert set(robust_calibration.DATA_SETS) <= set(quick(robust_calibration)["sampler"])


def test_the_rank_test_notices_a_posterior_that_is_a_fifth_too_narrow():
    rng = np.random.default_rng(1)
    samplers = {"right": lambda draws: draws, "narrow": calibration.too_narrow}
    ranks = pd.DataFrame(
        {"sampler": name, "quantity": "x", "rank": calibration.rank(truth, change(draws), rng)}
        for truth, draws in zip(rng.normal(size=1000), rng.normal(size=(1000, 600)), strict=True)
        for name, change in samplers.items()
    )
    assert calibration.uniformity(ranks)["passes"].tolist() == [True, False]


def test_economics(quick, shared, monkeypatch):
    monkeypatch.setenv("MASSIVE_PP_SHARED", str(shared))
    widths = quick(economics).set_index(["sampling", "arm"])["width"]
    assert (widths["declared"].sort_index() > widths["ignored"].sort_index()).all()


def test_scores():
    fits = pd.DataFrame({"arm": "a", "beta": 1, "median": [4, -3], "lower": [0, -4]})
    found = score(fits.assign(upper=[5, -2]), ["arm"]).iloc[0]
    expected = [-0.5, np.sqrt(12.5), 0.5, 3.5]
    assert found[["bias", "rmse", "coverage", "width"]].tolist() == pytest.approx(expected)


def test_the_interval_score_is_the_width_and_forty_times_the_miss():
    fits = pd.DataFrame({"beta": 1, "lower": [0, 1.5, -1], "upper": [2, 2, 0]})
    assert interval_score(fits).tolist() == pytest.approx([2, 20.5, 41])


def test_a_study_resumes_and_never_hides_a_failure(tmp_path):
    study, calls = Study(True, tmp_path, tmp_path, workers=1, partial=False), []

    def work(seed, x):
        calls.append(x)
        return [{"y": 1 / x}]

    with pytest.raises(SystemExit, match="x=0: ZeroDivisionError"):
        study.run("toy", work, [{"x": 0}, {"x": 2}])
    assert study.run("toy", work, [{"x": 2}, {"x": 4}])["y"].tolist() == [0.5, 0.25]
    assert calls == [0, 2, 4]
