"""A bridge from GMACS's own report to our evaluation of the same model."""

from typer.testing import CliRunner

from crabsafe.cli import app
from crabsafe.convert.gmacs.importer import import_gmacs
from crabsafe.files.config import read_yaml
from crabsafe.files.folder import yaml_text
from crabsafe.files.parquet import read_results


def test_st_matthew_is_reproduced_series_by_series(cases, tmp_path):
    case, stock, results = cases("gmacs/smbkc"), tmp_path / "smbkc", tmp_path / "results"
    import_gmacs(case, stock, parameters=case / "answer/gmacs.par")
    steps = [{"gmacs": str(case / "answer/Gmacsall.out")}, {"model": "base", "fit": False}]
    keys = read_yaml(stock / "assessment.yaml") | {"analyses": {"bridge": steps}}
    (stock / "assessment.yaml").write_text(yaml_text(keys), encoding="utf-8")
    for job in (
        ["assemble", stock, "--out", results / "data"],
        ["bridge", stock, results, "--out", results / "bridge"],
    ):
        CliRunner().invoke(app, ["step", *map(str, job)], catch_exceptions=False)
    tables, summary = read_results(results / "bridge")
    assert summary["mard"][0]["male"] < 1e-8
    data = tables["components"].query("step == 2 and group in ['catch', 'indices', 'compositions']")
    assert len(data) == 12 and data.comparable.all()
    assert (data.change.abs() < 1e-4).all()
    advice = tables["advice"].query("step == 2").set_index("quantity").change_percent
    assert (advice[["mmb", "bmsy", "ofl"]].abs() < 1e-4).all()
