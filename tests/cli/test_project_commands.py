import json
import subprocess
import sys

import pandas as pd
import pytest
import toy


def crabsafe(*words):
    command = [sys.executable, "-m", "crabsafe", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def refused(result, *words):
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert all(word in result.stderr for word in words), result.stderr


@pytest.mark.parametrize("command", ["init", "check", "evaluate", "fit"])
def test_help_explains_each_command(command):
    assert command in crabsafe("--help").stdout
    assert "folder" in crabsafe(command, "--help").stdout


def test_init_makes_a_project_and_never_overwrites_one(tmp_path):
    assert crabsafe("init", tmp_path / "new").returncode == 0
    for name in (
        "Snakefile",
        ".gitignore",
        "config/smbkc/model.yaml",
        ".github/workflows/build.yml",
    ):
        assert (tmp_path / "new" / name).is_file()
    refused(crabsafe("init", tmp_path / "new"), "is in use")
    refused(crabsafe("init", tmp_path / "other", "--example", "smbck"), "Did you mean 'smbkc'")
    assert not (tmp_path / "other").exists()


def test_check_names_the_row_that_does_not_fit_the_model(tmp_path):
    tables = toy.tables(
        indices=[toy.indices(), toy.indices(series="more", fleet="survy", year=2003)]
    )
    folder = toy.folder(tmp_path / "stock", tables=tables)
    refused(crabsafe("check", folder), "indices.csv, row 14", "Did you mean 'survey'")
    refused(crabsafe("check", tmp_path), "has no assessment.yaml")


def test_a_fit_that_does_not_converge_says_so(tmp_path):
    folder = toy.folder(tmp_path / "stock", {"estimation": {"max_gradient": 1e-18}})
    result = crabsafe("fit", folder, "--out", tmp_path / "run")
    assert "DID NOT CONVERGE" in result.stdout
    summary = json.loads((tmp_path / "run" / "summary.json").read_text(encoding="utf-8"))
    assert summary["converged"] is False and summary["format_version"] == 1
    assert crabsafe("evaluate", folder, "--out", tmp_path / "start").returncode == 0
    start = pd.read_parquet(tmp_path / "start" / "parameters.parquet")
    assert start.value.to_numpy() == pytest.approx(start.start.to_numpy()) and start.se.isna().all()
