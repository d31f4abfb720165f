"""Cells as people write them. Each reader returns the values and, by row, what was wrong."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

Parsed = tuple[pd.Series, pd.Series]

MISSING = frozenset(
    ["", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "null", "(null)", "none", "nd", "\\n", "."]
    + ["-", "--", "–", "—", "?", "missing", "nat"]
)
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0"], 1.0) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0"], 0.0
)
_CRAB_YEAR = re.compile(r"(\d{4})\s*[/\-–_]\s*(\d{2}|\d{4})")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_PLAIN_INTEGER = re.compile(r"-?[0-9]{1,15}")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d*)?"
_SPACES = "[ '’\u00a0\u202f\u2009]"


def by_value(column: pd.Series, parse: Callable[[str], Any], dtype: str = "float64") -> Parsed:
    """Apply `parse` once to each distinct cell. It raises ValueError to say what is wrong."""
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    values: list[Any] = [None] * len(cells)
    faults = {}
    for code, cell in enumerate(cells.tolist()):
        text = "" if pd.isna(cell) else str(cell)
        if isinstance(cell, float) and cell.is_integer():
            text = str(int(cell))
        try:
            values[code] = None if text.casefold() in MISSING else parse(text)
        except ValueError as error:
            faults[code] = f"'{text[:40]}' {error}"
    parsed = pd.Series(values, dtype=dtype).take(codes).set_axis(column.index)
    bad = np.isin(codes, list(faults))
    return parsed, pd.Series([faults[c] for c in codes[bad]], column.index[bad], dtype="str")


def decimal_mark(columns: Iterable[pd.Series], delimiter: str | None) -> str | None:
    """The file's decimal mark as its numbers show it, or None if 1,234 could be read both ways."""
    texts = [column for column in columns if column.dtype == "str"]
    if delimiter != ";" and not any(c.str.contains(",", regex=False).any() for c in texts):
        return "."

    def shows(mark: str, other: str) -> int:
        decimal = rf"[+-]?[\d{other} ]*[{mark}]\d+([eE][+-]?\d+)?"
        grouped = rf"[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}"
        repeated = rf"[+-]?[1-9]\d{{0,2}}([{other}]\d{{3}}){{2,}}"
        return sum(
            (
                (c.str.fullmatch(decimal) & ~c.str.fullmatch(grouped)) | c.str.fullmatch(repeated)
            ).sum()
            for c in texts
        )

    points, commas = shows(".", ","), shows(",", ".")
    if points or commas:
        return "." if points >= commas else ","
    return "." if delimiter == "," else None


def _number(text: str, mark: str | None) -> float:
    text = text.replace("−", "-")
    if re.fullmatch(_GROUPED.format(group=_SPACES, mark="[.,]"), text):
        text = re.sub(_SPACES, "", text)
    if mark is None and re.fullmatch(r"[+-]?[\d.,]*\d[.,]\d{3}", text):
        raise ValueError(
            "is ambiguous: nothing in the file shows whether its mark is a decimal mark or "
            "separates thousands. Save the file with commas between cells and decimal points."
        )
    mark, group = (",", ".") if mark == "," else (".", ",")
    if re.fullmatch(_GROUPED.format(group=f"[{group}]", mark=f"[{mark}]"), text):
        text = text.replace(group, "")
    if group in text and _NUMBER.fullmatch(text.replace(group, ".")):
        raise ValueError(f"has the decimal mark '{group}' where the file uses '{mark}'. Use one.")
    if not _NUMBER.fullmatch(text := text.replace(mark, ".")) or not np.isfinite(float(text)):
        raise ValueError("is not a number. Write a number, or leave the cell empty.")
    return float(text)


def numbers(column: pd.Series, mark: str | None = ".") -> Parsed:
    """Finite numbers, exactly as written."""
    if column.dtype != "str":
        values = column.astype("float64")
    elif mark == ".":
        try:
            cells = pa.array(column.mask(column.isin(["", "NA"])), from_pandas=True)
            values = pd.Series(
                cells.cast(pa.float64()).to_numpy(zero_copy_only=False), column.index
            )
        except pa.ArrowInvalid:
            values = None
    else:
        values = None
    if values is None or np.isinf(values).any():
        return by_value(column, lambda text: _number(text, mark if column.dtype == "str" else "."))
    return values, pd.Series(dtype="str")


def integers(column: pd.Series, mark: str | None = ".", years: bool = False) -> Parsed:
    """Whole numbers. With `years`, the crab year 2019/20 is 2019."""

    def parse(text: str) -> int:
        if _PLAIN_INTEGER.fullmatch(text):
            return int(text)
        if years and (match := _CRAB_YEAR.fullmatch(text)):
            if not str(int(match[1]) + 1).endswith(match[2]):
                raise ValueError("is not one crab year. Write it like 2019 or 2019/20.")
            return int(match[1])
        if years and re.fullmatch(r"\d{4}-\d\d-\d\d.*|[A-Za-z]{3}-\d\d|\d+/\d+/\d+", text):
            raise ValueError("is a date, perhaps a spreadsheet's reading of 2011/12. Write 2011.")
        value = _number(text, mark if column.dtype == "str" else ".")
        if not value.is_integer() or abs(value) > 2**53:
            raise ValueError("is not a whole number.")
        return int(value)

    return by_value(column, parse, "Int64")


def flags(column: pd.Series) -> Parsed:
    """True and false, also as yes and no or 1 and 0."""

    def parse(text: str) -> bool:
        if text.casefold() not in _FLAGS:
            raise ValueError("is neither true nor false.")
        return bool(_FLAGS[text.casefold()])

    return by_value(column, parse, "boolean")
