"""What a fleet sees of the stock: numbers or biomass at size, for any year, season and classes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from crabsafe.model.curve_table import UNSET
from crabsafe.model.grid import MATURITY, SHELL, Array, Distinct
from crabsafe.model.special import add_up, choose, take
from crabsafe.model.stock import State, Stock
from crabsafe.model.tape import ONE


class View(NamedTuple):
    """Numbers in one season of every year, summed over the class axes that need not be kept."""

    season: int
    of_catch: bool
    mature_mortality: bool
    timing: tuple[float, ...]
    pooled: tuple[int, ...]


class Samples:
    """Sample x[size] = sum over classes of N decay kernel rate.

    decay is the season's exposure for a catch, or exp(-timing Z) otherwise. rate is F for a
    catch, the fleet's catchability otherwise, or 1 if asked.
    """

    def __init__(self, stock: Stock) -> None:
        self.stock, self.grid, self.count = stock, stock.grid, 0
        self._views = Distinct()
        self._cells: list[Array] = []

    def add(
        self,
        rows: pd.DataFrame,
        counts: Array,
        of_catch: bool,
        by_rate: bool = True,
        mature_mortality: bool = False,
    ) -> Array:
        """Ask for one sample a row (with fleet, year, season, type, quantity), and get its number.

        `counts` is as `Stock.class_counts` gives it.
        """
        numbers = self.count + np.arange(len(rows))
        self.count += len(rows)
        groups = rows.reset_index(drop=True).groupby(["fleet", "season"], sort=False).indices
        for (fleet, season), places in groups.items():
            view = View(self.grid.seasons.index(season), of_catch, mature_mortality, (), ())
            own = rows.iloc[places]
            for layer, timing in self._timings(own):
                chosen = places[layer]
                self._add(
                    own[layer],
                    counts[chosen],
                    numbers[chosen],
                    fleet,
                    view._replace(timing=timing),
                    by_rate,
                )
        return numbers

    def _timings(self, rows: pd.DataFrame) -> list[tuple[Array, tuple[float, ...]]]:
        """Split rows into sets within which a year has one timing."""
        if "timing" not in rows or not rows.timing.any():
            return [(np.ones(len(rows), bool), ())]
        rank = rows.groupby("year").timing.rank(method="dense").to_numpy()
        layers = []
        for level in np.unique(rank):
            timing, own = np.zeros(len(self.grid.years)), rows[rank == level]
            timing[own.year.to_numpy(int) - self.grid.first] = own.timing
            layers.append((rank == level, tuple(timing.tolist())))
        return layers

    def _add(
        self,
        rows: pd.DataFrame,
        counts: Array,
        numbers: Array,
        fleet: str,
        view: View,
        by_rate: bool,
    ) -> None:
        fishing, year = self.stock.fishing, rows.year.to_numpy(int) - self.grid.first
        kernel = self.stock.kernels_of(fleet, rows, counts)
        q, f = np.array(ONE), np.array(UNSET)
        if by_rate and not view.of_catch:
            q = fishing.gears[fleet].catchability[year]
        elif by_rate and (view.season, fleet) in fishing.fisheries:
            places = np.arange(fishing.f.size).reshape(fishing.f.shape)
            f = places[year, fishing.fisheries.index((view.season, fleet))]
        elif by_rate:
            kernel = np.full(kernel.shape, UNSET)
        cells = np.stack(np.broadcast_arrays(kernel, q, f), axis=-1)
        for axis in (SHELL, MATURITY):
            first = cells.take([0], axis)
            if cells.shape[axis] > 1 and (cells == first).all():
                cells, view = first, view._replace(pooled=(*view.pooled, axis))
        cells = cells.reshape(len(rows), -1, 3)
        row, cell = np.nonzero(cells[..., 0] != UNSET)
        view_id = np.full(len(row), self._views.id(view))
        place = year[row] * cells.shape[1] + cell
        self._cells.append(np.column_stack([numbers[row], view_id, place, cells[row, cell]]))

    def finish(self) -> None:
        cells = np.vstack([np.zeros((0, 6), int), *self._cells])
        cells = cells[np.argsort(cells[:, 1], stable=True)]
        self._owner, self._view, self._place, self._kernel, q, self._f = cells.T
        self._q = None if (q == ONE).all() else self.stock.parameters.tape.output(q)

    def __call__(self, state: State) -> jax.Array:
        """Every sample: (sample, size)."""
        if not len(self._owner):
            return jnp.zeros((self.count, len(self.grid.sizes)))
        seen = [
            take(self._seen(state, view), self._place[self._view == number])
            for number, view in enumerate(self._views.keys)
        ]
        rate = choose(self._f >= 0, take(state.course.rates.f.ravel(), np.maximum(self._f, 0)), 1.0)
        rate = rate if self._q is None else rate * state.values[self._q]
        cells = jnp.concatenate(seen) * take(state.kernels, self._kernel) * rate[..., None]
        return add_up(cells, self._owner, self.count)

    def _seen(self, state: State, view: View) -> jax.Array:
        n, hazard = state.course.before(view.season), state.course.hazards[view.season]
        if view.of_catch or view.timing:
            timing = np.reshape(view.timing, (-1, 1, 1, 1, 1, 1))
            decay = hazard.exposure if view.of_catch else jnp.exp(-timing * hazard.decay)
            n = n * (decay[..., -1:, :, :] if view.mature_mortality else decay)
        return n.sum(view.pooled).reshape(-1, n.shape[-1])
