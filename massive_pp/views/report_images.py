"""The report's plots, as images that a page can hold."""

import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from massive_pp.views import wording
from massive_pp.views.contents import Contents
from massive_pp.views.description import fit_label
from massive_pp.views.layout import Image, data_url
from massive_pp.views.plots import candidates, models, style
from massive_pp.views.plots.chains import plot_chains
from massive_pp.views.plots.confounding import plot_confounding
from massive_pp.views.plots.effect import plot_effect
from massive_pp.views.plots.forest import MOST_NAMED, plot_assumptions, plot_forest
from massive_pp.views.plots.influence import plot_funnel
from massive_pp.views.plots.scatter import plot_scatter
from massive_pp.views.plots.tipping_point import plot_tipping_point

WIDTH = 5.2
"""In inches: narrow enough that the labels can be read on a phone."""
MOST_CORRELATED = 30
"""With more correlated candidates, the confounder plot would take longer than all the rest."""
# Text stays text, so that the browser's fonts draw any script. The salt makes the bytes repeatable.
_SVG = {"svg.fonttype": "none", "svg.hashsalt": "massive_pp"}
_USUAL = style.height_for(0)
_SHARED_ERRORS = "Here the errors are correlated, so weak ones can stray to one side together."


def images(contents: Contents) -> list[Image]:
    """Every plot that has a meaning for this result, and needs no further sampling."""
    return [*_of_effects(contents), *_of_candidates(contents), *_of_sampling(contents)]


def question_images(contents: Contents) -> dict[str, list[Image]]:
    """The plots that go with each question that has an answer."""
    tables, found, pictures = contents.answers.tables, contents.found, {}
    interval = f"{wording.level(found)} interval"
    if "by_assumption" in tables:
        plot = partial(plot_assumptions, tables["by_assumption"])
        caption = f"The median and the {interval} under each, from the strictest on."
        height = 1.0 + 0.35 * len(tables["by_assumption"])
        pictures["by_assumption"] = [image("The assumptions", caption, plot, height, 1.25 * WIDTH)]
    if "tipping_point" in tables:
        leans = tables["tipping_point"]
        pictures["tipping_point"] = [
            image(
                "The tipping point" + (f" for {name}" if name else ""),
                "The effect once each lean is taken out of the data. Each dot is a fit.",
                partial(plot_tipping_point, leans, exposure=name),
            )
            for name in (leans["exposure"].unique() if "exposure" in leans else [None])
        ]
    if "groups" in tables and len(found["effects"]) == 1 and found["n_candidates"] > 1:
        plot = partial(plot_forest, contents.idata, **contents.scale._asdict())
        caption = f"Its own ratio estimate and {interval}, above the posterior of the effect."
        height = style.height_for(min(found["n_candidates"], MOST_NAMED) + 2)
        pictures["groups"] = [image("Each candidate", caption, plot, height)]
    return pictures


def image(
    title: str, caption: str, plot: Callable[..., Any], height: float = _USUAL, width: float = WIDTH
) -> Image:
    """Without pyplot and the user's style, so that no window opens and every report looks alike."""
    svg = io.BytesIO()
    with matplotlib.style.context(["default", _SVG]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(width, height), layout="constrained")
        plot(ax=figure.subplots())
        figure.savefig(svg, format="svg", dpi=160, bbox_inches="tight", metadata={"Date": None})
    return Image(title, caption, data_url("image/svg+xml", svg.getvalue()))


def _robust_as_a_result(idata: xr.DataTree) -> xr.DataTree:
    """Enough of one for `plot_effect`."""
    result = idata.copy()
    result["posterior"] = xr.Dataset({"beta": idata["robust"]["beta"].expand_dims("chain")})
    return result


def _of_effects(contents: Contents) -> Iterator[Image]:
    idata, found = contents.idata, contents.found
    fits: Any = idata
    if found["robust"] and found["robust"]["median"] is not None:
        fits = {contents.model.label: idata, fit_label("robust"): _robust_as_a_result(idata)}
    several = len(found["effects"]) > 1
    height = style.height_for(len(found["classical"]) / len(found["effects"]) + 10)
    scatter = "Valid ones scatter about the solid line."
    if _errors_are_shared(contents):
        scatter = f"Without errors, valid ones would lie on the solid line. {_SHARED_ERRORS}"
    scatter += (
        " What the other exposures account for is taken from the outcome."
        if several
        else " Broken lines are classical estimates."
    )
    for effect in found["effects"]:
        name = effect["exposure"]
        chosen: dict[str, Any] = {"truth": contents.truth, "exposure": name if several else None}
        chosen |= contents.scale._asdict()
        yield image(
            f"The effect of {name}" if several else "The effect",
            f"Its posterior, over each method's estimate and {wording.level(found)} interval. An "
            "arrow marks an interval that goes on beyond the picture.",
            partial(plot_effect, fits, **chosen),
            height,
        )
        yield image(
            f"The data for {name}" if several else "The data",
            "A dot for each candidate, ± one standard error, reoriented so that it raises the "
            f"exposure. {scatter}",
            partial(plot_scatter, idata, **chosen),
        )


def _of_candidates(contents: Contents) -> Iterator[Image]:
    idata, found = contents.idata, contents.found
    size = found["n_candidates"]
    tall = style.height_for(candidates.height_in_rows(size))
    if len(found["effects"]) == 1 and size > 1:
        yield image(
            "The funnel",
            "Each candidate's own ratio estimate, against its precision. A lopsided funnel "
            "suggests direct effects that lean one way."
            + f" {_SHARED_ERRORS}"
            * _errors_are_shared(contents),
            partial(plot_funnel, idata, per=contents.scale.per),
        )
    yield image(
        "Validity",
        "The probability that a candidate counts as valid: that its direct effect is zero, or as "
        "small as the prior allows a valid one's to be.",
        partial(candidates.plot_validity, idata),
        tall,
    )
    yield image(
        "Pleiotropy",
        "Each candidate's direct effect on the outcome, with its 95% interval.",
        partial(candidates.plot_pleiotropy, idata),
        tall,
    )
    caption = "Each column is one choice of invalid candidates. The answer averages over choices."
    if not models.few_models_lead(idata):
        caption = (
            "The probability is spread over many choices of invalid candidates, so the draws are "
            "grouped by their effect. A row that changes colour is a candidate on whose validity "
            "the effect depends, and those that change most come first."
        ) + _for_one_unit(contents)
    yield image("The models", caption, partial(models.plot_models, idata), tall + 0.3)


def _errors_are_shared(contents: Contents) -> bool:
    """Between candidates, or between the traits, as they are in one sample."""
    one_sample = contents.found["source"] != "summary"
    return contents.found["correlated"] or one_sample or contents.model.errors_are_correlated


def _for_one_unit(contents: Contents) -> str:
    return " The effect is that of one unit here." * (set(contents.scale.per) != {1})


def _of_sampling(contents: Contents) -> Iterator[Image]:
    idata, found = contents.idata, contents.found
    chains = "They should look alike, and show no drift."
    if not contents.model.has_chain:
        chains = "These draws are not from a Markov chain. A flat stretch is one heavy draw."
    variable = "lp" if all(effect["fixed"] for effect in found["effects"]) else "beta"
    plot = partial(plot_chains, idata, variable=variable)
    yield image("The chains", chains + _for_one_unit(contents), plot)
    affordable = found["n_candidates"] <= MOST_CORRELATED or not found["correlated"]
    if contents.model.is_papers_own and affordable:
        yield image(
            "Confounding",
            "The leading model's posterior over the confounder's scaled effects. Modes off the "
            "origin come in mirrored pairs, labelled with their effect and share of the evidence."
            + _for_one_unit(contents),
            partial(plot_confounding, idata),
        )
