"""Growth increments, from molts in captivity or from tagged crab."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model import densities
from crabsafe.model.grid import Array
from crabsafe.model.growth import positive
from crabsafe.model.observations.dataset import (
    Data,
    Dataset,
    option,
    option_nodes,
    refuse,
    weights,
    year_index,
)
from crabsafe.model.observations.samples import Samples
from crabsafe.model.special import choose, take
from crabsafe.model.stock import State, Stock
from crabsafe.model.tape import ZERO
from crabsafe.schema.curves import Curve

_NO_TIME = "with no time at liberty, it needs the normal likelihood and a measurement_sd."


def sex_index(rows: pd.DataFrame, stock: Stock) -> Array:
    """The place of each row's sex, which may be left as `all` only in a model of one sex."""
    sexes = stock.grid.classes["sex"]
    refuse(rows, (rows.sex == "all") & (len(sexes) > 1), "give the crab's sex.")
    return np.array([sexes.index(sex) if sex in sexes else 0 for sex in rows.sex], int)


def area_index(rows: pd.DataFrame, stock: Stock, *processes: Array) -> Array:
    """The place of each row's area, which may be left as `all` if the processes (year, area, ...)
    are the same in every area."""
    areas, named = stock.grid.classes["area"], rows.get("area", pd.Series("all", rows.index))
    differ = any((index != index[:, :1]).any() for index in processes)
    refuse(rows, (named == "all") & differ, "growth differs between areas, so give the area.")
    return np.array([areas.index(area) if area in areas else 0 for area in named], int)


def _is_francis(mean: Any, named: dict[str, Curve]) -> bool:
    while isinstance(mean, Curve) and mean.curve in named:
        mean = named[mean.curve]
    return isinstance(mean, Curve) and mean.curve == "francis"


class Increments(Dataset):
    """An increment against the model's mean at that size. `data` has observed and weight.

    Over t years the mean is t times a molt's, unless the curve is Francis', which has its own
    time; the variance is t times a molt's.
    """

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        stock, grid, growth = samples.stock, samples.grid, samples.stock.growth
        self.rows, year = table.assign(table="growth"), year_index(table.year, grid)
        area = area_index(table, stock, growth.index)
        self._molt = growth.index[year, area, sex_index(table, stock), 0, 0]
        molts = [growth.molts[i] for i in self._molt]
        given = [growth.kind(molt).distribution == "given" for molt in molts]
        refuse(
            table, given, "growth is a given matrix, so increments cannot be fitted. Remove them."
        )
        means = [growth.rules[molt.rule].size_after for molt in molts]
        timed = np.array([_is_francis(mean, stock.model.curves) for mean in means])
        self._time = table.years_at_liberty.to_numpy(float)
        self._scale = np.where(timed, 1.0, self._time)
        size = table["size"].to_numpy(float)
        self._column = growth.table.column(size, np.where(timed, self._time, 1.0))
        self.kind = option(table, scorings, "likelihood")
        self._saturated, self._cv = option(table, scorings, "saturated"), table.cv.to_numpy(float)
        observed, weight = table.increment.to_numpy(float), weights(table, scorings, grid)
        refuse(table, (self.kind == "lognormal") & ~(self._cv > 0), "needs a cv above 0.")
        problem = "only a normal likelihood can score an increment that is not positive."
        refuse(table, (self.kind != "normal") & (observed < 0) & (weight > 0), problem)
        self.limits = table.groupby("series").increment.transform("min").to_numpy(float)
        self.range = (
            table.groupby("series").increment.transform("max").to_numpy(float) - self.limits
        )
        keys = ("measurement_sd", "outliers")
        nodes = np.stack([option_nodes(stock.parameters, table, scorings, key) for key in keys])
        error, outliers = stock.parameters.tape.values(nodes)
        refuse(table, (self._time == 0) & ((self.kind != "normal") | (error == 0)), _NO_TIME)
        refuse(table, (outliers < 0) | (outliers >= 1), "outliers must be a share under 1.")
        self._has_outliers = nodes[1] != ZERO
        problem = "outliers need the normal likelihood, and increments that differ."
        refuse(table, self._has_outliers & ((self.kind != "normal") | (self.range == 0)), problem)
        self._slot = stock.parameters.tape.output(nodes)
        self.data = {"observed": observed, "weight": weight}

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        place = self._molt * state.moments.increment.shape[1] + self._column
        mean, variance = (take(x.ravel(), place) for x in state.moments)
        mean, variance, observed = mean * self._scale, variance * self._time, data["observed"]
        error, outliers = state.values[self._slot]
        variance = variance + error**2
        x, beta = jnp.maximum(observed, 0) + 1e-10, variance / positive(mean)
        gamma = densities.gamma(x, shape=positive(mean) / beta, rate=1 / beta)
        gamma -= choose(self._saturated, densities.gamma(x, shape=x / beta + 1, rate=1 / beta), 0.0)
        cv = jnp.sqrt(np.where(self._cv > 0, self._cv, 1.0) ** 2 + (error / positive(mean)) ** 2)
        lognormal = densities.normal(jnp.log(x), jnp.log(positive(mean)), cv)
        sd = jnp.sqrt(variance)
        normal = densities.normal(observed, mean, sd)
        uniform = choose(self._has_outliers, outliers, 1.0) / np.maximum(self.range, 1e-9)
        mixed = -jnp.log((1 - outliers) * jnp.exp(-normal) + uniform + 1e-50)
        normal = choose(self._has_outliers, mixed, normal)
        logged = self.kind == "lognormal"
        return {
            "nll": choose(self.kind == "gamma", gamma, choose(logged, lognormal, normal)),
            "predicted": mean,
            "sd": choose(logged, cv, sd),
            "outliers": outliers,
            "residual": choose(logged, jnp.log(x / positive(mean)) / cv, (observed - mean) / sd),
        }
