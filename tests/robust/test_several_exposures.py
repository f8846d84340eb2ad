"""Several exposures: invariances, and what is said when they are too many."""

import numpy as np
import pytest
from scipy import stats

import massive_pp as mp
from massive_pp.inference.labels.density import SumOverLabels
from massive_pp.inference.labels.strengths_mode import at_strengths_mode
from tests.examples import quiet_fit
from tests.robust.cases import assert_same_effect, several, several_table
from validation.benchmarks.data_sets import exposures

pytestmark = pytest.mark.filterwarnings("ignore::massive_pp.ResultWarning")
FOUR, SPARSE = several(several_table(40, names="ABCD"), "ABCD"), mp.Prior(pleiotropy="sparse")


def test_a_list_of_one_exposure_is_that_exposure():
    table = several_table()
    alone = mp.Data.from_summary(table, exposure="A", outcome="Y")
    first, second = (quiet_fit(data, draws=50) for data in (alone, several(table, "A")))
    assert first.posterior.identical(second.posterior)


@pytest.mark.slow
def test_reordering_and_rescaling_only_reorder_and_rescale():
    table = several_table(names="ABC")
    first = quiet_fit(several(table, "ABC"))
    table[["A_beta", "A_se"]] *= 40
    second = quiet_fit(several(table, "CAB"), seed=2)
    assert list(second.posterior["exposure"]) == list("CAB")
    assert_same_effect(first, second, lambda beta: beta.sel(exposure=list("CAB")) / [1, 40, 1])


def test_many_shapes_are_allowed_more_draws_than_a_few():
    """This run meets a heavy weight late. With the draws of four shapes, it ends at a tenth."""
    idata = quiet_fit(exposures(3, 150), seed=1)
    assert idata.attrs["importance_ess"] >= 2000


def test_the_correlations_between_strengths_have_the_lkj_prior():
    """Under LKJ(1) in K dimensions, every (r + 1)/2 is Beta(K/2, K/2)."""
    declaration = SumOverLabels.of(FOUR, SPARSE).shapes[0].declaration
    points = declaration.draw_prior(2000, np.random.default_rng(0))
    covariance = np.array(declaration.fields(points).classes.strengths[0].covariance)[..., 0]
    for i, j in zip(*np.triu_indices(4, 1), strict=True):
        r = covariance[i, j] / np.sqrt(covariance[i, i] * covariance[j, j])
        assert stats.kstest((r + 1) / 2, stats.beta(2, 2).cdf).pvalue > 1e-4


def test_the_papers_models_are_refused():
    data = several(several_table())
    with pytest.raises(mp.InputError, match="one exposure"):
        quiet_fit(data, method="paper")
    with pytest.raises(mp.InputError, match="several exposures"):
        quiet_fit(data, prior=mp.Prior(pleiotropy="simple"))


def test_four_exposures_converge_near_the_truth():
    """From four on, the strengths' proposal starts at their mode."""
    idata = quiet_fit(FOUR, prior=SPARSE, draws=250)
    truth = np.linspace(0.5, -0.3, 4) * 3.0 ** np.arange(4, 0, -1)
    beta = idata.posterior["beta"]
    assert idata.attrs["ess"] > 400
    assert np.all(abs(beta.mean(["chain", "draw"]) - truth) < 4 * beta.std(["chain", "draw"]))


def test_the_strengths_first_proposal_sits_at_their_mode_with_its_curvature():
    """Along each axis of the proposal, a tenth of a width either way loses 0.1² / 2."""
    table = several_table(40, names="ABCD")
    for name in "ABCD":  # the proposal takes the errors as equal
        table[f"{name}_se"] = table[f"{name}_se"].mean()
    density = SumOverLabels.of(several(table, "ABCD"), SPARSE)
    found = at_strengths_mode(density)
    steps, height = 0.1 * found.roots[0].T, density.exposure_log_density(found.centres)
    for sign in (1, -1):
        losses = height - density.exposure_log_density(found.centres + sign * steps)
        assert np.median(losses) == pytest.approx(0.005, rel=0.2)
        assert losses.min() > 0
