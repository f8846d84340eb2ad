import numpy as np
import pytest

import massive_pp as mp
from massive_pp.questions.groups import rival_doubts

SEEDS = range(20)


@pytest.fixture
def planted(two_samples):
    def make(effects, seed, scatter=0, strengths=(0.04, 0.1)):
        rng, se = np.random.default_rng(seed), 0.004
        gamma = rng.uniform(*strengths, len(effects)) * rng.choice([-1, 1], len(effects))
        return two_samples(
            rng.normal(gamma, se), se, rng.normal(gamma * effects, np.hypot(se, scatter)), se
        )

    return make


def test_three_planted_groups_are_found_with_their_members(planted):
    effects = np.repeat([0.3, 1.1, -0.5], [14, 10, 6])
    tables = [mp.groups(planted(effects, seed)) for seed in SEEDS]
    members = [[f"rs{j}" for j in np.flatnonzero(effects == b)] for b in (0.3, 1.1, -0.5)]
    right = [table for table in tables if [*table["candidates"]] == members]
    assert len(right) >= 18  # Each has about a 1% chance of losing a member.
    assert [*right[0]] == ["effect", "lower", "upper", "size", "candidates"]
    truth = np.array([0.3, 1.1, -0.5])
    covered = np.mean([(t["lower"] < truth) & (truth < t["upper"]) for t in right])
    assert covered > 0.95 - 3 * np.sqrt(0.05 * 0.95 / 54)


@pytest.mark.parametrize("size", [1, 5, 30, 300])
def test_valid_candidates_are_one_group(planted, size):
    tables = [mp.groups(planted(np.full(size, 0.3), seed)) for seed in SEEDS]
    assert sum([*table["size"]] == [size] for table in tables) >= 18


def test_weak_candidates_do_not_agree_on_an_effect_so_large_that_it_hides_their_scatter(planted):
    scatter = np.repeat([0, 0.02], [70, 30])
    for seed in SEEDS:
        table = mp.groups(planted(np.full(100, 0.3), seed, scatter, strengths=(0, 0.006)))
        assert len(table) == 1
        assert not {f"rs{j}" for j in range(70, 100)} <= set(table.loc[1, "candidates"])


def test_valid_candidates_of_very_unequal_strength_are_one_group(planted):
    strengths = np.repeat([[0.2, 0], [0.3, 0.01]], [5, 200], axis=1)
    tables = [mp.groups(planted(np.ones(205), seed, strengths=strengths)) for seed in SEEDS]
    assert sum([*table["size"]] == [205] for table in tables) >= 18


def test_closely_related_exposures_have_one_large_group_and_no_rival(shared):
    stem = shared / "data/multivariable/hdl_subfractions"
    data = mp.Data.from_summary(
        f"{stem}_cad.csv",
        exposure=["HDL", "LDL", "TG", "S_HDL_P"],
        outcome="CAD",
        error_correlation=f"{stem}_correlation.csv",
    )
    leading = mp.groups(data).loc[1].set_index("exposure")
    assert leading.loc["LDL", "lower"] > 0  # known from trials of statins
    assert leading["effect"].abs().max() < 2
    assert not rival_doubts(data)


def test_an_outlier_is_alone_and_two_that_disagree_each_have_a_row(planted):
    table = mp.groups(planted(np.append(np.full(9, 0.3), 2), 1))
    assert ([*table["size"]], table.attrs["alone"]) == ([9], ["rs9"])
    assert [*mp.groups(planted(np.array([0.3, 2]), 1))["size"]] == [1, 1]


def test_a_group_of_correlated_candidates_has_limls_estimate_and_error():
    data = mp.simulate("ciiv_21", alpha=[0.0] * 21, seed=1).data
    [row], liml = mp.groups(data).to_dict("records"), mp.classical_estimates(data).loc["LIML"]
    assert row["effect"] == pytest.approx(liml["estimate"], abs=0.01 * liml["se"])
    assert 0.98 < (row["upper"] - row["lower"]) / (liml["upper"] - liml["lower"]) < 1.4


def test_several_exposures_have_a_row_each():
    study = mp.simulate("several_valid", seed=1)
    table = mp.groups(study.data, prob=0.999)
    assert [*table["exposure"]] == [*study.data.exposures]
    assert np.all((table["lower"] < study.beta) & (study.beta < table["upper"]))


def test_rivals_are_large_groups_and_not_scatter(planted):
    def warned(sizes, scatter=0):
        effects = np.repeat([0.3, 1.1], sizes)
        return sum(bool(rival_doubts(planted(effects, seed, scatter))) for seed in SEEDS)

    assert warned([12, 8]) == len(SEEDS)
    assert warned([16, 4]) == 0
    assert warned([20, 0], np.repeat([0, 0.04], 10)) <= 2


def test_a_default_fit_that_follows_the_wrong_group_warns():
    study = mp.simulate("ciiv_21", seed=1)
    with pytest.warns(mp.ResultWarning) as raised:
        idata = mp.fit(study.data, seed=1, draws=250, progressbar=False)
    assert idata.posterior["beta"].quantile(0.025) > study.beta
    said = " ".join(str(each.message) for each in raised)
    assert "rival groups" in said
    assert "disagrees with the paper's prior" in said
    assert [*mp.groups(idata)["size"]] == [9, 6, 6]
