"""The shapes that a fit averages, compiled and checked."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from massive_pp.kernels.robust.compiled import Compiled, compiled
from massive_pp.model.slab import Shape, leaning_versions, shapes_of, unusable


class Version(NamedTuple):
    """A shape. With several exposures, one that leans has a version for each."""

    name: str
    weight: float
    exposure: int
    shape: Shape
    slab: Compiled


def versions_of(pleiotropy: Any, exposures: Sequence[str]) -> list[Version]:
    versions = []
    for shape in shapes_of(pleiotropy):
        slab = compiled("slab", shape.declaration)
        drawn = slab(slab.prior_draws)
        _check_ranges(shape, drawn)
        for version in leaning_versions(shape, bool(drawn["leans"].item()), exposures):
            versions.append(Version(*version, shape, slab))
    return versions


def _check_ranges(shape: Shape, drawn: dict[str, Any]) -> None:
    ranges = dict.fromkeys(("share", "outlier_share"), (0.0, 1.0))
    ranges |= dict.fromkeys(("sd", "spike", "outlier_sd"), (0, np.inf))
    ranges |= dict.fromkeys(("shift", "slope"), (-np.inf, np.inf))
    for name, (lowest, highest) in ranges.items():
        values = drawn[name].ravel()
        wrong = values[~((lowest <= values) & (values <= highest))]
        if len(wrong) or not np.isfinite(values).any():
            value = wrong[0] if len(wrong) else values[0]
            raise unusable(shape.declaration, f"can give {name} the value {value:.3g}")
