"""Fleets: their F by season, and what share of each class they catch, keep and kill."""

from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crabsafe.model.curve_table import ONES, UNSET, ZEROS, CurveTable
from crabsafe.model.grid import Array, Distinct, collapse
from crabsafe.model.special import choose, take
from crabsafe.model.tape import ONE, ZERO
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.fleets import Fleet
from crabsafe.schema.model import Model
from crabsafe.schema.years import format_years

FATES = ("total", "retained", "discarded", "dead")
# The share of captured crab with each fate, as coefficients of 1, r, h and r h.
_SHARES = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [1, -1, 0, 0], [0, 1, 1, -1]], float)


class Gear(NamedTuple):
    """A fleet by year and class: rows of the curve table, and tape nodes for catchability."""

    selectivity: Array
    availability: Array
    retention: Array
    handling_mortality: Array
    counted_mature: Array
    catchability: Array
    capture: Array
    selects_deaths: bool


def with_fishing_years(model: Model, catch: pd.DataFrame) -> Model:
    """The model with a season and years on every fishing rule, from the catch rows if need be."""
    seasons, fleets = [season.season for season in model.seasons], {}
    catch = catch[catch.year.between(model.first_year, model.last_year)]
    for name, fleet in model.fleets.items():
        rows, rules = catch[catch.fleet == name], []
        named = [*rows.season.dropna(), *(rule.season for rule in fleet.fishing if rule.season)]
        fished = list(dict.fromkeys(named)) or seasons[: len(seasons) == 1]
        for rule in fleet.fishing:
            if not fished:
                raise InputError(f"fishing.{name}: needs a season. {suggest('', seasons)}")
            for season in [rule.season] if rule.season else fished:
                years = rule.years or format_years(rows.year[rows.season.fillna(season) == season])
                if not years:
                    raise InputError(f"fishing.{name}: has no catch rows. Add some, or give years.")
                rules.append(rule.model_copy(update={"season": season, "years": years}, deep=True))
        fleets[name] = fleet.model_copy(update={"fishing": rules})
    return model.model_copy(update={"fleets": fleets})


class Fishing:
    """Resolves the fleets. A *kernel* is what one crab adds to some count, by size."""

    def __init__(self, model: Model, table: CurveTable, mature: Array, catch: pd.DataFrame) -> None:
        self.table, self.grid, self.parameters = table, table.grid, table.parameters
        self._kernels = Distinct()
        self.gears = {name: self._gear(name, fleet, mature) for name, fleet in model.fleets.items()}
        rates: dict[tuple[int, str], Array] = {}
        self.known: dict[tuple[int, str], pd.DataFrame] = {}
        for name, fleet in model.fleets.items():
            where = f"fishing.{name}"
            for season in dict.fromkeys(str(rule.season) for rule in fleet.fishing):
                rules = [rule for rule in fleet.fishing if rule.season == season]
                nodes = self.parameters.by_class(rules, where, ZERO, name)
                if (self.parameters.tape.values(collapse(nodes)) < 0).any():
                    raise InputError(f"{where}: F starts below 0. Give it a positive value.")
                rates[self.grid.season(season, where), name] = nodes
            for season_number, rows in self._known_catch(name, fleet, catch):
                rates[season_number, name] = self.grid.full(ZERO)
                self.known[season_number, name] = rows
        self.fisheries = tuple(sorted(rates, key=lambda fishery: fishery[0]))
        self.f = np.stack([rates[fishery] for fishery in self.fisheries], axis=1)
        self.open = (self.f != ZERO).any(axis=(2, 3, 4, 5))
        for fishery, rows in self.known.items():
            years = rows.year[rows.value > 0].to_numpy(int) - self.grid.first
            self.open[years, self.fisheries.index(fishery)] = True
        self.f = collapse(self.f, keep=[0, 1])
        self.f_slot = self.parameters.tape.output(self.f)
        self.capture, self.retained, self.deaths = map(
            self.by_fishery, ("total", "retained", "dead")
        )

    def _gear(self, name: str, fleet: Fleet, mature: Array) -> Gear:
        def process(key: str, default: int) -> Array:
            return self.table.process(getattr(fleet, key), f"{key}.{name}", default, name)

        selectivity = process("selectivity", ZEROS if fleet.selectivity else ONES)
        availability = process("availability", ONES)
        within = self.grid.class_mask("area", fleet.areas, f"fleets.{name}.areas")
        counted = process("counted_mature", UNSET)
        return Gear(
            selectivity,
            availability,
            process("retention", ZEROS),
            process("handling_mortality", ONES),
            np.where(counted == UNSET, mature, counted),
            self.parameters.by_class(fleet.catchability, f"catchability.{name}", ONE, name),
            np.where(within, self.table.multiply(selectivity, availability), ZEROS),
            fleet.selectivity_of == "deaths",
        )

    def _known_catch(
        self, name: str, fleet: Fleet, catch: pd.DataFrame
    ) -> list[tuple[int, pd.DataFrame]]:
        if fleet.known_catch is None:
            return []
        where, own = f"fleets.{name}.known_catch", catch[catch.fleet == name]
        rows = own[own.series == fleet.known_catch]
        if fleet.fishing:
            raise InputError(f"{where}: F is then solved for. Remove the fleet's fishing.")
        if rows.empty:
            hint = suggest(fleet.known_catch, own.series.unique())
            raise InputError(
                f"{where}: the fleet has no catch series '{fleet.known_catch}'. {hint}"
            )
        if len(self.grid.seasons) == 1:
            rows = rows.assign(season=self.grid.seasons[0])
        faulty = rows.season.isna() | rows.value.isna() | rows.duplicated(["year", "season"])
        for source in rows.source[faulty]:
            raise InputError(f"{source}: a known catch needs a season, a value and one row a year.")
        return [(self.grid.season(str(s), where), group) for s, group in rows.groupby("season")]

    def kernel(
        self,
        fleet: str,
        year: Array,
        fate: ArrayLike,
        weight: ArrayLike = ONES,
        immature: ArrayLike = 1.0,
        mature: ArrayLike = 1.0,
        offset: ArrayLike = 0.0,
    ) -> Array:
        """Kernels (row, area, sex, maturity, shell), or UNSET where a class adds nothing.

        `immature` and `mature` are how often a crab that is recorded as such is counted.
        `offset` is added to the share of captured crab with the fate.
        """
        gear = self.gears[fleet]
        s, r, h, share = (
            x[year]
            for x in (gear.capture, gear.retention, gear.handling_mortality, gear.counted_mature)
        )
        low = np.where(share == ONES, mature, immature)
        high = np.where(share == ZEROS, immature, mature)
        share = np.where(low == high, ONES, share)
        if not gear.selects_deaths:
            r = np.where(np.equal(fate, FATES.index("total")), ZEROS, r)
            h = np.where(np.equal(fate, FATES.index("dead")), h, ONES)
        columns = np.broadcast_arrays(
            s, r, h, share, weight, fate, gear.selects_deaths, low, high, offset
        )
        counts = ((low != 0) | (high != 0)) & np.ones(columns[0].shape, bool)
        kernels = np.full(counts.shape, UNSET)
        kernels[counts] = self._kernels.of(*(column[counts] for column in columns))
        return kernels

    def by_fishery(self, fate: str) -> Array:
        """Kernels (year, fishery, area, sex, maturity, shell) for crab with one fate."""
        years = np.arange(len(self.grid.years))
        kernels = [self.kernel(fleet, years, FATES.index(fate)) for _, fleet in self.fisheries]
        return collapse(np.stack(kernels, axis=1), keep=[1])

    def rows(self, process: str) -> Array:
        """Rows (year, fishery, area, sex, maturity, shell) of one of the gears' curves."""
        rows = [getattr(self.gears[fleet], process) for _, fleet in self.fisheries]
        return collapse(np.stack(rows, axis=1), keep=[1])

    def kernels(self, curves: jax.Array) -> jax.Array:
        """s (share of captured crab with the fate) (share of the maturity counted) (weight).

        Where the curve selects deaths, s is that curve divided by r + h (1 - r).
        """
        keys = np.array(self._kernels.keys)
        s, r, h, mature, weight = take(curves, keys[:, :5].T.astype(int))
        a, b, c, d = _SHARES[keys[:, 5].astype(int)].T[..., None]
        selects_deaths, low, high, offset = keys[:, 6:].T[..., None]
        s = choose(selects_deaths > 0, s / (r + h * (1 - r) + 1e-100), s)
        return s * (offset + a + b * r + (c + d * r) * h) * (low + (high - low) * mature) * weight
