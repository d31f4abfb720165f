"""From an assessment folder to a problem, and from saved results back to a fit."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from crabsafe.advice.windows import check_windows
from crabsafe.analyses.preflight import check_analyses
from crabsafe.analyses.reweighting import reweight, with_multipliers
from crabsafe.estimate.fit import Fit, evaluate, fit
from crabsafe.files.assemble import read_assembled
from crabsafe.files.config import Folder
from crabsafe.files.parquet import read_results, replacing
from crabsafe.model.problem import Problem, build_problem
from crabsafe.schema import FORMAT_VERSION
from crabsafe.schema.analyses import Reweighting
from crabsafe.schema.errors import blaming
from crabsafe.schema.model import Model
from crabsafe.schema.units import Units
from crabsafe.summarise.run import Run, summarise


def load_problem(folder: Folder, model: str, tables: dict[str, pd.DataFrame]) -> Problem:
    source = folder.source(model)
    problem = build_problem(folder.model(model), tables, folder.assessment.units, source)
    with blaming(source):
        check_windows(problem)
    check_analyses(folder.assessment, model, problem)
    return problem


def fit_model(folder: Folder, model: str, tables: dict[str, pd.DataFrame]) -> Run:
    """Fit a model, reweighting it first if it asks for that."""
    result = fit(problem := load_problem(folder, model, tables))
    if not problem.structure.model.estimation.reweight:
        return summarise(result, model)
    result, settled = reweight(result, folder.assessment.analyses.reweighting or Reweighting())
    run = summarise(result, model)
    run.summary["converged"] = run.summary["converged"] and settled
    return run


@dataclass
class Saved:
    """A model's folder of results, `results/NAME/models/MODEL`."""

    path: Path

    @property
    def data(self) -> Path:
        return self.path.parents[1] / "data"

    @property
    def inputs(self) -> list[Path]:
        """What an analysis of this model depends on."""
        return [self.path / "model.json", self.path / "fit" / "parameters.parquet", self.data]

    def write_model(self, folder: Folder) -> None:
        """Keep the resolved config beside the results, which later steps then rely on alone."""
        name = self.path.name
        about = {"format_version": FORMAT_VERSION, "name": name, "source": f"model '{name}'"}
        about |= {"units": folder.assessment.units.model_dump(), "model": folder.model_keys(name)}
        with replacing(self.path / "model.json") as partial:
            partial.write_text(json.dumps(about, indent=1), encoding="utf-8")

    @cached_property
    def run(self) -> Run:
        return Run(*read_results(self.path / "fit"), self.problem.structure.units)

    @cached_property
    def problem(self) -> Problem:
        """The model as configured, with its starting values."""
        about = json.loads((self.path / "model.json").read_text(encoding="utf-8"))
        model, units = Model.model_validate(about["model"]), Units.model_validate(about["units"])
        return build_problem(model, read_assembled(self.data), units, about["source"])

    @cached_property
    def fit(self) -> Fit:
        """The fit, with any weights that it settled on, but without its Hessian."""
        problem = with_multipliers(self.problem, self.run.summary["multipliers"])
        return evaluate(problem, self.run.tables["parameters"].estimate.to_numpy(float))
