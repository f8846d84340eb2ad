"""One model's collapsed density as a PyMC model that SMC and NUTS can run on.

The data, the prior and δ are all `pm.Data`. One model is therefore built for each form of the
density, and whatever is compiled from it serves every data set and every δ.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.model.transform.optimization import freeze_model

from massive_pp.arrays import Bools, Floats
from massive_pp.inference.densities.correlated import Correlated
from massive_pp.inference.densities.two_sample_ld import TwoSampleLD
from massive_pp.inference.targets.base import Target
from massive_pp.inference.targets.one_sample import OneSample
from massive_pp.model import collapsed, coordinates, structure

FREEDOM = 4.0
"""Of the Student t that SMC starts from. Its tails reach what the frame leaves out."""

_MODELS: dict[tuple[type, type], Any] = {}
_IN_USE = Lock()


class Frame(NamedTuple):
    """Where the mass roughly is: unconstrained point = centre + root · standard."""

    centre: Floats
    root: Floats
    """Lower triangular."""

    def to_unconstrained(self, standard: Floats) -> Floats:
        return self.centre + standard @ self.root.T


@contextmanager
def collapsed_model(target: Target, invalid: Bools, frame: Frame) -> Iterator[Any]:
    """The model with these data in place, for one thread at a time.

    Its one free variable is ``standard``. Its density integrates to the evidence of δ, less
    `Target.offset`, whatever the frame.
    """
    values, form = _inputs(target, invalid, frame), (type(target), type(target.density))
    with _IN_USE:
        if form not in _MODELS:
            _MODELS[form] = freeze_model(_declared(target, values))
        pm.set_data(values, model=_MODELS[form])
        yield _MODELS[form]


def _inputs(target: Target, invalid: Bools, frame: Frame) -> dict[str, Floats]:
    density = target.density
    values = target.terms.constants._asdict() | density.rows._asdict() | frame._asdict()
    values["width"] = np.where(invalid, 1.0, target.terms.spike_ratio)
    if isinstance(density, Correlated):
        values["rotation"] = density.blocks.scatter(density.blocks.dense(density.rotation).T).T
    if isinstance(density, TwoSampleLD):
        values |= density.dense_noise()._asdict()
    return {name: np.array(value, dtype=float, order="C") for name, value in values.items()}


def _declared(target: Target, values: dict[str, Floats]) -> Any:
    with pm.Model(model=None, check_bounds=False) as model:
        given = {name: pm.Data(name, value) for name, value in values.items()}
        # SMC needs a prior that it can draw from. A potential takes it out again.
        d = len(target.mirror)
        standard = pm.StudentT("standard", FREEDOM, shape=d)
        pm.Potential("reference", -pm.logp(pm.StudentT.dist(FREEDOM), standard).sum())
        pm.Potential("frame", pt.log(pt.diagonal(given["root"])).sum())
        unconstrained = given["centre"] + (given["root"] * standard).sum(axis=1)
        pm.Potential("collapsed", _log_density(target, [unconstrained[i] for i in range(d)], given))
    return model


def _log_density(target: Target, unconstrained: Any, given: dict[str, Any]) -> Any:
    """The sum of the terms in `collapsed`, in unconstrained coordinates.

    They go into a model of their own, because a sampler would record that model's intermediate
    results for every draw, and compile a function for each chain to do so.
    """

    def symbolic(like: Any) -> Any:
        return type(like)(*(given[name] for name in like._fields))

    with pm.Model(model=None) as terms:
        point, rows = unconstrained, symbolic(target.density.rows)
        if isinstance(target, OneSample):
            point, log_jacobian = coordinates.from_unconstrained(unconstrained, pt)
            pm.Potential("change_of_coordinates", log_jacobian)
        name, constants = target.terms.model, symbolic(target.terms.constants)
        widths = getattr(collapsed, name)(point, constants)
        scales, noise = getattr(structure, name)(point, constants, widths, rows, pt)
        collapsed.exposure_effects(scales, noise, rows)
        noise = symbolic(noise) if isinstance(target.density, TwoSampleLD) else noise
        collapsed.outcome_effects(scales, noise, rows, given["width"], given.get("rotation"))
    return pt.add(*(term.sum() for term in terms.potentials))
