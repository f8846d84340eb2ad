"""The prior as users state it, and the paper's empirical rule for its widths."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from massive_pp.arrays import Bools, Floats
from massive_pp.data.statistics import Associations, Moments
from massive_pp.errors import InputError
from massive_pp.model.slab import Pleiotropy, shapes_of

_PAPER_ONLY = ("slab", "spike", "scale_power", "confounding_sd")


class Default(float):
    """A field's default value, which can be told from the same number given by a user."""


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

    That is the paper's prior, and the default for one sample. ``pleiotropy`` chooses another.

    Parameters
    ----------
    pleiotropy
        The prior on direct effects. All but the paper's are our extensions.
        None: ``"robust"`` for two samples or several exposures, and else the paper's.
        ``"robust"``: the average of ``"balanced"``, ``"directional"`` and ``"confounded"``, each
        of which can also be given alone. A function that returns a `Slab`: your own shape.
        ``{shape: weight}``: an average of those names or functions.
        ``"simple"``: for two samples, the paper's spike and slab with learnt widths.
    slab, spike
        The widths of an invalid and a valid candidate's pleiotropy. By default the paper's
        empirical rule sets them from the effects on the exposure.
    p_invalid
        A number, one number for each candidate, or a `BetaBinomial`. 0 fixes a candidate as valid
        and 1 as invalid. A robust prior learns it, under caps, unless it is given.
    scale_power
        0 is the paper's flat prior on log σ; −1 matches the authors' R package.
    effect_sd
        Outside the paper's model, in units of the median ratio of outcome to exposure standard
        error.
    confounding_sd
        For the paper's model only, as are ``slab``, ``spike`` and ``scale_power``.
    spike_ratio, log_width_sd
        For the simple model only, which giving either chooses: spike/slab, and the standard
        deviation of the normal priors on log τγ and log τα.

    Examples
    --------
    >>> mp.fit(data, prior=mp.Prior(slab=1, spike=0.01, p_invalid=0.2))
    >>> mp.fit(data, prior=mp.Prior(pleiotropy={"balanced": 1, "directional": 1}))
    """

    slab: float | None = None
    spike: float | None = None
    p_invalid: float | Sequence[float] | BetaBinomial = Default(0.5)  # noqa: RUF009
    scale_power: float = 0
    effect_sd: float = 10.0
    confounding_sd: float = 10.0
    spike_ratio: float = Default(0.01)
    log_width_sd: float = Default(1.5)
    pleiotropy: Pleiotropy | None = None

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
        if not isinstance(self.p_invalid, BetaBinomial | Default):
            object.__setattr__(self, "p_invalid", _probabilities(self.p_invalid))
        if is_robust(self):
            shapes_of(self.pleiotropy)


def is_given(prior: Prior, name: str) -> bool:
    """Whether the user set ``p_invalid``, ``spike_ratio`` or ``log_width_sd``, to any value."""
    return not isinstance(getattr(prior, name), Default)


def is_robust(prior: Prior) -> bool:
    """Whether a resolved prior averages shapes: it is not the paper's, nor the simple one."""
    return not (prior.pleiotropy is None or _is_simple(prior))


def _is_simple(prior: Prior) -> bool:
    return isinstance(prior.pleiotropy, str) and prior.pleiotropy == "simple"


def resolve(
    prior: Prior | None, statistics: Moments | Associations, *, two_samples: str = "robust"
) -> Prior:
    """Choose the model, check that the prior suits it, and fill in the empirical widths.

    Afterwards ``pleiotropy`` is None only for the paper's model. ``two_samples`` is its default
    for two samples.
    """
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a massive_pp.Prior, not {type(prior).__name__}.")
    widths = [name for name in ("spike_ratio", "log_width_sd") if is_given(prior, name)]
    several = exposure_count(statistics) > 1
    if prior.pleiotropy is None and several:
        prior = replace(prior, pleiotropy="robust")
    if isinstance(statistics, Associations):
        _refuse(
            prior,
            _PAPER_ONLY,
            "the two-sample model, which has no confounder and learns its own widths. Leave it "
            "out, or give an observational association to fit the paper's model",
        )
        if prior.pleiotropy is None:
            prior = replace(prior, pleiotropy="simple" if widths else two_samples)
    if is_robust(prior):
        _refuse(prior, _PAPER_ONLY, "a robust prior, which learns its own widths. Leave it out")
        if widths:
            raise InputError(
                f"The prior's {widths[0]} has no use in a robust prior, whose shapes declare their "
                "own widths. Leave it out, or write a function that returns a massive_pp.Slab."
            )
        return prior
    if _is_simple(prior):
        if several or isinstance(statistics, Moments):
            raise InputError(
                "pleiotropy='simple' is a model of two samples with one exposure, but these data "
                f"have {'several exposures' if several else 'one sample'}. Leave pleiotropy out."
            )
        return prior
    assert isinstance(statistics, Moments)
    _refuse(
        prior,
        ("spike_ratio", "log_width_sd"),
        "the paper's model, whose widths are fixed. Set slab and spike instead",
    )
    if prior.slab is not None and prior.spike is not None:
        return prior
    strengths = _strengths(prior, statistics)
    if not strengths.max() > 1e-24:
        raise InputError(
            "No candidate has any effect on the exposure, so there is no instrument, and the "
            "prior's widths cannot be set from the data. Check the exposure's column."
        )
    slab = prior.slab or float(np.sqrt(strengths.mean()))
    return replace(prior, slab=slab, spike=prior.spike or _spike(strengths, slab, statistics.n))


def exposure_count(statistics: Moments | Associations) -> int:
    """K."""
    if isinstance(statistics, Moments):
        return statistics.effects.shape[1] - 1
    return statistics.exposure.size // len(statistics.outcome)


def empirical_spike(prior: Prior, moments: Moments, among: Bools) -> float:
    """The spike that the paper's rule gives a resolved prior, if only these candidates set it."""
    assert prior.slab is not None
    return _spike(_strengths(prior, moments)[among], prior.slab, moments.n)


def _strengths(prior: Prior, moments: Moments) -> Floats:
    """The paper's Appendix D: the prior mean of each scaled strength's square, 101 D²."""
    return (1 + prior.confounding_sd**2) * moments.effects[:, 0] ** 2 / moments.residual[0, 0]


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
