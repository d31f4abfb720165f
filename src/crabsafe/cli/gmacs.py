"""Commands for GMACS files."""

import typer

imports = typer.Typer()
exports = typer.Typer(no_args_is_help=True, help="Write a model in another program's files.")
