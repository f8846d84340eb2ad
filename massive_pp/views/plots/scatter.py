"""Each candidate's effect on the outcome against its effect on the exposure."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations
from massive_pp.results.inputs import data_of
from massive_pp.results.tree import check_result
from massive_pp.views.findings import (
    QUANTILES,
    checked_truth,
    draws_of,
    least_credible_first,
    p_valid,
)
from massive_pp.views.plots import style

NAMED = 4
"""How many doubtful candidates get a name, unless there is a crowd."""


def plot_scatter(idata: xr.DataTree, *, truth: float | None = None, ax: Axes | None = None) -> Axes:
    """The candidates' estimated effects, ± one standard error, coloured by validity.

    Valid candidates scatter about the line y = βx, which is drawn with its 95% band. Each
    candidate is coded so that it raises the exposure. Summary statistics appear as they were given;
    other data give the joint regression coefficients, per standard deviation of the candidate.

    Examples
    --------
    >>> mp.plot_scatter(idata)
    """
    check_result(idata)
    truth, data, valid = checked_truth(truth), data_of(idata), p_valid(idata)
    (x, y), (x_se, y_se) = _estimates(data)
    x, y = np.abs(x), np.where(x < 0, -y, y)
    ax, many = style.axis(ax), len(x) > style.MANY

    faint = float(np.clip(5 / np.sqrt(len(x)), 0.1, 0.8))
    bars: dict[str, Any] = {
        "color": "#999999",
        "linewidth": 0.6,
        "alpha": faint,
        "rasterized": many,
        "zorder": 1,
    }
    ax.hlines(y, x - x_se, x + x_se, **bars)
    ax.vlines(x, y - y_se, y + y_se, **bars)
    order = least_credible_first(idata)[::-1]  # so that they lie on top
    dots = ax.scatter(
        x[order],
        y[order],
        c=valid[order],
        s=np.clip(300 / np.sqrt(len(x)), 5, 45),
        cmap=style.VALIDITY,
        vmin=0,
        vmax=1,
        edgecolors=style.INK,
        linewidths=0.1 if many else 0.4,
        rasterized=many,
        zorder=2,
    )
    ax.figure.colorbar(dots, ax=ax, label="Probability of being valid", aspect=30, pad=0.02)

    ends = np.array([0, 1.05 * (x + x_se).max()])
    median, lower, upper = np.quantile(draws_of(idata, "beta"), [*QUANTILES.values()])
    ax.axhline(0, color=style.PALE, linewidth=0.8, zorder=0)
    line = ax.plot(ends, median * ends, color=style.INK, linewidth=1.2)[0]
    ax.set(xlim=ends, ylim=ax.get_ylim())  # fixed now, so that a wide band cannot squeeze the dots
    band = ax.fill_between(ends, lower * ends, upper * ends, color=style.BLUE, alpha=0.15, lw=0)
    handles: list[object] = [(band, line)]
    labels = ["Slope β, with 95% band"]
    if truth is not None:
        handles += ax.plot(ends, truth * ends, **style.TRUTH)
        labels.append(f"Truth, {truth:g}")
    style.legend_above(ax, handles, labels)

    doubted = [j for j in order[::-1][:NAMED] if valid[j] < 0.5 and not many]
    _name_dots(ax, [(style.short(data.names[j], 18), x[j], y[j]) for j in doubted])
    exposure, outcome = style.traits(idata)
    unit = "" if data.source == "summary" else ", per SD"
    style.label(ax.xaxis, f"Effect on {exposure}{unit}")
    style.label(ax.yaxis, f"Effect on {outcome}{unit}")
    return ax


def _estimates(data: Data) -> tuple[Floats, Floats]:
    """The effects on (X, Y) and their standard errors, each of shape (2, J)."""
    given = data.associations or data.statistics
    if isinstance(given, Associations):
        effects = np.array([given.exposure, given.outcome])
        return effects, np.array([given.exposure_se, given.outcome_se])
    size = len(given.effects)
    inflation = np.ones(size) if given.gram is None else np.diag(np.linalg.inv(given.gram))
    return given.effects.T, np.sqrt(np.outer(np.diag(given.residual), inflation) / (given.n - size))


def _name_dots(ax: Axes, dots: list[tuple[str, float, float]]) -> None:
    """Write each name towards the middle of the axis, unless an earlier name is in the way."""
    taken: list[float] = []
    for name, x, y in dots:
        across, up = ax.transLimits.transform((x, y))
        if any(abs(up - other) < 0.06 for other in taken):
            continue
        taken.append(up)
        ax.annotate(
            name,
            (x, y),
            xytext=(6 if across < 0.5 else -6, 3),
            textcoords="offset points",
            ha="left" if across < 0.5 else "right",
            fontsize="small",
            bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
            in_layout=False,
            **style.PLAIN,
        )
