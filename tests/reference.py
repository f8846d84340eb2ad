"""Reading the reference numbers, and comparing with them."""

import json

import numpy as np

import massive_pp as mp

SIX = ["six_correlated", "six_large", "six_strong", "six_weak"]
WITH_MODELS = [*SIX, "five_optima", "psoriasis"]
WITH_AVERAGE = [*SIX, "psoriasis", "trap_ten", "trap_thirty", "two_modes", "hundred", "thousand"]


def load_reference(shared, name, **prior):
    """A reference's numbers, its data and its prior."""
    numbers = json.loads((shared / "reference" / f"{name}.json").read_text())
    effects = np.column_stack([numbers["exposure_effects"], numbers["outcome_effects"]])
    gram = np.eye(len(effects)) if numbers["gram"] is None else np.array(numbers["gram"])
    data = data_from(numbers["n"], gram, effects, np.array(numbers["residual_covariance"]))
    return numbers, data, mp.Prior(slab=numbers["slab"], spike=numbers["spike"], **prior)


def data_from(n, gram, effects, residual):
    cross = gram @ effects
    moments = np.block([[gram, cross], [cross.T, residual + effects.T @ cross]])
    return mp.Data.from_moments(moments, n, candidate_sd=np.ones(len(gram)))


def indicators(model):
    return np.array([digit == "1" for digit in model["invalid"]])


def distance(draws, percentiles):
    """The largest gap between p and the share of draws below the p-th of 99 percentiles."""
    draws = np.sort(np.ravel(draws))
    return np.abs(np.searchsorted(draws, percentiles) / len(draws) - np.arange(1, 100) / 100).max()
