"""`extend`: the groups that ArviZ's model criticism reads."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.arrays import Floats, blocks
from massive_pp.checks.pymc_logging import quiet
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Moments
from massive_pp.inference.targets import target_for
from massive_pp.model import pointwise
from massive_pp.model.free_variables import free_variables
from massive_pp.model.model_prior import ModelPrior
from massive_pp.model.prior import Prior, is_robust, resolve
from massive_pp.model.robust.estimates import estimates_of
from massive_pp.progress import showing, track
from massive_pp.results.inputs import data_of
from massive_pp.results.observed import observed_data
from massive_pp.results.saved_prior import prior_to_refit
from massive_pp.results.tree import check_result
from massive_pp.settings import one_thread, seed_for

PRIOR_DRAWS = 500
_SAMPLE = ("chain", "draw")
_INTERPRETED = {"mode": "FAST_COMPILE"}
"""Each graph is small, and runs once for each draw: compiling would cost more than it saves."""


def extend(
    idata: xr.DataTree,
    *,
    prior: Prior | None = None,
    seed: int | None = None,
    progressbar: bool = True,
) -> xr.DataTree:
    """A copy of a result, with the groups for `az.loo`, `az.compare`, predictive checks and more.

    ``log_likelihood``
        A point of LOO is one candidate: its estimated effects on the exposure and the outcome, with
        its own γ, α and δ integrated out. So LOO asks how well the other candidates predict this
        one, and a high Pareto k marks an influential candidate. Correlated candidates are taken by
        their joint estimates, each conditioned on the others' estimates and indicators. That
        inverts each block of correlations for every draw: with hundreds in a block, thin the result
        first. Any two priors on the same data can be compared.
    ``log_prior``
        Of the parameters that the candidates share. Power-scaling leaves the distribution of γ, α
        and δ given those as it is.
    ``posterior_predictive``
        The estimates of a new study of the same candidates, with the posterior's γ and α.
        Under ``selected_z`` it is a replication, which has no winner's curse.
    ``prior``, ``prior_predictive``
        500 draws from `build_model`.

    ArviZ draws at most 40 panels, so give its plots of parameters ``var_names``.

    Parameters
    ----------
    prior
        Only for a result that was fitted with your own function: that prior again.
    seed
        By default, the fit's.

    Examples
    --------
    >>> extended = mp.extend(idata)
    >>> az.loo(extended)
    >>> az.psense_summary(extended, var_names=["beta"])
    """
    import pymc as pm

    from massive_pp.model.full import build_model

    check_result(idata)
    data = data_of(idata)
    prior = resolve(prior_to_refit(idata, prior), data.statistics)
    rng = np.random.default_rng(seed_for(idata.attrs["seed"] if seed is None else seed))
    model, observed = build_model(data, prior=prior), observed_data(data)
    extended = idata.copy()
    posterior = extended["posterior"] = _with_free_variables(idata, data, prior, rng)
    extended["observed_data"] = observed
    with one_thread(), showing(progressbar):
        extended["log_likelihood"] = _log_likelihood(posterior, data, prior)
    extended["log_prior"] = _log_prior(model, posterior)

    draws, names = xr.DataTree.from_dict({"posterior": posterior}), list(observed)
    options = {"model": model, "compile_kwargs": _INTERPRETED}
    with quiet(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The effect of Potentials")  # that of the selection
        extended["posterior_predictive"] = pm.sample_posterior_predictive(
            draws, var_names=names, random_seed=rng, progressbar=False, **options
        )["posterior_predictive"].to_dataset()
        drawn = pm.sample_prior_predictive(PRIOR_DRAWS, random_seed=rng, **options)
    extended["prior"] = drawn["prior"].to_dataset()
    extended["prior_predictive"] = drawn["prior_predictive"].to_dataset()[names]
    return extended


def _with_free_variables(
    idata: xr.DataTree, data: Data, prior: Prior, rng: np.random.Generator
) -> xr.Dataset:
    """Version 0.1 saved only the parameters in the data's units."""
    posterior = idata["posterior"].to_dataset()
    if "scaled_gamma" in posterior:
        return posterior
    model_prior = ModelPrior.of(prior, len(data.names))
    free = free_variables(data.statistics, model_prior, _flat(posterior), rng)
    return posterior.assign({name: _by_chain(values, posterior) for name, values in free.items()})


def _log_prior(model: Any, posterior: xr.Dataset) -> xr.Dataset:
    """As `pm.stats.compute_log_prior` gives it, but for all draws in one evaluation."""
    import pymc as pm
    import pytensor
    from pymc.logprob.utils import local_remove_check_parameter
    from pytensor.graph.replace import vectorize_graph
    from pytensor.graph.rewriting.basic import in2out
    from pytensor.graph.rewriting.utils import rewrite_graph

    model = pm.model.transform.conditioning.remove_value_transforms(model)
    shared = [rv for rv in model.free_RVs if "candidate" not in posterior[rv.name].dims]
    unchecked = in2out(local_remove_check_parameter)  # a check would run once for each draw
    terms = rewrite_graph(model.logp(shared, sum=False), (), unchecked)
    draws = {
        model.rvs_to_values[rv]: pytensor.tensor.as_tensor(
            posterior[rv.name].values, dtype=rv.dtype
        )
        for rv in shared
    }
    found = pytensor.function([], vectorize_graph(terms, draws), **_INTERPRETED)()
    dims = [posterior[rv.name].dims[: term.ndim] for rv, term in zip(shared, found, strict=True)]
    log_prior = xr.Dataset(
        {rv.name: tuple(pair) for rv, *pair in zip(shared, dims, found, strict=True)}
    )
    return log_prior.assign_coords({dim: posterior[dim] for dim in log_prior.dims})


def _log_likelihood(posterior: xr.Dataset, data: Data, prior: Prior) -> xr.Dataset:
    statistics, flat = data.statistics, _flat(posterior)
    is_papers = isinstance(statistics, Moments) and not is_robust(prior)
    if isinstance(statistics, Moments) and is_papers:  # its n already allows for any clusters
        statistics = replace(statistics, effects_covariance=None)
    estimates = estimates_of(statistics)
    components = _candidate_priors(data, prior, estimates.candidate_sd)
    found = np.empty(flat["invalid"].shape)
    weight = 6 * estimates.noise.size + sum(group.covariance.size for group in estimates.blocks)
    for at in track(blocks(len(found), weight), "Pointwise log likelihood"):
        draws, noisy = {name: values[at] for name, values in flat.items()}, estimates
        if isinstance(statistics, Moments) and is_papers:
            noisy = pointwise.papers_noise(statistics, estimates, draws)
        found[at] = pointwise.log_likelihood(noisy, pointwise.Components(*components(draws)))
    units = estimates.scale if isinstance(statistics, Moments) else estimates.units  # as observed
    found -= np.log(units).sum(axis=-1)
    labels = {name: posterior[name] for name in (*_SAMPLE, "candidate")}
    return xr.Dataset({"estimates": _by_chain(found, posterior)}, labels)


def _candidate_priors(
    data: Data, prior: Prior, candidate_sd: Floats
) -> Callable[[Mapping[str, Any]], Any]:
    """Each model's own part: from some draws to the fields of `Components`."""
    if is_robust(prior):
        from massive_pp.inference.robust.pointwise import candidate_priors
        from massive_pp.kernels.robust.density import Density

        return partial(candidate_priors, Density.of(data, prior))
    return partial(
        pointwise.spike_and_slab,
        widths=target_for(data.statistics, prior).terms.widths,
        model_prior=ModelPrior.of(prior, len(data.names)),
        candidate_sd=candidate_sd,
    )


def _flat(posterior: xr.Dataset) -> dict[str, Any]:
    return {
        str(name): draws.transpose(*_SAMPLE, ...).values.reshape(-1, *draws.shape[2:])
        for name, draws in posterior.items()
    }


def _by_chain(values: Floats, like: xr.Dataset) -> tuple[tuple[str, ...], Floats]:
    shape = (like.sizes["chain"], like.sizes["draw"], *values.shape[1:])
    return (*_SAMPLE, "candidate")[: len(shape)], values.reshape(shape)
