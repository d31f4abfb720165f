"""Results carry their provenance, and never look finished when they are not."""

import hashlib

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from crabsafe import __version__
from crabsafe.files import parquet
from crabsafe.files.parquet import provenance, read_results, read_table, write_results, write_table
from crabsafe.schema.errors import InputError

FRAME = pd.DataFrame(
    {
        "name": ["a", None],
        "sex": pd.Categorical(["male", "female"]),
        "year": pd.array([2001, None], "Int64"),
        "value": [0.1 + 0.2, np.nan],
        "none": None,
    },
    index=[7, 3],
)


def test_plain_types_and_provenance(tmp_path):
    (source := tmp_path / "in.csv").write_bytes(b"x")
    write_table(path := tmp_path / "a.parquet", FRAME, [source], {"value": "t", "other": "mm"})
    assert list(map(str, pq.read_schema(path).types)) == [
        "string",
        "string",
        "int64",
        "double",
        "string",
    ]
    assert provenance(path) == {
        "format_version": 1,
        "package_version": __version__,
        "units": {"value": "t"},
        "inputs": {"in.csv": hashlib.sha256(b"x").hexdigest()},
    }
    assert read_table(path).to_csv(index=False) == FRAME.to_csv(index=False)


def test_a_newer_format_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(parquet, "FORMAT_VERSION", 2)
        write_results(tmp_path, {"a": FRAME}, {}, [])
    for read in (lambda: read_table(tmp_path / "a.parquet"), lambda: read_results(tmp_path)):
        with pytest.raises(InputError, match="Upgrade crabsafe"):
            read()


def test_only_our_own_stale_tables_go(tmp_path):
    write_results(tmp_path, {"old": FRAME}, {}, [])
    write_results(tmp_path / "sub", {"old": FRAME}, {}, [])
    FRAME.to_parquet(tmp_path / "theirs.parquet")
    write_results(tmp_path, {"new": FRAME}, {"x": np.float64("nan"), "y": np.arange(2)}, [])
    assert {p.name for p in tmp_path.iterdir()} == {
        "new.parquet",
        "theirs.parquet",
        "summary.json",
        "sub",
    }
    assert "old" in read_results(tmp_path / "sub")[0]
    assert read_results(tmp_path)[1] == {"format_version": 1, "x": None, "y": [0, 1]}
    with pytest.raises(InputError, match="not written by crabsafe"):
        write_results(tmp_path, {"theirs": FRAME}, {}, [])


def test_the_summary_changes_with_any_table(tmp_path):
    summaries = []
    for value in (1, 2, 1):
        write_results(tmp_path, {"a": FRAME.assign(value=value)}, {"rows": 2}, [])
        summaries.append((tmp_path / "summary.json").read_bytes())
    assert summaries[0] == summaries[2] != summaries[1]


def test_a_failed_write_does_not_look_finished(tmp_path, monkeypatch):
    write_results(tmp_path, {"a": FRAME}, {}, [])

    def full_disk(table, path, **_):
        path.write_bytes(b"PAR1")
        raise OSError("No space left on device")

    monkeypatch.setattr(pq, "write_table", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_results(tmp_path, {"a": FRAME}, {}, [])
    assert [path.name for path in tmp_path.iterdir()] == ["a.parquet"]
    with pytest.raises(InputError, match="did not finish"):
        read_results(tmp_path)
