"""Each `crabsafe extract` command, on part of the simulated records."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from crabsafe.cli import app
from crabsafe.extract.simulated.records import simulate
from crabsafe.files.parquet import read_results
from crabsafe.schema.errors import InputError

SURVEY = "--hauls haul --specimens specimen --species bairdi"
COMMANDS = {
    f"survey {SURVEY} --mature-size 110 --bins 25 165 10": "indices compositions hauls",
    f"maturity {SURVEY}": "maturity cut_lines",
    f"side-by-side --records side_by_side {SURVEY} --bins 25 165 20": "at_size catchability",
    "pot-survey --pots pots --specimens pot_crab --species tanner": "indices compositions",
    "fishery --count-pots potsum --measure-pots crab_dump --dockside dockside "
    "--fish-tickets fish_tickets --species 931 --code tt": "catch compositions",
    "bycatch --estimates bycatch --lengths bycatch_lengths": "catch compositions",
    "growth --molts molts": "growth flags",
}


@pytest.fixture(scope="module")
def records():
    files = simulate(2)
    files["haul"] = files["haul"].query("YEAR == 2018")
    files["specimen"] = files["specimen"].query("HAULJOIN // 1000 == 2018")
    files["pots"] = pd.DataFrame({"year": 2018, "station": [1, 2], "pot": 1})
    files["pot_crab"] = files["pots"].assign(sex=["M", "F"], size=90)
    return {name: rows.head(4000) for name, rows in files.items()}


def invoke(command, files, folder):
    name, *words = command.split()
    for word in set(words) & set(files):
        files[word].to_csv(folder / word, index=False)
    words = [str(folder / word) if word in files else word for word in words]
    return CliRunner().invoke(app, ["extract", name, *words, "--out", str(folder / "out")])


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_command(command, records, tmp_path):
    result = invoke(command, records, tmp_path)
    assert result.exit_code == 0, result.exception
    tables, _ = read_results(tmp_path / "out")
    assert all(len(tables[name]) for name in COMMANDS[command].split())


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_files_without_rows_are_refused(command, records, tmp_path):
    result = invoke(command, {name: rows.head(0) for name, rows in records.items()}, tmp_path)
    assert isinstance(result.exception, InputError)
    assert not (tmp_path / "out").exists()
