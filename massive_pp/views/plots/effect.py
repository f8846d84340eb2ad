"""The posterior of the causal effect, and the chains that drew it."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from massive_pp.arrays import Floats
from massive_pp.errors import InputError
from massive_pp.results.tree import check_result
from massive_pp.runs import check_choice
from massive_pp.views.findings import QUANTILES, checked_truth, draws_of
from massive_pp.views.plots import style
from massive_pp.views.plots.density import density_curve

VISIBLE = 0.01
"""The axis reaches as far as a density has this share of its peak: heavy tails go much further."""
_DASHES = ("-", "--", "-.", ":")
_STATISTICS = {"n_invalid": "Number of invalid candidates", "lp": "Log posterior density"}


def plot_effect(
    idata: xr.DataTree | Mapping[str, xr.DataTree],
    *,
    truth: float | None = None,
    classical: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The posterior density of β, over rows of medians and 95% intervals.

    Parameters
    ----------
    idata
        One result, or a mapping of labels to results, which are overlaid.
    truth
        The true effect, if known: a vertical line.
    classical
        Add a row for each classical estimate. Fits of different data have none in common.

    Examples
    --------
    >>> mp.plot_effect(idata, truth=0.3)
    >>> mp.plot_effect({"default": idata, "published": mp.fit(data, method="paper")})
    """
    fits, truth = _labelled(idata), checked_truth(truth)
    draws = [draws_of(fit, "beta") for fit in fits.values()]
    others = _shared_estimates([*fits.values()]) if classical else {}
    count = len(fits) + len(others)
    ax = style.axis(ax, rows=count + 8)

    curves = [density_curve(beta) for beta in draws]
    top = max(heights.max() for _, heights in curves)
    places = -top / 8 * np.arange(1, count + 1)
    lines, needed = [], [] if truth is None else [truth]
    for i, (beta, (points, heights)) in enumerate(zip(draws, curves, strict=True)):
        colour = style.COLOURS[i % len(style.COLOURS)]
        ax.fill_between(points, heights, color=colour, alpha=0.2, linewidth=0)
        lines += ax.plot(points, heights, color=colour, linestyle=_DASHES[i % len(_DASHES)])
        interval = np.quantile(beta, [*QUANTILES.values()])
        style.draw_interval(ax, places[i], interval, colour)
        needed += [*interval, *points[heights > VISIBLE * heights.max()]]
    for place, numbers in zip(places[len(fits) :], others.values(), strict=True):
        style.draw_interval(ax, place, numbers, style.GREY, marker="s")
    ax.axhline(0, color=style.PALE, linewidth=0.8, zorder=0)

    labels = [style.short(label) for label in fits]
    style.name_rows(ax, [top / 2, *places], ["Posterior\ndensity", *labels, *others])
    if len(fits) == 1:
        lines, labels = [], []
    if truth is not None:
        lines.append(ax.axvline(truth, **style.TRUTH))
        labels.append(f"Truth, {truth:g}")
    if lines:
        style.legend_above(ax, lines, labels, 3 if max(map(len, labels)) < 16 else 2)
    ax.set(xlim=_limits(needed, [*others.values()]), ylim=(places[-1] - top / 10, 1.05 * top))
    style.label(ax.xaxis, style.effect_label(next(iter(fits.values()))))
    return ax


def plot_chains(idata: xr.DataTree, *, variable: str = "beta", ax: Axes | None = None) -> Axes:
    """The chains' draws, one chain after another. They should look alike, and show no drift.

    ``variable`` is a scalar of the posterior, ``"n_invalid"`` or ``"lp"``. Only MC3 has real
    chains: independent draws are cut into chains at random, and always look well mixed.

    Examples
    --------
    >>> mp.plot_chains(idata, variable="n_invalid")
    """
    check_result(idata)
    scalars = {
        str(name): values.values
        for group in ("posterior", "sample_stats")
        for name, values in idata[group].data_vars.items()
        if values.ndim == 2
    }
    check_choice("variable", variable, scalars)
    ax = style.axis(ax)
    chains, length = scalars[variable].shape
    for i, chain in enumerate(scalars[variable]):
        colour = (style.BLUE, style.GREY)[i % 2]
        ax.plot(i + np.arange(length) / length, chain, color=colour, linewidth=0.4, rasterized=True)
    named = np.arange(0, chains, 1 + chains // 16)
    ax.set_xticks(named + 0.5, [str(i + 1) for i in named])
    ax.set(xlim=(0, chains), xlabel=f"Chain, each of {length:,} draws")
    labels = _STATISTICS | {"beta": style.effect_label(idata)}
    style.label(ax.yaxis, labels.get(variable, variable))
    return ax


def _labelled(given: Any) -> dict[str, xr.DataTree]:
    if not isinstance(given, Mapping) or isinstance(given, xr.DataTree | xr.Dataset):
        check_result(given)
        return {"MASSIVE": cast(xr.DataTree, given)}
    if not given:
        raise InputError("There is no fit to plot. Give a result, or a dict of labelled results.")
    for label, fit in given.items():
        check_result(fit, f"The entry {label!r}")
    return dict(given)


def _shared_estimates(fits: list[xr.DataTree]) -> dict[str, Floats]:
    first = fits[0]["classical"].to_dataset()
    if not all(fit["classical"].dataset["estimate"].equals(first["estimate"]) for fit in fits):
        return {}
    table = first.to_dataframe()[["estimate", "lower", "upper"]]
    return dict(zip(table.index, table.to_numpy(), strict=True))


def _limits(needed: list[float], others: list[Floats]) -> tuple[float, float]:
    """Show every estimate, but let no very wide classical interval squeeze the posterior."""
    needed = needed + [numbers[0] for numbers in others]
    low, high = min(needed), max(needed)
    span = (high - low) or 1.0
    wanted = np.clip([low, high, *np.ravel(others)], low - span / 2, high + span / 2)
    return wanted.min() - 0.06 * span, wanted.max() + 0.06 * span
