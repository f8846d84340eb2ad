"""Reference models, and small data sets for each form of the density."""

from dataclasses import replace

import numpy as np

import massive_pp as mp
from tests.reference import indicators, load_reference

TEN_MODELS = [
    ("six_correlated", "000011"),
    ("six_correlated", "111111"),
    ("six_large", "000111"),  # both ends of its ridge are modes
    ("six_large", "111111"),
    ("six_strong", "000010"),
    ("six_weak", "000000"),
    ("six_weak", "111111"),
    ("five_optima", ""),
    ("psoriasis", "0" * 96),
    ("psoriasis", "1" * 96),
]
"""A reference file, and how the indicators of one of its models begin."""


def reference_model(shared, name, digits):
    """A reference model's numbers, and the data, indicators and prior that they belong to."""
    numbers, data, prior = load_reference(shared, name)
    model = next(model for model in numbers["models"] if model["invalid"].startswith(digits))
    return model, data, indicators(model), prior


def study(model, correlated, size=6):
    """Data and their true indicators."""
    if model == "one-sample" and correlated:
        drawn = mp.simulate(candidates=size, valid=size - 2, seed=1)
        return drawn.data, drawn.invalid
    options = {"observational": True} if model == "one-sample" else {"error_correlation": 0.2}
    drawn = mp.simulate("gwas", candidates=size, seed=1, **options)
    if not correlated:
        return drawn.data, drawn.invalid
    apart = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    linked = replace(drawn.data.statistics, ld=0.3**apart)
    return mp.Data(linked, drawn.data.names), drawn.invalid
