"""Simulated studies whose truth is known: the paper's two designs, and a pair of GWAS."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from massive_pp.arrays import Bools, Floats
from massive_pp.data.dataset import Data
from massive_pp.data.limits import MAX_CORRELATED, MAX_INDEPENDENT
from massive_pp.data.moments import candidate_names
from massive_pp.errors import InputError
from massive_pp.settings import check_choice

GWAS_CONFOUNDING = 0.5
"""The correlation between the parts of X and of Y − βX that the candidates do not explain."""


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated study and the truth behind it. Effects are per allele.

    Examples
    --------
    >>> study = mp.simulate(seed=1)
    >>> mp.summary(mp.fit(study.data), truth=study.beta)
    """

    data: Data
    table: pd.DataFrame = field(repr=False)
    """What `data` was made from: individuals (G1, G2, ..., x, y), or summary statistics."""
    beta: float
    invalid: Bools = field(repr=False)
    gamma: Floats = field(repr=False)
    alpha: Floats = field(repr=False)
    candidate_sd: Floats = field(repr=False)
    """The binomial standard deviations, √(2p(1 − p))."""
    observational: float | None = None
    """The slope of outcome on exposure that goes with a summary table, if one was asked for."""


def simulate(design: str = "figure5", *, seed: int | None = None, **options: Any) -> Simulation:
    """Draw a study from X = Gγ + κx·U + εx and Y = βX + Gα + κy·U + εy.

    Each candidate counts two alleles of frequency p ~ Uniform(0.1, 0.9). The valid ones come
    first. The designs, with their options and defaults:

    ``"figure5"``: n=1_000, candidates=10, valid=7, beta=0.3, noise=1, intercept=True
        γ ~ 0.5 + |N(0, 0.5²)|, an invalid α ~ ±N(0.7, 0.2²), and κx = κy = σx = σy = noise.
        `intercept` is passed to `Data.from_individual`, and does not change the rows.
    ``"figure4"``: n=100_000, candidates=50, valid=5, beta=-1.093, intercept=True
        Per standard deviation, γ and an invalid α ~ N(0, 1) and a valid α ~ N(0, 0.01²).
        κx, κy ~ N(0, 1) and σx = σy = 1.
    ``"gwas"``: candidates=100, share_invalid=0.3, beta=0.3, strength=30, pleiotropy="balanced",
    pleiotropy_size=0.5, error_correlation=0, observational=False, n=None
        Summary statistics of independent candidates, drawn with no individuals. `strength` is
        the mean F statistic. With s = `pleiotropy_size` and g the typical size of γ, an invalid α
        is N(0, (sg)²) if "balanced", sign(γ)·N(sg, (sg/2)²) if "directional", and
        s·γ·Uniform(0.5, 1.5) if "confounder", as when a candidate acts through U.
        `observational=True` draws one sample and gives its slope to the data; otherwise there
        are two, of size n. By default n is large enough that the candidates explain under a
        tenth of X.

    Examples
    --------
    >>> mp.simulate("figure5", n=100_000, valid=5, noise=4, seed=1).data
    >>> mp.simulate("gwas", candidates=500, pleiotropy="directional", seed=1).table
    """
    check_choice("design", design, _DESIGNS)
    known = list(inspect.signature(_DESIGNS[design]).parameters)[1:]
    if unknown := [name for name in options if name not in known]:
        raise InputError(
            f"The design {design!r} has no option {unknown[0]!r}. It has {', '.join(known)}."
        )
    if isinstance(seed, Real):
        _check("seed", seed, 0, whole=True)
    return _DESIGNS[design](np.random.default_rng(seed), **options)


def _figure5(
    rng: np.random.Generator,
    n: int = 1_000,
    candidates: int = 10,
    valid: int = 7,
    beta: float = 0.3,
    noise: float = 1.0,
    intercept: bool = True,
) -> Simulation:
    _check("noise", noise, 1e-3)
    frequency, invalid = _draw_candidates(rng, candidates, valid, MAX_CORRELATED)
    gamma = _paper_strengths(rng, candidates)
    alpha = np.where(invalid, _signs(rng, candidates) * rng.normal(0.7, 0.2, candidates), 0.0)
    table = _individuals(rng, n, frequency, gamma, alpha, beta, np.full(2, noise), noise)
    data = Data.from_individual(table, intercept=intercept)
    return Simulation(data, table, beta, invalid, gamma, alpha, _binomial_sd(frequency))


def _figure4(
    rng: np.random.Generator,
    n: int = 100_000,
    candidates: int = 50,
    valid: int = 5,
    beta: float = -1.093,
    intercept: bool = True,
) -> Simulation:
    frequency, invalid = _draw_candidates(rng, candidates, valid, MAX_CORRELATED)
    sd = _binomial_sd(frequency)
    gamma = rng.normal(size=candidates) / sd
    alpha = rng.normal(0, np.where(invalid, 1, 0.01)) / sd
    table = _individuals(rng, n, frequency, gamma, alpha, beta, rng.normal(size=2), 1.0)
    data = Data.from_individual(table, intercept=intercept)
    return Simulation(data, table, beta, invalid, gamma, alpha, sd)


def _gwas(
    rng: np.random.Generator,
    candidates: int = 100,
    share_invalid: float = 0.3,
    beta: float = 0.3,
    strength: float = 30.0,
    pleiotropy: str = "balanced",
    pleiotropy_size: float = 0.5,
    error_correlation: float = 0.0,
    observational: bool = False,
    n: int | None = None,
) -> Simulation:
    _check("candidates", candidates, 1, MAX_INDEPENDENT, whole=True)
    _check("share_invalid", share_invalid, 0, 1)
    _check("beta", beta)
    _check("strength", strength, 1)
    _check("pleiotropy_size", pleiotropy_size, 0)
    _check("error_correlation", error_correlation, -1, 1)
    n = max(100_000, round(10 * candidates * strength)) if n is None else n
    _check("n", n, round(1.1 * candidates * strength) + 3, whole=True)
    valid = candidates - round(share_invalid * candidates)
    frequency, invalid = _draw_candidates(rng, candidates, valid, MAX_INDEPENDENT)

    # Until the table is made, effects are per standard deviation, and X has variance 1.
    typical = np.sqrt((strength - 1) / n)
    gamma = _signs(rng, candidates) * _paper_strengths(rng, candidates)
    gamma /= np.sqrt(np.mean(gamma**2))
    alpha = np.where(invalid, pleiotropy_size * _pleiotropy(rng, pleiotropy, gamma), 0.0)
    gamma, alpha = typical * gamma, typical * alpha
    effects = np.column_stack([gamma, beta * gamma + alpha])
    x_noise = np.array([np.sqrt(1 - gamma @ gamma), 0])
    y_noise = beta * x_noise + [GWAS_CONFOUNDING, np.sqrt(1 - GWAS_CONFOUNDING**2)]
    root = np.array([x_noise, y_noise])
    if observational:
        estimates, covariance = _one_sample(rng, n, effects, root)
        se = np.sqrt((np.diag(covariance) - estimates**2) / n)
        slope = float(covariance[0, 1] / covariance[0, 0])
    else:
        se = np.sqrt(((effects**2).sum(axis=0) + (root**2).sum(axis=1) - effects**2) / n)
        correlations = [[1, error_correlation], [error_correlation, 1]]
        estimates = effects + se * rng.multivariate_normal([0, 0], correlations, candidates)
        slope = None

    sd = _binomial_sd(frequency)
    table = pd.DataFrame({"SNP": candidate_names(None, candidates), "eaf.exposure": frequency})
    for k, trait in enumerate(("exposure", "outcome")):
        table[f"beta.{trait}"], table[f"se.{trait}"] = estimates[:, k] / sd, se[:, k] / sd
        table[f"samplesize.{trait}"] = n
    data = Data.from_summary(
        table, observational=slope, error_correlation=error_correlation, outcome_scale="linear"
    )
    return Simulation(data, table, beta, invalid, gamma / sd, alpha / sd, sd, slope)


_DESIGNS: dict[str, Callable[..., Simulation]] = {
    "figure5": _figure5,
    "figure4": _figure4,
    "gwas": _gwas,
}


def _check(
    name: str, value: Any, low: float = -np.inf, high: float = np.inf, *, whole: bool = False
) -> None:
    number: Any = isinstance(value, Integral if whole else Real)
    if not (number and abs(value) < np.inf and low <= value <= high):
        bounds = f" from {low:,}" * (low > -np.inf) + f" to {high:,}" * (high < np.inf)
        raise InputError(f"{name} must be a {'whole ' * whole}number{bounds}, not {value!r}.")


def _draw_candidates(
    rng: np.random.Generator, count: int, valid: int, limit: int
) -> tuple[Floats, Bools]:
    """The allele frequencies, and which candidates are invalid."""
    _check("candidates", count, 1, limit, whole=True)
    _check("valid", valid, 0, count, whole=True)
    return rng.uniform(0.1, 0.9, count), np.arange(count) >= valid


def _binomial_sd(frequency: Floats) -> Floats:
    return np.sqrt(2 * frequency * (1 - frequency))


def _signs(rng: np.random.Generator, count: int) -> Floats:
    return 2.0 * rng.integers(2, size=count) - 1


def _paper_strengths(rng: np.random.Generator, count: int) -> Floats:
    return 0.5 + np.abs(rng.normal(0, 0.5, count))


def _pleiotropy(rng: np.random.Generator, kind: str, gamma: Floats) -> Floats:
    """Direct effects on the scale of γ, whose mean square is 1."""
    if kind == "balanced":
        return rng.normal(size=len(gamma))
    if kind == "directional":
        return np.sign(gamma) * rng.normal(1, 0.5, len(gamma))
    if kind == "confounder":
        return gamma * rng.uniform(0.5, 1.5, len(gamma))
    raise InputError(f"pleiotropy must be 'balanced', 'directional' or 'confounder', not {kind!r}.")


def _individuals(
    rng: np.random.Generator,
    n: int,
    frequency: Floats,
    gamma: Floats,
    alpha: Floats,
    beta: float,
    kappa: Floats,
    sigma: float,
) -> pd.DataFrame:
    _check("n", n, len(frequency) + 3, whole=True)
    _check("beta", beta)
    # Inverting the distribution function is several times faster than `rng.binomial`.
    uniform, p = rng.random((len(frequency), n), dtype=np.float32), frequency[:, None]
    genotypes = (uniform < p**2).astype(float) + (uniform < 1 - (1 - p) ** 2)
    confounder, x_noise, y_noise = rng.standard_normal((3, n))
    on_x, on_y = np.einsum("kj,jn->kn", [gamma, alpha], genotypes)
    x = on_x + kappa[0] * confounder + sigma * x_noise
    y = beta * x + on_y + kappa[1] * confounder + sigma * y_noise
    columns = [*candidate_names(None, len(frequency)), "x", "y"]
    return pd.DataFrame(np.vstack([genotypes, x, y]).T, columns=columns, copy=False)


def _one_sample(
    rng: np.random.Generator, n: int, effects: Floats, root: Floats
) -> tuple[Floats, Floats]:
    """The estimated effects and the sample covariance of (X, Y), for orthogonal candidates.

    The residuals have covariance root·root'. Their scatter is Wishart, by Bartlett's factor.
    """
    estimates = effects + rng.standard_normal(effects.shape) @ root.T / np.sqrt(n)
    factor = np.diag(np.sqrt(rng.chisquare(n - len(effects) - np.arange(2))))
    factor[1, 0] = rng.normal()
    return estimates, estimates.T @ estimates + root @ factor @ factor.T @ root.T / n
