"""A model resolved against its tables: everything that fixes the compiled objective."""

from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import pandas as pd

from crabsafe.model.fishing import with_fishing_years
from crabsafe.model.grid import Grid, collapse
from crabsafe.model.observations import checks, totals
from crabsafe.model.observations.compositions import Compositions
from crabsafe.model.observations.dataset import Data, Dataset
from crabsafe.model.observations.increments import Increments
from crabsafe.model.observations.maturity import Maturity
from crabsafe.model.observations.samples import Samples
from crabsafe.model.observations.tags import AreaTags, SizeTags
from crabsafe.model.parameters import Parameters, yearly_series
from crabsafe.model.penalties import add_penalties
from crabsafe.model.stock import State, Stock
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model
from crabsafe.schema.units import Units

_DATASETS = {"maturity": Maturity, "growth": Increments, "tags": SizeTags, "recaptures": AreaTags}


class Arguments(NamedTuple):
    """What may change without compiling again."""

    coefficients: list[Any]
    data: dict[str, Data]
    prior_weights: Any


class Scores(NamedTuple):
    """The objective's terms, before their weights."""

    datasets: dict[str, Data]
    priors: jax.Array
    growth_barrier: jax.Array | float


class Outputs(NamedTuple):
    """Everything that is reported from one parameter vector. Years run to the last + 1."""

    state: State
    scores: Scores
    numbers: jax.Array
    """(year, season, cells)"""
    series: dict[str, jax.Array]


class Structure:
    """Built once for a model. Its functions are traced once, however often it is refitted."""

    def __init__(self, model: Model, tables: dict[str, pd.DataFrame], units: Units) -> None:
        self.grid, self.units = Grid(model), units
        self.scorings = checks.series_options(model, tables)
        tables = checks.checked(model, tables, self.scorings, self.grid)
        self.model = model = with_fishing_years(model, tables["catch"])
        parameters = Parameters(model, self.scorings, yearly_series(tables, self.grid), self.grid)
        self.stock = Stock(model, parameters, tables, units)
        self.samples = Samples(self.stock)
        self.datasets = self._datasets(
            checks.with_seasons(tables, self.stock.calendar.fisheries, self.grid)
        )
        add_penalties(self.stock)
        self.advice_slots = self._advice_slots(parameters)
        self.catchability_slots = {
            name: parameters.tape.output(collapse(self.stock.fishing.gears[name].catchability))
            for name, fleet in model.fleets.items()
            if fleet.catchability
        }
        self.parameters = parameters.table()
        self.stock.finish()
        self.samples.finish()
        self.priors, self.prior_rows = parameters.priors, parameters.priors.finish()
        self.program = parameters.tape.compile()

    def _datasets(self, tables: dict[str, pd.DataFrame]) -> dict[str, Dataset]:
        scorings: dict[str, Any] = self.scorings
        if all(tables[name].empty for name in totals.TABLES):
            raise InputError(
                "the model uses no catch and no index. Add data/catch.csv or indices.csv."
            )
        self.totals = totals.Totals(self.samples, tables, scorings)
        datasets: dict[str, Dataset] = {"totals": self.totals}
        rows = tables["compositions"]
        kinds = rows.series.map({name: scorings[name].likelihood for name in rows.series.unique()})
        for kind, own in rows.groupby(kinds, sort=False):
            datasets[str(kind)] = Compositions(self.samples, own, scorings)
        for name, dataset in _DATASETS.items():
            if len(tables[name]):
                datasets[name] = dataset(self.samples, tables[name], scorings)
        return datasets

    def _advice_slots(self, parameters: Parameters) -> dict[str, int]:
        """Values by year that only the advice needs."""
        advice = self.model.advice
        specs = {
            f"fleets.{name}.female_ratio": own.female_ratio for name, own in advice.fleets.items()
        }
        specs["natural_mortality"] = advice.natural_mortality
        return {
            key: parameters.tape.output(parameters.scalar(spec, f"advice.{key}"))
            for key, spec in specs.items()
            if spec is not None
        }

    def state(self, x: jax.Array, arguments: Arguments) -> State:
        return self.stock(self.program(x, arguments.coefficients))

    def scores(self, state: State, arguments: Arguments) -> Scores:
        samples, growth = self.samples(state), self.stock.growth
        return Scores(
            {
                name: own(state, samples, arguments.data[name])
                for name, own in self.datasets.items()
            },
            self.priors(state.values, state.curves),
            growth.barrier(state.moments) if growth.has_barrier else 0.0,
        )

    def objective(self, x: jax.Array, arguments: Arguments) -> jax.Array:
        return self.total(self.program(x, arguments.coefficients), arguments)

    def total(self, values: list[jax.Array], arguments: Arguments) -> jax.Array:
        """The sum over all rows of weight times negative log likelihood, and the constants."""
        scores = self.scores(self.stock(values), arguments)
        total = (arguments.prior_weights * scores.priors).sum() + scores.growth_barrier
        for name, own in scores.datasets.items():
            total += (arguments.data[name]["weight"] * own["nll"]).sum()
        return total + sum(sum(group.values()) for group in self.model.constants.values())

    @cached_property
    def objective_and_gradient(self) -> Any:
        return jax.jit(jax.value_and_grad(self.objective))

    @cached_property
    def outputs(self) -> Any:
        return jax.jit(self._outputs)

    def _outputs(self, x: jax.Array, arguments: Arguments) -> Outputs:
        state = self.state(x, arguments)
        numbers = [state.course.before(season) for season in range(len(self.grid.seasons))]
        scores = self.scores(state, arguments)
        return Outputs(state, scores, jnp.stack(numbers, axis=1), self.stock.series(state))
