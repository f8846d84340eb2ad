"""The importance sampler states its real errors, also where the proposal begins badly."""

import numpy as np
import pytest
from scipy import stats

import massive_pp as mp
from massive_pp.inference.importance import Proposal, importance_sample
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.labels.fit import sample_shapes
from massive_pp.inference.mixture import Mixture
from massive_pp.model.estimates import BlockGroup
from tests.examples import quiet_fit


def banana(points, _):
    """A curved density in four dimensions, whose integral is 1."""
    x, y, *others = points.T
    return stats.norm.logpdf([x, y - x**2, *others], 0, [[1], [0.4], [1], [1]]).sum(axis=0), {}


def test_after_refits_a_known_integral_is_as_precise_as_stated():
    start = Mixture(
        np.ones(3), np.outer([-1, 0, 1], [1, 0, 0, 0]), np.tile(6 * np.eye(4), (3, 1, 1))
    )
    samples = [
        importance_sample([banana], [Proposal((start,), (start,))], 1000, np.random.default_rng(i))
        for i in range(60)
    ]
    efficiency = np.median([sample.ess / len(sample.log_weights) for sample in samples])
    assert efficiency > 0.1  # the start has 0.02
    z = np.array([sample.log_integral / sample.se for sample in samples])
    assert abs(z.mean()) < 3.5 / np.sqrt(60)
    assert abs(z.std() - 1) < 3.5 / np.sqrt(2 * 60)


def test_short_runs_miss_no_part_of_the_posterior_that_a_long_one_finds(shared):
    """Here a few large direct effects explain the data nearly as well as many small ones."""
    data = mp.Data.from_summary(shared / "data/mr/bmi_sbp.csv")
    density = SumOverLabels.of(data, mp.Prior(pleiotropy="directional"))
    with np.errstate(all="ignore"):
        long = sample_shapes(density, 20_000, np.random.default_rng(0))
        short = [sample_shapes(density, 2000, np.random.default_rng(i)) for i in range(1, 11)]
    error = np.sqrt(long.se**2 + np.mean([each.se**2 for each in short]) / len(short))
    assert abs(np.mean([each.log_integral for each in short]) - long.log_integral) < 3.5 * error


@pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
def test_nearly_collinear_variants_converge_and_seeds_agree(shared):
    files = [shared / f"data/hard/cis_{trait}.tsv" for trait in ("exposure", "outcome")]
    panel = next((shared / "data/panel").glob("*.bed")).with_suffix("")
    data = mp.Data.from_summary(*files, panel=panel, palindromes="forward")
    first, second = (quiet_fit(data, seed=seed).attrs for seed in (1, 2))
    assert min(first["ess"], second["ess"]) > 400
    error = np.hypot(first["log_evidence_se"], second["log_evidence_se"])
    assert abs(first["log_evidence"] - second["log_evidence"]) < 4 * error


@pytest.mark.parametrize("traits", [2, 3])
def test_a_reordered_block_keeps_the_covariance_of_each_pair_of_candidates(traits):
    rng = np.random.default_rng(traits)
    whole, members = rng.normal(size=(8, traits, 8, traits)), rng.permutation(8).reshape(2, 4)

    def covariance_of(members):
        return np.array([whole[own][:, :, own].reshape(4 * traits, -1) for own in members])

    order = np.array([rng.permutation(4) for _ in members])
    moved = BlockGroup(members, covariance_of(members)).reordered(order)
    np.testing.assert_array_equal(moved.members, np.take_along_axis(members, order, axis=1))
    np.testing.assert_array_equal(moved.covariance, covariance_of(moved.members))
