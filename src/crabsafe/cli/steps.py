"""The workflow's jobs that fit and refit."""

import typer

steps = typer.Typer()
