"""What the outputs say of clusters, weights, unequal variances and the Lasso."""

import numpy as np
import pandas as pd
import pytest

import massive_pp as mp
from tests.example_files import people

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
QUICK = {"method": "exact", "draws": 150, "seed": 1, "progressbar": False}


def text_of(data, **options):
    return " ".join(str(mp.summary(mp.fit(data, **QUICK, **options), robust=False)).split())


def test_the_report_says_how_clusters_and_weights_enter(tmp_path):
    formula = "sbp ~ age + [bmi ~ g1 + g2 + g3]"
    design = {"cluster": "clinic", "weights": "weight", "fixed_effects": ["region"]}
    data = mp.Data.from_formula(formula, people(), **design)
    mp.report(mp.fit(data, **QUICK), tmp_path / "r.html", robust=False, sensitivity=False)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for part in (
        "The errors of OLS, 2SLS and LIML allow for 60 clusters",
        f"a design effect of {data.sampling.design_effect:.3g}, which is an approximation",
        "not in that paper: the allowance for clusters, the weighting of rows and",
        f"We used the specification {formula}, absorbed fixed effects of region",
        "the Sargan-Hansen statistic",
    ):
        assert part in page


def test_unequal_variances_that_nobody_declared_leave_the_plain_errors_plain():
    g, h, u, e = np.random.default_rng(1).normal(size=(4, 2000))
    table = pd.DataFrame({"g": g, "h": h, "x": g + h + u, "y": u + e * (g + h) ** 2})
    undeclared = text_of(mp.Data.from_individual(table))
    assert "the allowance for unequal variances" in undeclared
    assert "The rows marked (robust)" in undeclared
    assert "The errors of OLS" not in undeclared
    assert "The errors of OLS" in text_of(mp.Data.from_individual(table, robust_errors=True))


def test_what_the_lasso_kept_is_named_and_a_lone_candidate_is_explained():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(200, 300))).add_prefix("z")
    x = table["z7"] + rng.normal(size=200)
    data = mp.Data.from_individual(table.assign(x=x, y=x + rng.normal(size=200)), preselect="lasso")
    text = text_of(data)
    for part in ("kept 1 of 300 candidates: 'z7'", "Dropped: 299", "cannot test validity"):
        assert part in text
    assert "cannot test validity" not in text_of(data, prior=mp.Prior(p_invalid=0))
