"""What differs between two versions of the model tables."""

import numpy as np
import pandas as pd

from crabsafe.extract.ledger import Tables, join
from crabsafe.files.assemble import KEYS
from crabsafe.schema.tables import TABLES

TOLERANCE = 1e-6
"""A smaller relative change is taken for rounding in a printed table."""
_GROUP = ["series", "year"]


def series_column(table: str) -> str:
    """The column that names a table's series."""
    return TABLES[table][0].name


def _measures(table: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Every number of a table, by series, year, key and column."""
    frame = frame.assign(series=frame[series_column(table)])
    if table == "compositions":
        total = frame.groupby(_GROUP)["value"].transform("sum")
        frame = frame.assign(value=frame["value"] / total.where(total > 0, 1.0))
    key = list(KEYS.get(table, ()))
    columns = [c.name for c in TABLES[table] if c.kind in ("number", "flag") and c.name not in key]
    if not key:
        # Single crab have no key, so their count and sums are compared.
        counts = frame.groupby(_GROUP, dropna=False).size().rename("records").astype("float64")
        frame, columns = (
            counts.reset_index().merge(
                frame.groupby(_GROUP, dropna=False)[columns].sum().reset_index()
            ),
            ["records", *columns],
        )
    index = list(dict.fromkeys([*_GROUP, *key]))
    frame = frame.assign(repeat=frame.groupby(index, dropna=False).cumcount())
    columns = [column for column in columns if column != "size_upper"]
    return frame.astype(dict.fromkeys(columns, "float64")).melt(
        [*index, "repeat"], columns, "column", "number"
    )


def _table_changes(table: str, previous: pd.DataFrame, current: pd.DataFrame) -> pd.DataFrame:
    old = _measures(table, previous).rename(columns={"number": "previous"})
    new = _measures(table, current).rename(columns={"number": "current"})
    both = old.merge(new, how="outer")
    present = both.groupby(_GROUP, dropna=False)[["previous", "current"]].transform("count") > 0
    if table == "compositions":
        # A class without crab may be left out or written as zeros.
        both = both.fillna({"previous": 0.0, "current": 0.0}).where(present.all(axis=1), both)
    gap = (both["current"] - both["previous"]).abs()
    is_value = both["column"].isin(["value", "records"])
    scale = both["previous"].abs().mask(is_value & (table == "compositions"), 1.0)
    unmatched = both["previous"].isna() != both["current"].isna()
    both = both.assign(
        status=np.select(
            [~present["previous"], ~present["current"]], ["added", "removed"], "revised"
        ),
        change_percent=100 * (both["current"] / both["previous"].where(both["previous"] != 0) - 1),
        is_value=is_value,
        moved=(gap / scale).mask(unmatched, np.inf),
    )
    moved = both[both["moved"] > TOLERANCE]
    moved = moved.sort_values(["is_value", "moved"], ascending=False, kind="stable")
    rows = moved.drop_duplicates(_GROUP).sort_values(_GROUP).assign(table=table)
    # One bin says nothing of a composition that is new or gone.
    if table in ("compositions", "maturity", "at_size"):
        rows.loc[rows["status"] != "revised", ["column", "previous", "current"]] = np.nan
    return rows


def changes(previous: Tables, current: Tables, against: str) -> pd.DataFrame:
    """One row for each series and year that differs, with the number that moved most."""
    parts = [
        _table_changes(table, previous[table], current[table])
        for table in TABLES
        if table in previous and len(previous[table]) + len(current[table])
    ]
    return join("changes", [part.assign(against=against) for part in parts])
