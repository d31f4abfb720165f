"""Commands for TCSAM02 files."""

import typer

imports = typer.Typer()
