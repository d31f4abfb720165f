"""Which years the advice averages over, as weights. A peel changes the weights, not the code."""

from typing import NamedTuple

import numpy as np

from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem
from crabsafe.schema.advice import Advice, FleetAdvice
from crabsafe.schema.errors import InputError
from crabsafe.schema.years import parse_years


class Averages(NamedTuple):
    """Weights on years, and the advice's accidents as numbers."""

    recruitment: Array
    biomass: Array
    natural_mortality: Array
    season_shares: Array
    growth: Array
    selectivity: Array  # fishery, year
    handling_mortality: Array  # fishery, year
    discards_die: Array  # fishery, year: 0 where handling mortality counts as 0
    equilibrium_f: Array  # fishery, year, fishery that is averaged
    ofl_f: Array  # the same
    retained_counts: Array  # fishery
    swap_catch_rate: Array
    start: Array  # the place of the year that is advised on
    last: Array  # the place of the last model year


def window(problem: Problem, text: str) -> Array:
    """A mask of years, cut at the problem's last year, or slid back to it if it lies beyond."""
    grid, last = problem.structure.grid, problem.last_year
    years = np.array(parse_years(text, grid.first, last) or [last])
    if years.min() > last:
        years = years - (years.max() - last)
    return np.isin(grid.years, np.clip(years, grid.first, None)) & (grid.years <= last)


def check_windows(problem: Problem) -> None:
    grid = problem.structure.grid
    for key, text in problem.advice.years:
        if not grid.year_mask(text)[:-1].any():
            raise InputError(
                f"advice.years.{key}: '{text}' holds none of the model's years, "
                f"{grid.first}:{grid.last}. Change it."
            )


def _mean(mask: Array) -> Array:
    return mask / max(mask.sum(), 1)


def averages(problem: Problem, advice: Advice | None = None) -> Averages:
    """The weights that a problem's advice, or another for the same model, asks for."""
    advice, stock = advice or problem.advice, problem.structure.stock
    fleets = np.array([fleet for _, fleet in stock.calendar.fisheries])
    fishing = stock.fishing.open & (stock.grid.years <= problem.last_year)[:, None]
    same, directed = np.equal.outer(fleets, fleets), np.isin(fleets, advice.directed)
    fleet_open = (fishing @ same).T

    def own_window(fishery: int, *keys: str) -> Array:
        own = advice.fleets.get(fleets[fishery], FleetAdvice())
        given = [getattr(own, key) for key in keys if getattr(own, key)]
        return window(problem, given[0] if given else getattr(advice.years, keys[-1]))

    def windows(*keys: str) -> Array:
        masks = np.array([own_window(i, *keys) for i in range(len(fleets))])
        needs_fishing = keys == ("fishing",) or advice.closed_years == "skip"
        if needs_fishing and not (masks & fleet_open)[directed].any():
            for i in np.flatnonzero(directed):
                years_left = np.cumsum(fleet_open[i][::-1])[::-1]
                masks[i] = fleet_open[i] & (years_left <= masks[i].sum())
        return masks & fleet_open if advice.closed_years == "skip" else masks

    years = windows("fishing")
    rate = np.array([_mean(mask) for mask in years])
    if advice.mean_f == "compounded":
        counts = np.maximum(years.sum(1, keepdims=True), 1).astype(float)
        rate = years * (counts ** -np.arange(1, len(stock.grid.sizes) + 1)).sum(1, keepdims=True)
    equilibrium = ofl = rate[:, :, None] * np.eye(len(fleets))[:, None]
    if advice.fishing_seasons == "repeat":
        last_season = fishing & ~(fishing @ np.tril(same, -1))
        yearly = rate[:, :, None] * same[:, None] * last_season
        ever, then = fishing.any(0), fishing[window(problem, advice.years.growth)].any(0)
        then = then if then[directed].any() else np.where(directed, ever, then)
        equilibrium, ofl = yearly * then[:, None, None], yearly * ever[:, None, None]
    last = problem.last_year - stock.grid.first
    return Averages(
        **{key: _mean(window(problem, getattr(advice.years, key))) for key in Averages._fields[:5]},
        selectivity=np.array([_mean(mask) for mask in windows("selectivity")]),
        handling_mortality=np.array(
            [_mean(m) for m in windows("handling_mortality", "selectivity")]
        ),
        discards_die=(fleet_open | (advice.closed_year_handling_mortality == "usual")) * 1.0,
        equilibrium_f=equilibrium,
        ofl_f=ofl,
        retained_counts=(directed | (advice.other_retained_catch == "count")) * 1.0,
        swap_catch_rate=np.array(float(advice.ofl_catch_rate == "capture")),
        start=np.array(last + (advice.year == "next")),
        last=np.array(last),
    )
