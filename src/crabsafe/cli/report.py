"""Commands that write the chapter."""

from pathlib import Path
from typing import Annotated

import typer

commands = typer.Typer()
steps = typer.Typer()

Assessment = Annotated[Path, typer.Argument(help="A folder with an assessment.yaml.")]
ResultsFolder = Annotated[
    Path | None,
    typer.Option("--results", help="The workflow's results for it; results/NAME by default."),
]


@commands.command()
def appendix(
    assessment: Assessment,
    name: Annotated[str, typer.Argument(help="Such as bridging, convergence or missing-survey.")],
    results: ResultsFolder = None,
    out: Annotated[
        Path | None, typer.Option(help="Where to write it; beside the chapter by default.")
    ] = None,
) -> None:
    """Render one appendix alone, as NAME.qmd, .html, .pdf and .docx, from finished results."""
    from crabsafe.files.config import Folder
    from crabsafe.report.chapter import write_appendix

    folder = Folder(assessment)
    results = results or Path("results") / folder.name
    written = write_appendix(folder, results, name, out or results / "report")
    typer.echo(f"Wrote {written} and its HTML, PDF and Word files.")


@commands.command()
def values(assessment: Assessment, results: ResultsFolder = None) -> None:
    """List the results that prose can cite, as in {{< meta ofl >}}."""
    from crabsafe.files.config import Folder
    from crabsafe.report.results import Results
    from crabsafe.report.values import named_values

    folder = Folder(assessment)
    found = named_values(Results(folder, results or Path("results") / folder.name))
    typer.echo("\n".join(f"{name}\t{text}" for name, text in found.items()))


@steps.command()
def exhibits(assessment: Path, results: Path, out: Annotated[Path, typer.Option()]) -> None:
    """Draw the chapter's figures and tables."""
    from crabsafe.files.config import Folder
    from crabsafe.report.exhibits import draw_exhibits

    draw_exhibits(Folder(assessment), results, out)


@steps.command()
def report(assessment: Path, exhibits: Path, out: Annotated[Path, typer.Option()]) -> None:
    """Join the exhibits to the author's prose, and render the chapter."""
    from crabsafe.files.config import Folder
    from crabsafe.report.chapter import write_chapter

    write_chapter(Folder(assessment), exhibits, out)
