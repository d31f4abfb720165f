"""Random effects, on a model in which the Laplace approximation is exact and on one where not."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
import toy
from scipy import optimize, stats
from toy import free

from crabsafe.analyses.jitter import jitter_batch
from crabsafe.analyses.peels import peel
from crabsafe.estimate.extended import Extended
from crabsafe.estimate.fit import Refitter, covariance_of, evaluate, fit
from crabsafe.model.problem import natural
from crabsafe.schema.analyses import Jitter
from crabsafe.summarise.fits import objective_table

SD = 0.15
WALK = {"process": "random_walk", "random": True, "sd": free(0.3, 0.01, 3, name="step")}
RECRUITS = {"random": True, "sd": free(0.5, 0.01, 3, name="sigma", scale="log")}
CHANGES = {
    "recruitment": {"total": {"deviations": RECRUITS}},
    "initial": {"numbers": {"phase": 0}},
    "fleets": {"pot": {"fishing": {"deviations": None}}},
    "observations": {"series": {"biomass": {"catchability": {"value": 1, "deviations": WALK}}}},
}


@pytest.fixture(scope="module")
def problem():
    """Catchability is a random walk, and recruitment is random too."""
    sizes = {"compositions": toy.compositions(sample_size=300)}
    tables = toy.tables(**sizes, indices=toy.indices(cv=np.expm1(SD**2) ** 0.5))
    own, rng = toy.problem(CHANGES, **tables), np.random.default_rng(5)
    scores = toy.outputs(
        own, own.start + rng.normal(0, 0.4, len(own.start)) * is_random(own)
    ).scores
    totals, bins = (scores.datasets[name] for name in ("totals", "multinomial"))
    own = own.with_data(
        "totals", observed=totals["predicted"] * np.exp(rng.normal(0, totals["sd"]))
    )
    return own.with_data("multinomial", observed=rng.multinomial(300, bins["predicted"]) / 300)


@pytest.fixture(scope="module")
def base(problem):
    return fit(problem)


def is_random(problem):
    return problem.structure.parameters.random.to_numpy()


def place(problem, name):
    return problem.structure.parameters.name.tolist().index(name)


@pytest.fixture(scope="module")
def linear(problem):
    """With the stock fixed, ln(index / biomass) is a random walk that is seen with normal error."""
    table, rows = problem.structure.parameters, problem.structure.totals.rows
    walks = (table.vector == "catchability.biomass.deviations") | (table.name == "step")
    scored = problem.structure.prior_rows.component == "catchability.biomass"
    is_index = (rows.table == "indices").to_numpy()
    own = replace(problem, phase=walks.to_numpy(int), prior_weights=scored.to_numpy(float))
    own = own.with_data("totals", weight=is_index * 1.0)
    own = own.with_data("multinomial", weight=np.zeros(len(toy.YEARS)))
    predicted = toy.outputs(own).scores.datasets["totals"]["predicted"]
    return own, np.log(own.data["totals"]["observed"] / predicted)[is_index]


def kalman(y, step):
    """The negative log likelihood, and the last state's mean and variance."""
    mean = variance = nll = 0.0
    for value in y:
        variance += step**2
        nll -= stats.norm.logpdf(value, mean, np.sqrt(variance + SD**2))
        gain = variance / (variance + SD**2)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    return nll, mean, variance


def kalman_optimum(y):
    return optimize.minimize_scalar(lambda s: kalman(y, abs(s))[0], (0.1, 0.5), tol=1e-10)


def slope(function, x, step=1e-4):
    return (function(x + step) - function(x - step)) / (2 * step)


def test_the_likelihood_and_its_gradient_are_the_kalman_filters(linear):
    problem, y = linear
    found = evaluate(problem)
    assert found.objective == pytest.approx(kalman(y, 0.3)[0], abs=1e-10)
    expected = slope(lambda s: kalman(y, s)[0], 0.3, 1e-6)
    assert found.gradient[place(problem, "step")] == pytest.approx(expected, abs=1e-7)


def test_estimates_and_standard_errors_are_the_kalman_filters(linear):
    problem, y = linear
    found, step = fit(problem), abs(kalman_optimum(y).x)
    _, state, variance = kalman(y, step)
    of_step = 1 / slope(lambda s: slope(lambda t: kalman(y, t)[0], s), step)
    of_state = variance + slope(lambda s: kalman(y, s)[1], step) ** 2 * of_step
    places = [place(problem, name) for name in ("step", "catchability.biomass.deviations[2012]")]
    variances = np.zeros(len(found.x))
    variances[problem.free] = (found.covariance.root**2).sum(1)
    assert found.converged
    np.testing.assert_allclose(found.x[places], [step, state], atol=1e-6)
    np.testing.assert_allclose(variances[places], [of_step, of_state], rtol=1e-4)
    np.testing.assert_allclose(covariance_of(found).root, found.covariance.root, atol=1e-5)
    peeled = Refitter(found)(peel(problem, 3, found.x))
    assert peeled.objective == pytest.approx(kalman_optimum(y[:-3]).fun, abs=1e-7)


@dataclass(frozen=True, eq=False)
class Pulled(Extended):
    """Draws the last recruitment deviation and the log of mean recruitment towards a sum."""

    def term(self, x):
        names = ("recruitment.total", "recruitment.total.deviations[2011]")
        along = self.structure.parameters.name.isin(names).to_numpy(float)
        return 10 * (along @ x - 14) ** 2, 20 * (along @ x - 14) * along


@pytest.mark.parametrize("extend", [lambda problem: problem, Pulled.of])
def test_the_gradient_where_the_hessian_moves(problem, extend):
    problem = extend(problem)
    found = evaluate(problem)
    for i in np.flatnonzero(problem.free & ~is_random(problem)):
        axis = np.arange(len(found.x)) == i
        expected = slope(
            lambda t, axis=axis: evaluate(problem, found.x + t * axis).objective, 0, 1e-5
        )
        assert found.gradient[i] == pytest.approx(expected, rel=1e-6, abs=1e-5)


def test_a_fit_finds_both_variances_and_its_table_adds_up(base):
    problem = base.problem
    values = natural(problem.structure.parameters, base.x)
    assert base.converged and base.covariance.positive_definite
    assert 0.25 < values[place(problem, "sigma")] < 0.6
    assert 0.25 < values[place(problem, "step")] < 0.9
    table = objective_table(problem, problem.outputs(base.x).scores, base.laplace)
    assert table.objective.sum() == pytest.approx(base.objective, abs=1e-9)
    assert evaluate(problem, base.x).objective == pytest.approx(base.objective, abs=1e-9)


def test_jitters_return_to_the_fit(base):
    runs = jitter_batch(base, Jitter(), range(1, 4)).tables["runs"]
    assert runs.converged.all()
    np.testing.assert_allclose(runs.objective, base.objective, atol=1e-5)
