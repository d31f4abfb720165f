"""Penalties on formulas and on curves."""

import numpy as np

from crabsafe.model.curve_table import ZEROS
from crabsafe.model.grid import Array
from crabsafe.model.priors import OfCurve
from crabsafe.model.stock import Stock
from crabsafe.schema.curves import Curve
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.parameters import Penalty


def add_penalties(stock: Stock) -> None:
    for penalty in stock.model.penalties:
        add = _on_formula if penalty.of is not None else _on_curves
        add(stock, penalty, f"penalties: {penalty.name}")


def _on_formula(stock: Stock, penalty: Penalty, where: str) -> None:
    parameters = stock.parameters
    term = parameters.term(penalty.of, where, penalty.fleet)
    if penalty.years:
        term = term._replace(years=stock.grid.year_mask(penalty.years))
        if not np.any(term.years):
            raise InputError(f"{where}: '{penalty.years}' holds none of the model's years.")
    given = {k: parameters.term(v, f"{where}.{k}") for k, v in penalty.arguments().items()}
    nodes, years = parameters.formulas().by_year(term)
    add = parameters.priors.add
    if term.width == 1 and (len(term.nodes) > 1 or term.years is not None):
        arguments = {
            key: value.nodes[years - stock.grid.first, 0]
            if len(value.nodes) > 1
            else value.nodes[0]
            for key, value in given.items()
        }
        add(penalty.group, penalty.name, penalty, nodes[:, 0], arguments, years)
        return
    arguments = {key: value.nodes[0] for key, value in given.items()}
    for i in sorted(np.unique(nodes, axis=0, return_index=True)[1]):
        add(penalty.group, penalty.name, penalty, nodes[i], arguments, years[i])


def _on_curves(stock: Stock, penalty: Penalty, where: str) -> None:
    grid, parameters = stock.grid, stock.parameters
    low, high = penalty.sizes or (-np.inf, np.inf)
    bins = (grid.sizes >= low) & (grid.sizes <= high)
    weights = np.diff(np.eye(len(bins))[bins], penalty.difference, axis=0)
    rows = np.where(grid.mask(penalty, where), _rows(stock, penalty, where), ZEROS)
    distinct, first = np.unique(rows, return_index=True)
    if not len(weights) or (distinct == ZEROS).all():
        raise InputError(f"{where}: selects no curve, or too few sizes. Check its keys.")
    for row, year in zip(distinct, np.unravel_index(first, rows.shape)[0], strict=True):
        if row == ZEROS:
            continue
        arguments = {}
        for key, value in penalty.arguments().items():
            if isinstance(value, str) and (stock.table.at_size.name == value).any():
                value = stock.table.given(value, where, grid.years == grid.years[year])[
                    year
                ].tolist()
            nodes = parameters.term(value, f"{where}.{key}").nodes[0]
            arguments[key] = nodes[bins] if len(nodes) == len(bins) else nodes
        x = OfCurve(int(row), weights, penalty.transform, penalty.only_decreases)
        parameters.priors.add(penalty.group, penalty.name, penalty, x, arguments, grid.years[year])


def _rows(stock: Stock, penalty: Penalty, where: str) -> Array:
    """The rows (year, classes) of the curve or process that a penalty names."""
    if penalty.curve:
        years = stock.grid.year_mask(penalty.years)
        rows = stock.table.by_year(Curve(curve=penalty.curve), where, years, penalty.fleet)
        return rows[:, None, None, None, None]
    if penalty.process in stock.rows:
        return stock.rows[penalty.process]
    if penalty.fleet not in stock.fishing.gears:
        raise InputError(f"{where}: needs a fleet. {suggest(penalty.fleet, stock.fishing.gears)}")
    return getattr(stock.fishing.gears[penalty.fleet], str(penalty.process))
