"""The sparse algebra against dense algebra, and exact gradients against differences."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate

from assessment.errors import AssessmentError
from assessment.indices.mixed.distributions import Bernoulli, Gamma, NegativeBinomial, Tweedie
from assessment.indices.mixed.intercepts import Hessian, Intercepts
from assessment.indices.mixed.laplace import LaplaceModel
from assessment.indices.mixed.normal import NormalModel

SETS = 150
RANDOM = np.random.default_rng(3)
GROUPINGS = [RANDOM.permutation(SETS) % levels for levels in (4, 11, 40)]
X = np.linalg.qr(np.column_stack([np.ones(SETS), RANDOM.normal(size=(SETS, 2))]))[0]
COUNTS = RANDOM.poisson(np.exp(RANDOM.normal(0.5, 1, SETS))).astype(float)
OFFSET = RANDOM.normal(0, 0.3, SETS)


def test_sparse_algebra_equals_dense():
    intercepts = Intercepts(GROUPINGS, SETS)
    sds, weights = intercepts.sds(np.array([0.3, 2.0, 0.7])), np.exp(OFFSET)
    scaled = intercepts.z.toarray() * sds
    dense = scaled.T @ (weights[:, None] * scaled) + np.eye(intercepts.size)
    hessian = Hessian(intercepts, sds, weights)
    assert hessian.log_determinant == approx(np.linalg.slogdet(dense)[1])
    assert hessian.solve(np.eye(intercepts.size)) == approx(np.linalg.inv(dense))
    assert hessian.log_determinant_gradient()[1] == approx(np.diag(scaled @ np.linalg.solve(dense, scaled.T)))


def assert_gradient(objective, point):
    """By a one-sided difference of second order, which can stand at a variance of zero."""
    value, gradient = objective(point)
    differences = [
        (4 * objective(point + step)[0] - objective(point + 2 * step)[0] - 3 * value) / 2e-3
        for step in 1e-3 * np.eye(len(point))
    ]
    assert gradient == approx(differences, abs=2e-4)


@pytest.mark.parametrize("reml", [False, True])
def test_normal_gradient(reml):
    model = NormalModel(np.log1p(COUNTS), X, Intercepts(GROUPINGS, SETS), reml)
    assert_gradient(model.objective, np.array([0.7, 0.0, 2.0]))


@pytest.mark.parametrize(
    ("distribution", "y"),
    [
        (Bernoulli(), 1.0 * (COUNTS > 0)),
        (Gamma(), COUNTS + 0.5),
        (NegativeBinomial(), COUNTS),
        (Tweedie(), COUNTS),
    ],
)
def test_laplace_gradient(distribution, y):
    model = LaplaceModel(y, X, OFFSET, Intercepts(GROUPINGS, SETS), distribution)
    point = model.start + 0.4
    point[4] = 0.0
    assert_gradient(model.objective, point)


@pytest.mark.parametrize(("phi", "power"), [(2.0, 1.4), (0.02, 1.2), (0.3, 1.9)])
def test_tweedie_density_sums_to_its_distribution_function(phi, power):
    tweedie, eta, dispersion = Tweedie(), np.log([3.0]), np.array([phi, power])

    def density(y):
        y = np.array([y])
        return np.exp(-tweedie.kernel(y, eta, dispersion).value[0] - tweedie.constant(y, dispersion))

    low, high = (tweedie.cdf_limits(np.array([y]), eta, dispersion)[1][0] for y in (2.0, 3.2))
    assert integrate.quad(density, 2.0, 3.2)[0] == approx(high - low, rel=1e-6)


def test_too_many_crossed_groups_are_refused():
    groupings = [np.random.default_rng(seed).permutation(40_000) % 4000 for seed in (1, 2)]
    with pytest.raises(AssessmentError, match="overlap too much"):
        Intercepts(groupings, 40_000)
