"""The years, classes and size bins of a model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.model import Model
from crabsafe.schema.parameters import Selector
from crabsafe.schema.years import parse_years

Array = NDArray[Any]
AREA, SEX, MATURITY, SHELL, SIZE = -5, -4, -3, -2, -1
CELLS = (AREA, SEX, MATURITY, SHELL, SIZE)


class Grid:
    """Turns the names in a config or a table into positions. Years run to `last` + 1."""

    def __init__(self, model: Model) -> None:
        self.first, self.last = model.first_year, model.last_year
        self.years = np.arange(self.first, self.last + 2)
        self.classes = model.population.classes
        self.shape = tuple(len(names) for names in self.classes.values())
        self.edges = np.array(model.population.sizes)
        self.sizes = (self.edges[1:] + self.edges[:-1]) / 2
        self.seasons = [season.season for season in model.seasons]

    def year_mask(self, text: str | None) -> Array:
        if text is None:
            return np.ones(len(self.years), bool)
        return np.isin(self.years, parse_years(text, self.first, self.last))

    def class_mask(self, axis: str, names: Sequence[str] | None, where: str) -> Array:
        """Which classes along one axis are named, shaped to broadcast over all four."""
        known = self.classes[axis]
        for name in names or []:
            if name not in known and name != "all":
                raise InputError(
                    f"{where}: the model has no {axis} '{name}'. {suggest(name, known)}"
                )
        chosen = np.array([not names or "all" in names or name in names for name in known])
        return chosen.reshape([-1 if other == axis else 1 for other in self.classes])

    def mask(self, rule: Selector, where: str) -> Array:
        """The cells (year, area, sex, maturity, shell) that a rule selects."""
        mask = self.year_mask(rule.years)[:, None, None, None, None]
        for axis in self.classes:
            mask = mask & self.class_mask(axis, getattr(rule, axis), where)
        return mask

    def full(self, value: int) -> Array:
        return np.full((len(self.years), *self.shape), value)

    def bin_of(self, size: ArrayLike) -> Array:
        """The bin that holds a size; the first or last for a size outside them all."""
        found = np.searchsorted(self.edges, np.asarray(size, float), side="right") - 1
        return np.clip(found, 0, len(self.sizes) - 1)

    def season(self, name: str, where: str) -> int:
        if name not in self.seasons:
            raise InputError(f"{where}: no season '{name}'. {suggest(name, self.seasons)}")
        return self.seasons.index(name)

    def describe(self, cell: Sequence[int]) -> str:
        """Words for a cell (year, area, sex, maturity, shell)."""
        names = [known[i] for known, i in zip(self.classes.values(), cell[1:], strict=True)]
        return f"{' '.join(n for n in names if n != 'all')} crab in {self.years[cell[0]]}"


def collapse(index: Array, keep: Sequence[int] = ()) -> Array:
    """Shorten to length 1 each axis along which an array does not vary."""
    for axis in range(index.ndim):
        first = index.take([0], axis) if index.shape[axis] else index
        if axis not in keep and (index == first).all():
            index = first
    return index


class Distinct:
    """Numbers the distinct rows that it is shown, so that each is computed once."""

    def __init__(self) -> None:
        self.ids: dict[Any, int] = {}

    def id(self, key: Any) -> int:
        return self.ids.setdefault(key, len(self.ids))

    def of(self, *columns: ArrayLike) -> Array:
        """The number of each row, the columns being broadcast against each other."""
        stacked = np.stack(np.broadcast_arrays(*columns), axis=-1)
        rows = stacked.reshape(-1, len(columns)).tolist()
        return np.array([self.id(tuple(row)) for row in rows], int).reshape(stacked.shape[:-1])

    @property
    def keys(self) -> list[Any]:
        return list(self.ids)
