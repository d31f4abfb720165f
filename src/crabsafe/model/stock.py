"""The stock: every process of a model put together, and its history from the parameters."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model.curve_table import ONES, ZEROS, CurveTable
from crabsafe.model.dynamics import Calendar, Course, Rates, run_years
from crabsafe.model.fishing import FATES, Fishing
from crabsafe.model.grid import CELLS, MATURITY, SHELL, SIZE, Array, collapse
from crabsafe.model.growth import Growth, Moments
from crabsafe.model.initial import Initial
from crabsafe.model.movement import Movement
from crabsafe.model.parameters import Parameters
from crabsafe.model.recruitment import Recruitment, at_size
from crabsafe.model.special import take
from crabsafe.schema.curves import Curve
from crabsafe.schema.errors import InputError
from crabsafe.schema.model import Model
from crabsafe.schema.population import Season
from crabsafe.schema.units import Units


class State(NamedTuple):
    """All that follows from one parameter vector, up to the observations."""

    values: list[jax.Array]
    curves: jax.Array
    kernels: jax.Array
    moments: Moments
    matrices: jax.Array
    course: Course


class Stock:
    """Resolves a model's processes into rows of the curve table and nodes of the tape."""

    def __init__(
        self, model: Model, parameters: Parameters, tables: dict[str, pd.DataFrame], units: Units
    ) -> None:
        self.model, self.parameters, self.grid = model, parameters, parameters.grid
        grid, everywhere = self.grid, self.grid.year_mask(None)
        self.table = table = CurveTable(parameters, model.curves, tables["at_size"])
        factor = Curve.model_validate({"curve": "constant", "value": units.weight_factor()})
        self.rows = {
            "natural_mortality": table.required(model.natural_mortality, "natural_mortality"),
            "weight": table.required(model.weight, "weight"),
            "proportion_mature": table.process(model.proportion_mature, "proportion_mature", ONES),
            "molting": table.process(model.molting, "molting", ONES),
            "maturation": table.process(model.maturation, "maturation", ZEROS)[:, :, :, :1, :1],
        }
        self.biomass = table.multiply(self.rows["weight"], table.by_year(factor, "", everywhere)[0])
        mature = self.rows["proportion_mature"]
        if model.population.maturity:
            self.rows["proportion_mature"][:, :, :, 0] = ZEROS
            mature = np.where(np.array([[False], [True]]), grid.full(ONES), ZEROS)
        if model.terminal_molt:
            self.rows["molting"][:, :, :, 1] = ZEROS
        self.growth = Growth(model, CurveTable(parameters, model.curves, tables["at_size"]))
        for cell in np.argwhere((self.growth.unset & (self.rows["molting"] != ZEROS))[:-1])[:1]:
            raise InputError(f"growth: no rule covers {grid.describe(cell)}. Add one.")
        self.recruitment = Recruitment(model, table)
        self.movement = Movement(model, table)
        self.fishing = Fishing(model, table, mature, tables["catch"])
        self.initial = Initial(model, table, self.recruitment, self.fishing)
        self.calendar = self._calendar()
        self._m_share = parameters.tape.output(collapse(self._m_shares(), keep=[1]))
        self._counted = self._known_catch()

    def _calendar(self) -> Calendar:
        model = self.model
        return Calendar(
            tuple(
                model.seasons.index(s) if isinstance(s, Season) else s.event for s in model.steps
            ),
            tuple(season.fishing for season in model.seasons),
            self.fishing.fisheries,
            frozenset(season for season, _ in self.fishing.known),
            (*self.grid.shape, len(self.grid.sizes)),
        )

    def _m_shares(self) -> Array:
        seasons = self.model.seasons
        nodes = np.stack(
            [self.parameters.scalar(s.m_share, f"m_share.{s.season}") for s in seasons], 1
        )
        shares = self.parameters.tape.values(nodes[:-1])
        for i in np.flatnonzero((abs(shares.sum(1) - 1) > 1e-5) | (shares < 0).any(1))[:1]:
            raise InputError(
                f"steps: in {self.grid.years[i]} the seasons' m_share sum to {shares[i].sum():g}. "
                "They must sum to 1, and none may be negative."
            )
        return nodes

    def class_counts(self, rows: pd.DataFrame) -> Array:
        """(row, recorded as immature or mature, area, sex, maturity, shell): 1 where counted."""
        counts = np.ones((len(rows), 2, *self.grid.shape))
        for axis in ("area", "sex", "shell"):
            names = rows[axis].to_numpy()
            for name in dict.fromkeys(names):
                where = str(rows.source.iloc[(names == name).argmax()])
                counts[names == name] *= self.grid.class_mask(axis, [name], where)
        maturity = rows.maturity.to_numpy()
        counts[maturity == "mature", 0] = counts[maturity == "immature", 1] = 0
        return counts

    def kernels_of(self, fleet: str, rows: pd.DataFrame, counts: Array) -> Array:
        """Kernels (row, area, sex, maturity, shell) for one fleet's rows of a table."""
        year, shape = rows.year.to_numpy(int) - self.grid.first, (-1, 1, 1, 1, 1)
        fate = np.array([FATES.index(kind) for kind in rows.type]).reshape(shape)
        by_weight = (rows.quantity == "biomass").to_numpy().reshape(shape)
        weight = np.where(by_weight, self.biomass[year], ONES)
        offset = np.reshape(rows.get("fate_offset", 0.0), shape)
        return self.fishing.kernel(fleet, year, fate, weight, counts[:, 0], counts[:, 1], offset)

    def _known_catch(self) -> Array | None:
        """Kernels (year, fishery, classes) of the catches that F is solved for."""
        if not self.fishing.known:
            return None
        kernels = np.full((*self.fishing.open.shape, *self.grid.shape), -1)
        self.known_catch = np.zeros(self.fishing.open.shape)
        for fishery, rows in self.fishing.known.items():
            place = rows.year.to_numpy(int) - self.grid.first, self.fishing.fisheries.index(fishery)
            kernels[place] = self.kernels_of(fishery[1], rows, self.class_counts(rows))
            self.known_catch[place] = rows.value
        return kernels

    def finish(self) -> None:
        self.table.finish()
        self.growth.table.finish()

    def process(self, curves: jax.Array, name: str) -> jax.Array:
        """A process by (year, cells)."""
        return take(curves, collapse(self.rows[name]))

    def weight(self, curves: jax.Array) -> jax.Array:
        """The biomass of one unit of numbers, by (year, cells)."""
        return take(curves, collapse(self.biomass))

    def mature_weight(self, curves: jax.Array) -> jax.Array:
        """What one unit of numbers adds to MMB, by (year, cells)."""
        sexes = [self.model.mature_biomass.get(sex, 0.0) for sex in self.grid.classes["sex"]]
        by_sex = np.reshape(sexes, (-1, 1, 1, 1))
        return self.weight(curves) * self.process(curves, "proportion_mature") * by_sex

    def mmb(self, curves: jax.Array, course: Course) -> jax.Array:
        """MMB by year: the sum of numbers at mating, weight and proportion mature."""
        return (course.before("mating") * self.mature_weight(curves)).sum(CELLS)

    def series(self, state: State) -> dict[str, jax.Array]:
        """Results by year. Dynamic B0 is MMB had there been no fishing, all else the same."""
        curves, course = state.curves, state.course
        weight, rates = self.weight(curves), course.rates
        unfished = rates._replace(f=jnp.zeros_like(rates.f[:1]))
        unfished_course = run_years(self.calendar, course.start[0], unfished, len(course.start))
        mature = course.before("mating") * weight * self.process(curves, "proportion_mature")
        retained = take(state.kernels, self.fishing.retained)
        return {
            "mmb": self.mmb(curves, course),
            "dynamic_b0": self.mmb(curves, unfished_course),
            "recruitment": state.values[self.recruitment.slot].sum(1),
            "abundance": course.start.sum((MATURITY, SHELL, SIZE)),
            "mature_biomass": mature.sum((MATURITY, SHELL, SIZE)),
            "retained_catch": course.catch(retained * weight[:, None]),
            "dead_catch": course.catch(rates.deaths * weight[:, None]),
        }

    def __call__(self, values: list[jax.Array]) -> State:
        """Run the stock from its first year through the year after its last."""
        curves = self.table(values)[:, : len(self.grid.sizes)]
        kernels, moments = self.fishing.kernels(curves), self.growth.moments(values)
        matrices, sizes = self.growth(moments), self.recruitment.sizes(curves)
        rates = Rates(
            natural_mortality=self.process(curves, "natural_mortality"),
            m_share=values[self._m_share],
            f=values[self.fishing.f_slot][..., None],
            capture=take(kernels, self.fishing.capture),
            deaths=take(kernels, self.fishing.deaths),
            molting=self.process(curves, "molting"),
            growth=take(matrices, collapse(self.growth.index)),
            maturation=self.process(curves, "maturation"),
            movement=self.movement(curves),
            recruits=at_size(values[self.recruitment.slot], sizes),
        )
        n = self.initial(self.calendar, values, curves, rates, sizes)
        if self._counted is not None:
            counted = take(kernels, np.maximum(self._counted, 0)) * (self._counted >= 0)[..., None]
            catch = jnp.asarray(self.known_catch)[..., None, None, None, None, None]
            rates = rates._replace(catch=catch, counted=counted)
        course = run_years(self.calendar, n, rates, len(self.grid.years))
        return State(values, curves, kernels, moments, matrices, course)
