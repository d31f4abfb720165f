"""Assembly: an assessment's extracted and supplied tables, joined."""

from pathlib import Path

from crabsafe.files import assemble as supplied
from crabsafe.files.assemble import Tables
from crabsafe.files.config import Folder
from crabsafe.files.locate import input_files
from crabsafe.files.parquet import write_results


def assemble(folder: Folder) -> Tables:
    """Every model table, checked and in the assessment's units, extracting what it must."""
    return supplied.assemble(folder)


def write_assembled(folder: Folder, out: Path) -> None:
    """Write the model tables, and the chapter's tables about them."""
    tables = assemble(folder)
    summary = {"rows": {name: len(frame) for name, frame in tables.items()}}
    write_results(out, tables, summary, input_files(folder))
