"""Mortality, the solved F, growth matrices, molting and movement, as pure functions."""

from functools import partial

import jax
import numpy as np
import pytest
import toy
from scipy import stats

from crabsafe.model import growth
from crabsafe.model.dynamics import molt, move
from crabsafe.model.grid import Grid
from crabsafe.model.mortality import hazard, solve_f

METHODS = ("continuous", "pulse", "capture_pulse", "exploitation")
M, DEATHS, CAPTURES = 0.2, np.array([0.0, 0.1, 0.6]), np.array([0.0, 0.5, 0.7])


def season(method, natural, deaths, captures):
    """Survival, and the catch per unit of N F selectivity."""
    found = jax.jit(partial(hazard, method))(natural, deaths, captures)
    return np.exp(-np.asarray(found.loss)), np.asarray(found.exposure)


@pytest.mark.parametrize("method", METHODS)
def test_survival_and_catch(method):
    z, z2 = M + DEATHS, M + CAPTURES
    survival, killed = {
        "continuous": (np.exp(-z), DEATHS / z * (1 - np.exp(-z))),
        "pulse": (np.exp(-z), 1 - np.exp(-DEATHS)),
        "capture_pulse": (1 - z / z2 * (1 - np.exp(-z2)), DEATHS / z2 * (1 - np.exp(-z2))),
        "exploitation": ((1 - DEATHS) * np.exp(-M), DEATHS),
    }[method]
    found, exposure = season(method, M, DEATHS, CAPTURES)
    np.testing.assert_allclose([found, exposure * DEATHS], [survival, killed], atol=1e-14)


def test_an_exploitation_fraction_never_takes_every_crab():
    u = np.linspace(0.8, 3, 200)
    survival, exposure = season("exploitation", 0.0, u, u)
    assert survival.min() > 0 and (np.diff(survival) <= 0).all()
    np.testing.assert_allclose(survival + u * exposure, 1)


@pytest.mark.parametrize("method", METHODS)
def test_solved_f_reproduces_the_catch(method):
    """Four fleets at once: two with known catches, one closed, and one whose F is a parameter."""
    rng, solve = np.random.default_rng(3), jax.jit(partial(solve_f, method))
    cells, by_fleet = (2, 1, 1, 1, 6), (4, 1, 1, 1, 1, 1)
    for scale in np.geomspace(0.001, 0.4 if method == "exploitation" else 2, 12):
        n, capture = rng.uniform(1e5, 1e6, cells), rng.uniform(0.1, 1, (4, *cells))
        deaths = capture * rng.uniform(0.3, 1, capture.shape)
        f = (scale * rng.uniform(0.1, 1, 4) * [1, 1, 0, 0.2]).reshape(by_fleet)
        _, exposure = season(method, M, (f * deaths).sum(0), (f * capture).sum(0))
        catch = (n * f * deaths * exposure).sum((1, 2, 3, 4, 5), keepdims=True)
        known = np.reshape([1, 1, 1, 0], by_fleet)
        found = solve(n, M, f * (1 - known), deaths, capture, deaths, catch * known)
        np.testing.assert_allclose(found, f, rtol=1e-7)
    impossible = solve(n, M, 0 * f, deaths, capture, deaths, 1e3 * catch)
    assert np.isfinite(impossible).all()


GRID = Grid(toy.model({"population": {"sizes": [20, 26, 30, 40, 45, 60, 70, 90]}}))
INCREMENT, SD = 4 + 0.2 * GRID.sizes, 2 + 0.05 * GRID.sizes


def distribution(name, mean, sd):
    spread = 1 + (sd / mean) ** 2
    return {
        "normal": stats.norm(mean, sd),
        "gamma": stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        "lognormal": stats.lognorm(np.log(spread) ** 0.5, scale=mean / spread**0.5),
    }[name]


def matrix(name, of, tails, bins=7, top=6):
    kind = growth.Kind(name, of, tails, bins, "exact")
    function = jax.jit(partial(growth.matrices, kind, GRID, np.array([top])))
    return np.asarray(function(INCREMENT[None], SD[None] ** 2))[0]


@pytest.mark.parametrize("name", ["gamma", "normal", "lognormal"])
@pytest.mark.parametrize(("of", "tails"), [("increment", "accumulate"), ("size", "truncate")])
def test_growth_matrix(name, of, tails):
    expected = np.zeros((7, 7))
    for i, z in enumerate(GRID.sizes):
        origin = z if of == "increment" else 0
        below = distribution(name, z + INCREMENT[i] - origin, SD[i]).cdf(GRID.edges[i:] - origin)
        if tails == "accumulate":
            below[0], below[-1] = 0, 1
        expected[i, i:] = np.diff(below) / (below[-1] - below[0])
    np.testing.assert_allclose(matrix(name, of, tails), expected, atol=1e-8)


def test_growth_by_density_within_a_band_and_below_a_largest_size():
    expected = np.eye(7)
    for i in range(4):
        beta, reach = SD[i] ** 2 / INCREMENT[i], GRID.sizes - GRID.edges[i]
        density = stats.gamma((INCREMENT[i] + reach[i]) / beta, scale=beta).pdf(reach[i : i + 3])
        expected[i, i : i + 3] = density / density.sum()
    expected[3, 4:] = expected[3, 4:].sum(), 0, 0
    found = matrix("gamma_density", "increment", "accumulate", bins=3, top=4)
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("shells", [1, 2, 4])
def test_molting_and_moving_conserve_crab(shells):
    rng, shape = np.random.default_rng(shells), (3, 2, 2, shells, 5)
    n, molting, maturing = rng.uniform(size=(3, *shape))
    maturing = maturing[:, :, :1, :1]
    matrices = rng.dirichlet(np.ones(5), shape)
    after = np.asarray(jax.jit(molt)(n, molting, matrices, maturing))
    expected = np.zeros(shape)
    for a, h, m, s, i in np.ndindex(shape):
        cell = a, h, m, s, i
        expected[a, h, m, min(s + 1, shells - 1), i] += n[cell] * (1 - molting[cell])
        grown, mature = n[cell] * molting[cell] * matrices[cell], m or maturing[a, h, 0, 0]
        expected[a, h, :, 0] += [grown * (1 - mature), grown * mature]
    np.testing.assert_allclose(after, expected)
    shares = np.moveaxis(rng.dirichlet(np.ones(3), shape), -1, 0)
    moved = np.asarray(jax.jit(move)(after, shares))
    np.testing.assert_allclose(moved[1], (after * shares[1]).sum(0))
    np.testing.assert_allclose(moved.sum((0, 2, 3, 4)), n.sum((0, 2, 3, 4)))
