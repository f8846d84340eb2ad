"""The prior as users state it, and which model it chooses for a data set."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

import numpy as np

from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations, Moments
from massive_pp.data.sums import with_valid_references
from massive_pp.errors import InputError
from massive_pp.model.by_candidate import by_name, in_order
from massive_pp.model.slab import Pleiotropy, shapes_of
from massive_pp.model.stated import check_direct_effect, check_effect, for_candidates, for_exposures
from massive_pp.model.widths import empirical_widths
from massive_pp.settings import check_choice

_PAPER_ONLY = ("slab", "spike", "scale_power", "confounding_sd", "confounding")
_SIMPLE_ONLY = ("spike_ratio", "log_width_sd")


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
    """What is assumed of the effect and of the candidates, before the data are seen.

    The paper's equation 3 is as follows, where a tilde marks an effect in units of the noise::

        δ ~ Bernoulli(p_invalid)      α̃ ~ Normal(0, slab²) if δ else Normal(0, spike²)
        γ̃ ~ Normal(0, slab²)          β̃ ~ Normal(0, effect_sd²)
        κ̃ ~ Normal(0, confounding_sd²)          p(log σ) = σ ** scale_power

    That is the paper's prior, and the default for one sample. ``pleiotropy`` chooses another.

    Parameters
    ----------
    pleiotropy
        The prior on direct effects. All but the paper's are our extensions.

        - None: ``"robust"`` for two samples, several exposures or log odds, and else the paper's.
        - ``"robust"``: the average of ``"balanced"``, ``"directional"``, ``"confounded"`` and
          ``"skewed"``, each of which can also be given alone.
        - ``"sparse"``: valid candidates are exactly valid, and the others are clearly off.
        - A function that returns a `Slab`, or a list of them: your own shape.
        - ``{shape: weight}``: an average of those names or functions.
        - ``"simple"``: for two samples, the paper's spike and slab with learnt widths.
    effect
        The prior on β, in the data's units: any continuous PyMC distribution, such as
        ``pm.Normal.dist(0.5, 0.1)`` or its text ``"normal(0.5, 0.1)"``; or a number, which fixes
        β. Several exposures take a dictionary by name, and one that is left out keeps the default.
    direct_effect
        The prior on the direct effect of a candidate that counts as valid, in place of the spike:
        a ``pm.Normal.dist`` or a number, in the outcome's units for one unit of the candidate as it
        is coded after harmonisation. Its parameters may be arrays, and a dictionary or a Series
        gives one for each name. With ``p_invalid=0`` this is the analysis of Conley, Hansen and
        Rossi (2012). ``"spike"`` keeps the spike where ``p_invalid`` is 0, as version 0.2 did.
    strengths
        For a robust prior. ``"off-centre"``, the default for one exposure, lets the candidates'
        strengths lie away from zero. ``"centred"`` is the prior of version 0.2.
    confounding
        For one sample. ``"confounder"`` is the paper's U. ``"correlated-errors"`` is ours: no U,
        but errors with a correlation ρ ~ Uniform(−1, 1).
    slab, spike
        The widths of an invalid and a valid candidate's pleiotropy. By default the paper's
        empirical rule sets them from the effects on the exposure.
    p_invalid
        A number, a `BetaBinomial`, or one number for each candidate: in order, or by name in a
        dictionary or a Series. 0 fixes a candidate as valid and 1 as invalid. A robust prior learns
        it, under caps, unless it is given; and there 0 means exactly valid.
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
    >>> mp.fit(data, prior=mp.Prior(effect=pm.Normal.dist(0.5, 0.1)))
    """

    slab: float | None = None
    spike: float | None = None
    p_invalid: float | Sequence[float] | Mapping[str, float] | BetaBinomial = Default(0.5)  # noqa: RUF009
    scale_power: float = 0
    effect_sd: float = 10.0
    confounding_sd: float = 10.0
    spike_ratio: float = Default(0.01)
    log_width_sd: float = Default(1.5)
    pleiotropy: Pleiotropy | None = None
    effect: Any = None
    direct_effect: Any = None
    strengths: str | None = None
    confounding: str = "confounder"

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
        if self.strengths is not None:
            check_choice("strengths", self.strengths, ("off-centre", "centred"))
        check_choice("confounding", self.confounding, ("confounder", "correlated-errors"))
        object.__setattr__(self, "effect", check_effect(self.effect))
        object.__setattr__(self, "direct_effect", check_direct_effect(self.direct_effect))
        if self.confounding == "correlated-errors":
            _refuse(self, ("confounding_sd",), "a model with correlated errors, which has no U")
        if self.effect is not None and not isinstance(self.effect, dict):
            _refuse(self, ("effect_sd",), "a prior whose effect is stated. Give only one of them")


def is_given(prior: Prior, name: str) -> bool:
    """Whether the user set ``p_invalid``, ``spike_ratio`` or ``log_width_sd``, to any value."""
    return not isinstance(getattr(prior, name), Default)


def is_robust(prior: Prior) -> bool:
    """Whether a resolved prior averages shapes: it is not the paper's, nor the simple one."""
    return not (prior.pleiotropy is None or _is_simple(prior))


def _is_simple(prior: Prior) -> bool:
    return isinstance(prior.pleiotropy, str) and prior.pleiotropy == "simple"


def resolve(prior: Prior | None, data: Data, *, two_samples: str = "robust") -> Prior:
    """Choose the model, check that the prior suits it, and fill in the empirical widths.

    Afterwards what was given by name is in the data's order, and ``pleiotropy`` is None only for
    the paper's model. ``two_samples`` is its default for two samples.
    """
    prior = Prior() if prior is None else prior
    if not isinstance(prior, Prior):
        raise InputError(f"prior must be a massive_pp.Prior, not {type(prior).__name__}.")
    prior = in_data_order(prior, data)
    if prior.pleiotropy is None:
        prior = replace(prior, pleiotropy=_default_pleiotropy(prior, data, two_samples))
    _check_suits(prior, data)
    if prior.pleiotropy is not None:
        return prior
    assert isinstance(data.statistics, Moments)
    slab, spike = empirical_widths(data.statistics, confounding_sd(prior), prior.slab, prior.spike)
    return replace(prior, slab=slab, spike=spike)


def _default_pleiotropy(prior: Prior, data: Data, two_samples: str) -> str | None:
    """The paper's model, which is None, needs one sample, one exposure and a linear outcome."""
    if len(data.exposures) > 1:
        return "robust"
    if isinstance(data.statistics, Associations):
        return "simple" if any(is_given(prior, name) for name in _SIMPLE_ONLY) else two_samples
    return "robust" if data.statistics.logistic else None


def _check_suits(prior: Prior, data: Data) -> None:
    """Refuse a model that these data cannot have, and a field that the model would ignore."""
    several, one_sample = len(data.exposures) > 1, isinstance(data.statistics, Moments)
    if not one_sample:
        _refuse(
            prior,
            _PAPER_ONLY,
            "the two-sample model, which has no confounder and learns its own widths. Leave it "
            "out, or give an observational association to fit the paper's model",
        )
    if prior.strengths == "off-centre" and (several or not is_robust(prior)):
        raise InputError(
            "strengths='off-centre' needs a robust prior and one exposure. Leave it out."
        )
    if is_robust(prior):
        _refuse(prior, _PAPER_ONLY, "a robust prior, which learns its own widths. Leave it out")
        if widths := [name for name in _SIMPLE_ONLY if is_given(prior, name)]:
            raise InputError(
                f"The prior's {widths[0]} has no use in a robust prior, whose shapes declare their "
                "own widths. Leave it out, or write a function that returns a massive_pp.Slab."
            )
    elif prior.pleiotropy is None:
        reason = "the paper's model, whose widths are fixed. Set slab and spike instead"
        _refuse(prior, _SIMPLE_ONLY, reason)
    elif several or one_sample:
        raise InputError(
            "pleiotropy='simple' is a model of two samples with one exposure, but these data "
            f"have {'several exposures' if several else 'one sample'}. Leave pleiotropy out."
        )


def confounding_sd(prior: Prior) -> float:
    """The prior width of κ̃, which is 0 where there is no confounder."""
    return prior.confounding_sd if prior.confounding == "confounder" else 0.0


def is_papers_own(prior: Prior) -> bool:
    """Whether a resolved prior is the paper's, with none of our additions."""
    stated = prior.effect is not None or prior.direct_effect not in (None, "spike")
    return prior.pleiotropy is None and prior.confounding == "confounder" and not stated


def check_papers_own(prior: Prior, what: str) -> None:
    """Refuse ``what`` for any other resolved prior."""
    if is_papers_own(prior):
        return
    if prior.pleiotropy is None:
        reason = "This prior has an effect, a direct_effect or a confounding of its own"
    elif _is_simple(prior):
        reason = "Without an observational association these data get the two-sample model"
    else:
        reason = "This fit has a robust prior"
    raise InputError(
        f"{what} needs the paper's model, with its confounder and its own prior: one exposure, and "
        f"one sample or an observational association (observational). {reason}, which is our "
        "extension. Use the default method."
    )


def check_effect_is_free(prior: Prior, data: Data, what: str) -> None:
    """Refuse ``what`` for a resolved prior that fixes every effect."""
    effects = prior.effect if isinstance(prior.effect, dict) else {data.exposure: prior.effect}
    if all(isinstance(effects.get(name), float) for name in data.exposures or [data.exposure]):
        raise InputError(
            f"{what} looks at the posterior of the effect, and this prior fixes the effect. Fit "
            "again without a number for effect."
        )


def in_data_order(prior: Prior, data: Data) -> Prior:
    """With whatever was given by name checked, and matched to the data."""
    p_invalid: Any = prior.p_invalid
    if isinstance(p_invalid, dict):
        p_invalid = in_order(p_invalid, data.names, "p_invalid")
    elif isinstance(p_invalid, tuple):
        p_invalid = with_valid_references(list(p_invalid), data.statistics)
    return replace(
        prior,
        p_invalid=p_invalid,
        effect=for_exposures(prior.effect, data),
        direct_effect=for_candidates(prior.direct_effect, data.names),
    )


def _refuse(prior: Prior, unused: tuple[str, ...], reason: str) -> None:
    for field in fields(prior):
        if field.name in unused and getattr(prior, field.name) != field.default:
            raise InputError(f"The prior's {field.name} has no use in {reason}.")


def _check_number(name: str, value: Any, *, positive: bool = True) -> None:
    if not isinstance(value, Real) or not np.isfinite(float(value)) or (positive and value <= 0):
        raise InputError(f"{name} must be a {'positive ' * positive}finite number, not {value!r}.")
    if positive and not 1e-50 < float(value) < 1e50:  # its fourth power must not overflow
        raise InputError(f"{name} must lie between 1e-50 and 1e50, not {value!r}.")


def _probabilities(given: Any) -> float | tuple[float, ...] | dict[str, float]:
    named = by_name(given)
    try:
        values = np.asarray(given if named is None else list(named.values()), dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim > 1 or not np.all((values >= 0) & (values <= 1)):
        raise InputError(
            "p_invalid must be a probability between 0 and 1, one such number for each "
            f"candidate, or a BetaBinomial. It is {given!r}."
        )
    if named is not None:
        return dict(zip(named, values.tolist(), strict=True))
    return float(values) if values.ndim == 0 else tuple(values.tolist())
