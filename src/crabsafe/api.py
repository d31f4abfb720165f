"""crabsafe from Python: `check`, `evaluate` and `fit` do what the commands of those names do."""

from pathlib import Path

from crabsafe.analyses.loading import fit_model, load_problem
from crabsafe.estimate import fit as estimation
from crabsafe.extract.assemble import assemble
from crabsafe.files.config import Folder
from crabsafe.model.ranges import check_ranges
from crabsafe.schema.errors import InputError, blaming
from crabsafe.summarise.run import Run, summarise

__all__ = ["InputError", "Run", "check", "evaluate", "fit"]


def check(assessment: Path | str) -> dict[str, int]:
    """Check an assessment folder's config, tables and every model, and raise `InputError` at a
    fault. Returns each model's number of estimated parameters."""
    folder = Folder(Path(assessment))
    tables = assemble(folder)
    problems = {name: load_problem(folder, name, tables) for name in folder.assessment.models}
    for name, problem in problems.items():
        with blaming(folder.source(name)):
            check_ranges(problem)
    return {name: int(problem.free.sum()) for name, problem in problems.items()}


def evaluate(assessment: Path | str, model: str | None = None) -> Run:
    """A model's results at its starting values. `model` is the preferred one by default."""
    folder = Folder(Path(assessment))
    name = model or folder.assessment.preferred_model
    problem = load_problem(folder, name, assemble(folder))
    estimation.check_start(problem)
    return summarise(estimation.evaluate(problem), name)


def fit(assessment: Path | str, model: str | None = None) -> Run:
    """A model's estimates, standard errors and advice. Check `summary["converged"]`."""
    folder = Folder(Path(assessment))
    return fit_model(folder, model or folder.assessment.preferred_model, assemble(folder))
