"""Refuses processes that start at impossible values, such as a negative M or a retention of 60."""

from collections.abc import Iterator

import jax
import numpy as np

from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.model.stock import Stock
from crabsafe.schema.errors import InputError

_SHARES = ("proportion_mature", "molting", "maturation", "retention", "handling_mortality")
_ROUNDING = 1e-3


def _processes(stock: Stock) -> Iterator[tuple[str, Array]]:
    yield from stock.rows.items()
    yield "recruitment.sizes", stock.recruitment.rows
    yield "initial.numbers", stock.initial.rows[None]
    for fleet, gear in stock.fishing.gears.items():
        for key in ("selectivity", "availability", "retention", "handling_mortality"):
            yield f"{key}.{fleet}", getattr(gear, key)


def check_ranges(problem: Problem, curves: Array | jax.Array | None = None) -> None:
    """`curves` is the curve table at the start, if it has been computed already."""
    structure, grid = problem.structure, problem.structure.grid
    if curves is None:
        table = jax.jit(lambda x, given: structure.stock.table(structure.program(x, given)))
        curves = table(problem.start, problem.arguments.coefficients)
    values = np.asarray(curves)[:, : len(grid.sizes)]
    for name, rows in _processes(structure.stock):
        is_share = name.partition(".")[0] in _SHARES
        good = (values >= -_ROUNDING) & (values < (1 + _ROUNDING if is_share else np.inf))
        for cell in np.argwhere(~good[rows].all(-1))[:1]:
            row = rows[tuple(cell)]
            size = int(good[row].argmin())
            raise InputError(
                f"{name}: starts at {values[row, size]:g} for {grid.describe(cell)}, at "
                f"size {grid.sizes[size]:g}. Make it {'0 to 1' if is_share else '0 or more'}."
            )
    for cell in np.argwhere(values.sum(1)[structure.stock.recruitment.rows] <= 0)[:1]:
        raise InputError(
            f"recruitment.sizes: is 0 at every size for {grid.describe(cell)}. Change it."
        )
