"""Every file version gives the same model, and bad files give plain errors."""

import random
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from tcsam02 import variants
from tcsam02.toy import CUTS, NEWEST, YEARS, P, Toy, Z

from crabsafe.convert.tcsam02.importer import import_tcsam02
from crabsafe.convert.tcsam02.read_config import read_inputs
from crabsafe.files.config import Folder
from crabsafe.schema.errors import InputError

# Configuration, parameter info and options, as they went together in TCSAM02's history.
HISTORY = [
    ("2016.11.15", "2019.02.13", "2019.02.21"),
    ("2020.01.31", "2020.02.02", "2019.02.21"),
    ("2020.01.31", "2020.02.18", "2019.02.21"),
    ("2020.01.31", "2020.02.29", "2020.04.12"),
    ("2020.07.08", "2020.11.27", "2020.04.12"),
    ("2021.04.10", "2020.11.29", "2021.09.27"),
    ("2021.04.10", "2022.04.10", "2022.04.10"),
    ("2021.04.10", "2022.04.10", "2022.08.02"),
    ("2021.04.10", "2022.04.10", "2022.08.05"),
    ("2021.04.10", "2022.09.27", "2022.09.27"),
    ("2023.03.13", "2023.03.10", "2023.03.07"),
]


def imported(folder, toy=None, versions=NEWEST, parameters=None):
    config = (toy or Toy()).write(folder / "in", versions)
    notes = import_tcsam02(config, folder / "out", parameters and folder / "in" / parameters)
    return Folder(folder / "out").model_keys("base"), notes


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


@pytest.fixture(scope="module")
def newest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("newest")
    return folder / "out", imported(folder)[0]


@pytest.mark.parametrize("versions", HISTORY, ids=" ".join)
def test_older_versions_give_the_same_model_and_data(tmp_path, newest, versions):
    keys, notes = imported(tmp_path, versions=versions)
    assert not notes
    for key in ("parameters", "natural_mortality", "growth", "fleets", "penalties", "advice"):
        assert keys[key] == newest[1][key]
    for table in ("catch", "indices", "compositions", "growth", "effort"):
        found, expected = (f / "data" / f"{table}.csv" for f in (tmp_path / "out", newest[0]))
        assert found.read_bytes() == expected.read_bytes()
    assert ("constants" in keys) == (versions[1] < "2020.02.18")


@pytest.mark.parametrize("versions", [HISTORY[0], HISTORY[5], NEWEST], ids=" ".join)
@pytest.mark.parametrize("name", ["saved.par", "saved.pin", "saved.bar"])
def test_saved_values_replace_every_parameter(tmp_path, versions, name):
    saved = Toy()
    saved.entries("pM")[0].value, saved.entries("pRX")[0].value = 0.31, 0.7
    saved.entries("pHM")[0].value, saved.entries("pDevsLnC")[1].value = 0.5, np.arange(10) / 10
    text = (saved.write(tmp_path / "saved", versions).parent / "toy.par").read_text("utf-8")
    bare = re.sub("#.*", "", text)
    contents = {"par": text.encode(), "pin": bare.encode(), "bar": np.array(bare.split(), "<f8")}
    (tmp_path / name).write_bytes(contents[name[-3:]])
    named = imported(tmp_path, versions=versions, parameters=tmp_path / name)[0]["parameters"]
    found = [named[key]["value"] for key in ("M", "share_of_males", "POT_handling_mortality")]
    assert found == pytest.approx([0.31, 0.7, 0.5])
    assert named["TRAWL_log_F"]["deviations"]["values"] == pytest.approx(np.arange(10) / 10)


def test_old_versions_match_data_bins_by_position(tmp_path):
    toy = Toy()
    toy.data["NET"]["index"][1].cuts = CUTS + 0.5
    imported(tmp_path, toy, HISTORY[5])
    assert set(pd.read_csv(tmp_path / "out/data/compositions.csv").size_lower) == set(CUTS[:-1])


def test_old_versions_give_empirical_curves_by_model_bin(tmp_path):
    toy = Toy()
    toy.empirical, toy.rows["surveys"][0]["avail"] = [(CUTS, Z / 100)], -1
    imported(tmp_path, toy, HISTORY[5])
    rows = pd.read_csv(tmp_path / "out/data/at_size.csv").query("name == 'availability_2000'")
    assert rows.value.tolist() == pytest.approx(Z / 100)


def test_index_blocks_count_outward_from_the_limits(tmp_path):
    config = Toy().write(tmp_path)
    edit(tmp_path / "info.inp", "[2003;2004;2005]", "[-2:2001;2004;-1;2008:-2]")
    years = read_inputs(config).info.rows["natural_mortality"][1].years
    assert years == (1999, 2000, 2001, 2004, 2009, 2008, 2009, 2010)


def test_devs_shared_by_two_parameters_become_a_parameter_of_their_own(tmp_path):
    toy = Toy()
    toy.rows["fisheries"][1]["pLnC"] = P(-2.0)
    keys = imported(tmp_path, toy)[0]
    rates = [rule["value"] for rule in keys["fleets"]["POT"]["fishing"]]
    assert all("POT_log_F_change" in rate for rate in rates)
    assert keys["parameters"]["POT_log_F_change"]["deviations"]["years"] == "2000:2009"


def test_nothing_is_left_out_silently(tmp_path):
    toy = Toy()
    toy.data["POT"]["retained"][0].tables["MALE ALL ALL"].append([1, 2015, 1.0, 0.1])
    toy.entries("pHM")[0].prior = ("normal", 0.3, 0.1)
    toy.entries("pRCV")[0].phase = 2
    toy.rows["surveys"][0]["pA"] = P(0.5)
    notes = "\n".join(imported(tmp_path, toy)[1])
    for words in ("rows of 2015 are left out", "never applies", "has no effect", "pA is applied"):
        assert words in notes


def test_a_typing_error_in_the_last_row_is_passed_over_only_without_weight(tmp_path):
    toy = Toy()
    for weight in (0, 1):
        toy.data["NET"]["index"][1].weight = weight
        config, path = toy.write(tmp_path), tmp_path / "NET.inp"
        head, _, tail = path.read_text("utf-8").rpartition("0 2009")
        path.write_text(f"{head}0c2009{tail}", encoding="utf-8")
        if weight:
            with pytest.raises(InputError, match=r"NET\.inp, line \d+, index sizes"):
                read_inputs(config)
        else:
            assert "run together" in read_inputs(config).notes[0]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("config.inp", "2023.03.23", "2031.01.01", "line 2, version: .*knows versions"),
        ("config.inp", "info.inp", "gone.inp", "input files: .*'gone.inp' is not a file"),
        ("config.inp", "20 100 10", "20 100 0.001", "sizes: .*2 to 1000"),
        ("datasets.inp", "2\nPOT", "3\nPOT", "fisheries: there are 3 files"),
        ("POT.inp", "\n8\n", "\n999999999\n", "retained biomass: the number of years"),
        ("POT.inp", "1 2003", "1 2002", "second row for 2002"),
        ("NET.inp", "1 0 2006", "1 0 2001", "the first table's for 2001"),
        ("info.inp", "asclogistic5095", "asclogistik5095", "Did you mean 'asclogistic5095'"),
        ("info.inp", "-500 500 0.7", "-500 0.5 0.7", r"line \d+, pQ: .*not inside its bounds"),
        ("info.inp", "[2003;2004;2005]", "[2005:2003]", "natural_mortality: .*runs backwards"),
        ("info.inp", "ALL ALL ALL 1 0", "ALL ALL ALL 7 0", "pM has no entry 7"),
        ("options.inp", "TRAWL 0", "TRAWL 1", "the same averaging option"),
        ("toy.par", "# pLnC[1]:\n-1.0", "# pLnC[1]:", r"line \d+, pLnC \(1 values where 2"),
    ],
)
def test_faults_are_named(tmp_path, file, old, new, message):
    config = Toy().write(tmp_path)
    edit(tmp_path / file, old, new)
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        import_tcsam02(config, tmp_path / "out", tmp_path / file if "par" in file else None)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("copies", [0, 2], ids=["missing", "added"])
@pytest.mark.parametrize(
    ("file", "start", "block"),
    [
        ("POT.inp", "1 2004", "retained biomass of male"),
        ("NET.inp", "1 0 2007", "index sizes of male immature new"),
        ("TRAWL.inp", "2004 ", "effort"),
        ("growth.inp", "2003 ", "growth of males"),
        ("info.inp", "2 ON", "pGrA"),
        ("info.inp", "2 [2003", "natural_mortality"),
    ],
)
def test_a_row_missing_or_added_names_its_file_line_and_block(tmp_path, file, start, block, copies):
    config, path = Toy().write(tmp_path), tmp_path / file
    lines = path.read_text("utf-8").splitlines(keepends=True)
    place = next(n for n, line in enumerate(lines) if line.startswith(start))
    path.write_text("".join(lines[:place] + [lines[place]] * copies + lines[place + 1 :]), "utf-8")
    with pytest.raises(InputError, match=rf"{file}, line \d+, {block}") as error:
        read_inputs(config)
    assert 0 <= int(re.search(r"line (\d+)", str(error.value))[1]) - place <= len(YEARS)


WORDS = ["0", "-1", "1", "2", "7", "0.5", "1e9", "1e308", "-1e308", "1e-320", "nan", "999999999"]
WORDS += ["[1:99999]", "[]", "[-1]", "[1]", "ALL", "none", "TRUE", "LOG", "\x00", "é", "#", "."]


def mutated(text, rng):
    lines = text.split("\n")
    place, kind = rng.randrange(len(lines)), rng.random()
    if kind < 0.05:
        return text[: rng.randrange(len(text))]
    if kind < 0.2:
        lines[place : place + 1] = [lines[place]] * rng.choice([0, 2])
    else:
        words = lines[place].split() or [""]
        words[rng.randrange(len(words))] = rng.choice(WORDS if kind < 0.9 else text.split())
        lines[place] = " ".join(words)
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", variants.VARIANTS[1:3], ids=lambda make: make.__name__)
def test_fuzzed_files_import_or_give_a_plain_error(tmp_path, make, runs=70, seed=1):
    config, rng, refused = make().write(tmp_path / "in"), random.Random(seed), 0
    files = [*sorted(config.parent.iterdir()), *[config.parent / "info.inp"] * 6]
    for run in range(runs):
        path, out = rng.choice(files), tmp_path / f"out{run}"
        text = path.read_text("utf-8")
        path.write_text(mutated(text, rng), encoding="utf-8")
        try:
            import_tcsam02(config, out, path if path.suffix == ".par" else None)
        except InputError as error:
            refused += 1
            assert str(config.parent) in str(error)
            assert not out.exists()
        path.write_text(text, encoding="utf-8")
    assert runs / 3 < refused < runs


def test_the_command_imports_once_and_never_overwrites(tmp_path):
    config = Toy().write(tmp_path / "in")
    command = [sys.executable, "-m", "crabsafe", "import", "tcsam02", config, "--out", "stock"]
    first, again = (subprocess.run(command, cwd=tmp_path, capture_output=True) for _ in range(2))
    assert (first.returncode, again.returncode) == (0, 1)
    assert b"already exists" in again.stderr and b"Traceback" not in again.stderr
    assessment = Folder(tmp_path / "stock").assessment
    assert list(assessment.models) == ["base"]
    assert assessment.analyses.jitter.runs == 200
