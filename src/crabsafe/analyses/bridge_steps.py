"""The runs that a bridge compares: fits, evaluations and other programs' saved output."""

from pathlib import Path
from typing import Any

from crabsafe.analyses.bridge_components import Step
from crabsafe.convert.gmacs import output as gmacs
from crabsafe.convert.tcsam02 import output as tcsam02
from crabsafe.files.assemble import read_assembled
from crabsafe.files.config import Folder
from crabsafe.files.parquet import SUMMARY, read_results
from crabsafe.schema.analyses import Bridge
from crabsafe.schema.errors import InputError
from crabsafe.schema.observations import SCORINGS

# Weights and data are compared on their own, and parameters are what a bridge is there to change.
_NOT_THE_FORM = {"weight", "use", "years", "dispersion", "extra_cv", "extra_cv_form"}
_NOT_THE_FORM |= {"catchability", "exponent", "measurement_sd", "outliers"}


def load_steps(folder: Folder, results: Path) -> tuple[list[Step], list[Path]]:
    """The steps of an assessment's bridge, and the files that they come from.

    `results` is the assessment's folder of results, which holds its model tables and fits.
    """
    if not folder.assessment.analyses.bridge:
        raise InputError(f"{folder.file}: has no analyses.bridge. List two or more steps there.")
    steps: list[Step] = []
    inputs = [folder.file]
    for number, settings in enumerate(folder.assessment.analyses.bridge, 1):
        step, files = (
            _model(folder, settings, results) if settings.model else _saved(folder, settings)
        )
        label = settings.label or step.label
        taken = label in [other.label for other in steps]
        steps.append(step._replace(label=f"{label} (step {number})" if taken else label))
        inputs += files
    return steps, inputs


def _saved(folder: Folder, settings: Bridge) -> tuple[Step, list[Path]]:
    source = str(settings.gmacs or settings.tables)
    path = folder.path / source
    if not (path.is_file() if settings.gmacs else path.is_dir()):
        raise InputError(
            f"{folder.file}: analyses.bridge: there is no {'file' if settings.gmacs else 'folder'} "
            f"{path}. Give its path from the assessment folder."
        )
    if settings.gmacs:
        return Step("GMACS", "gmacs", source, *gmacs.read_output(path)), [path]
    if (path / SUMMARY).is_file():
        return Step(path.name, "tables", source, *read_results(path)), [path]
    return Step(path.name, "tables", source, *tcsam02.read_output(path)), tcsam02.output_files(path)


def _model(folder: Folder, settings: Bridge, results: Path) -> tuple[Step, list[Path]]:
    name = str(settings.model)
    if settings.fit:
        source = results / "models" / name / "fit"
        step = Step(name, "fit", name, *read_results(source))
    else:
        source = results / "data"
        step = Step(f"{name}, not fitted", "evaluation", name, *_evaluated(folder, name, source))
    return step._replace(likelihoods=_likelihoods(folder, step)), [source]


def _evaluated(folder: Folder, name: str, data: Path) -> tuple[dict[str, Any], dict[str, Any]]:
    # Only an evaluation needs JAX, which is slow to import.
    from crabsafe.analyses.loading import load_problem
    from crabsafe.estimate.fit import check_start, evaluate
    from crabsafe.summarise.run import summarise

    problem = load_problem(folder, name, read_assembled(data))
    check_start(problem)
    run = summarise(evaluate(problem), name)
    return run.tables, run.summary


def _likelihoods(folder: Folder, step: Step) -> dict[str, Any]:
    """By series, the options that decide what its term of the objective means."""
    observations, found = folder.model(step.source).observations, {}
    for group, series in step.table("objective")[["group", "component"]].itertuples(index=False):
        if group in SCORINGS:
            given = getattr(observations, group).model_dump(exclude=_NOT_THE_FORM)
            own = {k: v for k, v in observations.series.get(series, {}).items() if k in given}
            found[series] = SCORINGS[group].model_validate(given | own).model_dump()
    return found
