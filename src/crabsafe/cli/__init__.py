"""The `crabsafe` command. Commands import what they need when they run, to start quickly."""

import gc
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from crabsafe import __version__
from crabsafe.cli import bridge, extract, gmacs, project, report, steps, tcsam02, uncertainty
from crabsafe.files.recovery import begin_job
from crabsafe.schema.errors import InputError

log = logging.getLogger("crabsafe")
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
for module in (extract, steps, bridge, uncertainty, report):
    step.add_typer(module.steps)

app.add_typer(project.commands)
app.add_typer(imports, name="import")
app.add_typer(gmacs.exports, name="export")
app.add_typer(extract.commands, name="extract")
app.add_typer(report.commands)
app.add_typer(step, name="step", hidden=True)


class _Screen(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # A full disk or a closed pipe must not stop the job that is being reported on.
        with suppress(OSError):
            typer.echo(self.format(record), err=True)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
    log_file: Annotated[
        Path | None, typer.Option("--log", help="Copy messages to this file.")
    ] = None,
) -> None:
    """Crab stock assessments, from survey records to a SAFE chapter.

    Start with `crabsafe init my-stock`, then run `snakemake --cores 8` in that folder.
    """
    if version:
        typer.echo(__version__)
    log.setLevel(logging.INFO)
    log.handlers = [_Screen()]
    if log_file:
        # Jobs run side by side, so each line says which job it is from.
        job = "/".join(log_file.with_suffix("").parts[-3:]).removeprefix("logs/").replace("%", "%%")
        log.handlers[0].setFormatter(logging.Formatter(f"[{job}] %(message)s"))
        log_file.parent.mkdir(parents=True, exist_ok=True)
        log.addHandler(logging.FileHandler(log_file, "w", encoding="utf-8"))


def main() -> None:
    """Run the command, turning a user's mistake or a failing disk into a plain message."""
    # One thread is quickest at these sizes, and makes results the same on any number of cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"
    # Importing and tracing make millions of objects that all stay alive.
    gc.set_threshold(100_000, 50, 100)
    begin_job()
    try:
        app(prog_name="crabsafe")
    except (InputError, OSError) as error:
        log.error("error: %s", error)
        sys.exit(1)
