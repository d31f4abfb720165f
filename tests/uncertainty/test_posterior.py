from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from crabsafe.analyses.posterior import chain, posterior, warm_up
from crabsafe.estimate.optimiser import Box
from crabsafe.estimate.posterior import Unbounded
from crabsafe.schema.uncertainty import Posterior
from crabsafe.summarise.run import Run

ANSWERS = {
    "gamma": stats.gamma(3, scale=1 / 2),
    "beta": stats.beta(2, 5, loc=2, scale=4),
    "on_bound": stats.truncnorm(-np.inf, -2, loc=2),
    "uniform": stats.uniform(0, 5),
}
SETTINGS = Posterior(chains=2, draws=800, warmup=200, burn_in=50)


@pytest.fixture(scope="module")
def sampled(saved):
    """The stock's own parameters, and those whose posterior is their prior."""
    problem, x = saved.problem, saved.fit.x
    freed = problem.structure.parameters.name.isin([*ANSWERS, "idle"]).to_numpy()
    problem = replace(problem, phase=problem.phase + freed)
    warm = warm_up(problem, x, SETTINGS)
    chains = [chain(problem, x, SETTINGS, warm, number) for number in (1, 2)]
    return problem, chains, posterior(problem, x, saved.run, SETTINGS, chains)


@pytest.mark.parametrize("name", ANSWERS)
def test_posteriors_known_in_closed_form(sampled, name):
    row, answer = sampled[2].tables["parameters"].set_index("name").loc[name], ANSWERS[name]
    assert row["mean"] == pytest.approx(answer.mean(), abs=0.12 * answer.std())
    assert row.sd == pytest.approx(answer.std(), rel=0.12)
    found = answer.cdf(row[["lower", "q25", "median", "q75", "upper"]].to_numpy(float))
    np.testing.assert_allclose(found, [0.025, 0.25, 0.5, 0.75, 0.975], atol=0.05)


def test_a_parameter_with_no_bounds_and_no_information_is_held(sampled):
    assert sampled[2].summary["held"] == ["idle"]


def test_the_advice_is_spread_as_the_delta_method_says(saved, sampled):
    run = sampled[2]
    advice, fitted = run.tables["advice"].set_index("quantity"), saved.run.tables["advice"]
    se = fitted[fitted.fleet == "all"].set_index("quantity").se
    for key in ("mmb", "bmsy", "ofl"):
        assert advice.sd[key] == pytest.approx(se[key], rel=0.15)
        assert advice["median"][key] == pytest.approx(advice.estimate[key], abs=0.5 * se[key])
    assert (run.tables["draws"].ofl < run.summary["max_abc"]).mean() == pytest.approx(
        0.49, abs=2e-3
    )
    assert run.summary["divergent_share"] < 0.01 and run.summary["advice_max_rhat"] < 1.01


def test_chains_that_disagree_or_diverge_are_never_called_converged(saved, sampled):
    problem, chains, _ = sampled
    short = []
    for number, own in enumerate(chains):
        tables = {key: table[table.draw <= 40] for key, table in own.tables.items()}
        draws = tables["parameter_draws"]
        apart = draws.estimate + number * (draws.name == "recruitment.total")
        tables["parameter_draws"] = draws.assign(estimate=apart)
        tables["draws"] = tables["draws"].assign(divergent=number)
        short.append(Run(tables, own.summary | {"iterations": 40}, own.units))
    summary = posterior(problem, saved.fit.x, saved.run, SETTINGS, short).summary
    assert not summary["converged"] and summary["max_rhat"] > 1.5 and summary["divergences"] == 40
    for words in ("has not converged", "R-hat", "effective size", "50.0% of iterations diverged"):
        assert words in summary["warning"]


def test_the_jacobian_of_each_kind_of_bound(rng):
    transform = Unbounded(Box(np.array([1, 1, -np.inf, -np.inf]), np.array([3, np.inf, 2, np.inf])))
    u, step = rng.normal(size=4), 1e-6 * np.eye(4)
    x, slope, _, jacobian_slope = transform(u)
    np.testing.assert_allclose(transform.inverse(x), u)
    np.testing.assert_allclose(np.diag(transform(u + step)[0] - x) / 1e-6, slope, rtol=1e-5)
    changes = np.diag(np.log(transform(u + step)[1] / slope)) / 1e-6
    np.testing.assert_allclose(changes, jacobian_slope, atol=1e-5)
