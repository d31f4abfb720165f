"""R's data files (RDS and RData). A large one is slow to parse, so it is kept as Parquet."""

import hashlib
import os
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crabsafe.files.header import plain_name
from crabsafe.schema.errors import InputError

_MARKS = (b"X\n\0\0\0", b"A\n2\n", b"A\n3\n", b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n")
CACHE_FROM_BYTES = 2**20
_CONFIDENTIAL = {"adfg", "vessel_id"}
"""A file with one of these columns is never copied to the cache."""


def is_r_data(raw: bytes) -> bool:
    """Whether these decompressed bytes come from R's `saveRDS` or `save`."""
    return raw.startswith(_MARKS)


def _cache_folder(raw: bytes) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    root = Path(home or os.path.expanduser("~/.cache"))  # noqa: PTH111 (never raises)
    return root / "crabsafe" / "rdata-1" / hashlib.sha256(raw).hexdigest()


def _frames(item: Any, name: str) -> dict[str, pd.DataFrame]:
    if isinstance(item, pd.DataFrame):
        return {name: item}
    parts = item.items() if isinstance(item, dict) else []
    return {key: frame for n, part in parts for key, frame in _frames(part, str(n)).items()}


def _parse(path: Path, raw: bytes) -> dict[str, pd.DataFrame]:
    import rdata

    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            item = rdata.conversion.convert(rdata.parser.parse_data(raw), classes)
    except Exception:  # rdata raises whatever a damaged stream leads it into.
        raise InputError(f"{path}: is R data that cannot be read. Save it as CSV.") from None
    return _frames(item, "table")


def _keep(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    """A cache that cannot be written only costs time."""
    partial = folder.with_name(f"{folder.name}.{os.getpid()}.partial")
    try:
        partial.mkdir(mode=0o700, parents=True)
        for name, frame in tables.items():
            file = partial / f"{quote(name, safe='')}.parquet"
            frame.rename(columns=str).to_parquet(file, index=False)
        partial.rename(folder)
    except (OSError, ValueError, pa.ArrowException):
        shutil.rmtree(partial, ignore_errors=True)


def _kept(folder: Path, wanted: Callable[[str], bool]) -> dict[str, pd.DataFrame]:
    try:
        return {
            unquote(file.stem): pd.read_parquet(
                file, columns=list(filter(wanted, pq.read_schema(file).names))
            )
            for file in sorted(folder.glob("*.parquet"))
        }
    except (OSError, pa.ArrowException):
        shutil.rmtree(folder, ignore_errors=True)
        return {}


def read_r_tables(path: Path, raw: bytes, wanted: Callable[[str], bool]) -> dict[str, pd.DataFrame]:
    """Every data frame in the file, by name, with its `wanted` columns."""
    folder = _cache_folder(raw) if len(raw) >= CACHE_FROM_BYTES else None
    tables = _kept(folder, wanted) if folder else {}
    if not tables:
        tables = _parse(path, raw)
        names = {plain_name(name) for frame in tables.values() for name in frame}
        if folder and not names & _CONFIDENTIAL:
            _keep(tables, folder)
    return {
        name: frame.loc[:, [wanted(c) for c in frame]].set_axis(pd.RangeIndex(1, len(frame) + 1))
        for name, frame in tables.items()
    }
