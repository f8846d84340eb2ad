"""The prior as users state it, and the paper's empirical rule for its widths."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from massive_pp.arrays import Floats
from massive_pp.data.statistics import Associations, Moments
from massive_pp.errors import InputError


@dataclass(frozen=True)
class BetaBinomial:
    """A model prior that learns the share of invalid candidates: π ~ Beta(a, b), δ ~ Bernoulli(π).

    Examples
    --------
    >>> mp.Prior(p_invalid=mp.BetaBinomial(1, 1))  # every number of invalid ones equally likely
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        _check_number("BetaBinomial's a", self.a)
        _check_number("BetaBinomial's b", self.b)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The prior of the paper's equation 3. A tilde marks an effect in units of the noise.

    ::

        δ ~ Bernoulli(p_invalid)      α̃ ~ Normal(0, slab²) if δ else Normal(0, spike²)
        γ̃ ~ Normal(0, slab²)          β̃ ~ Normal(0, effect_sd²)
        κ̃ ~ Normal(0, confounding_sd²)          p(log σ) = σ ** scale_power

    Parameters
    ----------
    slab, spike
        The widths of an invalid and a valid candidate's pleiotropy. By default the paper's
        empirical rule sets them from the effects on the exposure.
    p_invalid
        A number, one number for each candidate, or a `BetaBinomial`. 0 fixes a candidate as valid
        and 1 as invalid.
    scale_power
        0 is the paper's flat prior on log σ; −1 matches the authors' R package.
    effect_sd
        In the two-sample model, in units of the median ratio of outcome to exposure standard error.
    confounding_sd
        Not for the two-sample model, which has no confounder.
    spike_ratio, log_width_sd
        For the two-sample model only, which learns its widths: spike/slab, and the standard
        deviation of the normal priors on log τγ and log τα.

    Examples
    --------
    >>> mp.fit(data, prior=mp.Prior(slab=1, spike=0.01, p_invalid=0.2))
    """

    slab: float | None = None
    spike: float | None = None
    p_invalid: float | Sequence[float] | BetaBinomial = 0.5
    scale_power: float = 0
    effect_sd: float = 10.0
    confounding_sd: float = 10.0
    spike_ratio: float = 0.01
    log_width_sd: float = 1.5

    def __post_init__(self) -> None:
        for name in ("slab", "spike"):
            if getattr(self, name) is not None:
                _check_number(name, getattr(self, name))
        for name in ("effect_sd", "confounding_sd", "spike_ratio", "log_width_sd"):
            _check_number(name, getattr(self, name))
        _check_number("scale_power", self.scale_power, positive=False)
        if self.spike_ratio > 1:
            raise InputError(f"spike_ratio is {self.spike_ratio}, but must be at most 1.")
        if self.slab is not None and self.spike is not None and self.spike > self.slab:
            raise InputError(
                f"The spike ({self.spike:.4g}) is wider than the slab ({self.slab:.4g}). "
                "Give a smaller spike or a larger slab."
            )
        if not isinstance(self.p_invalid, BetaBinomial):
            object.__setattr__(self, "p_invalid", _probabilities(self.p_invalid))


def resolve(prior: Prior | None, statistics: Moments | Associations) -> Prior:
    """Check that the prior suits the data's model, and fill in the empirical widths."""
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a massive_pp.Prior, not {type(prior).__name__}.")
    if isinstance(statistics, Associations):
        _refuse(
            prior,
            ("slab", "spike", "scale_power", "confounding_sd"),
            "the two-sample model, which has no confounder and learns its own widths. Leave it "
            "out, or give an observational association to fit the paper's model",
        )
        return prior
    _refuse(
        prior,
        ("spike_ratio", "log_width_sd"),
        "the paper's model, whose widths are fixed. Set slab and spike instead",
    )
    if prior.slab is not None and prior.spike is not None:
        return prior
    # The paper's Appendix D: the prior mean of each scaled strength's square, 101 D².
    strengths = (1 + prior.confounding_sd**2) * statistics.effects[:, 0] ** 2
    strengths = strengths / statistics.residual[0, 0]
    if not strengths.max() > 1e-24:
        raise InputError(
            "No candidate has any effect on the exposure, so there is no instrument, and the "
            "prior's widths cannot be set from the data. Check the exposure's column."
        )
    slab = prior.slab or float(np.sqrt(strengths.mean()))
    return replace(prior, slab=slab, spike=prior.spike or _spike(strengths, slab, statistics.n))


def _spike(strengths: Floats, slab: float, n: float) -> float:
    """Solve (n + 1 − C)·min(strengths)/slab² + log C = 0 for C = (slab/spike)² > n + 1."""
    weakest = strengths[strengths > 1e-24 * strengths.max()].min() / slab**2  # zero has no root
    ratio = n + 1
    for _ in range(100):  # contracts by a factor below 1 / log C
        ratio = n + 1 + np.log(ratio) / weakest
    return float(slab / np.sqrt(ratio))


def _refuse(prior: Prior, unused: tuple[str, ...], reason: str) -> None:
    for field in fields(prior):
        if field.name in unused and getattr(prior, field.name) != field.default:
            raise InputError(f"The prior's {field.name} has no use in {reason}.")


def _check_number(name: str, value: Any, *, positive: bool = True) -> None:
    if not isinstance(value, Real) or not np.isfinite(float(value)) or (positive and value <= 0):
        raise InputError(f"{name} must be a {'positive ' * positive}finite number, not {value!r}.")
    if positive and not 1e-50 < float(value) < 1e50:  # its fourth power must not overflow
        raise InputError(f"{name} must lie between 1e-50 and 1e50, not {value!r}.")


def _probabilities(given: Any) -> float | tuple[float, ...]:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not np.all((values >= 0) & (values <= 1)):
        raise InputError(
            "p_invalid must be a probability between 0 and 1, one such number for each "
            f"candidate, or a BetaBinomial. It is {given!r}."
        )
    return float(values) if values.ndim == 0 else tuple(values.tolist())
