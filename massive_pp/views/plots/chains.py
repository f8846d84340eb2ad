"""The draws, chain after chain."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from massive_pp.results.at_hand import at_hand
from massive_pp.settings import check_choice
from massive_pp.views.draws import exposure_index, exposures_of
from massive_pp.views.plots import style

_STATISTICS = {"n_invalid": "Number of invalid candidates", "lp": "Log posterior density"}


def plot_chains(
    idata: xr.DataTree,
    *,
    variable: str = "beta",
    exposure: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The chains' draws, one chain after another. They should look alike, and show no drift.

    ``variable`` is a scalar of the posterior, ``"n_invalid"`` or ``"lp"``. Several exposures each
    have a colour, unless ``exposure`` names one. Importance sampling has no order, so it cannot
    drift. There a flat stretch is one draw that carries much weight.

    Examples
    --------
    >>> mp.plot_chains(idata, variable="n_invalid")
    """
    idata = at_hand(idata)
    variables = {
        str(name): values.values
        for group in ("posterior", "sample_stats")
        for name, values in idata[group].data_vars.items()
        if values.dims in (("chain", "draw"), ("chain", "draw", "exposure"))
    }
    check_choice("variable", variable, variables)
    ax, k, values = style.axis(ax), exposure_index(idata, exposure), variables[variable]
    if values.ndim == 3 and k is not None:
        values = values[..., k]
    chains, length = values.shape[:2]
    for i, chain in enumerate(values):
        lines = ax.plot(i + np.arange(length) / length, chain, linewidth=0.4, rasterized=True)
        for j, line in enumerate(lines):
            colour = style.COLOURS[j % len(style.COLOURS)]
            line.set(color=colour, alpha=(0.9, 0.5)[i % 2])
    if values.ndim == 3:
        keys = [Patch(color=line.get_color()) for line in lines]
        style.legend_above(ax, keys, [style.short(name, 18) for name in exposures_of(idata)], 3)
    named = np.arange(0, chains, 1 + chains // 16)
    ax.set_xticks(named + 0.5, [str(i + 1) for i in named])
    ax.set(xlim=(0, chains), xlabel=f"Chain, each of {length:,} draws")
    labels = _STATISTICS | {"beta": style.effect_label(idata, k)}
    style.label(ax.yaxis, labels.get(variable, variable))
    return ax
