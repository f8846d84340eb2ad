"""Forest plots: a row for each fit, for each assumption, or for each candidate."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.special import ndtri

from massive_pp.classical.effects import effects_of
from massive_pp.classical.plurality import effects_for_ratios
from massive_pp.errors import InputError
from massive_pp.questions.assumptions import by_assumption
from massive_pp.results.inputs import data_of
from massive_pp.results.scale import ENDS, Per, Scale
from massive_pp.results.tree import check_result
from massive_pp.views import wording
from massive_pp.views.asking import checked_table
from massive_pp.views.description import label_of
from massive_pp.views.draws import draws_of, exposures_of, p_valid
from massive_pp.views.plots import style
from massive_pp.views.plots.checks import table_from
from massive_pp.views.plots.rows import Row, can_be_ratios, draw_rows
from massive_pp.views.several_fits import Results, labelled_fits, scales_for

MOST_NAMED = 50
"""Of more candidates, the forest shows the doubted ones, and then the most precise."""
DOUBTED = 0.25
"""A probability of being valid."""


def plot_forest(
    results: Results | pd.DataFrame,
    *,
    per: Per = 1,
    prob: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Several fits' effects, a row each. For one fit, each candidate's own ratio estimate.

    If every outcome is in log odds, the axis is one of odds ratios, and logarithmic. An arrow marks
    an interval that goes on beyond the axis.

    Parameters
    ----------
    results
        A dictionary of results by label, a list of them, or the table that `fit_many` returned.
        Or one result: its candidates are then sorted by their ratio estimate, coloured by validity,
        and followed by the posterior. Of more than 50, it shows the most doubted and the most
        precise.
    per, prob
        As for `table`.

    Examples
    --------
    >>> mp.plot_forest({"first": idata, "second": mp.fit(mp.simulate(seed=2).data, seed=1)})
    >>> mp.plot_forest(idata)
    """
    if isinstance(results, pd.DataFrame):
        return _of_a_batch(results, per, prob, ax)
    if isinstance(results, xr.DataTree):
        check_result(results)
        if len(exposures_of(results)) == 1:
            return _of_candidates(results, Scale.of(per, prob, exposures_of(results)), ax)
    fits = labelled_fits(results)
    labels, numbers, traits = [], [], []
    for (label, fit), scale in zip(fits.items(), scales_for(fits, per, prob), strict=True):
        names, inputs = exposures_of(fit), fit["constant_data"].attrs
        for name, units in zip(names, scale.per, strict=True):
            labels.append(
                label if len(names) == 1 else name if len(fits) == 1 else f"{label}: {name}"
            )
            traits.append((name, inputs["outcome"], inputs["outcome_scale"], units))
        numbers += [*scale.intervals(draws_of(fit, "beta"))]
    return _forest(labels, np.array(numbers), _shared(traits) | {"prob": prob}, ax)


def plot_assumptions(
    table: pd.DataFrame | xr.DataTree, *, seed: int | None = None, ax: Axes | None = None
) -> Axes:
    """The effect's median and interval under each assumption, from the strictest on.

    An outcome in log odds gets a logarithmic axis of odds ratios.

    Parameters
    ----------
    table
        What `by_assumption` returned, or a result, for which that table is then made with ``seed``.

    Examples
    --------
    >>> mp.plot_assumptions(mp.by_assumption(idata, seed=1))
    """
    rows = table_from(table, by_assumption, seed, (*ENDS, "assumption"))
    labels, facts = [*map(str, rows.index)], {str(key): x for key, x in rows.attrs.items()}
    if "exposure" in rows:
        rows = pd.concat(part for _, part in rows.groupby("exposure", sort=False))
        labels = [f"{style.short(x, 16)}: {name}" for name, x in rows["exposure"].items()]
        facts["exposure"] = None
    return _forest(labels, rows[[*ENDS]].to_numpy(float), facts, ax)


def _of_a_batch(table: pd.DataFrame, per: Any, prob: float, ax: Axes | None) -> Axes:
    """An analysis that failed keeps its row, which says so."""
    rows = checked_table(table, "fit_many", (*ENDS, "exposure", "outcome"))
    if (per, prob) != (1, 0.95):
        raise InputError("This table has its intervals already. Give per and prob to fit_many.")
    repeated = rows.index.duplicated(keep=False)
    labels = [
        f"{name}: {exposure}" if several else str(name)
        for name, exposure, several in zip(rows.index, rows["exposure"], repeated, strict=True)
    ]
    usual = {"outcome_scale": "", "per": 1.0, "prob": 0.95}
    fitted = rows.dropna(subset="median").assign(
        **{k: x for k, x in usual.items() if k not in rows}
    )
    fitted = fitted[["exposure", "outcome", *usual]]
    if fitted.empty:
        raise InputError("No analysis in this table succeeded, so there is nothing to plot.")
    levels = set(fitted.pop("prob"))
    facts = _shared([*fitted.itertuples(index=False, name=None)])
    facts["prob"] = levels.pop() if len(levels) == 1 else None
    return _forest(labels, rows[[*ENDS]].to_numpy(float), facts, ax)


def _shared(traits: list[tuple[Any, ...]]) -> dict[str, Any]:
    """What all rows have in common. The rest is None."""
    columns = zip(
        ("exposure", "outcome", "outcome_scale", "per"), zip(*traits, strict=True), strict=True
    )
    return {key: values[0] if len(set(values)) == 1 else None for key, values in columns}


def _forest(labels: list[str], numbers: Any, facts: dict[str, Any], ax: Axes | None) -> Axes:
    """With each row's numbers at its right."""
    ratios = can_be_ratios(facts.get("outcome_scale"), numbers)
    ax, places = style.axis(ax, 1.3 * len(labels)), range(len(labels))
    rows = [
        Row(label, centre, [(lower, upper)], style.BLUE)
        for label, (centre, lower, upper) in zip(labels, numbers, strict=True)
    ]
    draw_rows(ax, rows, places, ratios=ratios)
    style.name_rows(ax, places, map(style.short, labels))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    right = ax.secondary_yaxis("right")
    right.set_ticks(places, [_in_figures(row, ratios) for row in numbers], fontsize="small")
    right.tick_params(length=0)
    right.spines["right"].set_visible(False)
    style.label(ax.xaxis, style.label_from(facts, ratios=ratios))
    return ax


def _in_figures(numbers: Any, ratios: bool) -> str:
    if not np.isfinite(numbers).all():
        return "no answer"
    if ratios:
        return wording.odds_ratio({"odds_ratio": dict(zip(ENDS, np.exp(numbers), strict=True))})
    return "{} ({})".format(*wording.interval(dict(zip(ENDS, numbers, strict=True))))


def _of_candidates(idata: xr.DataTree, scale: Scale, ax: Axes | None) -> Axes:
    """A ratio's error is the delta method's, from the errors of both of its estimates."""
    data = data_of(idata)
    if (effects := effects_for_ratios(data)) is not None:
        (x, y), (x_se, y_se) = effects.values, effects.se
    else:  # With LD, a marginal ratio would mix its neighbours' direct effects in.
        x, x_se, y, y_se = data.to_frame().to_numpy().T
    rho, has_ratio = effects_of(data).between_traits[0, 1], np.flatnonzero(x)
    ratio = y / np.where(x, x, np.nan)
    se = np.sqrt(y_se**2 - 2 * rho * ratio * x_se * y_se + (ratio * x_se) ** 2) / np.abs(x)
    ratio, half = ratio * scale.per[0], ndtri(scale.levels[-1]) * se * scale.per[0]
    valid = p_valid(idata)
    priority = np.lexsort((-np.abs(x / y_se)[has_ratio], valid[has_ratio] >= DOUBTED))
    shown = has_ratio[priority[:MOST_NAMED]]
    order = shown[np.argsort(ratio[shown], kind="stable")]

    rows = [
        Row(
            style.short(data.names[j]),
            ratio[j],
            [(ratio[j] - half[j], ratio[j] + half[j])],
            style.VALIDITY(valid[j]),
            may_be_cut=True,
        )
        for j in order
    ]
    [(median, lower, upper)] = scale.intervals(draws_of(idata, "beta"))
    rows.append(Row(label_of(idata), median, [(lower, upper)], style.shade(style.INK)))
    needed = [*ratio[order][half[order] <= 3 * np.median(half[order])]]
    ratios = can_be_ratios(data.outcome_scale, [*needed, lower, upper])
    ax, places = style.axis(ax, len(rows) + 1), [*range(len(order)), len(order) + 0.5]
    draw_rows(ax, rows, places, needed, ratios=ratios)
    band = np.exp([lower, upper]) if ratios else (lower, upper)
    ax.axvspan(*band, color=style.shade(style.PALE), alpha=0.6, linewidth=0, zorder=0)
    style.name_rows(ax, places, [row.label for row in rows])
    ax.set_ylim(places[-1] + 0.8, -0.8)
    keys = [Patch(color=style.VALIDITY(p)) for p in (0.0, 0.5, 1.0)]
    style.legend_above(ax, keys, ["Invalid", "Unsure", "Valid"], columns=3)
    facts = idata["constant_data"].attrs | {"per": scale.per[0], "prob": scale.prob}
    hidden = len(data.names) - len(order)
    rest = f". Not shown: {wording.counted(hidden, 'other candidate')}" * bool(hidden)
    style.label(ax.xaxis, style.label_from(facts, ratios=ratios) + rest)
    return ax
