"""Tagged crab, counted by the size or by the area in which they were recaptured."""

from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model.curve_table import ZEROS
from crabsafe.model.dynamics import FISHERY, in_year, run_year
from crabsafe.model.grid import Array, Distinct
from crabsafe.model.likelihoods import overdispersed
from crabsafe.model.observations.dataset import (
    Data,
    Dataset,
    Dispersion,
    option,
    refuse,
    weights,
    year_index,
)
from crabsafe.model.observations.increments import area_index, sex_index
from crabsafe.model.observations.samples import Samples
from crabsafe.model.special import add_up, choose, take
from crabsafe.model.stock import State


class Recaptured(Dataset):
    """-count ln(p + offset), p being the chance of the row's outcome given recapture.

    `data` has count and weight. `outcome` is each row's bin or area, and rows with the same
    `release` share their chances. Simulated data add `shares` (row, outcome), which spread each
    row's crab over all outcomes.
    """

    outcome: Array
    release: Array

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        self.stock, self.grid = samples.stock, samples.grid
        self._offset = option(table, scorings, "offset")
        weight = weights(table, scorings, self.grid)
        self.data = {"count": table["count"].to_numpy(float), "weight": weight}
        self._releases = Distinct()
        self.dispersion = Dispersion(self.stock.parameters, table, scorings)

    @cached_property
    def sample(self) -> Array:
        """Each row's sample: the crab of one series, release and year of recapture."""
        series = pd.factorize(self.rows.series)[0]
        return Distinct().of(series, year_index(self.rows.year, self.grid), self.release)

    def chances(self, state: State) -> jax.Array:
        """(release, outcome), up to a factor."""
        raise NotImplementedError

    def __call__(self, state: State, samples: jax.Array, data: Data) -> Data:
        chances = self.chances(state)
        chances = (chances + 1e-20) / (chances.sum(-1, keepdims=True) + 1e-100)
        predicted = take(chances.ravel(), self.release * chances.shape[1] + self.outcome)
        nll = -data["count"] * jnp.log(predicted + self._offset)
        if "shares" in data:
            logs = jnp.log(take(chances, self.release) + self._offset[:, None])
            nll = -data["count"] * (data["shares"] * logs).sum(-1)
        theta = state.values[self.dispersion.slot]
        if self.dispersion.given.any():
            nll = choose(self.dispersion.given, self._overdispersed(chances, theta, data), nll)
        return {"nll": nll, "predicted": predicted, "chances": chances, "theta": theta}

    def _overdispersed(self, chances: jax.Array, theta: jax.Array, data: Data) -> jax.Array:
        """Each sample's Dirichlet-multinomial, shared among its rows by their counts."""
        count, first = data["count"] * (data["weight"] > 0), np.unique(self.sample, True)[1]
        shares = data.get("shares", np.eye(chances.shape[1])[self.outcome])
        counts = add_up(count[:, None] * shares, self.sample, len(first))
        p = take(chances, self.release[first]) + self._offset[first, None]
        each = overdispersed(counts, p, theta[first]) / jnp.maximum(counts.sum(-1), 1e-10)
        return count * take(each, self.sample)


class SizeTags(Recaptured):
    """After t years the chances by size are Y^t[release] s, with Y = diag(1 - P) + diag(P) G."""

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        super().__init__(samples, table, scorings)
        stock, grid = self.stock, self.grid
        self.rows = table.assign(
            table="tags", release=table.release_size, recapture=table.recapture_size
        )
        sex, released = sex_index(table, stock), year_index(table.release_year, grid)
        given = [scorings[name].molting_year for name in table.series]
        molted = np.array(
            [r if g is None else g - grid.first for r, g in zip(released, given, strict=True)]
        )
        refuse(
            table, (molted < 0) | (molted >= len(grid.years)), "molting_year is not a model year."
        )
        area = area_index(table, stock, stock.growth.index, stock.rows["molting"])
        self._transitions = Distinct()
        transition = self._transitions.of(
            stock.growth.index[released, area, sex, 0, 0],
            stock.rows["molting"][molted, area, sex, 0, 0],
        )
        caught = zip(table.fleet, year_index(table.year, grid), sex, strict=True)
        by_area = np.array([stock.fishing.gears[f].capture[y, :, h, 0, 0] for f, y, h in caught])
        own = by_area[np.arange(len(table)), area]
        # Crab that were released where the fleet does not fish were caught where it does.
        selectivity = np.where(own == ZEROS, by_area.max(1), own)
        years = table.years_at_liberty.to_numpy(int)
        self.release = self._releases.of(
            transition, years, grid.bin_of(table.release_size), selectivity
        )
        self.outcome = grid.bin_of(table.recapture_size)

    def chances(self, state: State) -> jax.Array:
        matrix, molting = np.array(self._transitions.keys).T
        transition, years, size, selectivity = np.array(self._releases.keys).T
        count, p = len(self.grid.sizes), take(state.curves, molting)[..., None]
        year = (1 - p) * np.eye(count) + p * take(state.matrices, matrix)
        powers = [year]
        for _ in range(years.max() - 1):
            powers.append(powers[-1] @ year)
        place = ((years - 1) * len(matrix) + transition) * count + size
        return take(jnp.stack(powers).reshape(-1, count), place) * take(state.curves, selectivity)


class AreaTags(Recaptured):
    """Crab are released at the start of a year as new shell, and follow the model's own steps.

    The chances by area are the numbers that all fisheries capture in the year of recapture.
    """

    def __init__(self, samples: Samples, table: pd.DataFrame, scorings: dict[str, Any]) -> None:
        super().__init__(samples, table, scorings)
        grid, areas, fishing = self.grid, self.grid.classes["area"], self.stock.fishing
        self.rows = table.assign(
            table="recaptures", release=table.release_area, recapture=table.recapture_area
        )
        caught = year_index(table.year, grid)
        released = caught - table.years_at_liberty.to_numpy(int)
        clash = table.release_year.notna() & (year_index(table.release_year, grid) != released)
        refuse(
            table, clash | (released < 0), "year less years_at_liberty must be the release year."
        )
        refuse(table, ~fishing.open[caught].any(1), "no fleet fishes in that year.")
        area, self.outcome = (
            np.array([areas.index(name) for name in table[key]])
            for key in ("release_area", "recapture_area")
        )
        fished = np.stack(
            [
                (fishing.gears[fleet].capture != ZEROS).any((2, 3, 4)) & fishing.open[:, [i]]
                for i, (_, fleet) in enumerate(fishing.fisheries)
            ]
        )
        unseen = ~fished[:, caught, self.outcome].any(0) & (table["count"] > 0)
        refuse(table, unseen, "no fleet fishes in the recapture_area in that year.")
        sex, size = sex_index(table, self.stock), grid.bin_of(table.release_size)
        self.release = self._releases.of(released, caught, area, sex, size)

    def chances(self, state: State) -> jax.Array:
        released, caught, *cell = np.array(self._releases.keys).T
        cohorts = Distinct()
        cohort = cohorts.of(released, *cell)
        first, area, sex, size = np.array(cohorts.keys).T
        calendar, rates = self.stock.calendar, state.course.rates
        n = np.zeros((len(first), *calendar.shape))
        n[np.arange(len(first)), area, sex, 0, 0, size] = 1
        rates = rates._replace(recruits=jnp.zeros_like(rates.recruits[:1]))

        def year(n: jax.Array, position: jax.Array) -> tuple[jax.Array, jax.Array]:
            own = in_year(rates, position)
            course = run_year(calendar, n, own)
            exposed = jnp.stack([course.exposed(season) for season, _ in calendar.fisheries])
            return course.end, (exposed * own.f * own.capture).sum((FISHERY, -4, -3, -2, -1))

        def follow(n: jax.Array, first: jax.Array) -> jax.Array:
            years = jnp.minimum(
                first + np.arange((caught - released).max() + 1), len(self.grid.years) - 1
            )
            return jax.lax.scan(year, n, years)[1]

        return jax.vmap(follow)(jnp.asarray(n), jnp.asarray(first))[cohort, caught - released]
