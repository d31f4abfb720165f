"""Which files an assessment's tables come from. Rules call this, so it imports nothing heavy."""

from pathlib import Path

from crabsafe.files.config import Folder
from crabsafe.schema.errors import InputError
from crabsafe.schema.tables import TABLES

_SUFFIXES = {"csv", "tsv", "txt", "tab", "xlsx", "xls", "parquet", "rds", "rda", "rdata"}
_PACKED = {"gz", "bz2", "xz", "zip"}


def tables_in(folder: Path) -> dict[str, list[Path]]:
    """The file that bears each table's name, in any letter case and format."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else []:
        stem, *suffixes = path.name.casefold().split(".")
        if not suffixes or not set(suffixes) <= _SUFFIXES | _PACKED:
            continue
        if stem in found:
            raise InputError(f"{found[stem][0]} and {path}: both are the table {stem}. Keep one.")
        if stem in TABLES:
            found[stem] = [path]
    return found


def supplied_files(folder: Folder) -> dict[str, list[Path]]:
    """The files of each model table."""
    return tables_in(folder.path / "data")


def input_files(folder: Folder) -> list[Path]:
    """Every file that assembly reads."""
    return [path for paths in supplied_files(folder).values() for path in paths]
