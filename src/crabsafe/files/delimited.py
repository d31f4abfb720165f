"""CSV, TSV and their relatives, read as text."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from crabsafe.files.header import MAX_COLUMNS, MAX_TITLE_LINES, find_header
from crabsafe.files.text import detect_encoding
from crabsafe.schema.errors import InputError

_DELIMITERS = ",;\t|"
_LINE_END = re.compile(rb"\r\r\n|\r\n|\r|\n")
_HEAD_BYTES = 2**20


def _as_cp1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("crabsafe-cp1252", _as_cp1252)


def _as_utf8(path: Path, raw: bytes) -> bytes:
    encoding = "utf-8" if raw.isascii() and 0 not in raw[:400] else detect_encoding(raw)
    if encoding == "cp1252":
        # Two programs may have edited it, so whatever is valid UTF-8 is taken as that.
        raw = raw.decode(errors="crabsafe-cp1252").encode()
    elif encoding != "utf-8":
        raw = raw.decode(encoding, errors="replace").encode()
    # DOS programs end a file with Ctrl-Z, and some copies are padded with NULs.
    raw = raw.rstrip(b"\x1a\x00") if raw.endswith((b"\x1a", b"\x00")) else raw
    if 0 in raw:
        raise InputError(
            f"{path}: is not a table in a known format. Save it as CSV, .xlsx, Parquet or RDS."
        )
    return raw.replace(b"\r\r\n", b"\n") if b"\r\r\n" in raw[:_HEAD_BYTES] else raw


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _header(raw: bytes, names: Collection[str]) -> tuple[str, list[str], int, int]:
    """The delimiter, the header's cells, its line number and the offset of the next line."""
    ends = [m.end() for m in islice(_LINE_END.finditer(raw, 0, _HEAD_BYTES), MAX_TITLE_LINES)]
    if len(ends) < MAX_TITLE_LINES and len(raw) <= _HEAD_BYTES:
        ends.append(len(raw))
    lines = [
        raw[a:b].decode(errors="replace").strip("\r\n")
        for a, b in zip([0, *ends], ends, strict=False)
    ]
    best: tuple[int, int, str] = (0, 0, ",")
    for delimiter in _DELIMITERS:
        rows = [_cells(line, delimiter) if delimiter in line else [line] for line in lines]
        place, score = find_header(rows, names)
        best = (score, place, delimiter) if score > best[0] else best
    score, place, delimiter = best
    if not score:
        return delimiter, [], 0, 0
    return delimiter, _cells(lines[place], delimiter), place + 1, ends[place]


def _quick(body: pa.Buffer, delimiter: str, width: int, places: list[int]) -> pd.DataFrame:
    names = [str(place) for place in range(width)]
    table = arrow_csv.read_csv(
        pa.BufferReader(body),
        arrow_csv.ReadOptions(column_names=names, use_threads=False),
        arrow_csv.ParseOptions(
            delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False
        ),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.large_string()),
            include_columns=[str(place) for place in places],
        ),
    )
    return table.to_pandas(use_threads=False)


def _careful(
    path: Path, body: bytes, delimiter: str, header: list[str], places: list[int], line: int
) -> pd.DataFrame:
    """For files whose rows differ in length, or that have spaces before their quotes."""
    width = max(place for place, name in enumerate(header) if name.strip()) + 1
    stream = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", errors="replace", newline="")
    rows: list[list[str]] = []
    ragged = []
    try:
        for cells in csv.reader(stream, delimiter=delimiter, skipinitialspace=True):
            short = len(cells) < width
            if short and (not "".join(cells).strip() or cells[0].startswith("#")):
                cells = []
            elif short or "".join(cells[len(header) :]).strip():
                ragged.append(f"row {line + len(rows) + 1} has {len(cells)}")
            rows.append([cells[place] if place < len(cells) else "" for place in places])
    except csv.Error:
        raise InputError(
            f"{path}, row {line + len(rows) + 1}: a quotation mark is never closed. Close it."
        ) from None
    if ragged:
        more = f" and {len(ragged) - 10} more rows differ" if len(ragged) > 10 else ""
        raise InputError(
            f"{path}: the header has {width} cells, but {', '.join(ragged[:10])}{more}. Look for "
            f"an unquoted {delimiter!r} or a stray quotation mark in a value, a note below the "
            "table, or a file that was cut short."
        )
    return pd.DataFrame(rows, columns=range(len(places)), dtype="str")


def read_delimited(
    path: Path, raw: bytes, names: Collection[str], wanted: Callable[[str], bool]
) -> pd.DataFrame:
    """The `wanted` columns under their own names, indexed by row number in the file."""
    raw = _as_utf8(path, raw)
    delimiter, header, line, start = _header(raw, names)
    if len(header) > MAX_COLUMNS:
        raise InputError(f"{path}: is over the limit of {MAX_COLUMNS} columns.")
    places = [place for place, name in enumerate(header) if wanted(name)]
    if not places:
        return pd.DataFrame()
    # Arrow would let an unclosed quote swallow the rest of the file.
    if raw.count(b'"', start) % 2 and re.search(
        rb'(^|[,;\t|\r\n])"[^"]*$', raw[raw.rfind(b'"') - 1 :]
    ):
        row = raw.count(b"\n", 0, raw.rfind(b'"')) + 1
        raise InputError(f"{path}, row {row}: a quotation mark is never closed. Close it.")
    frame = None
    if raw.find(f'{delimiter} "'.encode(), start, _HEAD_BYTES) < 0:
        try:
            frame = _quick(pa.py_buffer(raw).slice(start), delimiter, len(header), places)
        except pa.ArrowInvalid:
            frame = None
    if frame is None:
        frame = _careful(path, raw[start:], delimiter, header, places, line)
    frame.columns = pd.Index([header[place] for place in places])
    frame.index = pd.RangeIndex(line + 1, line + 1 + len(frame))
    frame.attrs["delimiter"] = delimiter
    return frame
