"""The referee's plots of what single candidates contribute: the funnel, and leaving one out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.special import ndtri

from massive_pp.arrays import Floats
from massive_pp.checks.influence import COLUMNS, ENDS, influence
from massive_pp.classical.effects import effects_of
from massive_pp.classical.influence import leave_one_out
from massive_pp.data.dataset import Data
from massive_pp.errors import InputError
from massive_pp.results.inputs import data_of
from massive_pp.results.scale import Per
from massive_pp.results.tree import check_result
from massive_pp.settings import check_choice
from massive_pp.views.draws import classical_of, draws_of, p_valid, scale_of
from massive_pp.views.plots import style
from massive_pp.views.plots.candidates import named_rows, row_places
from massive_pp.views.plots.checks import table_from

IMPRECISE = 0.05
"""A ratio with less than this share of the median precision does not set the axis's limits."""


def plot_funnel(
    idata: xr.DataTree, *, per: Per = 1, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Each candidate's ratio estimate against its precision, coloured by validity.

    The precision is the size of the effect on the exposure, over the standard error of the effect
    on the outcome. Valid candidates form a funnel about β, and about the share ``prob`` of the
    strong ones lie between the dashed curves. A lopsided funnel suggests direct effects that lean
    one way. ``per`` is as for `summary`.

    Examples
    --------
    >>> mp.plot_funnel(idata)
    """
    effects = effects_of(_with_one_exposure(idata, "A funnel plot"))
    [units], z = (scale := scale_of(idata, per, prob)).per, ndtri(scale.levels[-1])
    x, y, has_ratio = effects.values[0] / units, effects.values[1], effects.values[0] != 0
    ratio, precision = y[has_ratio] / x[has_ratio], np.abs(x / effects.se[1])[has_ratio]
    ax, beta = style.axis(ax), units * float(np.median(draws_of(idata, "beta")))
    style.validity_dots(ax, ratio, precision, p_valid(idata)[has_ratio])

    top, precise = 1.08 * precision.max(), precision > IMPRECISE * np.median(precision)
    reach = 1.08 * max(np.abs(ratio[precise] - beta).max(), 2.5 / np.median(precision))
    heights = np.geomspace(z / reach, top, 100)
    line = ax.axvline(beta, color=style.shade(style.INK), linewidth=1.2, zorder=1)
    for side in (-z, z):
        (curve,) = ax.plot(
            beta + side / heights, heights, "--", color=style.shade(style.GREY), linewidth=0.8
        )
    style.legend_above(ax, [line, curve], ["Posterior median", f"± {z:.3g} standard errors"])
    ax.set(xlim=(beta - reach, beta + reach), ylim=(0, top), ylabel="Precision, 1 / standard error")
    outside = int(np.sum(np.abs(ratio - beta) > reach) + np.sum(~has_ratio))
    hidden = f" ({outside} with almost no precision not shown)" if outside else ""
    effect = style.effect_label(idata, 0, "effect", units)
    style.label(ax.xaxis, f"Ratio estimate of the {effect}{hidden}")
    return ax


def plot_leave_one_out(
    idata: xr.DataTree, *, per: Per = 1, prob: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The classical estimate and its interval without each candidate, most influential first.

    It is IVW for summary statistics. For individual rows it is 2SLS with that candidate as a
    control. The band is the interval with every candidate. ``per`` and ``prob`` are as for
    `summary`.

    Examples
    --------
    >>> mp.plot_leave_one_out(idata)
    """
    data = _with_one_exposure(idata, "This leave-one-out plot")
    scale = scale_of(idata, per, prob)
    name, classical = "IVW" if data.associations else "2SLS", classical_of(idata, scale)
    if len(data.names) < 2 or name not in classical["estimator"]:
        raise InputError("Leaving one out needs two candidates or more that affect the exposure.")
    ends = ["estimate", "lower", "upper"]
    whole = [classical[end].sel(estimator=name).item() for end in ends]
    table = leave_one_out(data, prob)[ends].to_numpy() * scale.per[0]
    order = np.argsort(-np.abs(table[:, 0] - whole[0]), kind="stable")
    ax = _without_each(np.array(data.names)[order], table[order], whole, name, ax)
    effect = style.effect_label(idata, 0, "effect", scale.per[0])
    style.label(ax.xaxis, f"{name} without the candidate: {effect}")
    return ax


def plot_influence(
    table: pd.DataFrame | xr.DataTree,
    *,
    exposure: str | None = None,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The effect's median and 95% interval without each candidate, the most influential first.

    The band is the interval with every candidate.

    Parameters
    ----------
    table
        What `influence` returned, or a result, for which that table is then made with ``seed``.
    exposure
        With several exposures, the one to show. By default, the one that a candidate moves most.

    Examples
    --------
    >>> mp.plot_influence(mp.influence(idata))
    """
    rows = table_from(table, influence, seed, COLUMNS)
    if not (wholes := rows.attrs.get("whole")):
        raise InputError("This table has lost its attrs. Pass the one that influence returns.")
    if exposure is None:
        most = rows["change"].fillna(0).argmax()
        exposure = rows["exposure"].iloc[most] if "exposure" in rows else next(iter(wholes))
    check_choice("exposure", exposure, [*wholes])
    if "exposure" in rows:
        rows = rows[rows["exposure"] == exposure].sort_values("change", ascending=False)
    intervals = rows[ENDS].to_numpy(float)
    ax = _without_each(rows.index.to_numpy(), intervals, wholes[exposure], "The posterior", ax)
    named = f" of {style.short(exposure, 40)}" * ("exposure" in rows)
    style.label(ax.xaxis, f"Effect β{named} without the candidate")
    return ax


def _without_each(
    names: np.ndarray, intervals: Floats, whole: Sequence[float], method: str, ax: Axes | None
) -> Axes:
    """A row for each name, in their order. Those that get no name are sorted by their estimate."""
    ax, named = named_rows(names, ax)
    order = np.append(np.arange(named), named + np.argsort(intervals[named:, 0]))
    (estimate, lower, upper), places = intervals[order].T, row_places(len(order), named)

    band = ax.axvspan(whole[1], whole[2], color=style.BLUE, alpha=0.12, linewidth=0)
    line = ax.axvline(whole[0], color=style.BLUE, linewidth=1)
    is_named, many = np.arange(len(order)) < named, len(order) > style.MANY
    widths, sizes = np.where(is_named, 1.6, 0.4), np.where(is_named, 22, 2)
    ax.hlines(
        places, lower, upper, color=style.shade(style.GREY), linewidth=widths, rasterized=many
    )
    ax.scatter(
        estimate,
        places,
        s=sizes,
        color=style.shade(style.INK),
        marker="s",
        rasterized=many,
        zorder=3,
    )
    style.mark_zero(ax)
    style.legend_above(ax, [(band, line)], [f"{method} with every candidate"])
    return ax


def _with_one_exposure(idata: xr.DataTree, plot: str) -> Data:
    check_result(idata)
    if (data := data_of(idata)).exposures:
        raise InputError(
            f"{plot} is for one exposure: with several, a single candidate gives no estimate of "
            "their effects. Use plot_scatter with exposure=, or plot_pleiotropy."
        )
    return data
