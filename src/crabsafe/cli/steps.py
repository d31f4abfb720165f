"""The workflow's jobs that fit and refit. SAVED is a folder results/NAME/models/MODEL."""

import logging
from pathlib import Path

import typer

from crabsafe.schema.analyses import Jitter, MissingSurvey, Retrospective, Reweighting

steps = typer.Typer()
log = logging.getLogger(__name__)


@steps.command()
def fit(assessment: Path, saved: Path) -> None:
    """Fit one model to the assembled tables."""
    from crabsafe.analyses.loading import Saved, fit_model
    from crabsafe.files.assemble import read_assembled
    from crabsafe.files.config import Folder

    folder, model = Folder(assessment), Saved(saved)
    run = fit_model(folder, saved.name, read_assembled(model.data))
    model.write_model(folder)
    run.write(saved / "fit", [saved / "model.json", model.data])
    log.info("%s", run.describe())


@steps.command()
def retrospective(saved: Path, settings: str) -> None:
    """Fit the peels."""
    from crabsafe.analyses.loading import Saved
    from crabsafe.analyses.retrospective import retrospective

    model = Saved(saved)
    run = retrospective(model.fit, Retrospective.model_validate_json(settings))
    run.write(saved / "retrospective", model.inputs)


@steps.command("missing_survey")
def missing_survey(saved: Path, settings: str) -> None:
    """Fit without the terminal survey."""
    from crabsafe.analyses.loading import Saved
    from crabsafe.analyses.missing_survey import missing_survey

    model = Saved(saved)
    run = missing_survey(model.fit, MissingSurvey.model_validate_json(settings))
    run.write(saved / "missing_survey", model.inputs)


@steps.command()
def reweighting(saved: Path, settings: str) -> None:
    """Reweight the compositions."""
    from crabsafe.analyses.loading import Saved
    from crabsafe.analyses.reweighting import reweighting

    model = Saved(saved)
    run = reweighting(model.fit, Reweighting.model_validate_json(settings))
    run.write(saved / "reweighting", model.inputs)


@steps.command()
def jitter_batch(saved: Path, settings: str, first: int, last: int) -> None:
    """Fit the jitters numbered FIRST to LAST."""
    from crabsafe.analyses.jitter import jitter_batch
    from crabsafe.analyses.loading import Saved

    model = Saved(saved)
    run = jitter_batch(model.fit, Jitter.model_validate_json(settings), range(first, last + 1))
    run.write(saved / "jitter" / "batches" / f"{first}-{last}", model.inputs)


@steps.command()
def jitter(saved: Path, settings: str, finished: list[Path]) -> None:
    """Gather batches of jitters, given their summary files."""
    import shutil

    from crabsafe.analyses.jitter import jitter
    from crabsafe.analyses.loading import Saved
    from crabsafe.files.parquet import read_results
    from crabsafe.summarise.run import Run

    model, out = Saved(saved), saved / "jitter"
    batches = [Run(*read_results(summary.parent), model.run.units) for summary in finished]
    shutil.rmtree(out / "best", ignore_errors=True)
    run, best = jitter(model.fit, model.run, Jitter.model_validate_json(settings), batches)
    if best:
        best.write(out / "best", model.inputs)
    run.write(out, model.inputs)
