"""Commands for TCSAM02 files."""

from pathlib import Path
from typing import Annotated

import typer

imports = typer.Typer()


@imports.command("tcsam02")
def import_tcsam02(
    config: Annotated[Path, typer.Argument(help="TCSAM02's model configuration file.")],
    out: Annotated[Path, typer.Option(help="The new assessment folder.")],
    parameters: Annotated[
        Path | None, typer.Option(help="A .par, .pin or .bar file to take starting values from.")
    ] = None,
) -> None:
    """Turn a TCSAM02 model and its data into an assessment folder."""
    from crabsafe.convert.tcsam02 import importer

    for note in importer.import_tcsam02(config, out, parameters):
        typer.echo(f"note: {note}", err=True)
    typer.echo(f"Wrote {out}. Build it with: snakemake --cores 8 --config assessment={out}")
