"""Joining extracted and supplied tables, and fetching pinned files."""

import hashlib
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from crabsafe.extract.assemble import assemble, write_assembled
from crabsafe.extract.prepare import prepare
from crabsafe.files.assemble import read_assembled
from crabsafe.files.config import Folder
from crabsafe.files.folder import yaml_text
from crabsafe.files.parquet import read_results
from crabsafe.schema.errors import InputError
from crabsafe.schema.extracted import EXTRACTED, SUMMARY

CATCH = "series,fleet,year,sex,type,quantity,value,unit,cv\n"
LANDINGS = "crab_year,fishery,tot_retained_wt\n2001,QO02,2000\n2002,QO03,3000\n"
SERIES = {"series": "kept", "type": "retained", "sex": "male"}


def catch(**values):
    rows = [
        f"kept,pot,{year[1:]},male,retained,biomass,{v},1000 t,0.1\n" for year, v in values.items()
    ]
    return CATCH + "".join(rows)


def assessment(path, files=None, **data):
    keys = {"format_version": 1, "title": "T", "units": {"biomass": "1000 t"}, "data": data}
    files = {"assessment.yaml": yaml_text(keys | {"models": {"base": None}}), **(files or {})}
    for name, text in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_text(text, encoding="utf-8")
    return Folder(path)


def pot(**keys):
    return {"pot": {"retained_catch": "raw\\landings.csv", "catch": [SERIES], **keys}}


def test_extracted_rows_replace_supplied_ones_only_on_request(tmp_path):
    files = {"raw/landings.csv": LANDINGS, "data/catch.csv": catch(y2000=1, y2001=2.5)}
    with pytest.raises(InputError, match="data/catch.csv, row 3 and extraction 'pot'"):
        assemble(assessment(tmp_path, files, fisheries=pot()))
    folder = assessment(tmp_path, files, fisheries=pot(replaces=True))
    tables = write_assembled(folder, tmp_path / "out")
    assert tables["catch"]["value"].tolist() == [1, 2, 3]
    changes = tables["changes"]
    assert changes[["year", "status"]].to_numpy().tolist() == [[2001, "revised"], [2002, "added"]]
    assert changes["change_percent"][0] == pytest.approx(-20)
    assert read_assembled(tmp_path / "out")["catch"].equals(assemble(folder)["catch"])


def test_changes_since_last_year_and_flags(tmp_path):
    sizes = "series,fleet,year,sample_size,size_lower,value\n" + "".join(
        f"s,pot,{year},10,{size},{{}}\n" for year in (2000, 2001) for size in (25, 30)
    )
    files = {
        "old/catch.csv": catch(y1999=1, y2000=1, y2001=2),
        "data/catch.csv": catch(y2000=1.0000001, y2001=3, y2002=4),
        "old/compositions.csv": sizes.format(1, 3, 1, 1),
        "data/compositions.csv": sizes.format(0.25, 0.75, 1, 4),
        "data/growth.csv": "series,size,increment\ng,26.3,73\ng,30,8\n",
        "data/indexes.csv": "a\n",
    }
    write_assembled(assessment(tmp_path, files, previous="old"), tmp_path / "out")
    tables, summary = read_results(tmp_path / "out")
    changes = tables["changes"].fillna({"year": 0})
    assert changes[["table", "year", "status"]].to_numpy().tolist() == [
        ["catch", 1999, "removed"],
        ["catch", 2001, "revised"],
        ["catch", 2002, "added"],
        ["compositions", 2001, "revised"],
        ["growth", 0, "added"],
    ]
    assert abs(changes["current"][3] - changes["previous"][3]) == pytest.approx(0.3)
    assert tables["flags"]["source"].tolist() == ["data/growth.csv, row 2", "data/indexes.csv"]
    assert "Did you mean 'indices'" in tables["flags"]["message"][1]
    assert all(list(tables[name]) == names.split() for name, (names, _) in EXTRACTED.items())
    assert set(summary) == {"format_version", *SUMMARY.split()}


def test_a_rebuild_elsewhere_gives_the_same_bytes(tmp_path):
    built = []
    for place in (tmp_path / "a", tmp_path / "b" / "c"):
        write_assembled(
            assessment(place, {"raw/landings.csv": LANDINGS}, fisheries=pot()), place / "out"
        )
        built.append({path.name: path.read_bytes() for path in (place / "out").iterdir()})
    assert built[0] == built[1]


def sha256(content):
    return hashlib.sha256(content).hexdigest()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A folder that is served on loopback, its address, and the requests that it has had."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("CRABSAFE_DOWNLOADS", raising=False)
    served, requests = tmp_path / "served", []
    served.mkdir()
    (served / "landings.csv").write_bytes(LANDINGS.encode())

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=served)) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield served, f"http://127.0.0.1:{http.server_port}", requests
        http.shutdown()


def test_a_pinned_file_is_downloaded_once_and_never_unasked(tmp_path, server):
    _, address, requests = server
    pin = {"url": f"{address}/landings.csv", "sha256": sha256(LANDINGS.encode())}
    fisheries = pot(retained_catch="generated/l.csv")
    folder = assessment(tmp_path / "a", downloads={"l.csv": pin}, fisheries=fisheries)
    with pytest.raises(InputError, match="crabsafe extract prepare"):
        assemble(folder)
    assert requests == []
    prepare(folder)
    prepare(folder)
    assert requests == ["/landings.csv"]
    assert assemble(folder)["catch"]["value"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("file", "message"), [("landings.csv", "pins 000"), ("gone.csv", "CRABSAFE_DOWNLOADS")]
)
def test_a_failed_download_leaves_nothing(tmp_path, server, file, message):
    pin = {"url": f"{server[1]}/{file}", "sha256": "0" * 63 + "a"}
    with pytest.raises(InputError, match=message):
        prepare(assessment(tmp_path / "a", downloads={"l.csv": pin}))
    assert [path.name for path in (tmp_path / "a" / "generated").iterdir()] == [".gitignore"]


@pytest.mark.parametrize("local", [False, True])
def test_an_archive_is_unpacked_or_its_files_are_found_locally(tmp_path, server, local):
    served, address, requests = server
    with zipfile.ZipFile(served / "all.zip", "w") as archive:
        archive.writestr("inputs/landings.csv", LANDINGS)
        archive.writestr("other.csv", "")
    pin = {"url": f"{address}/all.zip", "sha256": sha256((served / "all.zip").read_bytes())}
    pin["unpack"] = {"landings.csv": sha256(LANDINGS.encode())}
    folder = assessment(
        tmp_path / "a", downloads={"all.zip": pin}, local=str(tmp_path) if local else None
    )
    (path,) = prepare(folder)
    assert path.read_text(encoding="utf-8") == LANDINGS and not path.with_name("other.csv").exists()
    assert len(requests) == (not local)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"tables": {"indexes": "a.csv"}}, "Did you mean 'indices'"),
        ({"growth": {"../g": {"molts": "a.csv"}}}, "names a file or folder"),
        ({"surveys": {"s": {"specimens": "a.csv", "species": "lobster"}}}, "unknown species"),
        ({"studies": {"s": {"records": "a.csv", "survey": "nmfs"}}}, "no survey 'nmfs'"),
        ({"fisheries": pot(bins={"first": 25, "last": 33})}, "whole widths"),
        ({"fisheries": pot()}, "landings.csv: does not exist"),
    ],
)
def test_config_faults(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        assemble(assessment(tmp_path, **data))
