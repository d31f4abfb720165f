"""One extraction's account: the files it read, the tables it made, and what it left out."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from crabsafe.files.dates import dates
from crabsafe.files.layout import Faults, check_layout, conform
from crabsafe.files.read import read_file
from crabsafe.schema import extracted
from crabsafe.schema.errors import InputError
from crabsafe.schema.raw import Layout
from crabsafe.schema.tables import TABLES, Column
from crabsafe.schema.years import parse_years

Tables = dict[str, pd.DataFrame]


def _column(name: str) -> Column:
    kind: Any = next((k for k, names in extracted.KINDS.items() if name in names.split()), "number")
    return Column(name, kind, "")


LAYOUTS = TABLES | {
    table: tuple(map(_column, names.split())) for table, (names, _) in extracted.EXTRACTED.items()
}


def join(table: str, parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Parts of a model table, or of a table about the data, as one with all its columns."""
    parts = [part.reset_index(drop=True) for part in parts] or [pd.DataFrame()]
    return pd.concat([conform(part, LAYOUTS[table]) for part in parts], ignore_index=True)


def in_years(years: pd.Series, wanted: str | None) -> pd.Series:
    """Which of `years` the text names; all if there is none."""
    if wanted is None or years.isna().all():
        return pd.Series(True, years.index)
    return years.isin(parse_years(wanted, int(years.min()), int(years.max())))


class Ledger:
    """Records are read and dropped only through this, so that every one is counted."""

    def __init__(self, name: str, locate: Callable[[str], Path] = Path) -> None:
        self.name = name
        self.locate = locate
        self.records: Counter[str] = Counter()
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def read(
        self, file: str, layout: Layout, kind: str, needs: Iterable[str] = (), table: str = ""
    ) -> pd.DataFrame:
        """A file's records. Each of `needs` lists columns of which the file must have one."""
        path = self.locate(file)
        aliases = {column.name: names for column, names in layout.items()}
        known = [name for names in aliases.values() for name in names]
        raw = read_file(path, known, table=table or kind, only=True)
        faults = Faults(path)
        frame = check_layout(raw, list(layout), faults, aliases)
        found = frame.attrs["found"]
        for need in needs:
            if not set(need.split()) & set(found):
                names = [name for column in need.split() for name in aliases[column]]
                faults.add(f"has no column {' or '.join(dict.fromkeys(names))}. Are these {kind}?")
        if frame.empty:
            faults.add("has a header but no rows. Export it again, or leave it out.")
        if "date" in frame:
            frame["date"], unread = dates(frame["date"], raw.attrs.get("delimiter"))
            # A date matters only where it must give the year.
            dated = frame.reindex(columns=["year", "cruise"]).notna().any(axis=1)[unread.index]
            faults.add_cells("date", unread[~dated])
            self.flag_count(dated, f"dates in {path.name} cannot be read, and count as missing.")
        faults.check()
        frame.attrs = {"found": found, "path": path}
        self.records[kind] += len(frame)
        self.note("sources", kind=kind, file=path.name, records=len(frame))
        return frame

    def read_all(
        self, files: list[str], layout: Layout, kind: str, needs: Iterable[str] = ()
    ) -> pd.DataFrame:
        """The records of several files of one layout."""
        return pd.concat([self.read(f, layout, kind, needs) for f in files], ignore_index=True)

    def add(self, table: str, frame: pd.DataFrame) -> None:
        self._parts[table].append(frame.assign(source=self.name))

    def note(self, table: str, **row: Any) -> None:
        self.add(table, pd.DataFrame([row]))

    def drop(self, frame: pd.DataFrame, out: pd.Series, kind: str, reason: str) -> pd.DataFrame:
        """`frame` without the rows that are `out`. A row with `measured` stands for that many."""
        out = out.fillna(False).astype(bool)
        if not out.any():
            return frame
        counted = kind == "crab" and "measured" in frame
        records = round(frame["measured"][out].sum()) if counted else out.sum()
        self.note("dropped", kind=kind, reason=reason, records=records)
        return frame[~out]

    def keep_years(self, frame: pd.DataFrame, wanted: str | None, kind: str) -> pd.DataFrame:
        frame = self.drop(frame, frame["year"].isna(), kind, "no year")
        frame = self.drop(frame, ~in_years(frame["year"], wanted), kind, "outside the chosen years")
        return frame.astype({"year": "int64"})

    def flag(self, message: str, year: Any = None) -> None:
        self.note("flags", year=year, message=message)

    def flag_count(self, rows: pd.Series, message: str) -> None:
        """Flag how many of `rows` are true, if any are. The message follows the count."""
        if count := int(rows.sum()):
            self.flag(f"{count:,} {message}")

    def fail(self, message: str) -> InputError:
        return InputError(f"{self.name}: {message}")

    def tables(self) -> Tables:
        tables = {table: join(table, parts) for table, parts in self._parts.items()}
        if "dropped" in tables:
            reasons = tables["dropped"].groupby(["source", "kind", "reason"], sort=False)
            tables["dropped"] = reasons.sum().reset_index()
        return tables
