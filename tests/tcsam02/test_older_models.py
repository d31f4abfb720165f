"""What TCSAM2013 and the status quo snow crab model need, exactly as the manual writes it."""

import re
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy.special import expit, ndtr
from tcsam02.reference import WEIGHT, Reference
from tcsam02.toy import YEARS, Toy, Z

import crabsafe.api
from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.files.config import Folder, merge
from crabsafe.files.folder import yaml_text

MANUAL = Path(__file__).parents[2] / "docs" / "tcsam02.md"
YEAR = 2007


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    path, toy = tmp_path_factory.mktemp("older"), Toy()
    toy.rows["fisheries"][0].pop("ret")
    import_tcsam02(toy.write(path / "in"), path / "out")
    section = MANUAL.read_text("utf-8").partition("## Options of older models")[2]
    changes = map(YAML(typ="safe").load, re.findall(r"```yaml\n(.*?)```", section, re.DOTALL))
    keys = reduce(lambda a, b: merge(a, b, ""), changes, Folder(path / "out").model_keys("base"))
    (path / "out/model.yaml").write_text(yaml_text(keys), encoding="utf-8")
    for table, columns, labels in (
        ("catch", "type", ["dead", "total"]),
        ("indices", "maturity", ["mature", "immature"]),
    ):
        rows = pd.read_csv(file := path / f"out/data/{table}.csv")
        own = rows[rows.fleet != "TRAWL"].assign(sex="male")
        extra = [own.assign(series=label, **{columns: label}) for label in labels]
        pd.concat([rows[rows.fleet == "TRAWL"], *extra]).to_csv(file, index=False)
    return crabsafe.api.evaluate(path / "out")


def numbers(run, season, year=YEAR):
    rows = run.tables["numbers"].query("season == @season and year == @year")
    return rows.value.to_numpy().reshape(2, 2, 2, -1)


def process(run, name, year=YEAR, fleet=None):
    rows = run.tables["processes"].query("process == @name and first_year <= @year <= last_year")
    return rows[rows.fleet == fleet if fleet else rows.sex != "female"].value.to_numpy()[: len(Z)]


def series(run, quantity, sex, fleet="all"):
    rows = run.tables["series"].query("quantity == @quantity and sex == @sex and fleet == @fleet")
    return rows.set_index("year").value[YEARS].to_numpy()


def predicted(run, name):
    return run.tables["observations"].set_index(["series", "year"]).predicted[name, YEAR]


def test_dead_catch_with_selectivity_on_deaths(run):
    pot, trawl = (series(run, "fishing_mortality", "male", f)[7] for f in ("POT", "TRAWL"))
    deaths = pot * expit(0.15 * (Z - 62))
    total = deaths + trawl * Reference(Toy()).curve(3)
    killed = numbers(run, "fishery")[0] * deaths / total * -np.expm1(-total)
    assert predicted(run, "dead") == pytest.approx((killed * WEIGHT[0]).sum())
    assert predicted(run, "total") == pytest.approx(predicted(run, "dead") / 0.3)


def test_crab_that_have_just_matured_keep_the_immature_mortality(run):
    # In 2004 mature males die at 1.6 times the rate of immature ones.
    survivors = numbers(run, "spring", 2004)[0, 0].sum() * np.exp(-0.4 * 0.25)
    recruits = series(run, "recruitment", "male")[4]
    assert numbers(run, "summer", 2005)[0, :, 0].sum() == pytest.approx(survivors + recruits)


def test_a_survey_counts_some_old_shell_males_as_immature(run):
    seen = (numbers(run, "summer") * WEIGHT * 0.7 * Reference(Toy()).curve(3))[0]
    mistaken = seen[1, 1] @ (1 - expit(0.1 * (Z - 50)))
    assert predicted(run, "mature") == pytest.approx(seen[1].sum() - mistaken)
    assert predicted(run, "immature") == pytest.approx(seen[0].sum() + mistaken)


def test_maturation_as_an_exponential(run):
    expected = np.exp([-4, -3, -2, -1, -0.5, -0.2, -0.2, -0.2])
    np.testing.assert_allclose(process(run, "maturation"), expected)


def test_a_parameter_tied_to_its_mean_over_other_years(run):
    def z50(year):
        curve = process(run, "selectivity", year, "POT")
        return Z[3] - np.log(curve[3] / (1 - curve[3])) / 0.15

    assert [z50(year) for year in YEARS[4:]] == pytest.approx([185 / 3, 64, 59, 62, 57, 58])
    assert run.tables["parameters"].name.str.startswith("later_z50.deviations").sum() == 4


def test_bycatch_from_effort_with_a_floor_and_females_apart(run):
    effort = np.array(list(Toy().effort["TRAWL"].values()))
    early = -np.log(1 - -np.expm1(-0.03) / effort[5:].mean() * effort[:5])
    assert early.min() < 0.025 < early.max()
    males, females = (series(run, "fishing_mortality", x, "TRAWL") for x in ("male", "female"))
    np.testing.assert_allclose(males, [*np.maximum(early, 0.025), *[0.03] * 5])
    np.testing.assert_allclose(females, 0.01)


def test_kinked_growth(run):
    later = ndtr((Z - 50) / 5)
    after = (1 - later) * (2 + 1.3 * Z) + later * (2 + 1.3 * 50 + 1.1 * (Z - 50))
    np.testing.assert_allclose(process(run, "increment"), after - Z)


def test_recruitment_by_sex(run):
    changes = np.array([0.3, 0, -0.2, 0.1, 0, 0, 0.4, -0.1, 0, 0])
    np.testing.assert_allclose(series(run, "recruitment", "male"), 70)
    np.testing.assert_allclose(series(run, "recruitment", "female"), 90 * np.exp(changes))
    penalty = run.tables["objective"].set_index("component").objective["smooth female recruitment"]
    assert penalty == pytest.approx(2 * np.sum(np.diff(changes) ** 2))
