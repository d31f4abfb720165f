"""Commands that write the chapter."""

import typer

commands = typer.Typer()
steps = typer.Typer()
