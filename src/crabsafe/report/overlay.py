"""Laying several models' results over each other."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.report.marks import Kind, Mark, floats, interval
from crabsafe.report.markup import number
from crabsafe.report.results import Run
from crabsafe.report.style import nth
from crabsafe.schema.tables import ALL, CLASSES

_NOUNS = {"area": "area {}", "shell": "{} shell", "season": "season {}"}


def stacked(runs: Sequence[Run], table: str, /, **wanted: str) -> pd.DataFrame:
    """The runs' rows of a table, with the run's place in the column `run`."""
    frames = []
    for place, run in enumerate(runs):
        rows = run.table(table)
        for column, value in wanted.items() if len(rows) else ():
            rows = rows[rows[column] == value]
        frames += [rows.assign(run=place)] if len(rows) else []
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def groups(rows: pd.DataFrame, columns: Sequence[str]) -> Iterator[tuple[Any, pd.DataFrame]]:
    """`groupby` in the table's order, which keeps blanks and accepts no rows or no columns."""
    if len(rows) and columns:
        yield from rows.groupby(list(columns), sort=False, dropna=False)
    elif len(rows):
        yield (), rows


def class_name(columns: Sequence[str], values: Sequence[Any], *before: str) -> str:
    """Words for a class, such as `pot, male, new shell`."""
    words = [
        str(value) if column in str(value) else _NOUNS.get(column, "{}").format(value)
        for column, value in zip(columns, values, strict=True)
        if pd.notna(value) and value != ALL
    ]
    return ", ".join(filter(None, [*before, *words]))


def by_series(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each series, split wherever it would have two observations in a year, and named."""
    for (name,), series in groups(rows, ["series"]):
        columns = [c for c in ("fleet", "type", "quantity", *CLASSES) if c in series]
        columns = [c for c in columns if series[c].nunique(dropna=False) > 1]
        if "season" in series and series["season"].nunique() > 1:
            keys = [c for c in ("run", "year", *columns) if c in series]
            seasons = series.groupby(keys, dropna=False)["season"].nunique()
            columns += ["season"] if seasons.max() > 1 else []
        for values, part in groups(series, columns):
            yield class_name(columns, values, name), part.sort_values("year", kind="stable")


def per_run(runs: Sequence[Run], rows: pd.DataFrame) -> Iterator[tuple[Run, pd.DataFrame]]:
    """Each run's share of stacked rows."""
    for place, part in rows.groupby("run") if len(rows) else ():
        yield runs[place], part


def lead(runs: Sequence[Run], rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of the preferred model, which has the first style, or else of the first run.

    Another program's saved output may hold predictions alone, and then does not lead.
    """
    parts = sorted(per_run(runs, rows), key=lambda pair: pair[0].style != nth(0))
    if "observed" in rows:
        parts.sort(key=lambda pair: bool(pair[1]["observed"].isna().all()))
    return parts[0][1] if parts else rows


def overlaid(
    runs: Sequence[Run], rows: pd.DataFrame, x: str, y: str, kind: Kind = "line"
) -> list[Mark]:
    """One mark for each run. Estimates with standard errors get a band for the lead run."""
    marks, first = [], lead(runs, rows)["run"].iloc[0] if len(rows) else None
    for run, part in per_run(runs, rows):
        band = None
        if "se" in part and part["run"].iloc[0] == first:
            band = interval(part[y], relative(part["se"], part[y]))
        name = run.label if len(runs) > 1 else "Predicted" * (y == "predicted")
        marks.append(Mark(kind, part[x], part[y], name, run.style, band))
    return marks


def relative(error: Any, value: Any) -> np.ndarray:
    """error / value, or NaN where the value is not positive."""
    return floats(error) / np.where(floats(value) > 0, floats(value), np.nan)


def with_gaps(mark: Mark) -> Mark:
    """A yearly line that breaks over the years that it lacks."""
    at = np.flatnonzero(np.diff(mark.x) > 1) + 1
    if len(at):
        mark.x, mark.y = np.insert(mark.x, at, np.nan), np.insert(mark.y, at, np.nan)
        mark.band = None
    return mark


def side_by_side(
    runs: Sequence[Run], rows: pd.DataFrame, keys: dict[str, str], column: str
) -> pd.DataFrame:
    """A column for each run, and a row for each value of the `keys`, which get new names."""
    if rows.empty:
        return rows
    index = pd.MultiIndex.from_frame(rows[list(keys)].drop_duplicates())
    wide = rows.drop_duplicates([*keys, "run"]).set_index([*keys, "run"])[column].unstack("run")
    wide = wide.reindex(index if len(keys) > 1 else index.get_level_values(0))
    wide.columns = [runs[place].label for place in wide.columns]
    return wide.rename_axis(list(keys.values())).reset_index(allow_duplicates=True)


def with_error(value: Any, error: Any) -> str:
    """`1.23 (0.0456)`, or the value alone if it has no standard error."""
    return f"{number(value, 4)} ({number(error, 2)})" if pd.notna(error) else number(value, 4)
