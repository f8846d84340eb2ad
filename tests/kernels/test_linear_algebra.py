"""The hand-written linear algebra, against NumPy's and SciPy's."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal, ortho_group

from massive_pp.arrays import inverse_triangular
from massive_pp.inference.compiled import kernel
from massive_pp.kernels.cholesky import PANEL
from massive_pp.kernels.rotation import MOST_PATTERNS, Rotator

SIZES = [1, 3, PANEL, PANEL + 1, 3 * PANEL + 5]


def covariances(count, size, rng):
    root = rng.normal(size=(count, size, 2 * size + 1))
    return root @ root.mT / size


@pytest.mark.parametrize("size", SIZES)
def test_each_solution_uses_its_owners_matrix(size):
    rng, owner = np.random.default_rng(size), np.array([0, 0, 1, 2, 2, 2])
    matrices, (residual, others) = covariances(3, size, rng), rng.normal(size=(2, 6, size))
    totals, solutions = kernel("solve")(residual[:3], matrices, others, owner)
    for total, matrix, value in zip(totals, matrices, residual, strict=False):
        assert total == pytest.approx(multivariate_normal(cov=matrix).logpdf(value), abs=1e-9)
    expected = np.linalg.solve(matrices[owner], others[..., None])[..., 0]
    np.testing.assert_allclose(solutions, expected, atol=1e-9)


@pytest.mark.parametrize("size", SIZES)
def test_one_models_density_and_conditionals(size):
    rng, spike = np.random.default_rng(size), np.array([0.1])
    noise, residual = covariances(1, size, rng), rng.normal(size=(1, size))
    invalid, half = rng.random((1, size)) < 0.5, np.full((1, size), 0.5)

    def covariance(model):
        return noise[0] + np.diag(np.where(model, 1, spike**2))

    def expected(model):
        return multivariate_normal(cov=covariance(model)).logpdf(residual[0])

    found = kernel("sequential")(residual, noise, spike, invalid, half)[0][0]
    assert found == pytest.approx(expected(invalid[0]), abs=1e-9)

    uniforms = np.stack([2 - 3.0 * invalid, half], axis=-1)  # no δ moves
    given = residual, covariance(invalid[0])[None], spike, half, invalid, np.arange(size), uniforms
    for p, one in zip(kernel("gibbs")(*given)[0], np.eye(size, dtype=bool), strict=True):
        odds = expected(invalid[0] | one) - expected(invalid[0] & ~one)
        assert np.log(p / (1 - p)) == pytest.approx(odds, abs=1e-7)


def test_a_matrix_that_is_not_positive_definite_gives_nan():
    matrix, ones = np.array([[[1.0, 2.0], [2.0, 1.0]]]), np.ones((1, 2))
    assert np.isnan(kernel("solve")(ones, matrix, ones, np.zeros(1))[0]).all()


@pytest.mark.parametrize("size", [2, 5, 4 * MOST_PATTERNS])
@pytest.mark.parametrize("decades", [0, 0.1, 6])
def test_rotation_is_accurate_whether_or_not_the_patterns_suffice(size, decades):
    rng = np.random.default_rng(size)
    rotation, typical = ortho_group.rvs(size, random_state=rng), np.logspace(-decades, 0, size)
    rotator = Rotator(rotation, typical)
    for rough in (0, 0, 1, 0):
        signal, scale = 10 ** rng.uniform(-6, 6, (2, 30, 1))
        variances = scale * typical * (3 * signal + typical) / (signal + typical)
        variances *= 1 + rough * rng.random(variances.shape)
        back = rotation.T @ rotator(variances) @ rotation
        relative = back / np.sqrt(variances[:, None] * variances[..., None])
        assert np.abs(relative - np.eye(size)).max() < 1e-8


def test_an_overflow_spoils_no_other_rotation():
    rotation, variances = ortho_group.rvs(3, random_state=0), np.array([[np.inf, 1, 1], [1, 2, 3]])
    with np.errstate(all="ignore"):
        spoilt, sound = Rotator(rotation, np.ones(3))(variances)
    assert not np.isfinite(spoilt).any()
    np.testing.assert_allclose(sound, rotation * variances[1] @ rotation.T)


def test_triangular_inverses():
    lower = np.linalg.cholesky(covariances(20, 5, np.random.default_rng(0)))
    np.testing.assert_allclose(inverse_triangular(lower), np.linalg.inv(lower), atol=1e-10)
