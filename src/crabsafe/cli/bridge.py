"""The workflow's job that bridges between models."""

from pathlib import Path
from typing import Annotated

import typer

steps = typer.Typer()


@steps.command()
def bridge(assessment: Path, results: Path, out: Annotated[Path, typer.Option()]) -> None:
    """Compare the steps of an assessment's bridge. RESULTS holds its model tables and fits."""
    from crabsafe.analyses import bridge as bridging
    from crabsafe.analyses.bridge_steps import load_steps
    from crabsafe.files.config import Folder
    from crabsafe.files.parquet import write_results

    folder = Folder(assessment)
    runs, inputs = load_steps(folder, results)
    units = folder.assessment.units
    tables, summary = bridging.bridge(runs, units)
    write_results(out, tables, summary, inputs, {"size": units.size})
