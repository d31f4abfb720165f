"""The 2016 St Matthew assessment, against its chapter (Webber, Zheng and Ianelli)."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from crabsafe.schema.results import RESULTS, SUMMARIES
from crabsafe.summarise.quantities import headline, quantities
from crabsafe.summarise.run import summarise

CHAPTER = {"base": (2229, 3692), "francis": (2205, 3614), "m": (1804, 3462), "force": (1447, 3335)}


@pytest.fixture(scope="module")
def run(fitted):
    return summarise(fitted("base"), "base")


@pytest.mark.parametrize("model", CHAPTER)
def test_mmb_and_bmsy_are_within_five_percent_of_the_chapter(fitted, model):
    fit = fitted(model)
    advice = headline(fit)
    assert (advice["mmb"], advice["bmsy"]) == pytest.approx(CHAPTER[model], rel=0.05)
    assert fit.max_gradient < 1e-5 and fit.covariance.positive_definite and fit.converged


def test_the_ofl_by_hand(run):
    """Three stages, one fishing season and the control rule, from the estimates alone."""
    value = run.tables["parameters"].set_index("name").value
    numbers, series = run.tables["numbers"], run.tables["series"]
    n = numbers.value[(numbers.year == 2016) & (numbers.season == "survey")].to_numpy()
    weight, size = np.array([0.748427, 1.165731, 1.930932]) / 1000, np.array([97.5, 112.5, 127.5])
    bmsy = series.value[series.quantity == "mmb"].mean()
    rates = series[(series.quantity == "fishing_mortality") & series.year.between(2011, 2015)]
    mean_f = rates.groupby("fleet").value.mean()
    bycatch = (0.8 * mean_f["trawl_bycatch"] + 0.5 * mean_f["fixed_bycatch"]) / (
        1 + 19 ** (-(size - 40) / 20)
    )
    kept = 1 / (1 + 19 ** (-(size - 120) / 3))
    caught = np.array([value[f"selectivity.pot[2009:][{stage}]"] for stage in (1, 2, 3)])

    def season(f):
        deaths = f * caught * (kept + 0.2 * (1 - kept)) + bycatch
        z = 0.44 * 0.18 + deaths
        return (n * np.exp(-z))[1:] @ weight[1:], (n * deaths / z * (1 - np.exp(-z))) @ weight

    fofl = brentq(lambda f: 0.18 * (season(f)[0] / bmsy - 0.1) / 0.9 - f, 0, 0.18, xtol=1e-14)
    found = [run.summary[key] for key in ("bmsy", "fmsy", "fofl", "ofl", "abc")]
    assert found == pytest.approx(
        [bmsy, 0.18, fofl, season(fofl)[1], 0.8 * season(fofl)[1]], rel=1e-8
    )
    # No F can take more than this share of the whole stock, which rules out the draft's 827 t.
    assert run.summary["ofl"] < (1 - np.exp(-fofl)) * (n @ weight) < 827 / 2


def test_standard_errors_match_the_spread_of_draws_from_the_covariance(fitted, run):
    fit, rng, shrink = fitted("base"), np.random.default_rng(1), 0.01
    draws = np.tile(fit.x, (400, 1))
    root = fit.covariance.root
    draws[:, fit.problem.free] += shrink * rng.normal(size=(400, root.shape[1])) @ root.T
    spread = pd.DataFrame([quantities(fit.problem, x)["advice"] for x in draws])
    se = run.tables["advice"].query("fleet == 'all'").set_index("quantity").se
    for key in ("mmb", "bmsy", "fofl", "ofl", "mean_recruitment"):
        assert spread[key].astype(float).std() / shrink == pytest.approx(se[key], rel=0.12)


def test_parameters_on_a_bound_are_named(run):
    table = run.tables["parameters"].set_index("name")
    at_limit = table[
        table.estimated & ((table.value == table.upper) | (table.value == table.lower))
    ]
    assert run.summary["on_bound"] == at_limit.index.tolist() != []
    assert at_limit.se.isna().all() and at_limit.index[0] in run.describe()


def test_the_run_has_what_the_layout_promises(run):
    assert set(run.summary) == set(SUMMARIES["fit"].split())
    assert set(run.tables) == set(RESULTS["fit"])
    assert run.tables["objective"].objective.sum() == pytest.approx(run.summary["objective"])
    sums = run.tables["compositions"].groupby("composition")[["observed", "predicted"]].sum()
    np.testing.assert_allclose(sums, 1)


def test_sdnr_and_mar_by_hand(run):
    rows = run.tables["observations"].query("series == 'trawl_biomass'")
    sd = np.sqrt(np.log(1 + rows.cv**2))
    residual = np.log(rows.observed / rows.predicted) / sd + sd / 2
    found = run.tables["fit_statistics"].set_index("series").loc["trawl_biomass"]
    assert (found.sdnr, found.mar) == pytest.approx((np.std(residual), np.median(abs(residual))))
