"""Which files an assessment's tables come from. Rules call this, so it imports nothing heavy."""

from pathlib import Path

from crabsafe.files.config import Folder
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.sources import GENERATED, IMPORTED
from crabsafe.schema.tables import TABLES

_SUFFIXES = {"csv", "tsv", "txt", "tab", "xlsx", "xls", "parquet", "rds", "rda", "rdata"}
_PACKED = {"gz", "bz2", "xz", "zip"}


def table_files(folder: Path) -> list[tuple[str, Path]]:
    """The files of a folder that look like tables, each with its name in lower case."""
    paths = sorted(folder.iterdir()) if folder.is_dir() else []
    parts = [(path.name.casefold().split("."), path) for path in paths if path.is_file()]
    return [(p[0], path) for p, path in parts if p[1:] and set(p[1:]) <= _SUFFIXES | _PACKED]


def tables_in(folder: Path) -> dict[str, list[Path]]:
    """The file that bears each model table's name, in any letter case and format."""
    found: dict[str, list[Path]] = {}
    for name, path in table_files(folder):
        if name in found:
            raise InputError(f"{found[name][0]} and {path}: both are the table {name}. Keep one.")
        if name in TABLES:
            found[name] = [path]
    return found


def resolve(folder: Folder, name: str) -> Path:
    """A path from the config, which may have been written on Windows."""
    return folder.path / Path(name.replace("\\", "/")).expanduser()


def supplied_files(folder: Folder) -> dict[str, list[Path]]:
    """The files of each model table."""
    sources = folder.assessment.data
    files = tables_in(folder.path / "data")
    if sources.tcsam02:
        for table, paths in tables_in(folder.path / IMPORTED / "data").items():
            files[table] = paths + files.get(table, [])
    return files | {t: [resolve(folder, f) for f in names] for t, names in sources.tables.items()}


def previous_files(folder: Folder) -> dict[str, list[Path]]:
    """The files of last year's tables."""
    if not (previous := folder.assessment.data.previous):
        return {}
    path = resolve(folder, previous)
    if files := tables_in(path) or tables_in(path / "data"):
        return files
    raise InputError(f"{folder.file}: data.previous: {path} holds no model tables. Check the path.")


def raw_files(folder: Folder, name: str) -> list[Path]:
    """The files that one extraction reads."""
    needs = folder.assessment.data.needs(name)
    return list(dict.fromkeys(resolve(folder, f) for settings in needs for f in settings.files))


def input_files(folder: Folder) -> list[Path]:
    """Every file that the model tables are made from."""
    raw = [path for name in folder.assessment.data.extractions for path in raw_files(folder, name)]
    return [path for paths in supplied_files(folder).values() for path in paths] + raw


def own_files(folder: Folder, paths: list[Path]) -> list[Path]:
    """Those of `paths` that the author keeps, as opposed to generated ones."""
    generated = folder.path / GENERATED
    return [p for p in paths if not (folder.assessment.data.generates and generated in p.parents)]


def stray_files(folder: Folder) -> list[tuple[Path, str]]:
    """Tables in `data/` that nothing reads, each with a hint at the name that it may mean."""
    used = {path.resolve() for path in input_files(folder)}
    files = table_files(folder.path / "data")
    return [(path, suggest(name, TABLES)) for name, path in files if path.resolve() not in used]


def assembly_files(folder: Folder) -> list[Path]:
    """The author's files that assembly reads, beside the extractions' results."""
    tables = [*supplied_files(folder).values(), *previous_files(folder).values()]
    return own_files(folder, [path for paths in tables for path in paths])


def model_sources(folder: Folder) -> list[Path]:
    """The author's files that a model is imported from: all that lie beside its config file."""
    settings = folder.assessment.data.tcsam02
    if settings is None:
        return []
    named = [resolve(folder, name) for name in (settings.config, settings.parameters) if name]
    beside = [path for path in named[0].parent.glob("*") if path.suffix in (".inp", ".dat")]
    return own_files(folder, sorted({*named, *beside}))
