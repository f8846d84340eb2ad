"""The search, on toy tables of log posteriors."""

from itertools import product

import numpy as np
import pytest
from scipy.special import softmax

from massive_pp.inference.diagnostics import ess
from massive_pp.inference.mc3 import Jump, Table, greedy_search, mc3
from massive_pp.inference.paper import occams_window

MODELS = np.array([*product([False, True], repeat=4)])
FREE = np.ones(4, dtype=bool)


def number(models):
    return models @ 2 ** np.arange(4)[::-1]


def table_of(values):
    return Table(lambda models: values[number(models)])


@pytest.mark.parametrize("jumps", [False, True])
def test_visits_follow_the_posterior(jumps):
    rng = np.random.default_rng(0)
    values = rng.normal(size=16)
    jump = Jump(np.array([0.8, 0.2]), rng.uniform(0.1, 0.9, (2, 4))) if jumps else None
    visited = number(mc3(table_of(values), MODELS[0], FREE, 40_000, rng, jump).visited)
    for model, expected in enumerate(softmax(values)):
        here = (visited == model).reshape(4, -1).astype(float)
        assert abs(here.mean() - expected) < 4 * np.sqrt(expected * (1 - expected) / ess(here))


def test_only_jumps_cross_a_valley():
    values = np.array([0.0, *[-60.0] * 14, 1.0])
    rng, jump = np.random.default_rng(1), Jump(np.full(2, 0.5), np.array([[0.1] * 4, [0.9] * 4]))
    assert not mc3(table_of(values), MODELS[0], FREE, 5000, rng).visited.any()
    far = mc3(table_of(values), MODELS[0], FREE, 5000, rng, jump).visited.all(axis=1) * 1.0
    assert abs(far.mean() - softmax([0, 1])[1]) < 4 * far.std() / np.sqrt(ess(far[None]))


def test_a_flip_is_recorded_as_accepted_when_the_model_changes():
    rng = np.random.default_rng(4)
    walk = mc3(table_of(rng.normal(size=16)), MODELS[0], FREE, 200, rng)
    assert np.array_equal(walk.flips, np.diff(number(walk.visited), prepend=0) != 0)
    assert np.isnan(walk.jumps).all()


def test_greedy_search_takes_the_best_flip_and_leaves_fixed_candidates():
    values = np.zeros(16)
    values[[0b0001, 0b0010, 0b0110, 0b1110, 0b0011]] = 1, 2, 3, 9, -1
    assert number(greedy_search(table_of(values), MODELS[0], FREE)) == 0b1110
    assert number(greedy_search(table_of(values), MODELS[0], MODELS[0b0111])) == 0b0110


def test_each_model_is_evaluated_once():
    asked = []
    table = Table(lambda models: asked.extend(number(models)) or np.zeros(len(models)))
    mc3(
        table,
        MODELS[0],
        FREE,
        500,
        np.random.default_rng(2),
        Jump(np.ones(1), np.full((1, 4), 0.5)),
    )
    assert sorted(asked) == list(range(16))


def test_occams_window_drops_from_the_bottom():
    rng = np.random.default_rng(3)
    for _ in range(50):
        weights = sorted(np.exp(rng.normal(0, 3, 40)), reverse=True)
        kept = occams_window(np.log(weights))
        while weights[-1] < 0.003 * sum(weights[:-1]):
            weights.pop()
        assert kept == len(weights)
