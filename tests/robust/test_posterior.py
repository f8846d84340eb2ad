"""The robust posterior against reference numbers, its own other routes, and invariances."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import massive_pp as mp
from massive_pp.inference.labels import tuning
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.settings import one_thread
from tests.examples import example, quiet_fit
from tests.reference import distance
from tests.robust.cases import assert_same_effect, assert_same_evidence, leaning, two_groups
from validation.posteriors import two_samples

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")


def reference_data(shared, case):
    path = shared / "data" / case["file"]
    options = {"error_correlation": case["error_correlation"], "selected_z": case["selected_z"]}
    if keys := [key for key in ("pair", "design", "rep") if key in case]:
        rows = pd.read_csv(path).groupby(keys).get_group(tuple(case[key] for key in keys))
        return two_samples(rows, **options)
    return mp.Data.from_summary(path, **options)


RELEASED = mp.Prior(
    pleiotropy={"balanced": 0.5, "directional": 0.25, "confounded": 0.25}, strengths="centred"
)
REFERENCES = {"robust": (RELEASED, 0.3), "four_shapes": (None, 0.5)}
"""Each file's prior, and how near a shape's log evidence must be."""


@pytest.mark.parametrize("number", range(10))
@pytest.mark.parametrize("name", REFERENCES)
def test_the_reference_posteriors(shared, name, number):
    case = json.loads((shared / "reference" / f"{name}.json").read_text())[number]
    prior, tolerance = REFERENCES[name]
    data = reference_data(shared, case)
    assert len(data.names) == case["candidates"]
    idata = quiet_fit(data, prior=prior)
    assert distance(idata.posterior["beta"], case["beta_percentiles"]) < 0.06
    found = idata["shapes"]["log_evidence"].to_series().to_dict()
    assert found == pytest.approx(case["log_evidence"], abs=tolerance)


def with_ld(data, ld):
    given = replace(data.statistics, ld=ld)
    return replace(data, statistics=given, associations=given)


@pytest.mark.parametrize("correlation", [0, 1e-9])
def test_an_identity_ld_matrix_gives_the_answer_of_independent_candidates(correlation):
    """A trace of correlation sends the candidates through the code for one dense block."""
    data = leaning(10).data
    apart, linked = quiet_fit(data), quiet_fit(with_ld(data, np.eye(10).clip(correlation)), seed=2)
    assert_same_effect(apart, linked)
    assert_same_evidence(apart, linked)


def test_the_particle_filter_agrees_with_integrating_the_effects_out(monkeypatch):
    """Blocks of two sizes, one longer than a panel, and two groups that point to two effects."""
    data = two_groups([23, 4, 4], correlation=0.7)
    integrated = quiet_fit(data)
    monkeypatch.setattr(tuning, "AFFORDABLE", 0)
    monkeypatch.setattr(tuning, "PARTICLES", (3,))
    filtered = quiet_fit(data, seed=2)
    assert_same_effect(integrated, filtered)
    assert_same_evidence(integrated, filtered)
    error = np.sqrt(1 / integrated.attrs["ess"] + 1 / filtered.attrs["ess"])
    for name in ("invalid", "gamma", "alpha"):
        one, other = (idata.posterior[name].values * 1.0 for idata in (integrated, filtered))
        gaps = np.abs(one.mean(axis=(0, 1)) - other.mean(axis=(0, 1)))
        assert np.all(gaps < 4.5 * error * np.maximum(one.std(axis=(0, 1)), 0.1))


def test_rounding_far_in_the_tails_earns_no_weight():
    """No likelihood can exceed that of effects which fit exactly. Widths reach 10²⁰ here."""
    density = SumOverLabels.of(two_groups([60], correlation=0.5), mp.Prior(pleiotropy="confounded"))
    rng, [shape] = np.random.default_rng(0), density.shapes
    points = 3 * rng.standard_t(2, (2000, shape.declaration.dimension))
    density = replace(density, particles=1).with_sites_near([0 * points[:1]])
    most = -np.linalg.slogdet(2 * np.pi * density.estimates.blocks[0].covariance)[1].sum() / 2
    with one_thread():
        logs = density.log_density(shape, points, rng)[0]
    assert np.isfinite(logs).mean() > 0.9
    assert not np.any(logs > density.fields(shape, points).log_density[:, 0] + most + 20)


@pytest.mark.slow
def test_a_run_that_cannot_converge_says_so(monkeypatch):
    monkeypatch.setattr(tuning, "AFFORDABLE", 0)
    monkeypatch.setattr(tuning, "PARTICLES", (1,))
    idata = quiet_fit(two_groups([160], correlation=0.99, strength=20), draws=100)
    assert "did not converge" in idata.attrs["warnings"]


@pytest.mark.parametrize("seed", range(3))
def test_alleles_order_and_units_do_not_matter(seed):
    rng, study = np.random.default_rng(seed), leaning()
    table, (x_unit, y_unit) = study.table.drop(columns="eaf.exposure"), rng.lognormal(0, 2, 2)
    table[["beta.exposure", "beta.outcome"]] *= rng.choice([-1, 1], (len(table), 1))
    table[["beta.exposure", "se.exposure"]] *= x_unit
    table[["beta.outcome", "se.outcome"]] *= y_unit
    changed = mp.Data.from_summary(table.sample(frac=1, random_state=seed))
    first, second = quiet_fit(study.data), quiet_fit(changed, seed=2)
    assert_same_effect(first, second, lambda beta: beta * y_unit / x_unit)


def test_a_lean_misleads_the_simple_model_and_not_the_default():
    study = mp.simulate("gwas", candidates=200, pleiotropy="directional", seed=1)
    robust, simple = (
        quiet_fit(study.data, prior=mp.Prior(pleiotropy=name), method="exact")
        for name in (None, "simple")
    )
    lower, upper = robust.posterior["beta"].quantile([0.025, 0.975])
    assert lower < study.beta < upper
    assert study.beta < simple.posterior["beta"].quantile(0.025)
    assert robust["shapes"]["probability"].sel(shape="balanced") < 0.1


def test_fixed_candidates_stay_fixed_and_the_rest_are_learnt():
    study = leaning(12)
    p_invalid = np.r_[1, np.full(10, 0.3), 0]  # against the truth
    idata = quiet_fit(study.data, prior=mp.Prior(p_invalid=p_invalid))
    found = idata.posterior["invalid"].mean(["chain", "draw"]).values
    assert (found[0], found[-1]) == (1, 0)
    assert found[1:-1][study.invalid[1:-1]].mean() > found[1:-1][~study.invalid[1:-1]].mean()


def test_a_sharp_beta_binomial_is_a_fixed_probability():
    data = leaning(12).data
    fixed, learnt = (
        quiet_fit(data, prior=mp.Prior(p_invalid=p)) for p in (0.2, mp.BetaBinomial(400, 1600))
    )
    assert_same_effect(fixed, learnt)
    assert_same_evidence(fixed, learnt)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "paper"}, "needs the paper's model"),
        ({"prior": mp.Prior(pleiotropy="robust", spike_ratio=0.1)}, "spike_ratio has no use"),
        ({"prior": mp.Prior(pleiotropy="balanced", log_width_sd=1)}, "log_width_sd has no use"),
        ({"draws": 10**12}, "GB of memory"),
    ],
)
def test_what_does_not_apply_is_refused(settings, cause):
    with pytest.raises(mp.InputError, match=cause):
        quiet_fit(example("two-sample"), **settings)


def test_the_simple_models_fields_still_choose_it():
    idata = quiet_fit(example("two-sample"), prior=mp.Prior(spike_ratio=0.01), draws=25)
    assert idata.attrs["pleiotropy"] == "simple"
