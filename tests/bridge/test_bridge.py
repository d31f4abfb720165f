"""Bridges between small made-up runs whose differences are known."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from crabsafe.analyses.bridge import bridge, mard
from crabsafe.analyses.bridge_components import Step
from crabsafe.cli import app
from crabsafe.files.folder import yaml_text
from crabsafe.files.parquet import read_results, write_results
from crabsafe.schema.bridged import BRIDGE, BRIDGE_SUMMARY
from crabsafe.schema.errors import InputError
from crabsafe.schema.units import Units

UNITS = Units(numbers="million", biomass="1000 t")
TERMS = {("catch", "pot"): 10.0, ("indices", "net"): 20.0, ("priors", "M"): 3.0}


def numbers(male=(2.0, 4.0), female=(5.0, 0.0), season="summer", unit="million"):
    rows = [
        {"sex": sex, "shell": shell, "size": size, "value": value / 2}
        for sex, values in (("male", male), ("female", female))
        for size, value in zip((30.0, 40.0), values, strict=True)
        for shell in ("new", "old")
    ]
    return pd.DataFrame(rows).assign(year=2000, season=season, unit=unit)


def step(label, terms=TERMS, weights=None, index=(5.0, 6.0), ofl=2.0, name="net", **more):
    objective = pd.DataFrame(list(terms), columns=["group", "component"])
    objective["weight"] = objective.component.map(weights or {}).fillna(1.0)
    tables = {
        "objective": objective.assign(objective=list(terms.values())),
        "observations": pd.DataFrame({"year": [2000, 2001], "observed": index}).assign(
            table="indices", series=name, cv=0.2, predicted=5.5, fitted=True, unit="1000 t"
        ),
        "advice": pd.DataFrame(
            [{"quantity": "ofl", "fleet": "all", "value": ofl, "unit": "1000 t"}]
        ),
        "numbers": numbers(),
    }
    summary = {"objective": sum(terms.values()), "converged": True} | more.pop("summary", {})
    return Step(label, "fit", label, tables | more.pop("tables", {}), summary, **more)


def changes(*steps):
    rows = bridge(list(steps), UNITS)[0]["components"]
    return rows[rows.step == len(steps)].set_index(["group", "component"])


def test_changes_are_from_the_step_before_and_marked_beyond_5():
    second = TERMS | {("catch", "pot"): 30.0}
    third = second | {("catch", "pot"): 24.9, ("indices", "net"): 25.0}
    rows = changes(step("a"), step("b", second), step("c", third))
    assert rows.change["catch", "pot"] == pytest.approx(-5.1)
    assert rows.change["all", "all"] == pytest.approx(-0.1)
    assert list(rows.index[rows.marked]) == [("catch", "pot"), ("catch", "all")]
    assert rows.comparable.all()


@pytest.mark.parametrize(
    ("change", "key", "reason"),
    [
        ({"weights": {"pot": 2.0}}, ("catch", "pot"), "the weights differ"),
        ({"index": (5.0, 6.01)}, ("indices", "net"), "the data differ"),
        ({"likelihoods": {"net": "normal"}}, ("indices", "net"), "the likelihoods"),
        ({"terms": TERMS | {("priors", "q"): 1.0}}, ("priors", "q"), "added"),
        ({"terms": dict(list(TERMS.items())[1:])}, ("catch", "pot"), "removed"),
    ],
)
def test_what_cannot_be_compared_says_why(change, key, reason):
    rows = changes(step("a", likelihoods={"net": "lognormal"}), step("b", **change))
    assert rows.reason[key].startswith(reason)
    assert list(rows.index[~rows.comparable]) == [key, (key[0], "all"), ("all", "all")]


def test_saved_output_is_matched_by_its_data_or_else_compared_by_group():
    terms = {("catch", "catch 1"): 9.0, ("indices", "indices 1"): 21.0, ("priors", "all"): 2.5}
    rows = changes(step("saved", terms, name="indices 1"), step("ours"))
    assert rows.change["indices", "net"] == -1
    alike = changes(step("saved", terms | {("catch", "catch 1"): 10.0001}), step("ours"))
    assert alike.change["catch", "pot"] == pytest.approx(-0.0001)
    assert rows.reason["catch", "pot"] == rows.reason["priors", "M"] == "not reported by both steps"
    assert rows.change[[("catch", "all"), ("priors", "all")]].tolist() == [1, 0.5]
    assert rows.comparable["all", "all"]


def test_mard_is_relative_to_the_earlier_step_and_skips_its_empty_bins():
    male, female = mard(numbers(), numbers(male=(2.2, 2.8), female=(5.0, 1.0)))
    assert (male["mard"], male["largest"]) == pytest.approx((0.2, 0.3))
    assert (female["mard"], female["cells"]) == (0, 1)
    assert mard(numbers(), numbers().assign(year=1990)) == []


def test_numbers_of_an_unnamed_season_are_of_the_first_unless_another_is_far_nearer():
    ours = pd.concat([numbers(male=(3.0, 5.0)), numbers(season="winter")])
    assert mard(numbers(), ours)[0]["mard"] == pytest.approx(0.375)
    nearest = mard(numbers(season=None), ours)[0]
    assert (nearest["season"], nearest["mard"]) == ("winter", 0)
    assert mard(numbers(male=(2.1, 4.1), season=None), ours)[0]["season"] == "summer"


def test_advice_units_and_the_summary():
    thousands = {"numbers": numbers((2200.0, 4400.0), (5000.0, 0.0), unit="thousand")}
    steps = [
        step("a"),
        step("b", ofl=3.0, tables=thousands),
        step("c", summary={"converged": False}),
    ]
    tables, summary = bridge(steps, UNITS)
    np.testing.assert_allclose(tables["advice"].change_percent, [np.nan, 50, -100 / 3])
    males = tables["mard"].query("sex == 'male'").set_index(["step", "against_step"]).mard
    assert males.to_dict() == pytest.approx({(2, 1): 0.1, (3, 2): 0.1 / 1.1, (3, 1): 0})
    assert summary["mard"][0] == {"label": "b", "male": pytest.approx(0.1), "female": 0}
    assert not summary["converged"]
    assert list(summary) == BRIDGE_SUMMARY.split()
    assert {k: " ".join(v) for k, v in tables.items()} == {k: v[0] for k, v in BRIDGE.items()}


def test_mean_compositions_are_weighted_by_sample_size():
    rows = pd.DataFrame(
        {"composition": [1, 1, 2, 2], "size": [30, 40] * 2, "sample_size": [30, 30, 10, 10]}
    ).assign(observed=[1.0, 0.0, 0.0, 1.0], predicted=0.5, fitted=True)
    rows[["series", "fleet", "sex", "maturity", "shell"]] = "all"
    means = bridge([step("a", tables={"compositions": rows}), step("b")], UNITS)[0]["compositions"]
    assert means.observed.tolist() == [0.75, 0.25]


def run_bridge(path, *steps):
    keys = {"format_version": 1, "title": "T", "units": UNITS.model_dump(), "models": {"base": {}}}
    text = yaml_text(keys | {"analyses": {"bridge": list(steps)}})
    (path / "assessment.yaml").write_text(text, encoding="utf-8")
    words = ["step", "bridge", str(path), str(path / "results"), "--out", str(path / "out")]
    CliRunner().invoke(app, words, catch_exceptions=False)
    return read_results(path / "out")


def test_the_job_reads_tidy_tables_and_saved_runs(tmp_path):
    (tmp_path / "accepted").mkdir()
    (tmp_path / "accepted/ofl.csv").write_text("quantity,value\nOFL,1.6\n", encoding="utf-8")
    saved = numbers(male=(1.0, 2.0)).rename(columns={"value": "millions"})
    saved.assign(shell=saved.shell + " shell").to_csv(tmp_path / "accepted/numbers.csv")
    write_results(tmp_path / "last_year", step("a").tables, step("a").summary, [])
    tables, summary = run_bridge(tmp_path, {"tables": "accepted"}, *[{"tables": "last_year"}] * 2)
    assert summary["labels"] == ["accepted", "last_year", "last_year (step 3)"]
    assert summary["mard"][0]["male"] == 1
    assert tables["advice"].change_percent[1] == pytest.approx(25)
    assert set(tables["components"].query("step == 2").reason) == {"not reported by both steps"}


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ({"gmacs": "Gmacsall.out"}, "there is no file"),
        ({"tables": "."}, "holds no table of results"),
        ({"tables": "bad"}, r"ofl\.csv, row 2: value"),
        ({"model": "base"}, "did not finish"),
    ],
)
def test_a_step_that_cannot_be_read_is_named(tmp_path, first, message):
    (tmp_path / "bad").mkdir()
    (tmp_path / "bad/ofl.csv").write_text("quantity,value\nOFL,high\n", encoding="utf-8")
    with pytest.raises(InputError, match=message):
        run_bridge(tmp_path, first, first)
