"""Commands that extract and assemble tables."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer(no_args_is_help=True, help="Turn raw records into model tables.")
steps = typer.Typer()


@steps.command()
def assemble(assessment: Path, out: Annotated[Path, typer.Option()]) -> None:
    """Join an assessment's tables."""
    from crabsafe.extract.assemble import write_assembled
    from crabsafe.files.config import Folder

    write_assembled(Folder(assessment), out)
