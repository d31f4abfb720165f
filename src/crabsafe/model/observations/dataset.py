"""What every kind of observation has in common."""

from typing import Any

import jax
import numpy as np
import pandas as pd

from crabsafe.model.grid import Array, Grid
from crabsafe.model.parameters import Parameters
from crabsafe.model.stock import State
from crabsafe.model.tape import ONE, ZERO
from crabsafe.schema.errors import InputError

Data = dict[str, Any]


class Dataset:
    """Terms of the likelihood. `rows` describes each, and `data` holds what an analysis may change.

    `rows` has at least table, series and year. `data` has at least `weight`, which is 0 for a term
    that is predicted but not fitted.
    """

    rows: pd.DataFrame
    data: dict[str, Array]

    def prepare(self, data: dict[str, Array]) -> dict[str, Array]:
        """The data, with whatever follows from them alone worked out beforehand."""
        return data

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        """Predictions, and under `nll` the negative log likelihood of each term."""
        raise NotImplementedError


def option(rows: pd.DataFrame, scorings: dict[str, Any], key: str) -> Array:
    """One option of each row's series."""
    values = {name: getattr(scorings[name], key) for name in rows.series.unique()}
    return np.array([values[name] for name in rows.series.tolist()])


def option_nodes(
    parameters: Parameters, rows: pd.DataFrame, scorings: dict[str, Any], key: str
) -> Array:
    """The tape's node of an option that is a value, in each row's year; 0 where it is not set."""
    nodes, year = np.full(len(rows), ZERO), year_index(rows.year, parameters.grid)
    for name, places in rows.groupby("series").indices.items():
        if (spec := getattr(scorings[name], key)) is not None:
            nodes[places] = parameters.scalar(spec, f"{key}.{name}")[year[places]]
    return nodes


class Dispersion:
    """Each row's theta, for series of counts that have one."""

    def __init__(self, parameters: Parameters, rows: pd.DataFrame, scorings: dict[str, Any]):
        nodes = option_nodes(parameters, rows, scorings, "dispersion")
        self.given = np.array([scorings[name].dispersion is not None for name in rows.series])
        refuse(rows, self.given & (parameters.tape.values(nodes) <= 0), "needs dispersion above 0.")
        self.slot = parameters.tape.output(np.where(self.given, nodes, ONE))


def weights(rows: pd.DataFrame, scorings: dict[str, Any], grid: Grid) -> Array:
    """Each row's weight: its series', if the row is in use and in the series' years."""
    year = year_index(rows.year, grid)
    fitted = rows.use.to_numpy(bool, copy=True)
    for name in rows.series.unique():
        own = (rows.series == name).to_numpy()
        fitted[own] &= grid.year_mask(scorings[name].years)[year[own]]
    return option(rows, scorings, "weight") * fitted


def year_index(years: pd.Series, grid: Grid) -> Array:
    """Positions among the model's years; a blank year is the first."""
    return years.fillna(grid.first).to_numpy(int) - grid.first


def refuse(rows: pd.DataFrame, faulty: Any, problem: str) -> None:
    """Raise an error that names the first few rows with a fault."""
    sources = rows.source[np.asarray(faulty, bool)].tolist()
    if sources:
        more = f" and {len(sources) - 3} more" if len(sources) > 3 else ""
        raise InputError(f"{'; '.join(sources[:3])}{more}: {problem}")
