"""One model's posterior over the plane of the confounding coefficients: the paper's Figure 3."""

from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from massive_pp.arrays import Bools, Floats, normalised
from massive_pp.checks.evidence import evidence
from massive_pp.errors import InputError
from massive_pp.inference.laplace import profile
from massive_pp.inference.target import PaperTarget, target_for
from massive_pp.model.by_candidate import indicator_vector
from massive_pp.model.prior import check_papers_own
from massive_pp.results.inputs import data_of
from massive_pp.results.saved_prior import prior_of
from massive_pp.results.tree import check_result
from massive_pp.settings import one_thread
from massive_pp.views.plots import style
from massive_pp.views.wording import counted

LEVELS = np.array([-1000, -300, -100, -30, -10, -3, -1, 0])
"""Of the log posterior, from its peak. Even steps would show either the ridges or the rest."""
NEGLIGIBLE = 100
"""A mode whose log evidence is this far below the best need not be in the picture."""
_LABEL = np.array([1.2, 0.15])
"""About the room that a mode's label needs, as a share of the extent."""


def plot_confounding(
    idata: xr.DataTree,
    *,
    invalid: ArrayLike | None = None,
    joint: bool = False,
    extent: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One model's log posterior, maximised over all but the scaled confounding, with its modes.

    ::

        f(κ̃x, κ̃y) = max log p(Θ | data, δ)

    The surface is the same at −κ̃, so modes off the origin come in pairs. Each is labelled with its
    effect β and its share of the evidence. The two-sample model has no confounder, and is refused.
    For J correlated candidates the time grows as J³.

    Parameters
    ----------
    invalid
        δ: a boolean for each candidate. By default, the leading model.
    joint
        Maximise over γ and α as the paper does. The default integrates them out.
    extent
        Show κ̃ between ± this. By default, a little beyond the farthest mode that is not negligible.

    Examples
    --------
    >>> mp.plot_confounding(idata, joint=True)
    """
    check_result(idata)
    if extent is not None and not (isinstance(extent, Real) and 0 < extent < np.inf):
        raise InputError(f"extent must be a positive finite number, not {extent!r}.")
    if "shapes" in idata.children:
        raise InputError(
            "The confounder plot needs the paper's model. A robust prior works on the candidates' "
            "estimated effects, and has no confounder. Use plot_scatter or plot_funnel."
        )
    data, prior = data_of(idata), prior_of(idata)
    chosen = idata["models"].dataset["invalid"].values[0] if invalid is None else invalid
    model = indicator_vector(chosen, data)
    check_papers_own(prior, "The confounder plot")
    with one_thread():
        target = target_for(data, prior)
        method = "joint-laplace" if joint else "laplace"
        modes = evidence(
            data, model, prior=prior, method=method, starts=_starts(target, model)
        ).modes
        assert modes is not None
        peaks = modes[["scaled_kappa_x", "scaled_kappa_y"]].to_numpy()
        matters = modes["log_evidence"] > modes["log_evidence"].max() - NEGLIGIBLE
        extent = extent or max(1.4 * np.abs(peaks[matters]).max(), 3.0)
        quadrants = [_quadrant(target, peaks, extent, sign) for sign in (1, -1)]
        surfaces = [profile(target, model, kappa, joint) for kappa in quadrants]
        top = max(values.max() for values in [*surfaces, profile(target, model, peaks, joint)])

    ax = style.axis(ax)
    colours = colormaps["cividis"](np.linspace(0, 1, len(LEVELS)))
    for kappa, values in zip(quadrants, surfaces, strict=True):
        for side in (kappa, -kappa):
            drop = np.ma.masked_invalid(values - top)
            filled = ax.contourf(*side.T, drop.T, levels=LEVELS, colors=colours, extend="min")
            filled.set_rasterized(True)
    ax.figure.colorbar(filled, ax=ax, label="Log posterior, from its peak", aspect=30, pad=0.02)
    _mark(ax, modes, peaks, extent)
    exposure, outcome = style.traits(idata)
    ax.set(xlim=(-extent, extent), ylim=(-extent, extent))
    style.label(ax.xaxis, f"Confounding of {exposure}, κ̃x")
    style.label(ax.yaxis, f"Confounding of {outcome}, κ̃y")
    return ax


def _starts(target: PaperTarget, model: Bools) -> Floats:
    """The search's own starts, and rings around the origin for the modes that those miss."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, 8, endpoint=False) + np.pi / 16
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([target.starts(model[None])[0, :, 3:], ring, 4 * ring, 16 * ring])


def _quadrant(target: PaperTarget, peaks: Floats, extent: float, sign: int) -> Floats:
    """A curved mesh of κ̃ with κ̃x > 0 and this sign of κ̃y, shape (ridges, along, 2).

    The ridges are too thin for a square grid, so its lines follow them, and crowd at each mode's.
    """
    at_peaks = target.to_unconstrained(target.on_manifold(peaks))[:, 3]
    nearby = np.geomspace(1e-3, 0.3, 7)
    crowded = sign * at_peaks[:, None] + np.concatenate([-nearby, [0], nearby])
    ridges = np.union1d(np.arcsinh(extent) * np.linspace(1e-4, 1, 36) ** 2, crowded[crowded > 0])
    along = np.sinh(np.arcsinh(1.05 * extent) * np.linspace(-1, 1, 41))
    plane = np.stack(np.meshgrid(sign * ridges, along, indexing="ij"), axis=-1)
    return target.from_unconstrained(target.on_manifold(plane))[0][..., 3:]


def _mark(ax: Axes, modes: pd.DataFrame, peaks: Floats, extent: float) -> None:
    every = np.vstack([peaks, -peaks[modes["mirrored"].to_numpy()]])
    dots = ax.scatter(
        every[:, 0], every[:, 1], s=40, color=style.RED, edgecolors=style.shade(0), zorder=3
    )
    outside = np.sum(np.abs(every).max(axis=1) > extent)
    label = counted(len(every), "mode") + (f", {outside} outside the picture" if outside else "")
    style.legend_above(ax, [dots], [label])
    shares, taken = normalised(modes["log_evidence"].to_numpy()), np.empty((0, 2))
    for peak, beta, share in zip(peaks, modes["beta"], shares, strict=True):
        # Either of a pair can carry the label. Modes come best first, and keep their places.
        free = [p for p in (peak, -peak) if (np.abs(p - taken) > extent * _LABEL).any(axis=1).all()]
        if not free:
            continue
        peak, taken = free[0], np.vstack([taken, free[0]])
        inwards = -1 if peak[0] > 0.15 * extent else 1
        ax.annotate(
            f"β = {beta:.3g}, {style.percent(share)}",
            tuple(peak),
            xytext=(7 * inwards, 6),
            textcoords="offset points",
            ha="left" if inwards > 0 else "right",
            fontsize="small",
            bbox={"facecolor": style.shade(0), "alpha": 0.85, "linewidth": 0, "pad": 1},
            in_layout=False,
        )
