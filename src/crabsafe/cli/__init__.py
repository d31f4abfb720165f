"""The `crabsafe` command. Commands import what they need when they run, to start quickly."""

import sys

import typer

from crabsafe import __version__
from crabsafe.cli import extract, gmacs, project, report, steps, tcsam02, uncertainty
from crabsafe.schema.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
imports = typer.Typer(no_args_is_help=True, help="Turn another program's files into an assessment.")
imports.add_typer(gmacs.imports)
imports.add_typer(tcsam02.imports)
step = typer.Typer(no_args_is_help=True, help="Single jobs of the workflow, for its rules to call.")
for module in (extract, steps, uncertainty, report):
    step.add_typer(module.steps)

app.add_typer(project.commands)
app.add_typer(imports, name="import")
app.add_typer(gmacs.exports, name="export")
app.add_typer(extract.commands, name="extract")
app.add_typer(report.commands)
app.add_typer(step, name="step", hidden=True)


@app.callback(invoke_without_command=True)
def _options(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    """Crab stock assessments, from survey records to a SAFE chapter.

    Start with `crabsafe init my-stock`, then run `snakemake --cores 8` in that folder.
    """
    if version:
        typer.echo(__version__)


def main() -> None:
    """Run the command, turning a user's mistake or a failing disk into a plain message."""
    try:
        app(prog_name="crabsafe")
    except (InputError, OSError) as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(1)
