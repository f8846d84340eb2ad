"""The collapsed density and the posterior against the full PyMC model, with nothing shared."""

from dataclasses import replace
from itertools import product

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors
from scipy.special import logsumexp

import massive_pp as mp
from massive_pp.kernels.robust.density import Density
from tests.examples import example, quiet_fit
from tests.robust.cases import several, several_table

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
PYTHON = Mode(linker="py", optimizer=None).including("inline_ofg_expansion")
LABELS, EFFECTS = ["weak", "invalid", "outlier_if_invalid"], ["scaled_gamma", "scaled_alpha"]


def selected():
    data = example("two-sample", size=2)
    given = replace(data.statistics, selected_z=3.0)
    return replace(data, statistics=given, associations=given)


CASES = {
    "selected, with overlap": (selected, "directional", {}),
    "LD": (lambda: example("two-sample-ld", size=2), "confounded", {"p_invalid": [0.2, 0.7]}),
    "one sample": (lambda: example("correlated", size=2), "directional", {}),
    "two exposures": (lambda: several(several_table(3)), "confounded", {"p_invalid": [0.4, 1, 0]}),
}


def log_gaussian_integral(log_f, d):
    """Exact where ``log_f`` is quadratic, from its values at a few points."""
    steps, at_zero = np.eye(d), log_f(np.zeros(d))
    up, down = (np.array([log_f(sign * step) for step in steps]) for sign in (1, -1))
    precision, gradient = np.diag(2 * at_zero - up - down), (up - down) / 2
    for i, j in zip(*np.triu_indices(d, 1), strict=True):
        precision[i, j] = precision[j, i] = up[i] + up[j] - at_zero - log_f(steps[i] + steps[j])
    peak = at_zero + gradient @ np.linalg.solve(precision, gradient) / 2
    return peak + (d * np.log(2 * np.pi) - np.linalg.slogdet(precision)[1]) / 2


def integrated(model, point, size):
    """The full model's log probability, summed over every label and integrated over γ and α."""
    logp, start = model.compile_logp(mode=PYTHON), model.initial_point(random_seed=0)
    shapes = [start[name].shape for name in EFFECTS]
    first, terms = np.prod(shapes[0]), []
    each = [(weak, *kind) for weak in (0, 1) for kind in ((0, 0), (0, 1), (1, 0), (1, 1))]
    for labels in product(each, repeat=size):
        values = point | dict(zip(LABELS, np.transpose(labels), strict=True))

        def log_f(flat, values=values):
            parts = flat[:first].reshape(shapes[0]), flat[first:]
            return logp(values | dict(zip(EFFECTS, parts, strict=True)))

        if np.isfinite(log_f(np.zeros(first + size))):
            terms.append(log_gaussian_integral(log_f, first + size))
    return logsumexp(terms)


@pytest.mark.parametrize("case", CASES)
def test_the_collapsed_density_is_the_full_models_integral(case):
    make, shape, fields = CASES[case]
    data, prior, rng = make(), mp.Prior(pleiotropy=shape, **fields), np.random.default_rng(0)
    model, density = mp.build_model(data, prior=prior), Density.of(data, prior)
    index = len(density.versions) - 1
    coordinates = rng.normal(0, 0.5, density.dimension)
    point, used = ({"shape": index} if index else {}), 0
    for part in (*density.shared_parts, density.versions[index].slab):
        for name, dimensions in zip(part.names, part.shapes, strict=True):
            values = coordinates[used : used + int(np.prod(dimensions))]
            point[model.rvs_to_values[model[name]].name] = values.reshape(dimensions)
            used += len(values)

    count = 1 if density.estimates.independent else 20_000  # else it is an unbiased estimate
    parameters = density.parameters(np.full(count, index), np.tile(coordinates, (count, 1)))
    expected = integrated(model, point, len(data.names)) - density.estimates.offset
    steered = density.steered_by(parameters.at(slice(1)))
    for route in (density, steered, replace(steered, particles=3))[: 1 if count == 1 else 3]:
        ratios = np.exp(route.log_density(parameters, rng)[0] - expected)
        assert ratios.mean() == pytest.approx(1, abs=1e-4 + 4 * ratios.std() / np.sqrt(count))


def weighted_prior_draws(model, count):
    """β drawn from the full model's prior, and the log likelihood of each draw."""
    free = set(model.free_RVs)
    roots = [rv for rv in model.free_RVs if not free & set(ancestors(rv.owner.inputs))]
    log_likelihood = sum(pm.logp(rv, model.rvs_to_values[rv]).sum() for rv in model.observed_RVs)
    batched = {rv: change_dist_size(rv, (count,), expand=True) for rv in roots}
    outputs = vectorize_graph([model["beta"], log_likelihood], batched)
    return pm.draw(outputs, random_seed=1)


def test_the_posterior_of_two_exposures_is_the_full_models():
    """Noisy data and a narrow prior on β, so that draws of the prior alone can be weighted."""
    data, prior = several(several_table(3, se=1.5, seed=2)), mp.Prior(effect_sd=1)
    beta, log_weights = weighted_prior_draws(mp.build_model(data, prior=prior), 400_000)
    weights = np.exp(log_weights - logsumexp(log_weights))
    ess, idata = 1 / (weights @ weights), quiet_fit(data, prior=prior)
    assert ess > 1000
    error = np.sqrt(1 / ess + 1 / idata.attrs["ess"])
    expected = logsumexp(log_weights) - np.log(len(beta))
    assert idata.attrs["log_evidence"] == pytest.approx(expected, abs=4 * error)
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    quantiles = idata.posterior["beta"].quantile(levels, ["chain", "draw"])
    for level, ends in zip(levels, quantiles, strict=True):
        limit = 4 * error * np.sqrt(level * (1 - level))
        np.testing.assert_allclose(weights @ (beta < ends.values), level, atol=limit)
