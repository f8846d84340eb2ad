"""The report's plots, as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from massive_pp.views.findings import names_of
from massive_pp.views.plots import candidates, style
from massive_pp.views.plots.confounding import plot_confounding
from massive_pp.views.plots.effect import plot_chains, plot_effect
from massive_pp.views.plots.scatter import plot_scatter

WIDTH = 5.2
"""In inches: narrow enough that the labels can be read on a phone."""
MOST_CORRELATED = 30
"""With more correlated candidates, the confounder plot would take longer than all the rest."""
# Text stays text, so that the browser's fonts draw any script. The salt makes the bytes repeatable.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "massive_pp"}


@dataclass(frozen=True)
class Image:
    """A plot as a data URL, with the words that go under it."""

    title: str
    caption: str
    source: str


def images(idata: xr.DataTree, truth: float | None) -> list[Image]:
    """Every plot that needs no further sampling."""
    size = len(names_of(idata))
    usual, tall = style.height_for(0), style.height_for(candidates.height_in_rows(size))
    chains = "They should look alike, and show no drift."
    if not idata.attrs["sampler"].startswith("MC3"):
        chains = "This method's draws are cut into chains at random, so they always look alike."
    plots: list[tuple[str, Callable[..., Any], float, str]] = [
        (
            "The effect",
            partial(plot_effect, truth=truth),
            usual,
            "Its posterior, over each method's estimate and 95% interval.",
        ),
        (
            "The data",
            partial(plot_scatter, truth=truth),
            usual,
            "A dot for each candidate, ± one standard error. Valid ones scatter about the line.",
        ),
        (
            "Validity",
            candidates.plot_validity,
            tall,
            "The probability that a candidate has no more than a negligible direct effect.",
        ),
        (
            "Pleiotropy",
            candidates.plot_pleiotropy,
            tall,
            "Each candidate's direct effect on the outcome, with its 95% interval.",
        ),
        (
            "The leading models",
            candidates.plot_models,
            tall + 0.3,
            "Each column is one choice of invalid candidates. The answer averages over choices.",
        ),
        ("The chains", plot_chains, usual, chains),
    ]
    affordable = size <= MOST_CORRELATED or "gram" not in idata["constant_data"]
    if idata.attrs["model"] == "one-sample" and affordable:
        caption = (
            "The leading model's posterior over the confounder's scaled effects. Modes come in "
            "mirrored pairs, each labelled with its effect and its share of the evidence."
        )
        plots.append(("Confounding", plot_confounding, usual, caption))
    return [Image(title, text, _drawn(plot, idata, height)) for title, plot, height, text in plots]


def _drawn(plot: Callable[..., Any], idata: xr.DataTree, height: float) -> str:
    """Without pyplot and the user's style, so that no window opens and every report looks alike."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        plot(idata, ax=figure.subplots())
        figure.savefig(svg, format="svg", dpi=160, bbox_inches="tight", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
