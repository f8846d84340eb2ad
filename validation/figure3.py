"""The paper's Figure 3: one model whose posterior has five optima.

    python -m validation.figure3

The optima come from `evidence`. The surface under them is computed here, from the structural
equations and with no code of the package, so each checks the other.
"""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import minimize

import massive_pp as mp
from massive_pp.arrays import Bools, Floats
from tests.reference import indicators, load_reference
from validation.drawing import legend, panels
from validation.study import Rows, Study, shared_file

CORE = ["scaled_kappa_x", "scaled_kappa_y", "scaled_beta"]
AUTHORS = np.array([[0, 0, 0.5194], [2.8710, 3.1095, -0.2152], [3.1708, -3.0381, 1.1190]])
"""The optima that the authors saved. The last two have mirror images."""
EXTENT = 5.0


def example() -> tuple[mp.Data, Bools, mp.Prior]:
    folder = shared_file("reference/five_optima.json").parents[1]
    numbers, data, prior = load_reference(folder, "five_optima", scale_power=-1)
    return data, indicators(numbers["models"][0]), prior


def optima() -> pd.DataFrame:
    """The modes from a start in each quadrant and at the origin, beside the authors' nearest."""
    data, invalid, prior = example()

    def modes(starts: Any) -> pd.DataFrame:
        return mp.evidence(data, invalid, prior=prior, method="joint-laplace", starts=starts).modes

    table = modes([(0, 0), *product((-3, 3), repeat=2)])
    found = table[CORE].to_numpy()
    return table[[*CORE, "mirrored", "log_evidence"]].assign(
        gap_to_authors=_gap(found, AUTHORS),
        from_three_starts=_gap(found, modes(None)[CORE].to_numpy()) < 1e-3,
    )


def _gap(points: Floats, others: Floats) -> Floats:
    return np.abs(points[:, None] - others).max(axis=2).min(axis=1)


def profile(kappa: Floats, data: mp.Data, invalid: Bools, prior: mp.Prior) -> float:
    """The log posterior at (κ̃x, κ̃y), maximised over all else, up to a constant."""
    moments, noise = data.statistics, np.eye(2) + np.outer(kappa, kappa)
    widths = np.append(
        np.full(len(invalid), prior.slab), np.where(invalid, prior.slab, prior.spike)
    )
    # Maximising over γ̃ and α̃ leaves a quadratic form, with their prior added to the noise.
    spread = np.kron(noise, np.linalg.inv(moments.gram) / moments.n) + np.diag(widths**2)
    of_effects, of_residuals = np.linalg.inv(spread), np.linalg.inv(noise)

    def loss(rest: Floats) -> float:
        beta, log_sigma = rest[0], rest[1:]
        to_noise = np.array([[1, 0], [-beta, 1]]) / np.exp(log_sigma)
        effects = (to_noise @ moments.effects.T).ravel()
        misfit = np.sum(of_residuals * (to_noise @ moments.residual @ to_noise.T))
        return (moments.n - prior.scale_power) * log_sigma.sum() + (
            moments.n * misfit + effects @ of_effects @ effects + (beta / prior.effect_sd) ** 2
        ) / 2

    start = np.append(0, np.log(np.diag(moments.residual) / np.diag(noise)) / 2)
    least = minimize(loss, start, method="L-BFGS-B").fun
    fixed = moments.n * np.log(np.linalg.det(noise)) + kappa @ kappa / prior.confounding_sd**2
    return float(-least - fixed / 2)


def surface_line(seed: int, kappa_x: float, points: int) -> Rows:
    known = example()
    return [
        {"kappa_y": y, "log_density": profile(np.array([kappa_x, y]), *known)}
        for y in np.linspace(-EXTENT, EXTENT, points).tolist()
    ]


def draw(half: pd.DataFrame, found: pd.DataFrame) -> Any:
    mirror = half[half["kappa_x"] > 0] * pd.Series({"kappa_x": -1, "kappa_y": -1, "log_density": 1})
    whole = pd.concat([half, mirror]).round({"kappa_x": 6, "kappa_y": 6})
    grid = whole.pivot(index="kappa_y", columns="kappa_x", values="log_density")
    figure, ((axis,),) = panels(1, 1, height=5)
    figure.set_figwidth(7)
    levels = [-250, -150, -110, -90, -83, -81, -80.3, -60, -30, -15, -5, -2, 0]
    filled = axis.contourf(
        grid.columns, grid.index, grid - grid.max(axis=None), levels, colors=_shades(len(levels))
    )
    figure.colorbar(filled, label="log posterior, below its peak", ticks=levels)
    for points, marks in (
        (AUTHORS, {"marker": "o", "ms": 13, "mfc": "none", "color": "#D55E00", "label": "authors"}),
        (found[CORE].to_numpy(), {"marker": "x", "ms": 7, "color": "black", "label": "ours"}),
    ):
        axis.plot(*np.vstack([points, -points])[:, :2].T, linestyle="", mew=2, **marks)
    axis.set(xlabel=r"$\tilde\kappa_X$", ylabel=r"$\tilde\kappa_Y$", aspect="equal")
    legend(figure)
    return figure


def _shades(count: int) -> list[tuple[float, ...]]:
    """Evenly from white to blue, however uneven the levels."""
    return [tuple(1 - t * np.array([0.85, 0.5, 0.25])) for t in np.linspace(0.05, 1, count - 1)]


def main(arguments: Sequence[str] | None = None) -> None:
    study = Study.from_command_line(__doc__, arguments)
    lines = 4 if study.quick else 36
    cases = [
        {"kappa_x": x, "points": 2 * lines - 1} for x in np.linspace(0, EXTENT, lines).tolist()
    ]
    found = optima()
    half = study.run("figure3", surface_line, cases).drop(columns="points")
    study.table("figure3", found.assign(log_evidence=found["log_evidence"].map("{:.2f}".format)))
    study.figure("figure3", draw(half, found))


if __name__ == "__main__":
    main()
