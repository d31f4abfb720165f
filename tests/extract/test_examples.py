"""The two examples that start from raw records."""

import shutil

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from crabsafe import api
from crabsafe.cli import app
from crabsafe.extract.assemble import write_assembled
from crabsafe.extract.simulated import fisheries, stock
from crabsafe.extract.simulated.records import simulate
from crabsafe.files.config import Folder
from crabsafe.resources import resource


def example(name, parent):
    ignore = shutil.ignore_patterns("generated")
    return shutil.copytree(resource(f"config/{name}"), parent / name, ignore=ignore)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    return example("simulated", tmp_path_factory.mktemp("examples"))


def test_the_fit_recovers_the_true_mmb(simulated):
    run = api.fit(simulated)
    assert run.summary["converged"]
    mmb = run.tables["series"].query("quantity == 'mmb' and area == 'all'").set_index("year")
    truth = pd.read_csv(simulated / "generated" / "true_mmb.csv").set_index("year")["value"] / 1000
    mmb = mmb.loc[truth.index]
    assert (mmb["se"] / mmb["value"]).max() < 0.2
    assert ((mmb["value"] - truth).abs() < 1.96 * mmb["se"]).mean() >= 0.9


def test_extraction_recovers_the_truth_and_shows_no_vessel(simulated, tmp_path):
    tables = write_assembled(Folder(simulated), tmp_path)
    curve = tables["catchability"].query("sex == 'male' and size < 130")
    truth = np.interp(curve["size"], stock.SIZES, stock.SURVEY[0].ravel())
    assert np.abs(curve["fitted"] / truth - 1).mean() < 0.15
    # Troughs lean toward the rarer kind of claw, but must stay well between the modes at +-0.12.
    error = tables["cut_lines"][["intercept", "slope"]].to_numpy()[0] - stock.TANNER.cut_line
    assert np.abs(error[0] + error[1] * np.log([75, 135])).max() < 0.06
    assert stock.CLOSED not in set(tables["catch"].query("fleet == 'pot'")["year"])
    vessels = {str(v + k) for v in fisheries.VESSELS for k in (0, 100)}
    for rows in tables.values():
        words = rows.astype("str").stack().str.replace(r"\.0$", "", regex=True).str.split()
        assert not vessels & set(words.explode())


def test_the_records_follow_the_seed(simulated):
    CliRunner().invoke(app, ["extract", "prepare", str(simulated)])
    written = (simulated / "generated" / "potsum.csv").read_text(encoding="utf-8")
    assert simulate(1)["potsum"].to_csv(index=False, lineterminator="\n") == written


def test_tanner_from_raw_records_gives_the_published_ofl(cases, tmp_path, monkeypatch):
    folder = example("tanner", tmp_path)
    monkeypatch.setenv("CRABSAFE_DOWNLOADS", str(cases("")))
    monkeypatch.setattr("urllib.request.urlopen", lambda *_, **__: pytest.fail("not found locally"))
    assert CliRunner().invoke(app, ["extract", "prepare", str(folder)]).exit_code == 0
    tables = write_assembled(Folder(folder), tmp_path / "data")
    for name, series in (("indices", 6), ("compositions", 3)):
        rebuilt = tables[name].query("source == \"extraction 'NMFS'\"")
        assert rebuilt.groupby("series")["year"].nunique().tolist() == [33] * series
    assert tables["changes"].empty
    raw, published = (api.fit(path).summary for path in (folder, folder / "generated/imported"))
    assert raw["converged"] and published["converged"]
    assert raw["ofl"] == pytest.approx(published["ofl"], rel=1e-3)
    assert raw["objective"] == pytest.approx(published["objective"], abs=0.01)
