"""Layouts, and what the reader says of damaged files."""

import random
import re
from pathlib import Path

import pytest

from crabsafe.convert.gmacs.importer import translate_folder
from crabsafe.convert.gmacs.read import read_inputs
from crabsafe.convert.tokens import MAX_TOKENS, Tokens
from crabsafe.schema.errors import InputError


def rewrite(folder, name, *substitutions):
    text = (folder / name).read_text(encoding="utf-8")
    for pattern, new in substitutions:
        text, count = re.subn(pattern, new, text, flags=re.MULTILINE)
        assert count, pattern
    (folder / name).write_text(text, encoding="utf-8")


def in_layout(folder, version):
    """Turn the made-up files, which are for 2.20.34, into another version's."""
    if version < 34:
        rewrite(folder, "gmacs.dat", ("0 0 0.1", "0 0.1"))
    if version <= 32:
        rewrite(folder, "toy.ctl", ("^0 # shared growth", ""))
    if version < 32:
        core = r"^(\S+ \S+ \S+) (\S+ \S+ \S+) (\S+) .{15} # (log|recruit|female s|ste|auto|init)"
        rewrite(folder, "toy.ctl", ("^0 # covariate tr.*", ""), ("# female scale\n115", "\n115"))
        rewrite(folder, "toy.ctl", (core, r"\1 \3 \2 # "))
    if version < 29:
        swapped = [("^2 6 3", "2 5 3"), ("^2 5 5", "2 6 6"), ("^5 5 5", "6 6 6")]
        rewrite(folder, "toy.ctl", ("^0 # recruit sizes", ""), *swapped)
        rewrite(folder, "toy.dat", ("^999$", ""))
    if version < 27:
        rewrite(folder, "toy.dat", (r"^([12] 200\d( \S+){8}) [12]$", r"\1"))
    if version >= 35:
        rewrite(folder, "toy.dat", ("(# catch format)", r"\1\n0"), ("^(0 # covariate f)", r"0\n\1"))
    return folder


@pytest.mark.parametrize(
    ("version", "assumed"), [(22, 22), (28, 28), (31, 29), (32, 32), (33, 33), (37, 37)]
)
def test_every_layout_gives_the_same_model(toy, version, assumed):
    standard = {"0 # recruit sizes": "1 # recruit sizes"} if version == 28 else {}
    reference, expected = translate_folder(toy(standard))
    draft, model = translate_folder(in_layout(toy(), version))
    assert f"Assumed GMACS 2.20.{assumed}" in draft.notes[0]
    if version == 28:
        for rule in expected["recruitment"]["sizes"]:
            del rule["tails"]
    assert model == expected
    assert draft.rows == reference.rows


def test_the_labelled_format_gives_the_same_tables(toy):
    folder = toy()
    words = "undetermined undetermined"
    rewrite(
        folder,
        "toy.dat",
        ("^0 # (catch|index|composition) format", "1"),
        (r"^5 4 6$|^5 7 7$|^4 4 3$|^1 2\n19$|^999$", ""),
        ("# retained males", f"BIOMASS RETAINED Pot male {words} 5"),
        ("# discarded females", f"abundance discard Pot FEMALES {words} 4"),
        ("# trawl bycatch", f"biomass total Trawl undetermined {words} 6"),
        (r"^(\d{4} \d) \d \d (\S+ \S+) \d \d (\S+ \S+ 0\.(?:25|8))$", r"\1 \2 \3"),
        ("^(1999 2 1 1 1)", rf"retained Pot male {words} 5 4\n\1"),
        ("^(2000 1 3 1 0)", rf"total Survey male {words} 7 4\n\1"),
        ("^(2000 1 3 2 0)", rf"total Survey female {words} 7 4\n\1"),
        (r"^(\d{4} 1 3 2 0 0 0 .*)", r"\1 77"),
        (r"^(\d{4} \d) \d \d \d 0 0 ([234]0 )", r"\1 \2"),
        (r"^1 200\d 1 3 2 .*\n", ""),
        ("^(1 2000 1 3 1)", rf"biomass sel Survey male {words} 7\n\1"),
        ("^(2 2000 2 1 1)", rf"abundance sel+ret Pot male {words} 5\n\1"),
        (r"^([12] 200\d \d) \d \d \d (.*) \d$", r"\1 \2"),
    )
    numeric, labelled = (read_inputs(f)[0].data for f in (toy(), folder))
    numeric.indices = [row for row in numeric.indices if row.sex == 1]

    def rows(data):
        tables = [*data.catch, data.indices, *data.compositions]
        return [[row[:-1] for row in table] for table in tables]

    assert rows(labelled) == rows(numeric)
    assert labelled.index_kinds == [1, 2]


def test_the_stated_version_settles_what_layout_cannot(toy):
    folder = in_layout(toy(), 31)
    for version, mean in (("2.20.29", None), ("2.20.31", "-log(2)"), ("2.20.34", None)):
        _, model = translate_folder(folder, version)
        assert model["recruitment"]["total"]["deviations"].get("mean") == mean
    folder = in_layout(toy(), 22)
    totals = {}
    for version in ("2.20.19", "2.20.20", "2.20.22"):
        draft, model = translate_folder(folder, version)
        rows = draft.tables()["compositions"].query("fleet == 'Survey' and year == 2000")
        totals[version] = rows.groupby("sex").value.sum().to_dict()
        assert model["observations"]["growth"].get("weight", 1) == (version == "2.20.22")
    assert totals["2.20.19"] == pytest.approx({"male": 30, "female": 20})
    assert totals["2.20.20"]["male"] > 30 * 70


def test_a_report_beside_the_inputs_names_the_version(toy):
    folder = in_layout(toy(), 22)
    (folder / "Gmacsall.out").write_text("## GMACS Version 2.20.17; ** AEP", encoding="utf-8")
    assert read_inputs(folder)[0].version == 17


@pytest.mark.parametrize(
    ("version", "message"),
    [
        ("2.20.16", "layout of GMACS 2.20.32b to 2.20.34, not of"),
        ("3.00", "'3.00' is not supported"),
    ],
)
def test_a_version_that_cannot_be_right_is_refused(toy, version, message):
    with pytest.raises(InputError, match=message):
        read_inputs(toy(), version)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (("(# catch format\n)0", r"\g<1>1"), "TCSAM02 option for effort"),
        (("^0\n(0 # covariate f)", r"1\n\1"), "maturity ogive data"),
    ],
)
def test_new_options_without_public_output_are_refused(toy, change, name):
    folder = in_layout(toy(), 37)
    rewrite(folder, "toy.dat", change)
    with pytest.raises(InputError, match=name):
        read_inputs(folder)


def test_an_unchecked_change_of_meaning_needs_the_version_stated(toy):
    folder = in_layout(toy({"1 2 2 # predictions": "1 1 1"}), 37)
    with pytest.raises(InputError, match="weighted by F"):
        translate_folder(folder)
    draft, model = translate_folder(folder, "2.20.37")
    assert any(note.startswith("UNCHECKED") for note in draft.notes)
    assert model["observations"]["series"]["Survey_total_sizes"]["weight_by_rate"]


@pytest.mark.parametrize("copies", [0, 2], ids=["missing", "added"])
@pytest.mark.parametrize(
    ("name", "start", "block", "lines"),
    [
        ("toy.dat", "2001 2 1 1 280", "catch", (20, 39)),
        ("toy.dat", "1 2003 1 3 2", "indices", (42, 62)),
        ("toy.dat", "2002 1 3 1 0 0 0", "size compositions", (66, 86)),
        ("toy.dat", "92 1 15.1", "growth data", (87, 92)),
        ("toy.ctl", "3 # initial condition", "general controls", (7, 27)),
        ("toy.ctl", "0.2 -5 5", "core parameters", (26, 44)),
        ("toy.ctl", "0.25 0.5 0.8", "weight and maturity at size", (44, 51)),
        ("toy.ctl", "20 5 40", "growth parameters", (56, 65)),
        ("toy.ctl", "0.4 -2 2", "natural mortality", (64, 70)),
        ("toy.ctl", "65 30 120", "selectivity and retention parameters", (88, 98)),
        ("toy.ctl", "0.02 1 0.5 20", "fishing mortality", (105, 109)),
    ],
)
def test_a_row_missing_or_added_names_the_file_line_and_block(
    toy, name, start, block, lines, copies
):
    folder = toy()
    rewrite(folder, name, (rf"^({re.escape(start)}.*\n)", r"\1" * copies))
    with pytest.raises(InputError) as raised:
        read_inputs(folder)
    line, named = re.search(rf"{name}, line (\d+), ([^:]+):", str(raised.value)).groups()
    assert named == block
    assert lines[0] <= int(line) <= lines[1]


def test_line_ends_encodings_and_case_do_not_matter(toy):
    folder = toy()
    text = (folder / "toy.dat").read_text(encoding="utf-8").replace("0.05 1", ".05\t1")
    (folder / "toy.dat").unlink()
    (folder / "TOY.DAT").write_bytes(f"# año\n{text}".replace("\n", "\t\r\n").encode("cp1252"))
    control = Tokens(folder / "toy.ctl")
    (folder / "toy.ctl").write_text(" ".join(control.words(control.left, "all")), encoding="utf-8")
    assert translate_folder(folder)[1] == translate_folder(toy())[1]


def test_counts_and_sizes_are_checked_before_anything_is_allocated():
    with pytest.raises(InputError, match="rows = 1000000 needs 11000000 more values, and 2 are"):
        Tokens(Path("x"), "1000000 1 2").count("rows", 11)
    with pytest.raises(InputError, match="over the limit"):
        Tokens(Path("x"), "1 " * (MAX_TOKENS + 1))


NASTY = ["0", "1", "2", "3", "5", "12", "-1", "-3", "0.5", "999", "2003", "9999", "100000"]
NASTY += ["1e9", "1e308", "1e-300", "1e999", "nan", "abc", "#", "é"]


def mutate(rng, text):
    lines = text.split("\n")
    i = rng.randrange(len(lines))
    words = lines[i].partition("#")[0].split() or [""]
    j = rng.randrange(len(words))
    kind = rng.random()
    if kind < 0.8:
        words[j : j + (kind < 0.75)] = [rng.choice(NASTY)] * (kind < 0.7 or kind > 0.75)
        lines[i] = " ".join(words)
    elif kind < 0.95:
        lines[i : i + 1] = lines[i : i + 1] * rng.choice([0, 2])
    else:
        lines = lines[:i]
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
def test_mutated_files_import_or_get_a_plain_error(toy):
    folder, rng, refused = toy(), random.Random(1), 0
    names = ["gmacs.dat", "toy.prj", *["toy.dat"] * 4, *["toy.ctl"] * 8]
    for _ in range(400):
        path = folder / rng.choice(names)
        text = path.read_text(encoding="utf-8")
        path.write_text(mutate(rng, text), encoding="utf-8")
        try:
            translate_folder(folder)
        except InputError as error:
            refused += 1
            assert re.search(r"(toy|gmacs)\.(dat|ctl|prj)", str(error))
        path.write_text(text, encoding="utf-8")
    assert 130 < refused < 370
