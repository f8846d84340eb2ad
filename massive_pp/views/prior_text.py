"""A prior in the data's units, and as the settings that repeat it."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from massive_pp.arrays import Floats
from massive_pp.data.dataset import Data
from massive_pp.data.statistics import Associations
from massive_pp.model.estimates import estimates_of
from massive_pp.model.prior import Prior, is_given, is_robust
from massive_pp.model.slab import shapes_of
from massive_pp.model.stated import DirectEffect
from massive_pp.questions.sentences import none_may_be_invalid
from massive_pp.questions.tables import by_exposure
from massive_pp.views.draws import draws_of, exposures_of
from massive_pp.views.layout import FOLDED

SPARSE_SD = 3
"""Of `shapes.sparse`, in the robust model's units."""


def prior_in_units(idata: xr.DataTree, data: Data, prior: Prior) -> tuple[list[str], list[str]]:
    """Sentences on what the user stated, and on the rest."""
    names, (ratios, on_x, on_y) = exposures_of(idata), _units(idata, data, prior)
    effects = by_exposure(prior.effect, data)
    stated, others = [], []
    for name, ratio in zip(names, ratios, strict=True):
        subject = "The prior on the effect of one unit" + f" of {name}" * bool(data.exposures)
        if isinstance(effect := effects.get(name), float):
            stated.append(f"{subject} fixes it at {effect:g}.")
        elif effect is not None:
            stated.append(f"{subject} is {effect}, in the data's units.")
        elif prior.pleiotropy is None:
            others.append(
                f"{subject} is normal(0, {prior.effect_sd:g}) in units of the noise. The noise is "
                f"learnt, so in the data's units that width is {_size(prior.effect_sd * ratio)}."
            )
        else:
            others.append(f"{subject} is normal(0, {_size(prior.effect_sd * ratio, 3)}).")
    if isinstance(prior.direct_effect, DirectEffect):
        stated.append(
            f"The prior on a valid candidate's direct effect is {prior.direct_effect}, in the "
            "outcome's units for one unit of the candidate."
        )
    others += [_direct_effects(idata, prior, on_y), _strengths(data, prior, on_x)]
    if prior.confounding != "confounder":
        others.append("The errors' correlation is uniform between −1 and 1.")
    return stated, [sentence for sentence in others if sentence]


def prior_settings(data: Data, prior: Prior) -> dict[str, str]:
    """The fields that this model uses."""
    if prior.pleiotropy is None:
        used = ["slab", "spike", "p_invalid", "scale_power", "effect_sd"]
        used.append("confounding_sd" if prior.confounding == "confounder" else "confounding")
    elif is_robust(prior):
        used = ["pleiotropy", "p_invalid", "effect_sd", "strengths"]
    else:
        used = ["pleiotropy", "p_invalid", "effect_sd", "spike_ratio", "log_width_sd"]
    used += [name for name in ("effect", "direct_effect") if getattr(prior, name) is not None]
    values: dict[str, Any] = {name: getattr(prior, name) for name in used}
    if isinstance(prior.effect, dict):
        values["effect"] = "; ".join(f"{name}={one}" for name, one in prior.effect.items())
    elif prior.effect is not None:
        del values["effect_sd"]
    if isinstance(prior.p_invalid, tuple) and len(prior.p_invalid) > FOLDED:
        values["p_invalid"] = "one for each candidate: see the saved result"
    if is_robust(prior):
        values["strengths"] = "centred" if _is_centred(data, prior) else "off-centre"
        if not is_given(prior, "p_invalid"):
            values["p_invalid"] = "0.5" if prior.pleiotropy == "sparse" else "not given, so learnt"
    return {name: str(value) for name, value in values.items()}


def _units(idata: xr.DataTree, data: Data, prior: Prior) -> tuple[Floats, Floats, Floats]:
    """What a scaled β, γ and α of 1 are in the data's units, the last two for a typical candidate.

    The paper's units are parameters, so there β and α have the ends of a 95% posterior interval.
    """
    given = data.statistics
    if prior.pleiotropy is None and not isinstance(given, Associations):
        sigma_x, sigma_y = (draws_of(idata, f"sigma_{trait}") for trait in "xy")
        ratio, on_y = np.quantile([sigma_y / sigma_x, sigma_y], [0.025, 0.975], axis=1).T
        return ratio[None], np.empty(0), on_y / np.median(given.candidate_sd)
    # LD has no part in the units, and would be costly to undo.
    estimates = estimates_of(replace(given, ld=None) if isinstance(given, Associations) else given)
    typical = np.median(estimates.units, axis=0)
    return estimates.scale[-1] / estimates.scale[:-1], typical[:-1], typical[-1]


def _size(size: Any, digits: int = 2) -> str:
    """One number, or a range."""
    ends = [f"{float(f'{end:.{digits}g}'):g}" for end in np.atleast_1d(size)]
    return " to ".join(dict.fromkeys(ends))


def _direct_effects(idata: xr.DataTree, prior: Prior, typical: Floats) -> str:
    opening = "For one unit of a typical candidate, in the outcome's units,"
    has_spike = not isinstance(prior.direct_effect, DirectEffect)
    if prior.slab is not None and prior.spike is not None:
        widths = [f"{_size(prior.slab * typical)} if it is invalid"]
        widths = widths * (not none_may_be_invalid(prior))
        widths += [f"{_size(prior.spike * typical)} if it is valid"] * has_spike
        text = f"{opening} the direct effect's prior width is {', and '.join(widths)}."
        return text if widths else ""
    if none_may_be_invalid(prior) and prior.direct_effect != "spike" and is_robust(prior):
        return ""
    shapes = shapes_of(prior.pleiotropy) if is_robust(prior) else []
    learnt = not shapes or any(
        isinstance(s.declaration, str) and s.name != "sparse" for s in shapes
    )
    parts = [f"the size of the direct effects is learnt, with a prior median of {_size(typical)}"]
    parts *= learnt
    if any(shape.declaration == "sparse" for shape in shapes):
        sd = _size(SPARSE_SD * typical)
        parts.append(f"the sparse prior gives an invalid one the direct effect normal(0, {sd})")
    if any(callable(shape.declaration) for shape in shapes):
        several = len(shapes) == 1 and "slab_if_invalid" in idata["posterior"]
        slabs = "each of your slabs" if several else "your function"
        parts.append(f"a width or a shift of 1 in {slabs} is {_size(typical)}")
    return f"{opening} {'; '.join(parts)}."


def _strengths(data: Data, prior: Prior, unit: Floats) -> str:
    if not is_robust(prior):
        return ""
    sizes = ", ".join(map(_size, unit))
    where = "are centred at zero" if _is_centred(data, prior) else "may lie away from zero"
    return (
        f"The candidates' effects on the exposure{'s' * bool(data.exposures)} {where}, and their "
        f"size is learnt, with a prior median of {sizes}."
    )


def _is_centred(data: Data, prior: Prior) -> bool:
    return bool(data.exposures) or prior.strengths == "centred"
