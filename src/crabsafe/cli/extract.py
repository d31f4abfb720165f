"""Commands that extract and assemble tables."""

import typer

commands = typer.Typer(no_args_is_help=True, help="Turn raw records into model tables.")
steps = typer.Typer()
