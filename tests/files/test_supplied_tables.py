"""Writing an assessment folder, and reading its model tables back."""

import pandas as pd
import pytest

from crabsafe.files.assemble import assemble
from crabsafe.files.config import Folder, read_yaml
from crabsafe.files.folder import write_assessment
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import TABLES

KEYS = {"format_version": 1, "title": "Stock: one", "models": {"base": None}}
INDICES = pd.DataFrame({"year": [2002, 2001], "value": [0.1 + 0.2, 1e-300], "use": [True, False]})
INDICES = INDICES.assign(series="Trawl B", fleet="NMFS", season=1, quantity="biomass", unit="t")


def folder_of(path, **tables):
    write_assessment(path, KEYS, {}, tables, "Imported.")
    return Folder(path)


def test_round_trip(tmp_path):
    model = {
        "years": "1978:1998, 2009:",
        "values": [1 / 3] * 20,
        "rule": {"value": 1e-9, "phase": 2},
    }
    write_assessment(tmp_path, KEYS, model, {"indices": INDICES.assign(sex="all")}, "Imported.")
    text = (tmp_path / "model.yaml").read_text(encoding="utf-8")
    assert text.startswith("# Imported.\n") and "rule: {value: 1e-09, phase: 2}" in text
    assert read_yaml(tmp_path / "model.yaml") == model
    assert "sex" not in (tmp_path / "data" / "indices.csv").read_text(encoding="utf-8")
    tables = assemble(Folder(tmp_path))
    assert all(list(tables[t]) == [c.name for c in TABLES[t]] + ["source"] for t in TABLES)
    assert tables["indices"][list(INDICES)].to_csv() == INDICES.to_csv()
    assert tables["indices"]["source"][1] == "data/indices.csv, row 3"


def test_a_folder_in_use_is_refused_and_a_failure_leaves_nothing(tmp_path):
    with pytest.raises(ValueError, match="no columns"):
        folder_of(tmp_path / "a", indices=INDICES.assign(typo=1))
    assert not list(tmp_path.iterdir())
    (tmp_path / "mine.txt").touch()
    with pytest.raises(InputError, match="not empty"):
        folder_of(tmp_path)


def test_units_are_converted(tmp_path):
    rows = pd.DataFrame({"year": range(4), "unit": ["KG", "1000 lbs", "Tonnes", "Relative"]})
    rows = rows.assign(series="s", fleet="f", quantity="Biomass", value=1000)
    found = assemble(folder_of(tmp_path, indices=rows))["indices"]
    assert found["value"].tolist() == pytest.approx([1, 453.59237, 1000, 1000])
    assert found["unit"].tolist() == ["t", "t", "t", "relative"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"indices": INDICES.assign(year=2001, use=True)}, "rows 2, 3: repeat series Trawl B"),
        ({"indices": INDICES, "catch": INDICES}, "'Trawl B' is also in data/catch.csv"),
        ({"indices": INDICES.assign(unit="million")}, "cannot convert 'million' to 't'"),
        (
            {"catch": INDICES.assign(value=-1), "indices": INDICES.assign(sex="x")},
            "(?s)below 0.*'x'",
        ),
    ],
)
def test_faults(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        assemble(folder_of(tmp_path, **tables))


def test_two_files_of_one_table(tmp_path):
    folder = folder_of(tmp_path, indices=INDICES)
    INDICES.to_parquet(tmp_path / "data" / "Indices.parquet")
    with pytest.raises(InputError, match="both are the table indices"):
        assemble(folder)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_yaml_saved_on_windows(tmp_path, encoding):
    (tmp_path / "a.yaml").write_bytes("title: Peña\r\nyears: [1,\r\n  2]\r\n".encode(encoding))
    assert read_yaml(tmp_path / "a.yaml") == {"title": "Peña", "years": [1, 2]}
