"""Densities and likelihoods against SciPy."""

import jax
import numpy as np
import pytest
import scipy.special
from scipy import stats

from crabsafe.model import densities, likelihoods
from crabsafe.schema.observations import COMPOSITION_LIKELIHOODS, TOTAL_LIKELIHOODS
from crabsafe.schema.parameters import DENSITIES

X = np.array([0.3, 1.1, 1.9])
LIMITS = {"lower": 0.0, "upper": 2.0}
PRIORS = [
    ("normal", {"mean": 1.0, "sd": 0.4}, stats.norm(1, 0.4)),
    ("lognormal", {"median": 0.8, "sd": 0.4}, stats.lognorm(0.4, scale=0.8)),
    ("lognormal", {"mean": 1.0, "sd": 1.0}, stats.lognorm(np.log(2) ** 0.5, scale=0.5**0.5)),
    ("gamma", {"shape": 3.0, "rate": 2.0}, stats.gamma(3, scale=0.5)),
    ("gamma", {"mean": 1.0, "sd": 0.5}, stats.gamma(4, scale=0.25)),
    ("beta", {"alpha": 2.0, "beta": 3.0}, stats.beta(2, 3, scale=2)),
    ("beta", {"mean": 0.8, "sd": 0.4}, stats.beta(2, 3, scale=2)),
    ("cauchy", {"median": 1.0, "width": 0.3}, stats.cauchy(1, 0.3)),
    ("inverse_gaussian", {"mean": 1.2, "shape": 3.0}, stats.invgauss(0.4, scale=3)),
    ("student_t", {"df": 4.0, "sd": 0.7}, stats.t(4, scale=0.7)),
]


@pytest.mark.parametrize(("name", "arguments", "reference"), PRIORS)
def test_density(name, arguments, reference):
    if "mean" in arguments and "sd" in arguments:
        assert (reference.mean(), reference.std()) == pytest.approx(tuple(arguments.values()))
    # A beta prior is the density of the position between the bounds.
    limits, width = (LIMITS, 2) if name == "beta" else ({}, 1)
    found = jax.jit(getattr(densities, name))(X, **arguments, **limits)
    np.testing.assert_allclose(found, -np.log(width * reference.pdf(X)), rtol=1e-12)


def test_every_name_has_a_function():
    assert set(DENSITIES) == {name for name, *_ in PRIORS} | {"squares", "value"}
    np.testing.assert_allclose(densities.squares(X, 1.0) + densities.value(X), (X - 1) ** 2 + X)
    assert all(hasattr(likelihoods, name) for name in TOTAL_LIKELIHOODS)
    assert set(COMPOSITION_LIKELIHOODS) == set(EXPECTED)


COUNTS = [np.array([3, 10, 25, 2]), np.array([12, 7, 1])]
OBSERVED = [counts / counts.sum() for counts in COUNTS]
PREDICTED = [np.array([0.1, 0.3, 0.5, 0.1]), np.array([0.5, 0.3, 0.2])]
PAIRS, THETA = list(zip(OBSERVED, PREDICTED, strict=True)), 0.7


def robust(o, p, spread, n):
    variance = (spread * (1 - spread) + 0.1 / len(o)) / (THETA * n)
    return np.sum(np.log(variance) / 2 - np.log(np.exp(-((o - p) ** 2) / (2 * variance)) + 0.01))


def punt_kennedy(*_):
    """Half the total, with sigma found by a search and not by its formula."""
    o, p, sigma = np.concatenate(OBSERVED), np.concatenate(PREDICTED), np.geomspace(0.01, 1, 50001)
    nll = -stats.norm.logpdf(np.log(o), np.log(p), sigma[:, None] / np.sqrt(p)).sum(1)
    return (nll.min() - len(o) * np.log(2 * np.pi) / 2) / 2


def multivariate_logistic(*_):
    squares = sum(len(o) * np.log(o / p).var() for o, p in PAIRS)
    return 5 * np.log(squares / 5) / 4


EXPECTED = {
    "multinomial": lambda o, p, n: -THETA * n * o @ np.log(p),
    "robust_normal": lambda o, p, n: robust(o, p, o, n),
    "robust_normal_predicted": lambda o, p, n: robust(o, p, p, n),
    "dirichlet": lambda o, p, n: -stats.dirichlet.logpdf(o, THETA * n * p),
    "dirichlet_multinomial": lambda o, p, n: (
        -stats.dirichlet_multinomial.logpmf(np.rint(o * n), THETA * n * p, n)
    ),
    "punt_kennedy": punt_kennedy,
    "multivariate_logistic": multivariate_logistic,
}


@pytest.mark.parametrize("name", EXPECTED)
def test_compositions_of_unequal_length(name):
    o, p = (np.array([x[0], [*x[1], 0]]) for x in (OBSERVED, PREDICTED))
    n, live = np.array([[40.0], [20.0]]), p > 0

    def score(p):
        given = likelihoods.Compositions(o, p, n, THETA + 0 * n, 0 * n, live, lambda x: x.sum())
        return getattr(likelihoods, name)(given).sum()

    found, gradient = jax.jit(jax.value_and_grad(score))(p)
    expected = sum(EXPECTED[name](o, p, c.sum()) for (o, p), c in zip(PAIRS, COUNTS, strict=True))
    assert float(found) == pytest.approx(expected, rel=1e-7)
    assert np.isfinite(gradient).all()


def test_the_multinomial_constants():
    o, p, n = OBSERVED[0][None], PREDICTED[0], np.array([[40.0]])

    def constant(kind):
        return likelihoods.multinomial_constant(scipy.special, kind, o, n, 0.0)[0]

    full = constant("full") - COUNTS[0] @ np.log(p)
    assert full == pytest.approx(-stats.multinomial.logpmf(COUNTS[0], 40, p))
    assert constant("saturated") == pytest.approx(COUNTS[0] @ np.log(o[0]))
    assert constant("unshifted") == pytest.approx(constant("full") - np.log(COUNTS[0].prod() / 40))
