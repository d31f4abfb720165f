"""Data frames as pipe tables, which are one source for all three formats."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.report.markup import MISSING, decimals, fixed, is_number, number, typeset

Format = Callable[[Any], str]
Formats = Mapping[str, Format | int]
"""By column, or under "" for every other column of numbers: a function, or decimal places."""

_FIGURE = re.compile(r"n/a|n\.c\.|[-+<]?\d[\d.,e+-]*(%| \*| \(.*\)| to .*)?")


def _words(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value.strip() or MISSING
    return f"{value:,}" if isinstance(value, int | np.integer) else number(value, 4)


def aligned(column: pd.Series) -> Format:
    """One number of decimal places for a column, enough for three digits of a typical value."""
    values = [abs(value) for value in column if is_number(value) and value]
    if all(value == round(value) for value in values):
        return partial(fixed, places=0)
    places = decimals(float(np.median(values)))
    if places > 5:
        return number
    least = 1 / 10**places
    return lambda value: (
        f"<{fixed(least, places)}"
        if is_number(value) and 0 < value < least / 2
        else fixed(value, places)
    )


def _cells(name: str, column: pd.Series, formats: Formats) -> tuple[list[str], bool]:
    """A column's text, and whether it is aligned to the right."""
    numeric = column.dtype.kind in "iuf"
    chosen = formats.get(name)
    if chosen is None and numeric:
        year = name.lower().endswith("year")
        chosen = _year if year else formats.get("", aligned(column))
    write = partial(fixed, places=chosen) if isinstance(chosen, int) else chosen or _words
    cells = [write(value) for value in column]
    figures = all(map(_FIGURE.fullmatch, cells))
    return [typeset(cell) for cell in cells], numeric or figures


def _year(value: Any) -> str:
    return str(int(value)) if is_number(value) else MISSING


def pipe_table(frame: pd.DataFrame, formats: Formats) -> str:
    """The table, with dashes in proportion to the widths that its columns need."""
    columns, rules = [], []
    for place, (name, column) in enumerate(frame.items()):
        cells, right = _cells(str(name), column, formats)
        header = typeset(name) or MISSING
        longest = max(map(len, [*cells, "abc"]))
        dashes = "-" * max(min(longest, 40), *(len(word) for word in str(name).split()), 4)
        rules.append(f"-{dashes}:" if right and place else f":{dashes}-")
        columns.append([header, *cells])
    rows = [f"| {' | '.join(row)} |" for row in zip(*columns, strict=True)]
    return "\n".join([rows[0], f"|{'|'.join(rules)}|", *rows[1:]])


def picked(frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Some columns, under their headings."""
    return frame.reindex(columns=list(names)).rename(columns=names)


def raw_rows(frame: pd.DataFrame) -> list[list[object]]:
    """The header and the unrounded rows, for a CSV file."""
    cells = frame.astype(object).where(frame.notna(), "")
    return [list(map(str, frame.columns)), *cells.to_numpy().tolist()]
