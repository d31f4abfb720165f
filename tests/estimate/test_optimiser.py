import numpy as np
import pytest
from scipy.optimize import lsq_linear, rosen, rosen_der

from crabsafe.estimate.curvature import covariance, hessian, preconditioner
from crabsafe.estimate.optimiser import Box, Point, minimise
from crabsafe.estimate.search import hop


def at(function, x):
    x = np.array(x, float)
    return Point(x, *function(x))


def wide(count):
    return Box(np.full(count, -50.0), np.full(count, 50.0))


def solve(function, x, box):
    point = at(function, x)
    inverse = preconditioner(hessian(function, point, box), box.reach(point.x))
    return minimise(function, point, box, inverse, 1e-8, 1000)


def quadratic(matrix):
    return lambda x: (x @ matrix @ x / 2, matrix @ x)


@pytest.mark.parametrize("seed", range(8))
def test_badly_scaled_least_squares_with_bounds_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(40, 20)) * 10 ** rng.uniform(-2, 2, 20), 5 * rng.normal(size=40)
    box = Box(-rng.uniform(0.05, 1, 20), rng.uniform(0.05, 1, 20))
    found = solve(lambda x: (((a @ x - b) ** 2).sum() / 2, a.T @ (a @ x - b)), np.zeros(20), box)
    expected = lsq_linear(a, b, box, method="bvls", tol=1e-14)
    np.testing.assert_allclose(found.x, expected.x, atol=1e-7)
    assert expected.active_mask.any()
    np.testing.assert_array_equal(box.blocked(found), expected.active_mask != 0)


def test_a_curved_valley_is_followed_to_its_end():
    found = solve(lambda x: (rosen(x), rosen_der(x)), [-1.2, 1, -0.5], wide(3))
    np.testing.assert_allclose(found.x, 1, atol=1e-7)


def test_a_step_into_a_region_without_numbers_is_shortened():
    def function(x):
        with np.errstate(invalid="ignore"):
            return float(x[0] - 0.01 * np.log(x[0])), 1 - 0.01 / x

    assert solve(function, [1.5], wide(1)).x[0] == pytest.approx(0.01)


def test_the_gradient_converges_below_the_rounding_of_a_large_objective():
    found = solve(lambda x: (1e9 + np.cosh(x).sum(), np.sinh(x)), [2.0, -3.0], wide(2))
    assert np.abs(found.gradient).max() < 1e-8


def spread(matrix, on_bound=None):
    count, function = len(matrix), quadratic(np.array(matrix, float))
    found = hessian(function, at(function, np.zeros(count)), wide(count), central=True)
    return covariance(found, np.array(on_bound or [False] * count), wide(count))


def test_the_covariance_is_the_inverse_hessian_given_the_parameters_on_a_bound():
    matrix = np.array([[4.0, 1, 1], [1, 3, 0.5], [1, 0.5, 2]])
    free = spread(matrix)
    np.testing.assert_allclose(free.root @ free.root.T, np.linalg.inv(matrix))
    held = spread(matrix, [False, False, True])
    np.testing.assert_allclose((held.root @ held.root.T)[:2, :2], np.linalg.inv(matrix[:2, :2]))
    assert free.positive_definite and not free.unidentified.any()


def test_confounded_and_untouched_parameters_are_named():
    found = spread([[1, 1, 0, 0], [1, 1, 0, 0], [0, 0, 4, 0], [0, 0, 0, 0]])
    assert found.unidentified.tolist() == [True, True, False, True]
    assert not found.positive_definite
    assert np.linalg.norm(found.root[2]) == pytest.approx(0.5)


def test_a_saddle_gives_the_way_down():
    matrix = np.array([[1.0, 2], [2, 1]])
    found = spread(matrix)
    assert found.descent @ matrix @ found.descent < 0 and not found.positive_definite


def test_hopping_leaves_the_higher_of_two_wells():
    def wells(x):
        return float(((x**2 - 1) ** 2 / 2 + 0.2 * x).sum()), 2 * x * (x**2 - 1) + 0.2

    high = solve(wells, [1.0, 1.0], wide(2))
    assert (high.x > 0).all()
    low = hop(wells, high, wide(2), np.eye(2) / 3, high.x, np.array([True, True]))
    assert low.value < high.value - 0.3
