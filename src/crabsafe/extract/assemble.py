"""Assembly: an assessment's extracted and supplied tables, joined."""

from functools import partial
from pathlib import Path

import pandas as pd

from crabsafe.extract.changes import changes, series_column
from crabsafe.extract.growth import describe_molt, implausible
from crabsafe.extract.ledger import Tables, join
from crabsafe.extract.prepare import require_prepared
from crabsafe.extract.run import COLUMN_UNITS, SIZE_COLUMNS, count_rows, extract
from crabsafe.files import locate
from crabsafe.files.assemble import check_together, convert_units, read_supplied, stack
from crabsafe.files.config import Folder
from crabsafe.files.layout import Faults
from crabsafe.files.parquet import read_results, write_results
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.extracted import EXTRACTED
from crabsafe.schema.tables import TABLES


def extract_source(folder: Folder, name: str) -> Tables:
    """The tables of one extraction that an assessment names under `data`."""
    sources = folder.assessment.data
    if name not in sources.extractions:
        hint = suggest(name, sources.extractions)
        raise InputError(f"{folder.file}: data: no extraction '{name}'. {hint}")
    require_prepared(folder)
    settings, *survey = sources.needs(name)
    return extract(name, settings, next(iter(survey), None), partial(locate.resolve, folder))


def _same_series_and_year(table: str, rows: pd.DataFrame, others: pd.DataFrame) -> pd.Series:
    key = [series_column(table), "year"]
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return (found["_merge"] == "both").set_axis(rows.index)


def _join(
    folder: Folder, supplied: Tables, extracted: dict[str, Tables]
) -> tuple[Tables, pd.DataFrame]:
    """The model tables, and how extracted rows differ from the supplied ones that they replace."""
    tables, old, new = {}, {}, {}
    for table in TABLES:
        given, parts, replacing = supplied[table], [], []
        for name, made in extracted.items():
            if table in made:
                faults = Faults(f"{folder.file}: extraction '{name}'")
                part = convert_units(made[table], folder.assessment.units, faults)
                faults.check()
                parts.append(part.assign(source=f"extraction '{name}'"))
                replacing += parts[-1:] * folder.assessment.data.extractions[name].replaces
        if replacing:
            new[table] = stack(table, replacing)
            replaced = _same_series_and_year(table, given, new[table])
            given, old[table] = given[~replaced], given[replaced]
        tables[table] = stack(table, [given, *parts]) if parts else given
    check_together(tables)
    return tables, changes(old, new, "replaced")


def _supplied(folder: Folder) -> Tables:
    require_prepared(folder)
    return read_supplied(locate.supplied_files(folder), folder.assessment.units, folder.path)


def assemble(folder: Folder) -> Tables:
    """Every model table, checked and in the assessment's units, extracting what it must."""
    supplied = _supplied(folder)
    extracted = {name: extract_source(folder, name) for name in folder.assessment.data.extractions}
    return _join(folder, supplied, extracted)[0]


def _about_supplied(folder: Folder, supplied: Tables) -> Tables:
    """The `sources` and `flags` of the supplied tables."""
    sources, flags = [], []
    for table, frame in supplied.items():
        for file, records in (
            frame["source"]
            .str.replace(r", row \d+$", "", regex=True)
            .value_counts(sort=False)
            .items()
        ):
            sources.append(
                {"source": file, "kind": table, "file": Path(file).name, "records": records}
            )
    molts = supplied["growth"]
    for row in molts[implausible(molts) & (molts["years_at_liberty"] == 1)].itertuples():
        message = f"{describe_molt(row.size, row.increment)} It is kept as given."
        flags.append({"source": row.source, "year": row.year, "message": message})
    for path, hint in locate.stray_files(folder):
        flags.append({"source": f"data/{path.name}", "message": f"This file is not read. {hint}"})
    return {"sources": pd.DataFrame(sources), "flags": pd.DataFrame(flags)}


def write_assembled(folder: Folder, out: Path, extracted_in: Path | None = None) -> Tables:
    """Write the model tables and the tables about them, and return them all.

    `extracted_in` holds a folder of results for each extraction, if they have been run already.
    """
    sources, units = folder.assessment.data, folder.assessment.units
    supplied = _supplied(folder)
    extracted = {
        name: read_results(extracted_in / name)[0] if extracted_in else extract_source(folder, name)
        for name in sources.extractions
    }
    tables, replaced = _join(folder, supplied, extracted)
    previous = locate.previous_files(folder)
    notes = [*extracted.values(), _about_supplied(folder, supplied), {"changes": replaced}]
    if previous:
        earlier = read_supplied(previous, units, folder.path)
        notes.append({"changes": changes(earlier, tables, "previous")})
    for table in EXTRACTED:
        tables[table] = join(table, [part[table] for part in notes if table in part])
    summary = count_rows(tables) | {
        "changes": len(tables["changes"]),
        "compared": bool(previous),
        "simulated": sources.simulate is not None,
        "units": units.model_dump(),
    }
    inputs = locate.input_files(folder) + [path for paths in previous.values() for path in paths]
    column_units = COLUMN_UNITS | dict.fromkeys(SIZE_COLUMNS, units.size)
    write_results(out, tables, summary, inputs, column_units)
    return tables
