import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

from crabsafe.analyses.fallback import fallback, random_walk, survey_biomass, tier5
from crabsafe.schema.uncertainty import Fallback, Tier5
from crabsafe.summarise.run import Run


def kalman(y, variance, sd):
    """The negative log likelihood given the first observation, and the last state."""
    mean, spread, total = y[0], variance[0], 0.0
    for value, error in zip(y[1:], variance[1:], strict=True):
        spread += sd**2
        if not np.isnan(value):
            total += (np.log(spread + error) + (value - mean) ** 2 / (spread + error)) / 2
            gain = spread / (spread + error)
            mean, spread = mean + gain * (value - mean), (1 - gain) * spread
    return total, mean, np.sqrt(spread)


def test_the_smoother_agrees_with_a_kalman_filter(rng):
    variance = rng.uniform(0.01, 0.1, 60)
    y = np.cumsum(rng.normal(0, 0.2, 60)) + rng.normal(0, np.sqrt(variance))
    y[[5, 6, 40, 59]] = np.nan
    x, sd, process_sd = random_walk(y, variance)
    best = minimize_scalar(lambda s: kalman(y, variance, s)[0], bounds=(0.01, 2)).x
    assert process_sd == pytest.approx(best, abs=1e-4)
    assert (x[-1], sd[-1]) == pytest.approx(kalman(y, variance, process_sd)[1:])


@pytest.mark.parametrize(("equation", "ofl"), [("linear", 23.16), ("baranov", 18.45)])
def test_tier_4_gives_the_figures_of_the_snow_crab_chapter(saved, equation, ofl):
    rows = saved.run.tables["observations"]
    exact = rows.assign(observed=np.where(rows.year < 2012, 146.56, 113.94), cv=1e-5)
    fit = Run(saved.run.tables | {"observations": exact}, saved.run.summary, saved.run.units)
    settings = Fallback(years="first:2011", natural_mortality=0.27, catch_equation=equation)
    summary = fallback(fit, saved.problem.advice, settings).summary
    assert summary["fofl"] == pytest.approx(0.2032, abs=5e-5) and summary["level"] == "b"
    assert summary["ofl"] == pytest.approx(ofl, abs=0.005)


def test_the_fallback_takes_its_defaults_from_the_model(saved):
    summary = fallback(saved.run, saved.problem.advice, Fallback()).summary
    assert summary["series"] == "biomass" and summary["fmsy"] == pytest.approx(0.2)
    assert summary["abc"] == pytest.approx(0.75 * summary["ofl"])


def test_series_are_summed_in_the_years_that_they_share(saved):
    east = saved.run.tables["observations"].query("series == 'biomass'").assign(area="east")
    rows = pd.concat([east, east.assign(series="west", area="west").iloc[1:]])
    survey = survey_biomass(rows, Fallback(series=["biomass", "west"]))[1]
    np.testing.assert_allclose(survey.observed, 2 * east.observed.iloc[1:])
    np.testing.assert_allclose(survey.cv, 0.15 / np.sqrt(2))


def test_tier_5_is_mean_catch_with_the_spread_of_a_mean(saved):
    run = tier5(saved.run, Tier5(years="2003:2010", series={"landings": 0.5}))
    rows = saved.run.tables["observations"].query("series == 'landings' and 2003 <= year <= 2010")
    assert run.summary["ofl"] == pytest.approx(rows.observed.mean() / 2)
    assert run.summary["max_abc"] == pytest.approx(0.9 * run.summary["ofl"])
    se = rows.observed.std(ddof=0) / 2 / np.sqrt(8)
    assert run.tables["draws"].ofl.std() == pytest.approx(se, rel=0.05)
    dead = saved.run.tables["series"].query("quantity == 'dead_catch' and fleet == 'all'")
    assert tier5(saved.run, Tier5()).summary["ofl"] == pytest.approx(dead.value.mean())
