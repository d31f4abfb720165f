"""Numbers at size, and the processes that act on them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crabsafe.model.curve_table import ONES, ZEROS
from crabsafe.model.grid import Array, Grid, collapse
from crabsafe.model.structure import Outputs, Structure

Labels = dict[str, str | int]


def numbers_table(structure: Structure, outputs: Outputs) -> pd.DataFrame:
    grid = structure.grid
    axes = {"year": grid.years, "season": grid.seasons, **grid.classes, "size": grid.sizes}
    table = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    table = table.assign(value=outputs.numbers.ravel(), unit=structure.units.numbers)
    return table[(table.year <= grid.last) | (table.season == grid.seasons[0])]


def _runs(grid: Grid, index: Array) -> Iterator[tuple[Labels, int]]:
    """Each class and run of years over which an index (year, classes) stays the same."""
    index = collapse(index, keep=[0])
    for cell in np.ndindex(index.shape[1:]):
        labels = {
            axis: names[i] if length == len(names) else "all"
            for (axis, names), i, length in zip(
                grid.classes.items(), cell, index.shape[1:], strict=True
            )
        }
        own = index[(slice(None), *cell)]
        starts = np.flatnonzero(np.diff(own, prepend=own[0] - 1))
        for start, end in zip(starts, [*starts[1:], len(own)], strict=True):
            years = {"first_year": int(grid.years[start]), "last_year": int(grid.years[end - 1])}
            yield years | labels, int(own[start])


def _long(labels: list[Labels], columns: dict[str, Array], values: list[Array]) -> pd.DataFrame:
    """Each set of labels repeated over `columns`, with its values."""
    count = len(next(iter(columns.values())))
    table = pd.DataFrame(labels).iloc[np.repeat(np.arange(len(labels)), count)]
    tiled = {key: np.tile(column, len(labels)) for key, column in columns.items()}
    return table.reset_index(drop=True).assign(**tiled, value=np.concatenate(values))


def _movement(structure: Structure, outputs: Outputs) -> Iterator[tuple[str, Array, Array]]:
    """For each destination, an index (year, classes) into the distinct shares that move there."""
    grid = structure.grid
    for to, area in enumerate(grid.classes["area"] if structure.model.movement else ()):
        own = np.asarray(outputs.state.course.rates.movement)[:, to]
        own = np.broadcast_to(own, (len(grid.years), *grid.shape, len(grid.sizes)))[:-1].copy()
        own[:, to] = 0
        shares, index = np.unique(own.reshape(-1, len(grid.sizes)), axis=0, return_inverse=True)
        yield area, index.reshape(own.shape[:-1]), shares


def processes_table(
    structure: Structure, outputs: Outputs, fleet_q: dict[str, Array]
) -> pd.DataFrame:
    """`fleet_q` is each fleet's catchability (year, classes)."""
    stock, grid, state, units = structure.stock, structure.grid, outputs.state, structure.units
    curves, labels, values = np.asarray(state.curves), [], []

    def add(
        process: str, index: Array, table: Array, unit: str = "proportion", fleet: str = "all"
    ) -> None:
        for own, row in _runs(grid, index):
            if table[row].any():
                labels.append({"process": process, "fleet": fleet, **own, "unit": unit})
                values.append(table[row])

    special = {
        "natural_mortality": "per year",
        "weight": units.weight or f"{units.biomass} per {units.numbers}",
    }
    for process, rows in stock.rows.items():
        add(process, rows[:-1], curves, special.get(process, "proportion"))
    grown = (state.matrices * (grid.sizes - grid.sizes[:, None])).sum(-1)
    given = np.array([[stock.growth.kind(m).distribution == "given"] for m in stock.growth.molts])
    increments = np.where(given, grown, state.moments.increment[:, : len(grid.sizes)])
    add("increment", stock.growth.index[:-1], increments, units.size)
    totals = curves.sum(1, keepdims=True)
    add("recruit_sizes", stock.recruitment.rows[:-1], curves / np.where(totals > 0, totals, 1))
    for area, index, shares in _movement(structure, outputs):
        add(f"movement to {area}", index, shares)
    for fleet, gear in stock.fishing.gears.items():
        fishes = structure.model.fleets[fleet].fishes
        end = len(grid.years) - fishes
        add("selectivity", gear.selectivity[:end], curves, fleet=fleet)
        if (gear.availability != ONES).any():
            add(
                "availability",
                np.where(gear.selectivity == ZEROS, ZEROS, gear.availability)[:end],
                curves,
                fleet=fleet,
            )
        add("retention", gear.retention[:end], curves, fleet=fleet)
        if fishes:
            add("handling_mortality", gear.handling_mortality[:end], curves, fleet=fleet)
        if fleet in fleet_q:
            distinct, index = np.unique(fleet_q[fleet], return_inverse=True)
            flat = np.outer(distinct, np.ones(len(grid.sizes)))
            add(
                "catchability",
                np.where(gear.selectivity == ZEROS, len(flat), index)[:end],
                np.vstack([flat, 0 * flat]),
                "ratio",
                fleet,
            )
    return _long(labels, {"size": grid.sizes}, values)


def growth_table(structure: Structure, outputs: Outputs) -> pd.DataFrame:
    grid = structure.grid
    labels, rows = zip(*_runs(grid, structure.stock.growth.index[:-1]), strict=True)
    before, after = np.meshgrid(grid.sizes, grid.sizes, indexing="ij")
    values = [np.ravel(outputs.state.matrices[row]) for row in rows]
    return _long(list(labels), {"size": before.ravel(), "size_after": after.ravel()}, values)
