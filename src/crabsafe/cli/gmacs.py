"""Commands for GMACS files."""

from pathlib import Path
from typing import Annotated

import typer

imports = typer.Typer()
exports = typer.Typer(no_args_is_help=True, help="Write a model in another program's files.")


@imports.command("gmacs")
def import_command(
    directory: Annotated[Path, typer.Argument(help="The folder that holds gmacs.dat.")],
    out: Annotated[Path, typer.Option(help="The new assessment folder.")],
    gmacs_version: Annotated[
        str | None, typer.Option(help="The version that ran the files, such as 2.20.34.")
    ] = None,
    parameters: Annotated[
        Path | None, typer.Option(help="A .par, .pin or Gmacsall.out to take the values from.")
    ] = None,
) -> None:
    """Import a GMACS run."""
    from crabsafe.convert.gmacs.importer import import_gmacs

    for note in import_gmacs(directory, out, gmacs_version, parameters):
        typer.echo(note)
    typer.echo(f"Wrote {out}. Next: crabsafe fit {out} --out RUN")


@exports.command("gmacs")
def export_command(
    assessment: Annotated[Path, typer.Argument(help="The assessment folder.")],
    out: Annotated[Path, typer.Option(help="The new folder for GMACS's files.")],
    model: Annotated[str | None, typer.Option(help="The preferred model by default.")] = None,
) -> None:
    """Write a model as GMACS's input files, and say what they cannot express."""
    from crabsafe.convert.gmacs.exporter import export_gmacs

    for note in export_gmacs(assessment, out, model):
        typer.echo(note)
    typer.echo(f"Wrote {out}. Its gmacs.pin holds the model's starting values.")
