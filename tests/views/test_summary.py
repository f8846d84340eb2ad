"""The summary says what the draws say, in each of its three forms."""

import html
import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import massive_pp as mp
from massive_pp.views.wording import printable, rounded


def flat(summary):
    return " ".join(str(summary).split())


def test_the_numbers_are_those_of_the_draws(fit, awkward):
    content = mp.summary(fit, truth=0.3).to_dict()
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    posterior, ends = fit.posterior.to_dataset(), ("median", "lower", "upper")
    expected = posterior[["beta", "alpha"]].quantile([0.5, 0.025, 0.975], ["chain", "draw"])
    np.testing.assert_allclose([content["beta"][end] for end in ends], expected["beta"])
    alpha = [[row["alpha"][end] for row in content["candidates"]] for end in ends]
    np.testing.assert_allclose(alpha, expected["alpha"])
    valid = 1 - posterior["invalid"].mean(["chain", "draw"])
    np.testing.assert_allclose([row["p_valid"] for row in content["candidates"]], valid)
    assert [row["name"] for row in content["candidates"]] == awkward
    assert content["dropped"] == [{"name": "<b>one", "reason": "constant"}]
    assert [row["estimator"] for row in content["classical"]][:2] == ["OLS", "2SLS"]
    assert {"r_hat", "ess", "mcse", "joint_f", "sargan"} <= content["diagnostics"].keys()
    assert (content["method"], content["seed"], content["truth"]) == ("mc3", 1, 0.3)


def test_the_text_leads_with_the_answer(fit):
    summary = mp.summary(fit, truth=0.3)
    text, median = flat(summary), summary.to_dict()["beta"]["median"]
    assert text.startswith(f"Raising $x_$ by one unit changes <i>y by {median:.3f} (95% credible")
    for part in ("0.3, is inside", "one-sample", "Sargan", "seed 1", "Monte Carlo error", "R-hat"):
        assert part in text
    assert "5, is outside" in flat(mp.summary(fit, truth=5))
    assert text.index("_b & c") < text.index("<script>")  # the invalid one comes first
    assert max(map(len, str(summary).splitlines())) <= 80


def test_only_a_log_odds_outcome_has_an_odds_ratio(fit, large):
    assert mp.summary(fit).to_dict()["odds_ratio"] is None
    assert "odds" not in flat(mp.summary(fit))
    content = mp.summary(large).to_dict()
    assert content["odds_ratio"]["lower"] == pytest.approx(np.exp(content["beta"]["lower"]))
    assert "odds ratio of 0.6" in flat(mp.summary(large))
    assert "It is approximate" in flat(mp.summary(large))


def test_long_lists_are_cut_short_but_show_each_kind_of_reason(large):
    summary = mp.summary(large)
    text = flat(summary)
    for part in (
        "two-sample model",
        "effect is negative",
        "A doubt about <u>the input.",
        "Cochran's Q",
        "Dropped: 41 candidates",
        "d40: palindromic",
        "36 more",
        "rs7: alleles swapped",
    ):
        assert part in text
    assert len(str(summary).splitlines()) < 90
    assert len(summary.to_dict()["dropped"]) == 41


def test_names_stay_text(fit, awkward):
    page = mp.summary(fit)._repr_html_()
    for name in [*awkward, "<b>one", "<i>y"]:
        assert name in str(mp.summary(fit))
        assert html.escape(name) in page
    assert "<script" not in page
    assert printable("a\x1b[2J\nb") == r"a\x1b[2J\x0ab"


def test_an_undefined_diagnostic_is_null(fit):
    broken = fit.copy()
    broken.attrs = fit.attrs | {"r_hat": np.nan}
    assert mp.summary(broken).to_dict()["diagnostics"]["r_hat"] is None
    assert "R-hat undefined" in flat(mp.summary(broken))


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (0.08213, 0.083, "0.082"),
        (1.00612, 0.00061, "1.00612"),
        (-0.00001, 1, "0.00"),
        (12345.6, 9000, "12300"),
        (3.14159e-9, 1e-9, "3.14e-09"),
        (3.14159e12, 1e12, "3.14e+12"),
        (0.25, 0, "0.25"),
    ],
)
def test_digits_follow_the_width_of_the_interval(value, width, text):
    assert rounded(value, width) == text


def test_the_paper_is_cited_and_told_from_what_is_ours(fits, large):
    published, default, ours = (
        mp.summary(x).to_dict() for x in (fits["paper"], fits["mc3"], large)
    )
    assert (published["extensions"], default["extensions"]) == ([], ["the sampling algorithm"])
    assert published["origin"].startswith("This is the paper's model and algorithm")
    assert "the two-sample likelihood" in ours["extensions"]
    assert "(Bucur, Claassen and Heskes, UAI 2020), not the paper's" in flat(mp.summary(large))
    assert ours["citation"].startswith("Bucur")


def test_the_traits_can_be_named_without_changing_the_result(fit):
    text = flat(mp.summary(fit, exposure_name="BMI", outcome_name="gout"))
    assert text.startswith("Raising BMI by one unit changes gout by")
    assert flat(mp.summary(fit)).startswith("Raising $x_$")
    for bad in ("", ["a", "b"], 3):
        with pytest.raises(mp.InputError, match="exposure_name must be one name"):
            mp.summary(fit, exposure_name=bad)


def test_each_mode_is_given_with_its_interval(large):
    split = large.copy(deep=True)
    split.posterior["beta"].values[0] += 5
    (effect,) = mp.summary(split).to_dict()["effects"]
    first, second = effect["modes"]
    assert (first["median"], second["median"]) == pytest.approx((-0.5, 4.5), abs=0.03)
    assert second["probability"] == pytest.approx(0.25, abs=0.001)
    assert first["upper"] < 0 < 4 < second["lower"]
    assert "has 2 separate modes" in flat(mp.summary(split))
    assert "modes" not in flat(mp.summary(large))


@pytest.mark.parametrize(
    ("strength", "direct", "words", "pieces"),
    [
        (0.5, 0, " to ", [[False, False]]),
        (0.5, 0.5, "empty", []),
        (0, 0, "every value", [[True, True]]),
        (0, 0.5, " or above ", [[True, False], [False, True]]),
    ],
)
def test_the_anderson_rubin_set_is_shown_as_it_is(strength, direct, words, pieces):
    g, h, u, e = np.random.default_rng(3).normal(size=(4, 500))
    x = strength * (g + h) + u
    data = mp.Data.from_individual(pd.DataFrame({"g": g, "h": h, "x": x, "y": x + direct * g + e}))
    with warnings.catch_warnings(action="ignore"):
        idata = mp.fit(data, method="exact", draws=50, seed=1, progressbar=False)
    summary = mp.summary(idata, robust=False)
    content = json.loads(json.dumps(summary.to_dict(), allow_nan=False))["anderson_rubin"]
    assert [[end is None for end in piece] for piece in content["pieces"]] == pieces
    (row,) = (line for line in str(summary).splitlines() if line.startswith("  Anderson-Rubin "))
    assert words in row
    arrows = [line.get_marker() for line in mp.plot_effect(idata).lines]
    assert not any(map(any, pieces)) or {"<", ">"} <= set(arrows)


def test_bad_input_is_refused(fit, study):
    with pytest.raises(mp.InputError, match="not a result"):
        mp.summary(study)
    for truth in ("0.3", np.nan, True):
        with pytest.raises(mp.InputError, match="truth must be"):
            mp.summary(fit, truth=truth)


def test_a_summary_loads_no_heavy_library(fit, tmp_path):
    mp.save(fit, tmp_path / "result.nc")
    code = (
        "import sys, massive_pp as mp; str(mp.summary(mp.load(sys.argv[1]), robust=False));"
        "print(*{'matplotlib', 'pymc', 'arviz', 'numba'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "result.nc"]) == b""
