import numpy as np
import pandas as pd
import pytest

from crabsafe.advice import stock_recruit
from crabsafe.analyses.projection import projection, rebuilding
from crabsafe.schema.uncertainty import Projection
from crabsafe.summarise.run import Run

STEADY = {"method": "beverton_holt", "sd": 0, "lag": 3}
RULE = {"rates": [[0.1, 0.02], [2, 0.1]], "index": "abundance", "reference_years": "2001:2006"}
SCENARIOS = {
    "f35": {"harvest": "fmsy"},
    "abc": {"harvest": "abc"},
    "state": {"harvest": "state"},
    "heavy": {"f": 5},
    "resampled": {"recruitment": {"years": "2003:2004"}},
    "noisy": {"recruitment": STEADY | {"sd": 0.5, "autocorrelation": 0.5}, "harvest": "fmsy"},
    "steep": {"recruitment": STEADY | {"steepness": 0.8}, "harvest": "fmsy"},
} | {
    f"{method} {multiplier}": {
        "harvest": "fmsy",
        "multiplier": multiplier,
        "recruitment": STEADY | {"method": method},
    }
    for method in ("beverton_holt", "ricker")
    for multiplier in (0.9, 1, 1.1)
}


@pytest.fixture(scope="module")
def run(saved):
    settings = Projection(
        years=300,
        draws=20,
        parameters="estimate",
        recruitment={"method": "mean"},
        state_rule=RULE,
        scenarios=SCENARIOS,
    )
    adopted = pd.DataFrame({"year": [2012], "total_catch": [11.0], "ofl": [10.0]})
    return projection(saved.problem, saved.fit.x, saved.run, settings, adopted=adopted)


def course(run, scenario, quantity, column="median"):
    rows = run.tables["series"].query("scenario == @scenario and quantity == @quantity")
    return rows[column].to_numpy()


def test_the_first_year_at_fofl_gives_the_ofl(saved, run):
    for quantity, key in (("dead_catch", "ofl"), ("mmb", "projected_mmb"), ("f", "fofl")):
        assert course(run, "ofl", quantity)[0] == pytest.approx(saved.run.summary[key], rel=1e-9)


def test_constant_recruitment_settles_at_the_reference_points(saved, run):
    assert course(run, "f35", "mmb")[-1] == pytest.approx(saved.run.summary["bmsy"], rel=1e-8)
    assert course(run, "f35", "dead_catch")[-1] == pytest.approx(saved.run.summary["msy"], rel=1e-8)
    assert course(run, "no_fishing", "mmb")[-1] == pytest.approx(
        saved.run.summary["b100"], rel=1e-8
    )


def test_the_abc_scenario_takes_each_years_abc(run):
    ofl = course(run, "abc", "ofl")
    np.testing.assert_allclose(course(run, "abc", "dead_catch"), 0.75 * ofl, rtol=1e-7)


def test_the_state_rule_takes_its_tac(saved, run):
    curves = saved.run.tables["processes"].set_index(["process", "size"]).value
    numbers = saved.run.tables["numbers"].pivot(index="year", columns="size", values="value")
    mature = numbers * curves["proportion_mature"]
    level = mature.loc[2013].sum() / mature.loc[2001:2006].sum(axis=1).mean()
    tac = np.interp(level, [0.1, 2], [0.02, 0.1]) * (mature.loc[2013] * curves["weight"]).sum()
    assert tac < saved.run.summary["abc"]
    assert course(run, "state", "retained_catch")[0] == pytest.approx(tac, rel=1e-7)


def test_resampled_recruits_come_from_the_chosen_years(saved, run):
    rows = saved.run.tables["series"].query("quantity == 'recruitment' and year in (2003, 2004)")
    assert course(run, "resampled", "recruitment", "lower").min() == pytest.approx(rows.value.min())
    assert course(run, "resampled", "recruitment", "upper").max() == pytest.approx(rows.value.max())
    mean = course(run, "resampled", "recruitment", "mean").mean()
    assert mean == pytest.approx(rows.value.mean(), rel=0.02)


@pytest.mark.parametrize("method", ["beverton_holt", "ricker"])
def test_a_curve_passes_through_bmsy_and_has_its_peak_yield_at_fmsy(run, method):
    assert course(run, f"{method} 1", "status")[-1] == pytest.approx(1, rel=1e-4)
    less, peak, more = (course(run, f"{method} {m}", "retained_catch")[-1] for m in (0.9, 1, 1.1))
    assert less < peak > more


def test_noise_about_a_curve_has_the_given_sd(run):
    assert course(run, "steep", "status")[-1] == pytest.approx(1, rel=1e-4)
    sd, mean = (course(run, "noisy", "recruitment", key) for key in ("sd", "mean"))
    assert (sd / mean).mean() == pytest.approx(np.sqrt(np.expm1(0.25)), rel=0.1)


@pytest.mark.parametrize("method", ["beverton_holt", "ricker"])
def test_steepness_is_recruitment_at_a_fifth_of_the_unfished_stock(method):
    a = stock_recruit.replacement(method, stock_recruit.PerRecruit(10.0, 3.5, np.nan), 0.7)
    # Through an unfished stock of 100, which has 10 recruits.
    assert stock_recruit.recruits(method == "ricker", 20.0, a, 10.0, 100.0) == pytest.approx(7.0)


def test_the_three_determinations(saved, run):
    about, table = saved.run.summary, run.tables["determinations"].set_index("question")
    assert table.value["overfished"] == pytest.approx(about["mmb"])
    assert run.summary["overfished"] == (about["mmb"] < about["bmsy"] / 2)
    assert run.summary["overfishing"]
    lowest = course(run, "ofl", "status")[:2].min()
    assert run.summary["approaching_overfished"] == (lowest < 0.5)
    chances = run.tables["probabilities"].query("year == 2100").set_index("scenario")
    assert chances.p_above_bmsy["no_fishing"] == chances.p_closed["no_fishing"] == 1
    assert chances.p_above_bmsy["heavy"] == chances.p_closed["heavy"] == 0
    assert run.summary["t_min"] == np.argmax(course(run, "no_fishing", "status") >= 1)


@pytest.mark.parametrize(
    ("t_min", "method", "t_max"),
    [
        (10, "generation", 10),
        (11, "generation", 25),
        (11, "twice_t_min", 22),
        (11, "three_quarters_ofl", 17),
        (None, "twice_t_min", None),
    ],
)
def test_t_max(t_min, method, t_max):
    years = pd.Series({"no_fishing": t_min, "three_quarters_ofl": 17}, dtype="Int64")
    table = rebuilding(years, Projection(t_max=method, generation_time=13.6), 2020)
    found = table.set_index("quantity").year["t_max"]
    assert pd.isna(found) if t_max is None else found == 2020 + t_max


def test_normal_draws_have_the_fits_standard_errors(saved):
    own = projection(saved.problem, saved.fit.x, saved.run, Projection(years=2, draws=150))
    assert own.summary["parameters"] == "normal" and pd.isna(own.summary["overfishing"])
    se = saved.run.tables["advice"].query("fleet == 'all'").set_index("quantity").se
    found = own.tables["advice"].set_index("quantity").sd
    np.testing.assert_allclose(found[["mmb", "ofl"]], se[["mmb", "ofl"]], rtol=0.15)
    assert own.summary["warning"] is None


def test_normal_draws_that_are_not_centred_on_the_fit_say_so(saved):
    fit = Run(saved.run.tables, saved.run.summary | {"ofl": 1.0}, saved.run.units)
    own = projection(saved.problem, saved.fit.x, fit, Projection(years=2, draws=50))
    assert "normal approximation is poor" in own.summary["warning"]


def test_draws_from_an_unconverged_posterior_say_so(saved):
    place = saved.problem.structure.parameters.name.tolist().index("recruitment.total")
    draws = pd.DataFrame(
        {"name": "recruitment.total", "estimate": saved.fit.x[place] + np.arange(2)}
    )
    posterior = Run({"parameter_draws": draws}, {"converged": False}, saved.run.units)
    own = projection(
        saved.problem, saved.fit.x, saved.run, Projection(years=2, draws=150), posterior
    )
    assert not own.summary["converged"] and "has not converged" in own.summary["warning"]
    assert own.tables["draws"].bmsy.max() == pytest.approx(np.e * saved.run.summary["bmsy"])
