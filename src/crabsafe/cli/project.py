"""Commands that start, check and fit an assessment."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from crabsafe.summarise.run import Run

commands = typer.Typer()
AssessmentPath = Annotated[Path, typer.Argument(help="A folder with an assessment.yaml.")]
ModelName = Annotated[
    str | None, typer.Option(help="A model of assessment.yaml; the preferred one by default.")
]
RunPath = Annotated[Path, typer.Option(help="The folder for the Parquet tables and summary.json.")]


@commands.command()
def init(
    directory: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    example: Annotated[
        str,
        typer.Option(help="The assessment to start from: smbkc, simulated, two-area or tanner."),
    ] = "smbkc",
) -> None:
    """Make a project, with an example assessment to run and then to change."""
    from crabsafe.files.project import create_project

    create_project(directory, example)
    typer.echo(f"Made {directory}. Go there and run: snakemake --cores 8")


@commands.command()
def check(assessment: AssessmentPath) -> None:
    """Check an assessment's config, its tables and every model, without fitting."""
    from crabsafe import api

    for model, count in api.check(assessment).items():
        typer.echo(f"{model}: no faults found; {count} parameters to estimate")


@commands.command()
def evaluate(assessment: AssessmentPath, out: RunPath, model: ModelName = None) -> None:
    """Run a model at its starting values, without estimation, and write its results."""
    from crabsafe import api

    _report(api.evaluate(assessment, model), assessment, out)


@commands.command()
def fit(assessment: AssessmentPath, out: RunPath, model: ModelName = None) -> None:
    """Fit a model, and write its estimates, standard errors and advice."""
    from crabsafe import api

    _report(api.fit(assessment, model), assessment, out)


def _report(run: "Run", assessment: Path, out: Path) -> None:
    from crabsafe.files.config import Folder
    from crabsafe.files.locate import input_files

    folder = Folder(assessment)
    run.write(out, [folder.file, folder.model_file(run.summary["model"]), *input_files(folder)])
    typer.echo(run.describe())
    typer.echo(f"Results are in {out}")
