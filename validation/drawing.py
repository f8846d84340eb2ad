"""The look that the studies' figures share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

_STYLES = {
    "default": ("#0072B2", "-"),
    "default, raw": ("#56B4E9", "-"),
    "exact": ("#009E73", "-"),
    "paper": ("#D55E00", "-"),
    "paper, raw": ("#E69F00", "-"),
    "2SLS": ("#999999", ":"),
    "IVW": ("#999999", ":"),
    "Weighted median": ("#CC79A7", ":"),
    "MR-Egger": ("#E69F00", ":"),
    "oracle": ("#000000", "--"),
    "all narrow": ("#999999", "-"),
    "all wide": ("#CC79A7", "-"),
    "exact, overlap ignored": ("#D55E00", "-"),
}


def style(arm: str) -> dict[str, str]:
    """An arm has one colour in every figure."""
    colour, line = _STYLES[arm]
    return {"color": colour, "linestyle": line, "label": arm}


def panels(rows: int, columns: int, *, height: float = 3.0, **sharing: Any) -> tuple[Figure, Any]:
    """A figure and its axes, always as a two-dimensional array."""
    figure = Figure((10, rows * height + 0.5), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axis in axes.flat:
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend under the panels, with each label once."""
    handles = {}
    for axis in figure.axes:
        lines, labels = axis.get_legend_handles_labels()
        handles |= dict(zip(labels, lines, strict=True))
    figure.legend(
        handles.values(), handles.keys(), loc="outside lower center", ncols=columns, frameon=False
    )


def curves(axis: Any, table: pd.DataFrame, x: str, y: str) -> None:
    """A line for each arm."""
    for arm, rows in table.groupby("arm", sort=False):
        axis.plot(rows[x], rows[y], marker=".", **style(str(arm)))


def interval(axis: Any, height: float, points: Sequence[float], colour: str) -> None:
    """A horizontal line through the lower end, the estimate and the upper end."""
    axis.plot(points, [height] * 3, marker=".", markevery=[1], color=colour)


def density(axis: Any, draws: list[float], limits: tuple[float, float], arm: str) -> None:
    """A lightly smoothed histogram. A kernel estimate's bandwidth would blur the narrow modes."""
    counts, edges = np.histogram(draws, 240, limits)
    heights = gaussian_filter1d(counts / len(draws) / np.diff(edges), 2.5)
    axis.plot((edges[1:] + edges[:-1]) / 2, heights, **style(arm))
    axis.set(xlim=limits, yticks=[])
