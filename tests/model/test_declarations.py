"""Each prior is stated once: an edit to its line reaches the default fit, or is refused."""

import inspect
import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import massive_pp as mp
from massive_pp.inference import compiled
from massive_pp.model import indicators, one_sample, two_sample
from tests.examples import example, gap, gap_limit, quiet_fit
from tests.model.test_densities import (
    Full,
    assert_collapsed_is_integrated,
)

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")

MODULES = {"independent": one_sample, "correlated": one_sample, "two-sample": two_sample}
EACH = ', dims="candidate"'
EDITS = {
    "independent": {
        "scaled_gamma": "pm.Normal({}, 0, prior.slab / 20" + EACH + ")",
        "scaled_alpha": "pm.Normal({}, 0, pt.switch(invalid, 0.2, 0.1)" + EACH + ")",
        "scaled_beta": "pm.Normal({}, -1, 0.1)",
        "scaled_kappa_x": "pm.StudentT({}, 8, sigma=0.2)",
        "scaled_kappa_y": "pm.Normal({}, 0, 0.2)",
        "log_sigma_x": "pm.Normal({}, -3, 0.1)",
        "log_sigma_y": "pm.Logistic({}, -2, 0.05)",
    },
    "two-sample": {
        "tau_gamma": "pm.Gamma({}, 30, 10 / t)",
        "tau_alpha": "pm.HalfNormal({}, k * t / 20)",
        "beta": "pm.Normal({}, -1, 0.05)",
        "scaled_gamma": "pm.Normal({}, 0, 0.1" + EACH + ")",
        "scaled_alpha": "pm.Normal({}, 0, pt.switch(invalid, 8, 4)" + EACH + ")",
    },
}


def edited(source, name, statement):
    """Replace the one line that declares this variable."""
    (line,) = [line for line in source.splitlines() if f'("{name}", ' in line]
    return source.replace(line, "    " + statement.format(f'"{name}"'))


@pytest.fixture
def edit(monkeypatch):
    """Load an edited declaration. Its file is unchanged, so the disk cache is passed by."""

    def load(function, statements):
        source, module = inspect.getsource(function), inspect.getmodule(function)
        for name, statement in statements.items():
            source = edited(source, name, statement)
        found = {}
        exec(source, vars(module), found)
        monkeypatch.setattr(module, function.__name__, found[function.__name__])
        monkeypatch.setattr(compiled, "IMPORTED_AT", 0)
        compiled._programs.cache_clear()

    yield load
    compiled._programs.cache_clear()


def default_fit(kind, **fields):
    prior = mp.Prior(pleiotropy="simple" if kind == "two-sample" else None, **fields)
    return quiet_fit(example(kind), prior=prior, draws=300)


unedited = cache(default_fit)


def assert_moved(before, after, name):
    limit = gap_limit(before.attrs["ess"], after.attrs["ess"])
    assert gap(before.posterior[name], after.posterior[name]) > limit


@pytest.mark.parametrize("kind", EDITS)
def test_the_edits_cover_every_declared_prior(kind):
    prior = mp.Prior(pleiotropy="simple" if kind == "two-sample" else None)
    declared = {rv.name for rv in mp.build_model(example(kind), prior=prior).free_RVs}
    assert declared == {*EDITS[kind], "invalid"}


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in EDITS for name in EDITS[kind]])
def test_the_default_fit_moves_with_each_prior(kind, name, edit):
    before = unedited(kind)
    edit(MODULES[kind].priors, {name: EDITS[kind][name]})
    assert_moved(before, default_fit(kind), name)


@pytest.mark.parametrize("kind", EDITS)
@pytest.mark.parametrize("p_invalid", [0.97, mp.BetaBinomial(30, 1)])
def test_the_default_fit_moves_with_the_prior_on_validity(kind, p_invalid):
    assert_moved(unedited(kind), default_fit(kind, p_invalid=p_invalid), "invalid")


@pytest.mark.parametrize("kind", ["correlated", "two-sample"])
def test_with_every_prior_edited_the_collapsed_density_is_still_the_full_one(kind, edit):
    edit(MODULES[kind].priors, EDITS.get(kind, EDITS["independent"]))
    assert_collapsed_is_integrated(Full(kind), points=3)


@pytest.mark.parametrize(
    ("name", "statement", "cause"),
    [
        ("scaled_alpha", "pm.Normal({}, 0.1, prior.slab" + EACH + ")", "its mean is 0"),
        ("scaled_gamma", "pm.Laplace({}, 0, 1" + EACH + ")", "it is a pm.Normal"),
        ("scaled_beta", "pm.Normal({}, 0, pm.HalfNormal('width'))", "the variables are exactly"),
        ("scaled_beta", "pm.Normal({}, 0, 1 + invalid)", "depends on no candidate's"),
        ("scaled_kappa_y", "pm.Normal({}, 1, 1)", "symmetric about 0"),
        ("invalid", "return pm.Bernoulli({}, 0.9" + EACH + ")", "with the p_invalid of"),
    ],
)
def test_an_edit_that_cannot_be_integrated_out_is_refused(name, statement, cause, edit):
    edit(indicators.indicators if name == "invalid" else one_sample.priors, {name: statement})
    with pytest.raises(mp.InputError, match=cause):
        default_fit("independent")


def test_a_warm_cache_does_not_hide_an_edit_to_the_file(tmp_path):
    before = unedited("independent").posterior["scaled_beta"]
    shutil.copytree(Path(mp.__file__).parent, tmp_path / "massive_pp")
    file = tmp_path / "massive_pp/model/one_sample.py"
    source = edited(file.read_text("utf-8"), "scaled_beta", "pm.Normal({}, -1, 0.01)")
    file.write_text(source, "utf-8")
    program = (
        "from tests.examples import example, quiet_fit\n"
        "print(quiet_fit(example('independent'), draws=50).posterior['scaled_beta'].mean().item())"
    )
    paths = {"PYTHONPATH": str(Path(__file__).parents[2])}  # after the working folder
    after = subprocess.check_output(
        [sys.executable, "-c", program], cwd=tmp_path, env=os.environ | paths
    )
    assert before.mean() > 0
    assert float(after) == pytest.approx(-1, abs=0.02)
