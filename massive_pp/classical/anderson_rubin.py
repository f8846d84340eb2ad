"""The Anderson-Rubin set: every β for which the candidates do not predict Y − βX.

It keeps its level however weak the candidates are, provided that all are valid. So it may be
unbounded, in pieces, or empty, which is evidence that some candidate is not valid.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.linalg import eigvals
from scipy.special import fdtri

from massive_pp.arrays import Floats
from massive_pp.classical.k_class import explained
from massive_pp.classical.sandwich import Sandwich
from massive_pp.data.statistics import Moments

type Pieces = list[tuple[float, float]]

NAME = "Anderson-Rubin"
MAX_ROBUST = 200
"""The robust set takes an eigenproblem of twice the number of candidates."""


def anderson_rubin(moments: Moments, sandwich: Sandwich | None) -> Pieces | None:
    """The 95% set, from the F distribution. None where it is not defined."""
    count, traits = moments.effects.shape
    if traits > 2:
        return None
    unit = np.sqrt(moments.residual[1, 1] / moments.residual[0, 0])
    x, y = np.diag(np.diag(moments.residual) ** -0.5)  # In these units, β is of order one.
    if sandwich is None:
        df = moments.n - count
        form = fdtri(count, df, 0.95) * count / df * moments.residual - explained(moments)
        quadratic = [x @ form @ x, -2 * x @ form @ y, y @ form @ y]
        pieces = _where(lambda b: bool(np.polyval(quadratic, b) >= 0), np.roots(quadratic))
    elif count > MAX_ROBUST or sandwich.precision(y) is None:
        return None
    else:
        pieces = _robust_pieces(sandwich, x, y, moments.n)
    return [(float(unit * lower), float(unit * upper)) for lower, upper in pieces]


def table_rows(pieces: Pieces) -> dict[str, Floats]:
    """The set's outer ends, and each piece if there are several, as `classical_estimates` rows."""
    ends = {NAME: (pieces[0][0], pieces[-1][1]) if pieces else (np.nan, np.nan)}
    if len(pieces) > 1:
        ends |= {f"{NAME}, piece {i}": piece for i, piece in enumerate(pieces, 1)}
    return {name: np.array([[np.nan, np.nan, *pair]]) for name, pair in ends.items()}


def pieces_of(table: pd.DataFrame) -> Pieces | None:
    """Read the set back from a table of estimates. None if it has no such row."""
    rows = table.loc[[str(name).startswith(NAME) for name in table.index], ["lower", "upper"]]
    pieces = [(float(lower), float(upper)) for lower, upper in rows.dropna().to_numpy()]
    return (pieces[1:] or pieces) if len(rows) else None


def describe_set(pieces: Pieces) -> str:
    """Put a set in words, such as 'below -0.678 or above 0.0521'."""

    def words(lower: float, upper: float) -> str:
        if np.isinf(lower):
            return "every value" if np.isinf(upper) else f"below {upper:.3g}"
        return f"above {lower:.3g}" if np.isinf(upper) else f"{lower:.3g} to {upper:.3g}"

    return " or ".join(words(*piece) for piece in pieces) or "empty"


def _robust_pieces(sandwich: Sandwich, x: Floats, y: Floats, n: float) -> Pieces:
    """The Wald statistic g'V⁻¹g equals c where cV − gg', a quadratic in β, is singular."""
    count, clusters = len(sandwich.effects), sandwich.clusters
    df = (clusters or n) - count
    # Hotelling's scaling allows for a covariance that was estimated from few clusters.
    critical = count * fdtri(count, df, 0.95) * ((clusters - 1) / df if clusters else 1)

    def form(a: Floats, b: Floats) -> Floats:
        effects = sandwich.effects
        return n * (critical * sandwich.between(a, b) - np.outer(effects @ a, effects @ b))

    one, zero = np.eye(count), np.zeros((count, count))
    roots = eigvals(
        np.block([[zero, one], [-form(y, y), form(x, y) + form(y, x)]]),
        np.block([[one, zero], [zero, form(x, x)]]),
    )
    return _where(lambda b: (sandwich.wald(y - b * x) or 0.0) <= critical, roots)


def _where(holds: Callable[[float], bool], roots: np.ndarray) -> Pieces:
    """The intervals on which a condition holds, given the points at which it can change."""
    real = np.unique(roots[np.isfinite(roots) & (roots.imag == 0)].real)
    pieces: Pieces = []
    for lower, upper in pairwise([-np.inf, *real, np.inf]):
        if holds(np.tan((np.arctan(lower) + np.arctan(upper)) / 2)):
            start = pieces.pop()[0] if pieces and pieces[-1][1] == lower else lower
            pieces.append((start, upper))
    return pieces
