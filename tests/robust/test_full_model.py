"""The collapsed density and the posterior against the full PyMC model, with nothing shared."""

from dataclasses import replace
from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions.shape_utils import change_dist_size
from pytensor.compile.mode import Mode
from pytensor.graph.replace import vectorize_graph
from pytensor.graph.traversal import ancestors
from scipy.special import logsumexp

import massive_pp as mp
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.model.prior import resolve
from tests.examples import example, quiet_fit
from tests.robust.cases import several, several_table

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
PYTHON = Mode(linker="py", optimizer=None).including("inline_ofg_expansion")
LABELS = ["weak", "negative_if_weak", "invalid", "outlier_if_invalid", "slab_if_invalid"]


def selected():
    data = example("two-sample", size=2)
    given = replace(data.statistics, selected_z=3.0)
    return replace(data, statistics=given, associations=given)


def by_candidate():
    """Two slabs, with outliers, in which every field differs between the two candidates."""
    size, each = pm.LogNormal("size"), np.array([0.6, 1.3])
    share, spike = pm.math.sigmoid(pm.Normal("odds") * each) / 2, 0.1 * size * each
    outliers = {"outlier_share": 0.1 * each, "outlier_sd": 3 * each}
    return [
        mp.Slab(sd=size * each, share=share, spike=spike, slope=each - 1, **outliers),
        mp.Slab(sd=each[::-1], share=0.3 * each, spike=spike, shift=size * each),
    ]


STATED = {"effect": "gamma(2, 3)", "direct_effect": pm.Normal.dist([0.1, -0.05], [0.02, 0.1])}
CASES = {
    "stated priors, with LD": (lambda: example("two-sample-ld", size=2), "skewed", STATED),
    "fields by candidate": (lambda: example("correlated", size=2), by_candidate, {}),
    "selected, with overlap": (selected, "directional", {}),
    "LD": (lambda: example("two-sample-ld", size=2), "confounded", {"p_invalid": [0.2, 0.7]}),
    "one sample": (lambda: example("correlated", size=2), "directional", {}),
    "two exposures": (lambda: several(several_table(3)), "confounded", {"p_invalid": [0.4, 1, 0]}),
}


def integrated(model, point, size):
    """The full model's log probability, summed over every label and integrated over γ and α.

    Given the labels it is quadratic in γ and α, so its values at a few points give the integral.
    """
    start, variables = model.initial_point(random_seed=0), {v.name: v for v in model.value_vars}
    first, d = start["scaled_gamma"].size, start["scaled_gamma"].size + size
    steps = np.vstack([np.zeros(d), np.eye(d), -np.eye(d)])
    points = (steps[:, None] + steps[: d + 1]).reshape(-1, d)
    names = [name for name in LABELS if name in variables]
    labels = np.reshape([*product((0, 1), repeat=len(names) * size)], (-1, 1, len(names), size))
    values = point | {
        **dict(zip(names, np.moveaxis(labels, 2, 0), strict=True)),
        "scaled_gamma": points[:, :first].reshape(-1, *start["scaled_gamma"].shape),
        "scaled_alpha": points[:, first:],
    }
    given = {v: pt.as_tensor(np.asarray(values[name], v.dtype)) for name, v in variables.items()}
    logs = vectorize_graph(model.logp(), given).eval(mode=PYTHON).reshape(len(labels), -1, d + 1)
    logs = logs[np.isfinite(logs[:, 0, 0])]
    at_zero, up, down = logs[:, :1, 0], logs[:, 1 : d + 1, 0], logs[:, d + 1 :, 0]
    precision = up[:, None] + up[..., None] - at_zero[..., None] - logs[:, 1 : d + 1, 1:]
    gradient = (up - down)[..., None] / 2
    peak = at_zero[:, 0] + (gradient.mT @ np.linalg.solve(precision, gradient))[:, 0, 0] / 2
    return logsumexp(peak - np.linalg.slogdet(precision / (2 * np.pi))[1] / 2)


@pytest.mark.parametrize("case", CASES)
def test_the_collapsed_density_is_the_full_models_integral(case):
    make, shape, fields = CASES[case]
    data, prior, rng = make(), mp.Prior(pleiotropy=shape, **fields), np.random.default_rng(0)
    model, density = mp.build_model(data, prior=prior), SumOverLabels.of(data, resolve(prior, data))
    index, last = len(density.shapes) - 1, density.shapes[-1]
    declaration = last.declaration
    coordinates = rng.normal(0, 0.5, (1, declaration.dimension))
    point = {"shape": index} if index else {}
    for rv, part in zip(
        declaration.collapsed.parameters, declaration.parts(coordinates), strict=True
    ):
        point[model.rvs_to_values[model[rv.name]].name] = part[0]

    count = 1 if density.estimates.independent else 20_000  # else it is an unbiased estimate
    expected = integrated(model, point, len(data.names)) - density.estimates.offset
    routes = [density]
    if count > 1:
        near = density.with_sites_near([coordinates] * len(density.shapes))
        filtered = replace(density, particles=3)
        routes += [near, filtered.with_sites_near([coordinates] * len(density.shapes))]
    for route in routes:
        ratios = np.exp(
            route.log_density(last, np.tile(coordinates, (count, 1)), rng)[0] - expected
        )
        assert ratios.mean() == pytest.approx(1, abs=1e-4 + 4 * ratios.std() / np.sqrt(count))


def weighted_prior_draws(model, count):
    """β drawn from the full model's prior, and the log likelihood of each draw."""
    rng, shapes, parts = np.random.default_rng(1), model.eval_rv_shapes(), []
    log_likelihood = sum(pm.logp(rv, model.rvs_to_values[rv]).sum() for rv in model.observed_RVs)
    for index, weight in enumerate(model["shape"].owner.inputs[-1].eval()):
        drawn, share = {model["shape"]: pt.as_tensor(np.int64(index))}, round(weight * count)
        for rv in (rv for rv in model.free_RVs if rv.name != "shape"):
            op = rv.owner.op
            if set(drawn) & set(ancestors(rv.owner.inputs)):
                parameters = vectorize_graph(list(op.dist_params(rv.owner)), drawn)
                size = (share, *shapes[rv.name][: rv.ndim - op.ndim_supp])
                many = op.make_node(rv.owner.inputs[0], size, *parameters).default_output()
            else:
                many = change_dist_size(rv, (share,), expand=True)
            drawn[rv] = pt.as_tensor(pm.draw(many, random_seed=rng, mode=PYTHON))
        outputs = vectorize_graph([model["beta"], log_likelihood], drawn)
        parts.append([output.eval(mode=PYTHON) for output in outputs])
    return [np.concatenate(each) for each in zip(*parts, strict=True)]


@pytest.mark.slow
def test_the_posterior_of_two_exposures_is_the_full_models():
    """Noisy data and a narrow prior on β, so that draws of the prior alone can be weighted."""
    data, prior = several(several_table(3, se=1.5, seed=2)), mp.Prior(effect_sd=1)
    beta, log_weights = weighted_prior_draws(mp.build_model(data, prior=prior), 160_000)
    weights = np.exp(log_weights - logsumexp(log_weights))
    ess, idata = 1 / (weights @ weights), quiet_fit(data, prior=prior)
    assert ess > 400
    error = np.sqrt(1 / ess + 1 / idata.attrs["ess"])
    expected = logsumexp(log_weights) - np.log(len(beta))
    assert idata.attrs["log_evidence"] == pytest.approx(expected, abs=4 * error)
    levels = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
    quantiles = idata.posterior["beta"].quantile(levels, ["chain", "draw"])
    for level, ends in zip(levels, quantiles, strict=True):
        limit = 4 * error * np.sqrt(level * (1 - level))
        np.testing.assert_allclose(weights @ (beta < ends.values), level, atol=limit)
