"""Commands that start, check and fit an assessment."""

import typer

commands = typer.Typer()
