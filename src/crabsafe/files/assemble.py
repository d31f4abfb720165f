"""The model tables that an assessment supplies as files: found, checked and put in its units."""

from pathlib import Path

import pandas as pd

from crabsafe.files.config import Folder
from crabsafe.files.layout import MAX_TABLE_BYTES, Faults, check_layout, conform
from crabsafe.files.locate import supplied_files
from crabsafe.files.parquet import read_results
from crabsafe.files.read import read_file
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import CLASSES, TABLES, Column
from crabsafe.schema.units import NUMBERS, RELATIVE, WEIGHTS, Units, factor

Tables = dict[str, pd.DataFrame]

SOURCE = Column("source", "text", "the file and row, or the extraction, that a row came from")
_WHAT = ("series", "fleet", "year", "season", *CLASSES, "type")
KEYS = {
    "catch": (*_WHAT, "quantity"),
    "indices": (*_WHAT, "timing", "quantity"),
    "compositions": (*_WHAT, "size_lower"),
    "maturity": ("series", "fleet", "year", "season", "area", "sex", "shell", "size_lower"),
    "mortality": ("series", "year", *CLASSES, "type", "size"),
    "effort": ("fleet", "year"),
    "covariates": ("name", "year"),
    "at_size": ("name", "year", "size"),
}
"""What tells a table's rows apart. Tables of single crab have no key."""
_SPELLINGS = {"tonne": "t", "mt": "t", "metric ton": "t", "kt": "1000 t", "pound": "lb"}


def _unit_name(text: str, target: str) -> str:
    code = " ".join(text.casefold().split())
    known = {unit: unit for unit in (*NUMBERS, *WEIGHTS, RELATIVE)} | _SPELLINGS
    known[target.casefold()] = target
    return known.get(code) or known.get(code.removesuffix("s"), text)


def convert_units(frame: pd.DataFrame, units: Units, faults: Faults) -> pd.DataFrame:
    """A table of totals in the assessment's units."""
    if "unit" not in frame:
        return frame
    frame = frame.copy()
    for (quantity, unit), rows in frame.groupby(["quantity", "unit"]).groups.items():
        target = units.of(quantity)
        name = _unit_name(unit, target)
        try:
            frame.loc[rows, "value"] *= 1.0 if name == RELATIVE else factor(name, target)
        except ValueError as error:
            faults.add(f"unit of {quantity}: {error}", rows)
        frame.loc[rows, "unit"] = RELATIVE if name == RELATIVE else target
    return frame


def repeated_rows(table: str, frame: pd.DataFrame) -> list[pd.DataFrame]:
    """The first few sets of rows in use that share a key."""
    keys = list(KEYS.get(table, ()))
    used = frame[frame["use"]] if "use" in frame else frame
    if not keys or not (twice := used.duplicated(keys, keep=False)).any():
        return []
    group = used[twice].groupby(keys, dropna=False, sort=False).ngroup()
    return [used[twice][group == number] for number in range(min(group.max() + 1, 12))]


def describe_key(table: str, rows: pd.DataFrame) -> str:
    """The key that `rows` share, in words."""
    first = rows.iloc[0]
    shown = [key for key in KEYS[table] if pd.notna(first[key]) and first[key] not in ("all", 0)]
    return ", ".join(f"{key} {first[key]}" for key in shown)


def read_model_table(path: Path, table: str, units: Units, shown_as: str) -> pd.DataFrame:
    """One file of a model table. `shown_as` names it in the `source` column."""
    columns = TABLES[table]
    raw = read_file(path, [column.name for column in columns], table=table, limit=MAX_TABLE_BYTES)
    faults = Faults(path)
    frame = check_layout(raw, columns, faults)
    # A key that could not be read would make its row look like a repeat.
    unread = [c.name for c in columns if c.name in KEYS.get(table, ()) and c.required]
    for rows in repeated_rows(table, frame.dropna(subset=unread)):
        faults.add(f"repeat {describe_key(table, rows)}. Keep one of them.", rows.index)
    if "size_upper" in frame:
        backwards = frame.index[frame["size_upper"] <= frame["size_lower"]]
        faults.add("size_upper is not above size_lower. Correct the bin.", backwards)
    frame = convert_units(frame, units, faults)
    faults.check()
    frame.attrs = {}
    return frame.assign(source=f"{shown_as}, row " + frame.index.astype("str"))


def stack(table: str, parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Parts of a model table as one, with all its columns."""
    columns = (*TABLES[table], SOURCE)
    parts = [conform(part, columns) for part in parts or [pd.DataFrame()]]
    return pd.concat(parts, ignore_index=True)


def check_together(tables: Tables) -> None:
    """Refuse rows that two sources both give, and a series name that two tables use."""
    faults = []
    seen: dict[str, str] = {}
    for table, frame in tables.items():
        for rows in repeated_rows(table, frame):
            faults.append(
                f"{' and '.join(rows['source'].unique()[:4])}: each gives {table} for "
                f"{describe_key(table, rows)}. Keep one of them."
            )
        if "series" in frame:
            for name, source in frame.drop_duplicates("series")[["series", "source"]].to_numpy():
                if name in seen:
                    faults.append(f"{source}: series '{name}' is also in {seen[name]}. Rename one.")
                seen[name] = source
    if faults:
        raise InputError("\n".join(faults))


def read_supplied(files: dict[str, list[Path]], units: Units, root: Path) -> Tables:
    """Every model table from its files, empty if it has none. All files' faults come together."""
    tables, faults = {}, []
    for table in TABLES:
        parts = []
        for path in files.get(table, []):
            shown = path.relative_to(root).as_posix() if path.is_relative_to(root) else path.name
            try:
                parts.append(read_model_table(path, table, units, shown))
            except InputError as error:
                faults.append(str(error))
        tables[table] = stack(table, parts)
    if faults:
        raise InputError("\n".join(faults))
    return tables


def assemble(folder: Folder) -> Tables:
    """The supplied tables alone. `crabsafe.extract.assemble.assemble` adds the extracted ones."""
    tables = read_supplied(supplied_files(folder), folder.assessment.units, folder.path)
    check_together(tables)
    return tables


def read_assembled(folder: Path) -> Tables:
    """The model tables that `crabsafe step assemble` wrote to a folder."""
    written, _ = read_results(folder)
    return {table: stack(table, [written[table]] if table in written else []) for table in TABLES}
