from itertools import product

import numpy as np
import pytest

import massive_pp as mp
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import resolve
from tests.examples import example, quiet_fit
from tests.reference import WITH_AVERAGE, data_from, load_reference


@pytest.mark.parametrize("name", WITH_AVERAGE)
def test_empirical_widths_match_the_references(shared, name):
    numbers, data, _ = load_reference(shared, name)
    prior = resolve(None, data.statistics)
    assert (prior.slab, prior.spike) == pytest.approx((numbers["slab"], numbers["spike"]), rel=1e-8)


def test_a_zero_effect_leaves_the_spike_its_root():
    effects = np.array([[0.0, 0.1], [0.2, 0.1], [0.4, 0.1]])
    prior = resolve(None, data_from(500, np.eye(3), effects, np.eye(2)).statistics)
    ratio = (prior.slab / prior.spike) ** 2
    assert (501 - ratio) * 101 * 0.2**2 / prior.slab**2 + np.log(ratio) == pytest.approx(
        0, abs=1e-9
    )


@pytest.mark.parametrize("p_invalid", [0.2, (0, 0.3, 1, 0.9), mp.BetaBinomial(0.5, 3)])
def test_model_priors_sum_to_one_with_their_marginals(p_invalid):
    prior = ModelPrior.of(mp.Prior(p_invalid=p_invalid), 4)
    models = np.array([*product([False, True], repeat=4)])
    probability = np.exp(prior.log_probability(models))
    assert probability.sum() == pytest.approx(1)
    np.testing.assert_allclose(probability @ models, prior.p_invalid, atol=1e-12)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"slab": -1}, "slab must be a positive"),
        ({"spike": "wide"}, "spike must be a positive"),
        ({"slab": 0.1, "spike": 1}, "wider than the slab"),
        ({"slab": 1e200}, "between 1e-50 and 1e50"),
        ({"p_invalid": 1.5}, "between 0 and 1"),
        ({"p_invalid": [0.5, float("nan")]}, "between 0 and 1"),
        ({"scale_power": float("inf")}, "finite"),
    ],
)
def test_bad_fields_are_refused(fields, cause):
    with pytest.raises(mp.InputError, match=cause):
        mp.Prior(**fields)


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("two-sample", {"slab": 1}, "slab has no use"),
        ("two-sample", {"scale_power": -1}, "scale_power has no use"),
        ("two-sample", {"confounding_sd": 3}, "confounding_sd has no use"),
        ("independent", {"spike_ratio": 0.1}, "spike_ratio has no use"),
        ("independent", {"scale_power": 3000}, "No mode of the posterior"),
        ("independent", {"spike": 1e3}, "wider than the slab"),
        ("independent", {"p_invalid": [0.5, 0.5]}, "2 numbers, but there are 4"),
    ],
)
def test_a_prior_that_does_not_suit_the_data_is_refused(kind, fields, cause):
    with pytest.raises(mp.InputError, match=cause):
        quiet_fit(example(kind), prior=mp.Prior(**fields))
