"""Each candidate's prior at a fit's draws, from which its pointwise log likelihood follows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from massive_pp.arrays import Floats, Ints
from massive_pp.kernels.robust.density import Density
from massive_pp.model.slab import prefix_of


@np.errstate(divide="ignore")
def candidate_priors(
    density: Density, draws: Mapping[str, Any]
) -> tuple[Floats, Floats, Floats, Ints, Floats]:
    """The Gaussian mixture of each candidate's (γ, βγ + α), in the data's units.

    Returns the log weights (B, J, 6), the means (B, J, 6, K + 1) and the covariances; each
    candidate's component in the draw; and the log probability of its having been selected.
    """
    count, units = len(draws["invalid"]), density.estimates.units
    shape = np.asarray(draws.get("shape", np.zeros(count)), dtype=int)
    points = np.zeros((count, density.dimension))
    points[:, : density.shared] = np.hstack([part.points(draws) for part in density.shared_parts])
    for index in np.unique(shape):
        version, rows = density.versions[index], shape == index
        prefix = prefix_of(version.shape, density.prior.pleiotropy)
        own = version.slab.points(draws, f"{prefix}::" if prefix else "")
        points[rows, density.shared : density.shared + own.shape[1]] = own[rows] if own.size else 0
    classes = density.classes(density.parameters(shape, points))

    table = (count, density.size)
    log_weights, means = np.empty((*table, 6)), np.zeros((*table, 6, units.shape[1]))
    covariances = np.empty((*means.shape, units.shape[1]))
    for label in range(6):
        weight = classes.kinds[label // 2].weight * classes.strengths.weight[label % 2]
        log_weights[..., label] = np.log(weight)
        means[..., label, -1], covariance = classes.moments(np.full((count, 1), label))
        covariances[:, :, label] = np.moveaxis(np.array(covariance), (0, 1), (2, 3))
    means *= units[:, None]
    covariances *= (units[:, :, None] * units[:, None])[:, None]
    current = 2 * draws["invalid"].astype(int) * (1 + draws["outlier_if_invalid"]) + draws["weak"]
    log_selected = density.declared(points)["strengths"]["log_selected"] * bool(density.selected_z)
    return log_weights, means, covariances, current, log_selected
