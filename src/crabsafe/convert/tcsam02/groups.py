"""How a block's fit type gathers its tables into the series that are fitted."""

from collections.abc import Iterable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crabsafe.convert.tcsam02.parameters import Draft
from crabsafe.convert.tcsam02.population import fishing_season
from crabsafe.convert.tcsam02.read_data import FITS
from crabsafe.convert.tcsam02.records import AXES, CLASSES, Block, Crab
from crabsafe.convert.tcsam02.rules import Keys

Tables = dict[Crab, np.ndarray]


class Series(NamedTuple):
    table: str
    name: str
    rows: pd.DataFrame
    options: Keys


class Group(NamedTuple):
    """The crab of one series, and the tables of each part that is joined to make it."""

    crab: Crab
    parts: dict[Crab, Tables]
    fitted: bool


def groups(block: Block) -> list[Group]:
    """The block's groups. A table that lies in none is shown on its own, without being fitted."""
    found = []
    if "NONE" not in (block.fit, block.likelihood):
        apart, joined = (axes.split() for axes in FITS[block.fit])
        if block.quantity != "sizes":
            apart, joined = apart + joined, []
        for crab in _split(Crab(), apart):
            parts = {part: own for part in _split(crab, joined) if (own := _inside(block, part))}
            if parts and (block.fit != "BY_X_MATONLY" or crab.maturity == "mature"):
                found.append(Group(crab, parts, True))
    used = {crab for group in found for tables in group.parts.values() for crab in tables}
    used |= {group.crab for group in found}
    spare = [crab for crab in block.tables if crab not in used]
    return found + [Group(crab, {crab: {crab: block.tables[crab]}}, False) for crab in spare]


def _split(crab: Crab, axes: list[str]) -> list[Crab]:
    choices = product(*(AXES[axis] for axis in axes))
    return [crab._replace(**dict(zip(axes, names, strict=True))) for names in choices]


def _inside(block: Block, part: Crab) -> Tables:
    """A part's tables, in the order in which TCSAM02 adds them up."""
    if block.quantity != "sizes" and part in block.tables:
        return {part: block.tables[part]}

    def order(crab: Crab) -> list[int]:
        return [(*names, own).index(own) for own, names in zip(crab, AXES.values(), strict=True)]

    return {
        crab: block.tables[crab] for crab in sorted(block.tables, key=order) if part.holds(crab)
    }


def cover(tables: Iterable[Crab], part: Crab) -> bool:
    """Whether tables hold each of a part's crab once. No immature crab has an old shell."""
    live = [c for c in CLASSES if part.holds(c) and (c.maturity, c.shell) != ("immature", "old")]
    return all(sum(table.holds(crab) for table in tables) == 1 for crab in live)


def pooled_axes(parts: dict[Crab, Tables]) -> Keys:
    """The `pool` option that sums each part's tables."""
    axes = [
        axis
        for axis in AXES
        if any(getattr(c, axis) != getattr(part, axis) for part, own in parts.items() for c in own)
    ]
    return {"pool": axes[0] if len(axes) == 1 else axes} if axes else {}


def series_name(fleet: str, block: Block, crab: Crab) -> str:
    kind = [] if block.type == "index" else [block.type]
    return "_".join([fleet, *kind, *crab.keys().values(), block.quantity])


def labels(draft: Draft, fleet: str, block: Block, crab: Crab, years: np.ndarray) -> dict[str, Any]:
    """The columns that say what some rows count."""
    columns = {"fleet": fleet, "year": years.astype(int), **crab._asdict()}
    if block.type == "index":
        return columns
    seasons = [fishing_season(draft, int(year)) for year in years]
    return columns | {"season": seasons, "type": block.type}
