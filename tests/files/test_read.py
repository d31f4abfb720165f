"""Files as people save them give the same table as a clean one, or a message with the cause."""

import bz2
import gzip
import lzma
import zipfile
from io import StringIO

import numpy as np
import pandas as pd
import pytest
import rdata

from crabsafe.files import read, rfile, unpack
from crabsafe.files.dates import crab_year, dates
from crabsafe.files.layout import read_layout
from crabsafe.files.read import read_file
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import Column

LAYOUT = (
    Column("name", "text", "", True),
    Column("year", "integer", "", True),
    Column("sex", "text", "", default="all", choices=("all", "male")),
    Column("value", "number", "", minimum=0),
    Column("use", "flag", "", default=True),
)
CLEAN = "name,year,sex,value,use\nPeña,2019,male,1234.5,true\nPot,2020,all,,false\n"
FRAME = pd.read_csv(StringIO(CLEAN))
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def parse(tmp_path):
    def parse(content, layout=LAYOUT):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_layout(path, layout, "table")

    return parse


def assert_clean(frame):
    assert frame.fillna({"value": -1}).to_numpy().tolist() == [
        ["Peña", 2019, "male", 1234.5, True],
        ["Pot", 2020, "all", -1, False],
    ]


VARIANTS = {
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{packer.__name__: packer.compress(CLEAN.encode()) for packer in (gzip, bz2, lzma)},
    **{f"lines end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    **{f"missing {m}": CLEAN.replace(",,", f",{m},") for m in ("NA", "#N/A", "null", ".", "NaN")},
    **{f"year {y}": CLEAN.replace("2019", y) for y in ("2019/20", "2019-2020", "2019.0")},
    **{f"number {n}": CLEAN.replace("1234.5", n) for n in ('"1,234.5"', "1 234.5", "1.2345E+03")},
    "two encodings": CLEAN.encode() + "# é\n".encode("cp1252"),
    "accents apart": CLEAN.replace("ñ", "n\u0303"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": "sep=;\n" + EUROPEAN,
    "thousands with points": EUROPEAN.replace("1234", "1.234"),
    "case and spaces": CLEAN.replace("name,year", " Name , YEAR").replace(",male,", ", MALE ,"),
    "spaces before quotes": CLEAN.replace(",male", ', "male"'),
    "titles": 'Catch, by year\n"Run on 1/2/2020",,,\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\nPot", "\n\n,,,,\n  \nPot") + "\n\n\x1a",
    "blank column": CLEAN.replace("\n", ", \n"),
    "trailing delimiters": CLEAN.replace("true", "true,,"),
    "row names": FRAME.to_csv(),
    "repeated column": pd.concat([FRAME, FRAME["value"]], axis=1).to_csv(index=False),
    "notes": FRAME.assign(Notes="a, b\nc").to_csv(index=False),
    "flags": CLEAN.replace("true", "Y").replace("false", "0").rstrip(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_text_variants(parse, variant):
    assert_clean(parse(VARIANTS[variant]))


def write_workbook(path):
    with pd.ExcelWriter(path, engine="openpyxl") as book:
        pd.DataFrame({"About": ["year by year"]}).to_excel(book, sheet_name="Notes")
        FRAME.to_excel(book, sheet_name="Data", startrow=3, startcol=1, index=False)


def write_zip(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("table.csv", CLEAN)


R_FRAME = FRAME.astype({"name": "string[python]", "sex": "category"})
WRITERS = {
    "xlsx": write_workbook,
    "zip": write_zip,
    "parquet": lambda path: FRAME.astype({"sex": "category"}).set_axis([5, 3]).to_parquet(path),
    "rds": lambda path: rdata.write_rds(path, R_FRAME),
    "rda": lambda path: rdata.write_rda(path, {"other": R_FRAME[["year"]], "mine": R_FRAME}),
}


@pytest.mark.parametrize("form", WRITERS)
def test_other_formats_whatever_their_name(tmp_path, parse, form):
    WRITERS[form](path := tmp_path / f"a.{form}")
    assert_clean(parse(path.read_bytes()))
    with pytest.raises(InputError, match="table.csv: "):
        parse(path.read_bytes()[:-40])


def test_a_name_has_one_spelling(parse):
    names = parse("name,year\nPot A,1\nPOT\u00a0a,2\nNone,3\n")["name"]
    assert names.tolist() == ["Pot A", "Pot A", "None"]


def test_numbers_are_exact(parse):
    values = np.random.default_rng(0).lognormal(0, 30, 2000).tolist()
    text = "name,year,value\n" + "".join(f"a,1,{value!r}\n" for value in values)
    for content in (text, text.replace(",", ";").replace(".", ",")):
        assert parse(content)["value"].tolist() == values


def test_all_faults_come_together_with_their_rows(parse):
    text = "Title\nname,year,sex,valeu,value\na,2019/21,mole,,-1\n\n,2020.5,male,,inf\n"
    with pytest.raises(InputError) as error:
        parse(text)
    for fault in (
        "unknown column 'valeu'. Did you mean 'value'?",
        "row 3: year: '2019/21' is not one crab year",
        "row 3: sex: 'mole' is not known. Did you mean 'male'?",
        "row 3: value: -1 is below 0",
        "row 5: name is missing",
        "row 5: year: '2020.5' is not a whole number",
        "row 5: value: 'inf' is not a number",
    ):
        assert fault in str(error.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name\tyear\tvalue\na\t1\t1,234\n", "ambiguous"),
        ("name;year;value\na;1;1.234\n", "ambiguous"),
        ("name;year;value\na;1;1,5\nb;1;2.5\nc;1;3,5\n", "row 3.*decimal mark"),
        ("name,year,value\na,1,1,234.5\n", "header has 3 cells, but row 2 has 4"),
        (CLEAN[:-9], "row 3 has 3"),
        (CLEAN.replace("Pot", '"Pot'), "row 3: a quotation mark is never closed"),
        (CLEAN.replace("2019", "2011-12-01"), "is a date"),
        ("name,year,value,Value\na,1,1,2\n", "two columns are named 'Value'"),
        ("name,value\na,1\n", "has no column 'year'"),
        ("1,2,3\n", "has no header"),
        (" \n", "is empty"),
        (bytes(range(256)), "not a table in a known format"),
        (b"\xd0\xcf\x11\xe0 and so on", "Save it as .xlsx"),
    ],
)
def test_what_cannot_be_read_names_its_cause(parse, content, message):
    with pytest.raises(InputError, match=message):
        parse(content)


def test_size_limits(tmp_path, monkeypatch):
    path, text = tmp_path / "big.csv", b"a\n" + b"1\n" * unpack.MB
    for content, message in ((text, "1 MB. Split"), (gzip.compress(text), "once decompressed")):
        path.write_bytes(content)
        with pytest.raises(InputError, match=message):
            read_file(path, limit=unpack.MB)
    monkeypatch.setattr(unpack, "_RATIO_FROM", unpack.MB)
    with pytest.raises(InputError, match="500-fold"):
        read_file(path)
    monkeypatch.setattr(read, "MAX_ROWS", 1)
    for write in (FRAME.to_parquet, FRAME.to_csv):
        write(path)
        with pytest.raises(InputError, match="limit of 1 rows"):
            read_file(path)


@pytest.mark.parametrize(("column", "cached"), [("vessel", True), ("ADFG", False)])
def test_r_data_is_parsed_once_unless_confidential(tmp_path, monkeypatch, column, cached):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(rfile, "CACHE_FROM_BYTES", 0)
    parses, parse = [], rfile._parse
    monkeypatch.setattr(rfile, "_parse", lambda *given: parses.append(1) or parse(*given))
    rdata.write_rds(
        tmp_path / "a.rds", {"haul": R_FRAME.assign(**{column: 1.0}), "crab": R_FRAME[["year"]]}
    )
    first, again = (read_file(tmp_path / "a.rds", table="hauls") for _ in range(2))
    assert first.to_csv() == again.to_csv() and first.shape == (2, 6)
    assert len(parses) == 2 - cached


@pytest.mark.parametrize(
    "text",
    ["06072008", "6072008", "07-JUN-08", "6/7/2008", "06/07/08 1:30 PM", "2008-06-07T12:00:00Z"]
    + ["20080607", "07.06.2008", "June 7, 2008", "7 Jun 2008", "2008/06/07", "39606"],
)
def test_dates(text):
    days, faults = dates(pd.Series([text, "9/9/9999", "NA"]))
    assert faults.empty and days[0] == pd.Timestamp(2008, 6, 7) and days[1:].isna().all()
    assert crab_year(days)[0] == 2007


def test_the_order_of_day_and_month():
    assert dates(pd.Series(["7/6/2008", "25/6/2008"]))[0][0].month == 6
    assert "day or its month first" in dates(pd.Series(["7/6/2008"]), ";")[1][0]
    assert list(dates(pd.Series(["6/25/2008", "6/26/2008", "25/6/2008", "soon"]))[1].index) == [
        2,
        3,
    ]
