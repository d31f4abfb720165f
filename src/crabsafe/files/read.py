"""The one reader of tables: delimited text, Excel, Parquet and R data, compressed or not."""

import datetime
import warnings
from collections.abc import Callable, Collection
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from crabsafe.files.delimited import read_delimited
from crabsafe.files.header import MAX_COLUMNS, MAX_TITLE_LINES, find_header, plain_name
from crabsafe.files.parquet import check_version, provenance
from crabsafe.files.rfile import is_r_data, read_r_tables
from crabsafe.files.unpack import MAX_BYTES, check_size, is_workbook, unpack
from crabsafe.schema.errors import InputError

MAX_ROWS = 20_000_000
"""At the highest limit on bytes. A lower one lowers this in proportion."""
MAX_SHEET_CELLS = 30_000_000


def read_file(
    path: Path,
    names: Collection[str] = (),
    *,
    table: str | None = None,
    only: bool = False,
    limit: int = MAX_BYTES,
) -> pd.DataFrame:
    """A table with plain column names and no empty rows, indexed by row number in the file.

    Cells of text files and workbooks stay text, for `files.values` to interpret. `names` are the
    columns expected: they find the header below any title lines, and the right sheet or R object
    unless one is called `table`. With `only`, other columns are never loaded.
    """
    path, names = Path(path), {plain_name(name) for name in names}

    def wanted(name: str) -> bool:
        return plain_name(name) in names if only else bool(plain_name(name))

    raw = unpack(path, limit)
    if raw.startswith(b"PAR1"):
        frame = _read_parquet(path, raw, wanted, limit)
    elif is_r_data(raw):
        frame = _choose(path, read_r_tables(path, raw, wanted), names, table)
    elif is_workbook(raw):
        frame = _choose(path, _read_sheets(path, raw, names, wanted), names, table)
    elif raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or locked Excel workbook. Save it as .xlsx or CSV.")
    elif not raw or raw.isspace():
        raise InputError(f"{path}: is empty. Give it a header and rows, or remove it.")
    else:
        _check_rows(path, max(raw.count(b"\n"), raw.count(b"\r")), limit)
        frame = read_delimited(path, raw, names, wanted)
    if frame.columns.empty:
        expected = f" with columns such as {', '.join(sorted(names)[:12])}" if names else ""
        raise InputError(
            f"{path}: has no header{expected} in its first {MAX_TITLE_LINES} lines. Is it the "
            "right file, with commas, semicolons or tabs between its columns?"
        )
    return _tidy(path, frame)


def _check_rows(path: Path, rows: int, limit: int) -> None:
    if rows > (most := MAX_ROWS * limit // MAX_BYTES):
        raise InputError(f"{path}: is over the limit of {most:,} rows. Split it.")


def _read_parquet(
    path: Path, raw: bytes, wanted: Callable[[str], bool], limit: int
) -> pd.DataFrame:
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        about = file.metadata
        _check_rows(path, about.num_rows, limit)
        size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
        check_size(path, size, len(raw), limit)
        columns = [n for n in file.schema_arrow.names if wanted(n) and not n.startswith("__index")]
        frame = file.read(columns, use_threads=False).to_pandas(ignore_metadata=True)
    except (OSError, pa.ArrowException):
        raise InputError(f"{path}: is a damaged Parquet file. Copy or save it again.") from None
    check_version(provenance(path), path)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return "" if value is None else str(value)


def _read_sheets(
    path: Path, raw: bytes, names: Collection[str], wanted: Callable[[str], bool]
) -> dict[str, pd.DataFrame]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(BytesIO(raw), read_only=True, data_only=True)
            return {s.title: _read_sheet(path, s, names, wanted) for s in book.worksheets}
    except InputError:
        raise
    except Exception:  # openpyxl raises whatever its XML and zip readers do.
        raise InputError(f"{path}: is a damaged workbook. Save it again as .xlsx.") from None


def _read_sheet(
    path: Path, sheet: Any, names: Collection[str], wanted: Callable[[str], bool]
) -> pd.DataFrame:
    sheet.reset_dimensions()
    top = islice(sheet.values, MAX_TITLE_LINES)
    head = [[_cell_text(value) for value in row[:MAX_COLUMNS]] for row in top]
    line, score = find_header(head, names)
    if not score:
        return pd.DataFrame()
    places = [place for place, name in enumerate(head[line]) if wanted(name)]
    rows, cells = {}, 0
    for number, row in enumerate(islice(sheet.values, line + 1, None), line + 2):
        if (cells := cells + len(row) + 1) > MAX_SHEET_CELLS:
            raise InputError(f"{path}: is over the limit of {MAX_SHEET_CELLS:,} cells. Use CSV.")
        if row:
            rows[number] = [_cell_text(row[i]) if i < len(row) else "" for i in places]
    header = [head[line][place] for place in places]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype="str")


def _choose(
    path: Path, tables: dict[str, pd.DataFrame], names: Collection[str], table: str | None
) -> pd.DataFrame:
    """The sheet or R object that bears the table's name, or else has most of its columns."""
    tables = {name: frame for name, frame in tables.items() if len(frame.columns)}
    for name, frame in tables.items():
        if table and plain_name(name).rstrip("s") == plain_name(table).rstrip("s"):
            return frame
    scores = {n: len({*map(plain_name, frame.columns)} & {*names}) for n, frame in tables.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        remedy = f"Name the right one '{table}'" if table else "Keep only the right one"
        raise InputError(f"{path}: {' and '.join(best)} could each be the table. {remedy}.")
    return tables[best[0]] if best else pd.DataFrame()


def _tidy(path: Path, frame: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    filled = pd.Series(False, index=frame.index)
    for place, given in enumerate(frame.columns):
        name, column = plain_name(given), frame.iloc[:, place]
        if not pd.api.types.is_numeric_dtype(column):
            column = column.astype("str").str.strip().fillna("")
        present = column != "" if column.dtype == "str" else column.notna()
        filled |= present
        if name not in columns or (columns[name] == "").all():
            columns[name] = column
        elif present.any() and not column.equals(columns[name]):
            raise InputError(
                f"{path}: two columns are named '{given}' and they differ. Remove or rename one."
            )
    tidy = pd.DataFrame(columns, copy=False)
    tidy = tidy if filled.all() else tidy[filled]
    tidy.attrs = frame.attrs
    return tidy
