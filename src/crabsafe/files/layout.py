"""Reading a table against its layout, with every fault reported together."""

import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import pandas as pd

from crabsafe.files import values
from crabsafe.files.header import plain_name
from crabsafe.files.read import read_file
from crabsafe.files.unpack import MB
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.tables import ALL, Column

MAX_TABLE_BYTES = 256 * MB
DTYPES = {"text": "str", "integer": "Int64", "number": "float64", "flag": "bool"}
_NOTES = ("source", "note", "notes", "comment", "comments")
_SHOWN = 12


def list_rows(rows: Sequence[int] | pd.Index) -> str:
    """`row 4`, or `rows 4, 7 and 20 more`."""
    more = f" and {len(rows) - _SHOWN} more" if len(rows) > _SHOWN else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:_SHOWN]))}{more}"


class Faults:
    """What is wrong with one file."""

    def __init__(self, where: object) -> None:
        self.where = where
        self.lines: list[str] = []

    def add(self, message: str, rows: pd.Index | None = None) -> None:
        """Note a fault of the whole file, or of `rows` if there are any."""
        if rows is None:
            self.lines.append(f"{self.where}: {message}")
        elif len(rows):
            self.lines.append(f"{self.where}, {list_rows(rows)}: {message}")

    def add_cells(self, column: str, messages: pd.Series) -> None:
        """Note the faults that a reader of `files.values` found in a column."""
        distinct = messages.unique()
        for message in distinct[:_SHOWN]:
            self.add(f"{column}: {message}", messages.index[messages == message])
        rest = messages.index[~messages.isin(distinct[:_SHOWN])]
        self.add(f"{column}: more values cannot be read.", rest)

    def check(self) -> None:
        """Raise them all, if there are any."""
        if self.lines:
            raise InputError("\n".join(self.lines))


def _words(cells: pd.Series, column: Column) -> values.Parsed:
    spellings: dict[str, str] = {}

    def parse(text: str) -> str:
        text = " ".join(unicodedata.normalize("NFC", text).split())
        text = text if column.required else re.sub(r"^(\d+)\.0$", r"\1", text)
        code = text.casefold()
        if column.choices and code not in column.choices:
            raise ValueError(f"is not known. {suggest(code, column.choices)}")
        if column.choices or code == ALL == column.default:
            return code
        # A name in two letter cases is one name, spelt as it first appears.
        return spellings.setdefault(code, text)

    parsed, faults = values.by_value(cells, parse, "str")
    if column.required and not column.choices and cells.dtype == "str":
        # A name may be any word, even one that elsewhere means "missing".
        parsed = parsed.mask(cells.str.casefold().isin(["none", "missing", "nd", "nat"]), cells)
    return parsed, faults


def _parse(cells: pd.Series, column: Column, mark: str | None) -> values.Parsed:
    if column.kind == "number":
        return values.numbers(cells, mark)
    if column.kind == "integer":
        return values.integers(cells, mark, years=column.name.endswith("year"))
    return values.flags(cells) if column.kind == "flag" else _words(cells, column)


def _column(cells: pd.Series, column: Column, mark: str | None, faults: Faults) -> pd.Series:
    parsed, unread = _parse(cells, column, mark)
    faults.add_cells(str(cells.name), unread)
    if column.required:
        blank = parsed.index[parsed.isna()].difference(unread.index)
        faults.add(f"{cells.name} is missing. Fill it in, or remove the row.", blank)
    for limit, side, sign in ((column.minimum, "below", -1), (column.maximum, "above", 1)):
        if limit is not None:
            beyond = parsed[(sign * (parsed - limit) > 0).fillna(False)]
            first = f"{beyond.iloc[0]:g}" if len(beyond) else ""
            faults.add(f"{cells.name}: {first} is {side} {limit:g}. Correct it.", beyond.index)
    return _with_default(parsed, column)


def _with_default(parsed: pd.Series, column: Column) -> pd.Series:
    if column.default is not None or column.kind == "flag":
        parsed = parsed.fillna(bool(column.default) if column.kind == "flag" else column.default)
    return parsed.astype(DTYPES[column.kind])


def conform(frame: pd.DataFrame, columns: Sequence[Column]) -> pd.DataFrame:
    """Sound values in a layout's columns, order and types, with defaults where they are absent."""

    def absent(column: Column) -> pd.Series:
        one = _with_default(pd.Series([None], dtype="object"), column)
        return one.repeat(len(frame)).set_axis(frame.index)

    found = {
        c.name: _with_default(frame[c.name], c) if c.name in frame else absent(c) for c in columns
    }
    return pd.DataFrame(found, copy=False)


def check_layout(
    raw: pd.DataFrame,
    columns: Sequence[Column],
    faults: Faults,
    aliases: Mapping[str, Collection[str]] | None = None,
) -> pd.DataFrame:
    """What `read_file` gave, in a layout's columns and types. Faults are noted, not raised.

    With `aliases`, the other names that a column goes by, unknown columns are ignored.
    """
    found = {}
    for column in columns:
        names = [plain_name(n) for n in (aliases or {}).get(column.name, [column.name])]
        if present := [name for name in names if name in raw]:
            found[column] = raw[present[0]]
        elif column.required:
            faults.add(f"has no column {' or '.join(map(repr, names))}. Add it.")
    known = [plain_name(column.name) for column in columns]
    for name in raw if aliases is None else ():
        if name not in known and name not in _NOTES and not name.startswith("unnamed_"):
            faults.add(f"unknown column '{name}'. {suggest(name, known)}")
    numeric = [cells for column, cells in found.items() if column.kind in ("number", "integer")]
    mark = values.decimal_mark(numeric, raw.attrs.get("delimiter"))
    parsed = {c.name: _column(cells, c, mark, faults) for c, cells in found.items()}
    frame = conform(pd.DataFrame(parsed, raw.index, copy=False), columns)
    frame.attrs["found"] = tuple(parsed)
    return frame


def read_layout(path: Path, columns: Sequence[Column], table: str | None = None) -> pd.DataFrame:
    """A file's rows in a layout's columns and types, indexed by row number in the file."""
    raw = read_file(path, [column.name for column in columns], table=table, limit=MAX_TABLE_BYTES)
    faults = Faults(path)
    frame = check_layout(raw, columns, faults)
    faults.check()
    return frame
