"""A problem: a model's structure, with the data, weights and starting point of one fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import jax
import numpy as np
import pandas as pd

from crabsafe.model.grid import Array
from crabsafe.model.structure import Arguments, Outputs, Structure
from crabsafe.schema.advice import Advice
from crabsafe.schema.errors import blaming
from crabsafe.schema.model import Model
from crabsafe.schema.units import Units


@dataclass(frozen=True, eq=False)
class Problem:
    """Analyses change these fields with `dataclasses.replace`, and share the structure.

    Parameter vectors hold every parameter, fixed ones too, on the optimiser's scale.
    """

    structure: Structure
    start: Array
    phase: Array
    """0 for a fixed parameter."""
    data: dict[str, dict[str, Array]]
    prior_weights: Array
    last_year: int
    advice: Advice

    @property
    def free(self) -> Array:
        return self.phase > 0

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        table = self.structure.parameters
        return scaled(table, table.lower), scaled(table, table.upper)

    @cached_property
    def arguments(self) -> Arguments:
        structure = self.structure
        data = {name: own.prepare(self.data[name]) for name, own in structure.datasets.items()}
        coefficients = structure.program.coefficients(self.last_year)
        return jax.device_put(Arguments(coefficients, data, self.prior_weights))

    def __call__(self, x: Array) -> tuple[float, Array]:
        """The objective and its gradient."""
        value, gradient = self.structure.objective_and_gradient(x, self.arguments)
        return float(value), np.asarray(gradient)

    def outputs(self, x: Array) -> Outputs:
        return self.structure.outputs(x, self.arguments)

    def with_data(self, dataset: str, **changes: Array) -> Self:
        return replace(self, data=self.data | {dataset: self.data[dataset] | changes})

    def in_phase(self, phase: int) -> Self:
        """The problem as it stands before the last phase: later parameters wait."""
        early = self.structure.prior_rows.early_weight.to_numpy(float)
        usual = self.structure.prior_rows.weight.to_numpy(float)
        weights = np.where(self.prior_weights == usual, early, self.prior_weights)
        return replace(
            self, phase=np.where(self.phase <= phase, self.phase, 0), prior_weights=weights
        )


def multipliers(problem: Problem) -> dict[str, float]:
    """The sample-size multiplier of each series of compositions."""
    return {
        series: float(value)
        for name, dataset in problem.structure.datasets.items()
        for series, value in zip(
            dataset.rows.series, problem.data[name].get("multiplier", []), strict=False
        )
    }


def scaled(parameters: pd.DataFrame, values: pd.Series | Array) -> Array:
    """Natural values on the optimiser's scale."""
    values = np.asarray(values, float)
    with np.errstate(all="ignore"):
        return np.where(parameters.scale == "log", np.log(values), values)


def natural(parameters: pd.DataFrame, x: Array) -> Array:
    """The reverse of `scaled`."""
    logged = (parameters.scale == "log").to_numpy()
    return np.where(logged, np.exp(np.where(logged, x, 0.0)), x)


def build_problem(
    model: Model, tables: dict[str, pd.DataFrame], units: Units, source: str = "model"
) -> Problem:
    """Check a model against its tables, and resolve it. `source` names it in error messages."""
    with blaming(source):
        structure = Structure(model, tables, units)
    table = structure.parameters
    return Problem(
        structure,
        scaled(table, table.start),
        table.phase.to_numpy(int),
        {name: dataset.data for name, dataset in structure.datasets.items()},
        structure.prior_rows.weight.to_numpy(float),
        model.last_year,
        model.advice,
    )
