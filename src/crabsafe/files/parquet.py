"""Results as Parquet, with provenance. The same inputs always give the same bytes."""

import hashlib
import json
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crabsafe import __version__
from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.errors import InputError

SUMMARY = "summary.json"
_KEY = b"crabsafe"


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _checksums(inputs: Iterable[Path]) -> dict[str, str]:
    """By file name alone, so that the project's place on disk leaves no trace."""
    files = [f for p in map(Path, inputs) for f in (p.glob("[!.]*") if p.is_dir() else [p])]
    found: dict[str, str] = {}
    for name, digest in sorted({(f.name, checksum(f)) for f in files if not f.is_dir()}):
        found[f"{name} ({digest[:8]})" if name in found else name] = digest
    return found


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that becomes `path` only if the block ends well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _plain(column: pd.Series) -> pa.Array:
    array = pa.table({"x": pa.array(column, from_pandas=True)})["x"]
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_large_string(array.type) or pa.types.is_null(array.type):
        array = array.cast(pa.string())
    return array.combine_chunks()


def _write(
    path: Path, frame: pd.DataFrame, inputs: dict[str, str], units: dict[str, str] | None
) -> None:
    about = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "units": {name: unit for name, unit in (units or {}).items() if name in frame},
        "inputs": inputs,
    }
    if "unit" in frame:
        about["row_units"] = sorted(map(str, frame["unit"].dropna().unique()))
    table = pa.table({str(name): _plain(frame[name]) for name in frame})
    table = table.replace_schema_metadata({_KEY: json.dumps(about, sort_keys=True)})
    with replacing(path) as partial:
        pq.write_table(table, partial, compression="snappy")


def write_table(
    path: Path, frame: pd.DataFrame, inputs: Iterable[Path], units: dict[str, str] | None = None
) -> None:
    """Write one table. `units` gives the unit of each column that has a single one."""
    _write(Path(path), frame, _checksums(inputs), units)


def provenance(path: Path) -> dict[str, Any]:
    """A table's format and package versions, units and inputs; empty if it is not crabsafe's."""
    try:
        return json.loads((pq.read_schema(path).metadata or {}).get(_KEY, b"{}"))
    except (OSError, ValueError):
        return {}


def check_version(about: dict[str, Any], path: Path) -> None:
    """Refuse a file from a later crabsafe."""
    version = about.get("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this crabsafe reads up to "
            f"{FORMAT_VERSION}. Upgrade crabsafe, or build the results again."
        )


def read_table(path: Path) -> pd.DataFrame:
    """A table as written. Whole numbers and flags with gaps get pandas' nullable types."""
    try:
        with pq.ParquetFile(path) as file:
            table = file.read(use_threads=False)
    except (OSError, pa.ArrowException):
        state = "is not a whole Parquet file" if Path(path).exists() else "does not exist"
        raise InputError(f"{path}: {state}. Run the step that writes it again.") from None
    check_version(provenance(path), path)
    frame = table.to_pandas(use_threads=False)
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.null_count and pa.types.is_integer(column.type):
            frame[name] = frame[name].astype("Int64")
        elif column.null_count and pa.types.is_boolean(column.type):
            frame[name] = frame[name].astype("boolean")
    return frame


def _strict(item: Any) -> Any:
    """`item` in JSON's own types, with null for what is not a finite number."""
    if isinstance(item, dict):
        return {str(key): _strict(value) for key, value in item.items()}
    if isinstance(item, np.generic) or hasattr(item, "tolist"):
        return _strict(item.tolist())
    if isinstance(item, list | tuple):
        return [_strict(value) for value in item]
    return None if item is pd.NA or (isinstance(item, float) and not math.isfinite(item)) else item


def _read_summary(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return summary if isinstance(summary, dict) else {}


def _refuse_to_overwrite(folder: Path, targets: list[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder for the results.")
    summary = folder / SUMMARY
    theirs = [path for path in targets if path.is_file() and path.stat().st_size]
    theirs = [path for path in theirs if not provenance(path)]
    if (keys := _read_summary(summary)) and "format_version" not in keys:
        theirs.append(summary)
    if theirs:
        raise InputError(
            f"{theirs[0]}: was not written by crabsafe and would be overwritten. "
            "Move it, or name another folder for the results."
        )


def write_results(
    folder: Path,
    tables: dict[str, pd.DataFrame],
    summary: dict[str, Any] | None,
    inputs: Iterable[Path],
    units: dict[str, str] | None = None,
) -> None:
    """Replace a folder's results. `summary.json` comes last, and marks them as finished."""
    folder, inputs = Path(folder), [Path(path) for path in inputs]
    targets = [folder / f"{name}.parquet" for name in tables]
    _refuse_to_overwrite(folder, targets)
    checksums = _checksums(inputs)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / SUMMARY).unlink(missing_ok=True)
    for path, frame in zip(targets, tables.values(), strict=True):
        _write(path, frame, checksums, units)
    keep = {path.resolve() for path in targets + inputs}
    for path in folder.glob("*.parquet"):
        if path.resolve() not in keep and path.is_file() and provenance(path):
            path.unlink()
    if summary is not None:
        # Snakemake judges a step by its summary, which must therefore change when a table does.
        digest = hashlib.sha256("".join(map(checksum, sorted(targets))).encode()).hexdigest()
        keys = _strict({"format_version": FORMAT_VERSION, **summary, "checksum": digest})
        text = json.dumps(keys, indent=2, allow_nan=False, ensure_ascii=False) + "\n"
        with replacing(folder / SUMMARY) as partial:
            partial.write_text(text, encoding="utf-8", newline="\n")


def read_results(folder: Path) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables and summary of a finished step."""
    folder = Path(folder)
    summary = _read_summary(folder / SUMMARY)
    if not summary:
        raise InputError(
            f"{folder}: has no readable {SUMMARY}, so its step did not finish. Run it again."
        )
    check_version(summary, folder / SUMMARY)
    summary.pop("checksum", None)
    paths = sorted(folder.glob("[!.]*.parquet"))
    return {path.stem: read_table(path) for path in paths}, summary
