import json
import pickle

import numpy as np
import pandas as pd
import pytest

import massive_pp as mp

COVARIANCE = np.cov(np.cumsum(np.random.default_rng(0).normal(size=(5, 200)), axis=0))


def rebuilt(moments):
    gram = np.eye(len(moments.effects)) if moments.gram is None else moments.gram
    cross = gram @ moments.effects
    scaled = np.block([[gram, cross], [cross.T, moments.residual + moments.effects.T @ cross]])
    scale = np.r_[moments.candidate_sd, 1, 1]
    return scaled * np.outer(scale, scale)


def changed(*entries):
    matrix = np.eye(5)
    for i, j, value in entries:
        matrix[i, j] = matrix[j, i] = value
    return matrix


@pytest.mark.parametrize("sd", [None, [0.5, 2, 3]])
@pytest.mark.parametrize("units", [np.ones(5), np.array([1e-9, 1e9, 1, 1e-12, 1e12])])
def test_the_matrix_can_be_rebuilt_in_any_units(sd, units):
    matrix = COVARIANCE * np.outer(units, units)
    moments = mp.Data.from_moments(matrix, 200, candidate_sd=sd).statistics
    np.testing.assert_allclose(rebuilt(moments), matrix, rtol=1e-10)


def test_only_an_identity_has_no_gram():
    matrix = changed((0, 0, 4), (0, 3, 0.5), (0, 1, 1e-17))
    assert mp.Data.from_moments(matrix, 99).statistics.gram is None
    assert mp.Data.from_moments(matrix, 99, candidate_sd=[2, 1, 1]).statistics.gram is None
    moments = mp.Data.from_moments(matrix, 99, candidate_sd=[1, 1, 1]).statistics
    np.testing.assert_array_equal(moments.gram, np.diag([4.0, 1, 1]))
    np.testing.assert_allclose(rebuilt(moments), matrix, atol=1e-15)
    tiny = changed((0, 1, 0.3)) * 1e-30
    assert mp.Data.from_moments(tiny, 99).statistics.gram[0, 1] == pytest.approx(0.3)


def test_reference_statistics_come_back(shared):
    case = json.loads((shared / "reference/six_correlated.json").read_text())
    gram = np.array(case["gram"])
    effects = np.column_stack([case["exposure_effects"], case["outcome_effects"]])
    cross, residual = gram @ effects, np.array(case["residual_covariance"])
    matrix = np.block([[gram, cross], [cross.T, residual + effects.T @ cross]])
    moments = mp.Data.from_moments(matrix, 1000, candidate_sd=1).statistics
    np.testing.assert_allclose(moments.effects, effects)
    np.testing.assert_allclose(moments.residual, residual)


def test_names_and_pickling():
    labels = ["a", "b", "c", "bmi", "sbp"]
    data = mp.Data.from_moments(pd.DataFrame(COVARIANCE, labels, labels), 200)
    data = pickle.loads(pickle.dumps(data))
    assert data.names == ["a", "b", "c"]
    assert repr(data) == "Data('bmi' -> 'sbp', candidates=3, n=200, source='moments')"
    assert list(data.dropped.columns) == ["name", "reason"]
    assert mp.Data.from_moments(COVARIANCE, 200).names == ["G1", "G2", "G3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"second_moments": np.eye(2)}, "shape"),
        ({"second_moments": np.ones((3, 4))}, "shape"),
        ({"second_moments": "moments.csv"}, "array of numbers"),
        ({"second_moments": changed((1, 2, np.nan))}, r"\[1, 2\] is nan"),
        ({"second_moments": np.triu(COVARIANCE)}, "not symmetric"),
        ({"second_moments": changed((3, 3, 0))}, "variance of the exposure is 0"),
        ({"second_moments": changed((1, 4, 1.5))}, "1.5 between candidate 2 and the outcome"),
        ({"second_moments": changed((0, 2, 1))}, "Candidates 1, 3 are collinear"),
        ({"second_moments": changed((0, 1, 0.9), (0, 2, 0.9))}, "impossible correlations"),
        ({"second_moments": changed((0, 3, 0.8), (1, 3, 0.8))}, "negative residual variance"),
        ({"second_moments": changed((0, 3, 0.8), (3, 4, 0.8))}, "given the candidates, .* ±1"),
        ({"second_moments": changed((3, 4, 1))}, "outcome is an exact function"),
        ({"second_moments": changed((0, 3, 1))}, "exposure is an exact function"),
        ({"second_moments": np.eye(1003) + 0.1, "n": 1e5}, "limit is 1,000 correlated"),
        ({"second_moments": np.broadcast_to(1.0, (20_003, 20_003))}, "limit is 20,000"),
        ({"n": 4}, "too small for 3 candidates"),
        ({"n": np.nan}, "finite number"),
        ({"n": "many"}, "finite number"),
        ({"candidate_sd": [1, 1]}, "Give 3"),
        ({"candidate_sd": [1, 0, 1]}, "positive"),
        ({"names": list("abcxy")}, "5 entries for 3"),
        ({"names": list("aba")}, "'a' is used 2 times"),
    ],
)
def test_refusal(arguments, message):
    with pytest.raises(mp.InputError, match=message):
        mp.Data.from_moments(**{"second_moments": COVARIANCE, "n": 200} | arguments)
