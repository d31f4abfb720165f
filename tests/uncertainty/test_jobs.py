"""Settings, refusals, and the jobs as the workflow runs them."""

import re
import shutil

import projects
import pytest
import toy
from typer.testing import CliRunner

from crabsafe.analyses.loading import Saved
from crabsafe.analyses.preflight import check_analyses
from crabsafe.cli.uncertainty import steps
from crabsafe.files import uncertainty_jobs
from crabsafe.files.config import Folder
from crabsafe.files.parquet import read_results
from crabsafe.schema.assessment import Assessment
from crabsafe.schema.base import validate
from crabsafe.schema.errors import InputError
from crabsafe.schema.uncertainty_results import UNCERTAINTY_RESULTS, UNCERTAINTY_SUMMARIES

RULE = {"rates": [[0.5, 0.1]]}


@pytest.mark.parametrize(
    ("analyses", "words"),
    [
        ({"posterior": {"chain": 4}}, "Did you mean 'chains'"),
        ({"profile": {"over": "ofll"}}, "Did you mean 'ofl'"),
        ({"profile": {"over": "mmb[1900]"}}, "neither a parameter nor a quantity"),
        ({"profile": {"over": {"ofl": [0, 5]}}}, "values above 0"),
        ({"profile": {"over": {"selectivity.pot.z50": [50, 90]}}}, "outside its bounds"),
        ({"projection": {"scenarios": {"a": {"harvest": "state"}}}}, "needs state_rule"),
        ({"projection": {"scenarios": {"ofl": {}}}}, "always run"),
        ({"projection": {"recruitment": {"years": "1950:1960"}}}, "holds none of the years"),
        ({"projection": {"recruitment": {"steepness": 0.7}}}, "need method"),
        ({"projection": {"state_rule": RULE | {"sex": "female"}}}, "no sex 'female'"),
        ({"projection": {"state_rule": RULE | {"legal_size": 200}}}, "no crab is that large"),
        ({"projection": {"t_max": "generation"}}, "needs generation_time"),
        ({"fallback": {"series": "biomas"}}, "Did you mean 'biomass'"),
        ({"fallback": {"years": 1990}}, "holds none of the years"),
        ({"tier5": {"series": {"biomass": 1}}}, "not a catch in biomass"),
        ({"sensitivity": {"quantities": "catch"}}, "sensitivity.quantities"),
    ],
)
def test_bad_settings_are_refused_by_name(saved, analyses, words):
    keys = {"format_version": 1, "title": "t", "models": {"base": {}}, "analyses": analyses}
    with pytest.raises(InputError, match=f"assessment.yaml.*analyses.*{words}"):
        check_analyses(validate(Assessment, keys, "assessment.yaml"), "base", saved.problem)


def test_a_projection_waits_for_a_posterior_only_if_it_draws_from_one(tmp_path):
    def inputs(name, **analyses):
        folder = Folder(toy.folder(tmp_path / name, tables=toy.tables(), analyses=analyses))
        return uncertainty_jobs.projection_inputs(folder, "base", "x")

    assert inputs("a", projection=True) == ["x/fit/summary.json"]
    assert "x/posterior/summary.json" in inputs("b", projection=True, posterior=True)
    assert len(inputs("c", projection={"parameters": "normal"}, posterior=True)) == 1


def test_settings_of_the_advice_are_no_part_of_the_sampling_jobs(tmp_path):
    analyses = {"posterior": {"p_star": 0.45, "chains": 3}, "projection": {"years": 17}}
    project = projects.create(tmp_path / "project", tables=toy.tables(), analyses=analyses)
    plan = projects.faults.build(project, f"{projects.BASE}/projection/summary.json", "-np").stdout
    commands = re.findall(r" step (posterior|posterior-\w+|projection) (.*)", plan)
    assert sorted(step for step, _ in commands) == [
        *("posterior", *["posterior-chain"] * 3, "posterior-warmup", "projection")
    ]
    for step, words in commands:
        assert ("0.45" in words) == (step == "posterior")
        assert ('"years":17' in words) == (step == "projection")


def test_every_job_writes_what_is_promised_and_the_same_bytes_again(saved, monkeypatch, tmp_path):
    monkeypatch.setattr(Saved, "problem", saved.problem)
    adopted = tmp_path / "adopted.csv"
    adopted.write_text("year,total_catch,ofl,unit\n2012,0.5,0.4,1000 t\n", encoding="utf-8")

    def build(root):
        shutil.copytree(saved.data.parent, root)
        path, short = root / "models" / "base", '{"warmup": 50, "burn_in": 20, "draws": 20}'
        chains = [path / "posterior" / "chains" / i / "summary.json" for i in "12"]
        for step, *arguments in (
            ("posterior-warmup", short),
            *(("posterior-chain", short, i) for i in "12"),
            ("posterior", short, *chains),
            ("projection", '{"years": 2, "draws": 50}', path / "posterior/summary.json", adopted),
            ("self-test-batch", "{}", 1, 2),
            ("self-test", "{}", path / "self_test/batches/1-2/summary.json"),
            ("profile", '{"points": 3}'),
            *((step, "{}") for step in ("sensitivity", "osa", "fallback", "tier5")),
        ):
            words = [step, *map(str, (path, *arguments))]
            assert CliRunner().invoke(steps, words, catch_exceptions=False).exit_code == 0
        return path

    first, second = build(tmp_path / "a"), build(tmp_path / "b")
    for step, layouts in UNCERTAINTY_RESULTS.items():
        tables, summary = read_results(first / step)
        assert set(summary) == {"format_version", *UNCERTAINTY_SUMMARIES[step].split()}
        assert set(tables) == set(layouts)
        for name, table in tables.items():
            assert list(table) == layouts[name][0].split()
            assert set(table.columns[table.isna().all()]) <= {"year", "rebuilt_year"}, (step, name)
        for file in (first / step).glob("*.*"):
            assert file.read_bytes() == (second / step / file.name).read_bytes()
    row = read_results(first / "projection")[0]["determinations"].iloc[1]
    assert (row.value, row.limit, row.answer) == (500, 400, True)
    assert not read_results(first / "posterior")[1]["converged"]
