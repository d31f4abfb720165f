"""The workflow's jobs that measure uncertainty."""

import typer

steps = typer.Typer()
