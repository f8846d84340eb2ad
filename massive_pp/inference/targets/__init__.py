"""Which likelihood a data set gets."""

from massive_pp.data.statistics import Associations, Moments
from massive_pp.errors import InputError
from massive_pp.inference.targets.base import Target
from massive_pp.inference.targets.one_sample import OneSample
from massive_pp.inference.targets.two_sample import TwoSample
from massive_pp.model.prior import Prior, resolve


def target_for(statistics: Moments | Associations, prior: Prior | None) -> Target:
    """The paper's model for moments, and the two-sample model for associations alone."""
    prior = resolve(prior, statistics, two_samples="simple")
    if isinstance(statistics, Moments):
        return OneSample(statistics, prior)
    return TwoSample(statistics, prior)


def paper_only(target: Target, what: str) -> OneSample:
    """Refuse ``what`` unless the target is the paper's model."""
    if not isinstance(target, OneSample):
        raise InputError(
            f"{what} needs the paper's model, with its confounder. Without an observational "
            "association these data get the two-sample model, which has none. Give that "
            "association (observational), or use the default method."
        )
    return target
