"""A Gibbs sweep that redraws one candidate's δ, γ and α at a time, from one row of a precision."""

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.kernels.gaussian import dot
from massive_pp.kernels.jit import inner


def single_site(
    affine: Floats,
    p_invalid: Floats,
    coupling: Floats,
    edges: Floats,
    errors: Floats,
    drawn: Floats,
) -> None:
    """Sample Π p(δⱼ) Normal(uⱼ; 0, I) · exp(−sᵀHs / 2), where sⱼ = c + A·uⱼ is a pair.

    ``affine[b, δ, :, :, j]`` has the rows c and Aᵀ, and ``errors``, shape (B, 2, J), the present s.
    ``coupling`` has H's packed parts xx and yy, and then any xy and yx. ``drawn`` brings a uniform
    and two normals for each candidate, shape (B, 3, J), and returns δ and u.
    """
    start = 0
    for block in range(len(edges) - 1):
        first, n = int(edges[block]), int(edges[block + 1] - edges[block])
        for j in range(first, first + n):
            own, crossed = start + j - first, len(coupling) == 4
            h = coupling[0, own], coupling[2, own] if crossed else 0.0, coupling[1, own]
            for b in range(len(errors)):
                errors[b, 0, j] = errors[b, 1, j] = 0
                x, y = errors[b, 0, first : first + n], errors[b, 1, first : first + n]
                pull_x, pull_y = dot(x, coupling[0, start:]), dot(y, coupling[1, start:])
                if crossed:
                    pull_x += dot(y, coupling[2, start:])
                    pull_y += dot(x, coupling[3, start:])
                given = h, (pull_x, pull_y), (drawn[b, 1, j], drawn[b, 2, j])
                valid = _conditional(affine[b, 0], j, *given)
                invalid = _conditional(affine[b, 1], j, *given)
                log_odds = np.log(p_invalid[b, j] / (1 - p_invalid[b, j])) + invalid[0] - valid[0]
                is_invalid = drawn[b, 0, j] < 1 / (1 + np.exp(-log_odds))
                _, u, v = invalid if is_invalid else valid
                drawn[b, 0, j], drawn[b, 1, j], drawn[b, 2, j] = is_invalid, u, v
                rows = affine[b, int(is_invalid)]
                for t in range(2):
                    errors[b, t, j] = rows[0, t, j] + u * rows[1, t, j] + v * rows[2, t, j]
            start += n


@inner
def _conditional(
    rows: Floats,
    j: int,
    h: tuple[float, float, float],
    pull: tuple[float, float],
    normals: tuple[float, float],
) -> tuple[float, float, float]:
    """The log integral over uⱼ, and a draw of it, by the Cholesky factor of I + AᵀHⱼⱼA."""
    c = rows[0, 0, j], rows[0, 1, j]
    a, b = (rows[1, 0, j], rows[1, 1, j]), (rows[2, 0, j], rows[2, 1, j])
    first = np.sqrt(1 + _form(a, h, a))
    below = _form(a, h, b) / first
    second = np.sqrt(1 + _form(b, h, b) - below * below)
    u = -(_form(a, h, c) + a[0] * pull[0] + a[1] * pull[1]) / first
    v = -(_form(b, h, c) + b[0] * pull[0] + b[1] * pull[1] + below * u) / second
    log_integral = (u * u + v * v - _form(c, h, c)) / 2 - c[0] * pull[0] - c[1] * pull[1]
    v = (v + normals[1]) / second
    return log_integral - np.log(first * second), (u + normals[0] - below * v) / first, v


@inner
def _form(a: tuple[float, float], h: tuple[float, float, float], b: tuple[float, float]) -> float:
    return a[0] * (h[0] * b[0] + h[1] * b[1]) + a[1] * (h[1] * b[0] + h[2] * b[1])
