"""Peels, missing surveys, reweighting and jitter."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import toy

from crabsafe.analyses import jitter as jittering
from crabsafe.analyses.loading import load_problem
from crabsafe.analyses.missing_survey import Gap, missing_survey, root_mean_square
from crabsafe.analyses.peels import peel, without_survey
from crabsafe.analyses.retrospective import mase, retrospective
from crabsafe.analyses.reweighting import factors, iterate, reweighting
from crabsafe.estimate.fit import Refitter, check_start, evaluate, fit
from crabsafe.files.assemble import assemble
from crabsafe.model.problem import build_problem, multipliers
from crabsafe.model.structure import Structure
from crabsafe.schema.analyses import Jitter, MissingSurvey, Retrospective, Reweighting
from crabsafe.summarise import residuals
from crabsafe.summarise.fits import compositions_table
from crabsafe.summarise.quantities import headline
from crabsafe.summarise.run import summarise


@pytest.fixture(scope="module")
def base(fitted):
    return fitted("base")


def test_every_analysis_reuses_one_compiled_objective(smbkc, monkeypatch):
    traces, objective = [], Structure.objective

    def counted(*arguments):
        traces.append(1)
        return objective(*arguments)

    monkeypatch.setattr(Structure, "objective", counted)
    base = fit(load_problem(smbkc, "base", assemble(smbkc)))
    retrospective(base, Retrospective(peels=3))
    missing_survey(base, MissingSurvey(peels=2, draws=2))
    reweighting(base, Reweighting(max_iterations=2))
    jittering.jitter_batch(base, Jitter(), range(1, 3))
    assert len(traces) == 1


@pytest.mark.parametrize("years", [4, 9])
def test_a_peel_equals_the_model_built_on_shorter_data(smbkc, base, years):
    """Nine years back, the fishery is closed and its second selectivity block has no data."""
    last = 2016 - years
    tables = {name: rows[rows.year.fillna(0) <= last] for name, rows in assemble(smbkc).items()}
    model = smbkc.model("base").model_copy(update={"last_year": last})
    short = headline(fit(build_problem(model, tables, smbkc.assessment.units)))
    peeled = peel(base.problem, years, base.x)
    found = headline(Refitter(base)(peeled, peeled.start))
    assert found.pop("converged") and short.pop("converged")
    assert found == pytest.approx(short, rel=1e-5, abs=1e-4)
    names = base.problem.structure.parameters.name[peeled.free].tolist()
    assert ("selectivity.pot[2009:][1]" in names) == (last >= 2009)


def test_peel_0_is_the_fit_and_rho_is_the_mean_relative_error(base):
    run = retrospective(base, Retrospective(peels=3))
    peels, series = run.tables["peels"], run.tables["series"].query("quantity == 'mmb'")
    assert peels.objective[0] == base.objective and peels.converged.all()
    mmb = series.pivot(index="year", columns="peel", values="value")
    errors = [mmb[k][2016 - k] / mmb[0][2016 - k] - 1 for k in (1, 2, 3)]
    assert run.summary["rho_mmb"] == pytest.approx(np.mean(errors))
    assert mmb[3].last_valid_index() == 2013
    assert run.tables["hindcast"].query("series == 'trawl_biomass'").year.tolist() == [
        2016,
        2015,
        2014,
    ]


def test_mase_by_hand():
    rows = {"observed": [2.0, 8], "predicted": [4.0, 8], "previous": [1.0, 2], "converged": True}
    assert mase(pd.DataFrame(rows).assign(series="a")).mase[0] == pytest.approx(1 / 3)


def test_the_published_root_mean_square():
    """The B_MSY column of Stockhausen (2020), appendix 2."""
    errors = pd.Series([-1.50, 0.66, 0.47, -0.03, -1.61, -3.56, -1.01, -1.04, 0.98, -4.34])
    assert root_mean_square(errors) == pytest.approx(2.00, abs=0.005)


def test_a_missing_survey_loses_its_indices_and_compositions_and_nothing_else(base):
    blind = without_survey(base.problem, 2015)
    lost = pd.concat(
        dataset.rows[blind.data[name]["weight"] == 0]
        for name, dataset in base.problem.structure.datasets.items()
    )
    assert set(lost.year) == {2015}
    assert set(lost.series) == {
        "trawl_biomass",
        "pot_cpue",
        "trawl_survey_sizes",
        "pot_survey_sizes",
    }


def test_the_three_missing_survey_analyses(base):
    run = missing_survey(base, MissingSurvey(peels=2, draws=20))
    pairs = run.tables["pairs"].set_index(["window", "quantity", "last_year"]).sort_index()
    ofl = pairs.loc["terminal", "ofl"]
    assert ofl.with_survey[2016] == pytest.approx(headline(base)["ofl"])
    errors = 100 * (ofl.without_survey / ofl.with_survey - 1)
    assert run.summary["rms_ofl"] == pytest.approx(np.sqrt((errors**2).mean()))
    recruits = pairs.with_survey.xs(("mean_recruitment", 2016), level=(1, 2))
    assert recruits["terminal"] != recruits["year_before"]
    bracket = run.tables["bracket"].query("quantity == 'ofl'").set_index("run").value
    assert bracket["low"] < bracket["high"] and bracket["base"] == pytest.approx(
        ofl.without_survey[2016]
    )
    low, high = run.summary["ofl_interval"]
    assert low < bracket["base"] < high


def test_bracketing_surveys_take_the_median_cv(base):
    gap, rows = Gap(Refitter(base)), base.problem.structure.totals.rows
    own = (rows.series == "trawl_biomass").to_numpy()
    assert gap.year == 2016
    assert gap.cv[own & gap.rows] == pytest.approx(rows.cv[own & (rows.year < 2016)].median())


def test_both_methods_recover_a_known_sample_size():
    rng, p, count = np.random.default_rng(2), np.array([0.1, 0.3, 0.4, 0.2]), 4000
    bins = pd.DataFrame({"composition": np.repeat(np.arange(count), 4), "series": "a", "year": 0})
    bins = bins.assign(size=np.tile([1.0, 2, 3, 4], count), predicted=np.tile(p, count))
    drawn = bins.assign(observed=rng.multinomial(50, p, count).ravel() / 50, sample_size=200)
    each = residuals.by_composition(drawn)
    assert residuals.francis(each) == pytest.approx(0.25, rel=0.06)
    assert residuals.mcallister_ianelli(each) == pytest.approx(0.25, rel=0.06)


def test_the_runs_test_by_hand():
    # Four positive and four negative in two runs: E = 5 and V = 12/7.
    assert residuals.runs_p(np.repeat([1.0, -1], 4)) == pytest.approx(0.010973, abs=1e-6)
    assert [round(residuals.sdnr_limit(n), 2) for n in (5, 10, 20)] == [1.54, 1.37, 1.26]


@pytest.mark.parametrize("method", ["francis", "mcallister_ianelli"])
def test_reweighting_settles_where_the_method_asks_for_no_change(fitted, method):
    start = fitted("francis")
    end, settled, steps = iterate(Refitter(start), start, Reweighting(method=method))
    assert settled and list(factors(end, method).values()) == pytest.approx([1] * 3, abs=0.01)
    first = steps[steps.iteration == 0].set_index("series").multiplier.to_dict()
    assert first == multipliers(start.problem) != multipliers(end.problem)


def test_reweighting_can_be_capped_and_says_when_it_has_not_settled(fitted):
    start = fitted("francis")
    end = iterate(Refitter(start), start, Reweighting(cap=True))[0]
    assert max(multipliers(end.problem).values()) == 1
    assert not reweighting(start, Reweighting(max_iterations=1)).summary["converged"]


def test_jitter_does_not_depend_on_batching(base):
    whole = jittering.jitter_batch(base, Jitter(), range(1, 5)).tables["runs"]
    parts = [jittering.jitter_batch(base, Jitter(), own) for own in (range(3, 5), range(1, 3))]
    joined = pd.concat(part.tables["runs"] for part in parts).sort_values("run")
    pd.testing.assert_frame_equal(joined.reset_index(drop=True), whole, check_exact=True)
    assert whole.converged.all() and whole.evaluations.nunique() > 1


def test_starts_are_scattered_within_the_bounds_and_leave_fixed_parameters(base):
    starts = np.array(
        [jittering.scattered(base, 0.3, np.random.default_rng(k)) for k in range(200)]
    )
    free, (lower, upper) = base.problem.free, base.problem.bounds
    assert ((starts >= lower) & (starts <= upper))[:, free].all()
    assert (starts[:, ~free] == base.x[~free]).all()
    extra_m = base.problem.structure.parameters.name.tolist().index("M[1998]")
    assert np.ptp(starts[:, extra_m]) == pytest.approx(0.3 * 6, rel=0.05)


def test_a_run_that_beats_the_fit_is_flagged_and_can_be_adopted(base):
    extra_m = base.problem.structure.parameters.name.tolist().index("M[1998]")
    x = base.x.copy()
    x[extra_m] -= 0.5
    poor = evaluate(replace(base.problem, start=x))
    settings = Jitter(adopt_best=True)
    batch = jittering.jitter_batch(poor, settings, range(1, 4))
    run, best = jittering.jitter(poor, summarise(poor, "base"), settings, [batch])
    assert run.summary["adopted"] and run.summary["better"] == run.tables["runs"].better.sum() > 0
    assert best.summary["converged"] and best.summary["ofl"] == pytest.approx(headline(base)["ofl"])
    minima = run.tables["minima"].set_index("minimum")
    own = minima.index[minima.is_fit][0]
    assert own > 1 and run.tables["separating"].query(f"minimum == {own}").name.iloc[0] == "M[1998]"


def test_a_composition_from_a_closed_fishery_is_named_and_left_out(caplog):
    problem = toy.problem(catch=toy.catch(year=toy.YEARS[:-1]))
    check_start(problem)
    assert "compositions.csv, row 117: left out" in caplog.text
    bins = compositions_table(problem, problem.outputs(problem.start).scores)
    assert bins.groupby("series").year.max().to_dict() == {"pot_sizes": 2011, "survey_sizes": 2012}
