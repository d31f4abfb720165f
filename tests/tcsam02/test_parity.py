"""The real Tanner crab models, against TCSAM02's own results."""

import json

import numpy as np
import pandas as pd
import pytest

import crabsafe.api
from crabsafe.analyses.bridge import bridge
from crabsafe.analyses.bridge_components import Step
from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.convert.tcsam02.output import read_output
from crabsafe.schema.tables import TABLES

CONFIG = "tanner-2025/inputs/MCI.2025.22_03d5d.inp"
# The configuration, the saved parameters, the answer and the number of estimated parameters.
POINTS = {
    "published": (CONFIG, "tanner-2025/inputs/tcsam02.best.bar", "tanner-2025/answer", 363),
    "initial": (CONFIG, None, "tanner-2025/answer-at-start", 363),
    **{
        name: (CONFIG, f"tanner-2025/answer-{name}/tcsam02.par", f"tanner-2025/answer-{name}", 363)
        for name in ("refit", "second-minimum")
    },
    **{
        name: (f"{folder}/inputs/{config}", f"{folder}/inputs/{pin}", f"{folder}/answer", count)
        for name, config, pin, count in [
            ("21.13", "M21.13.MCI.inp", "tcsam02.pin", 355),
            ("19.03", "M19F03.Configuration.inp", "M19F03.Pin.M19F03.pin", 343),
        ]
        for folder in [f"tanner-2020/model-{name}"]
    },
}


@pytest.fixture(scope="module")
def evaluated(cases, tmp_path_factory):
    """A function from a point's name to our run there and the folder of TCSAM02's answers."""
    root, done = cases("tcsam02"), {}

    def evaluate(name):
        config, saved, answer, _ = POINTS[name]
        if name not in done:
            out = tmp_path_factory.mktemp("tanner")
            import_tcsam02(root / config, out, saved and root / saved)
            done[name] = crabsafe.api.evaluate(out)
        return done[name], root / answer

    return evaluate


def joined(ours, theirs, keys, column="value"):
    """Our values and theirs, for every row of theirs."""
    both = theirs.merge(ours, "left", keys, suffixes=("_theirs", ""), validate="many_to_one")
    assert len(both)
    return both[column].to_numpy(float), both[f"{column}_theirs"].to_numpy(float)


@pytest.mark.parametrize("point", POINTS)
def test_every_component_of_the_objective(evaluated, point):
    run, answer = evaluated(point)
    ours, theirs = run.tables["objective"], read_output(answer)[0]["objective"]
    data = [rows[rows.group.isin(list(TABLES))] for rows in (ours, theirs)]
    np.testing.assert_allclose(*joined(*data, ["group", "component"], "objective"), 0, 1e-4)
    # TCSAM02 knows its priors and penalties only by number, so they are paired by size.
    terms = pd.read_csv(answer / "objective_components.csv")
    others = terms[terms.group.isin(["priors", "penalties", "recruitment"])].objective
    own = ours.drop(data[0].index).objective
    np.testing.assert_allclose(*(sorted(x[x.abs() > 1e-4]) for x in (own, others)), 0, 1e-4)
    assert run.summary["objective"] == pytest.approx(terms.objective.sum(), abs=1e-4)
    assert run.summary["n_parameters"] == POINTS[point][3]


@pytest.mark.parametrize("point", POINTS)
def test_biomass_recruitment_and_advice(evaluated, point):
    run, answer = evaluated(point)
    theirs = read_output(answer)[0]
    advice = joined(run.tables["advice"], theirs["advice"], ["quantity", "fleet"])
    assert len(advice[0]) == 9
    np.testing.assert_allclose(*advice, rtol=1e-6)
    keys = ["quantity", "year", "area", "sex", "fleet"]
    np.testing.assert_allclose(*joined(run.tables["series"], theirs["series"], keys), rtol=1e-6)


@pytest.mark.parametrize("point", ["published", "refit", "21.13", "19.03"])
def test_numbers_at_size_and_predicted_totals(evaluated, point):
    run, answer = evaluated(point)
    theirs, ours = read_output(answer)[0], run.tables["numbers"].query("season == 'summer'")
    keys = ["year", "sex", "maturity", "shell", "size"]
    np.testing.assert_allclose(*joined(ours, theirs["numbers"], keys), rtol=1e-6)
    fits = run.tables["observations"], theirs["observations"]
    np.testing.assert_allclose(*joined(*fits, ["series", "year"], "predicted"), rtol=1e-6)


def test_headline_figures(evaluated, cases):
    expected = json.loads(cases("tcsam02/tanner-2025/expected.json").read_text("utf-8"))
    for name, key in (("published", "answer"), ("initial", "answer-at-start")):
        summary, point = evaluated(name)[0].summary, expected["points"][key]
        assert summary["objective"] == pytest.approx(point["objective"], abs=1e-4)
        assert summary["ofl"] == pytest.approx(point["ofl"]["OFL"], rel=1e-6)
    # With a true mean of the bycatch rates, from an independent calculation.
    assert evaluated("published")[0].summary["ofl_corrected"] == pytest.approx(51.037426, rel=1e-6)
    sloping = evaluated("19.03")[0].summary
    assert sloping["fofl"] < 0.96 * sloping["fmsy"]


def test_a_bridge_from_the_saved_output_to_our_evaluation(evaluated):
    run, answer = evaluated("published")
    saved = Step("TCSAM02", "tables", "answer", *read_output(answer))
    tables, summary = bridge(
        [saved, Step("ours", "evaluation", "base", run.tables, run.summary)], run.units
    )
    assert summary["mard"][0]["male"] < 1e-8 and summary["mard"][0]["female"] < 1e-8
    changes = tables["components"].query("step == 2 and comparable")
    assert changes.change.abs().max() < 1e-4
    assert set(changes.query("component != 'all'").component) == set(
        saved.tables["objective"].query("component != 'all'").component
    )
    assert len(changes.query("group == 'all'")) == 1
