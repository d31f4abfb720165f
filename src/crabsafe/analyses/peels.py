"""A problem without its last years, or without its terminal survey."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crabsafe.model.grid import Array
from crabsafe.model.problem import Problem


def survey_rows(problem: Problem) -> dict[str, Array]:
    """By dataset, the rows that surveys made. A stock with no survey has its indices stand in."""
    model, rows = problem.structure.model, {}
    surveys = [name for name, fleet in model.fleets.items() if not fleet.fishes]
    for name, dataset in problem.structure.datasets.items():
        sampled = dataset.rows.table.isin(["indices", "compositions", "maturity"])
        rows[name] = (sampled & dataset.rows.get("fleet", sampled).isin(surveys)).to_numpy()
    if not any(own.any() for own in rows.values()):
        rows["totals"] = (problem.structure.datasets["totals"].rows.table == "indices").to_numpy()
    return rows


def years_of(problem: Problem, dataset: str) -> Array:
    """Each row's year; 0 where it has none."""
    return problem.structure.datasets[dataset].rows.year.fillna(0).to_numpy(int)


def survey_year(problem: Problem) -> int:
    """The year of the terminal survey: the last, or the next if the full data reach that far."""
    latest = max(
        years_of(problem, name)[own].max(initial=0) for name, own in survey_rows(problem).items()
    )
    return problem.last_year + int(latest > problem.structure.grid.last)


def without_rows(problem: Problem, dropped: dict[str, Array]) -> Problem:
    for name, rows in dropped.items():
        problem = problem.with_data(name, weight=problem.data[name]["weight"] * ~rows)
    return problem


def without_survey(problem: Problem, year: int) -> Problem:
    """The problem without the indices, compositions and maturity data of one year's surveys."""
    rows = survey_rows(problem)
    return without_rows(
        problem, {n: own & (years_of(problem, n) == year) for n, own in rows.items()}
    )


def peel(problem: Problem, years: int, x: Array) -> Problem:
    """The problem as it would have stood `years` earlier, starting from the estimates x.

    Later data get weight 0. Later deviations are fixed at 0 and lose their density, and other
    parameters that act only later are fixed. Sums, means and windows end with the data.
    """
    if not years:
        return replace(problem, start=x)
    structure, last = problem.structure, problem.last_year - years
    problem = replace(problem, last_year=last)
    surveys, dropped = survey_rows(problem), {}
    for name, dataset in structure.datasets.items():
        undated = dataset.rows.table.isin(["growth", "tags"]).to_numpy()
        limit = np.where(surveys[name], survey_year(problem), last + undated)
        dropped[name] = years_of(problem, name) > limit
    problem, table = without_rows(problem, dropped), structure.parameters
    unseen = replace(problem, prior_weights=0 * problem.prior_weights)(x)[1] == 0
    year, is_deviation = table.year.to_numpy(), (table.kind == "deviation").to_numpy()
    lost = (year > last) & (
        unseen | (is_deviation & (table.centred.to_numpy() | (year > last + 1)))
    )
    rows = structure.prior_rows
    owner_kept = np.append(~lost, False)[rows.owner.to_numpy(int)]
    kept = np.where(rows.owner >= 0, owner_kept, rows.year <= last)
    return replace(
        problem,
        start=np.clip(_without_deviations(table, x, lost & is_deviation), *_limits(problem)),
        phase=np.where(lost, 0, problem.phase),
        prior_weights=problem.prior_weights * kept,
    )


def _limits(problem: Problem) -> tuple[Array, Array]:
    """The bounds, but none for a fixed parameter, which may lie outside them."""
    lower, upper = problem.bounds
    return np.where(problem.free, lower, -np.inf), np.where(problem.free, upper, np.inf)


def _without_deviations(table: pd.DataFrame, x: Array, lost: Array) -> Array:
    """x with the lost deviations at 0. Those that sum to zero share out the difference."""
    start = np.where(lost, 0.0, x)
    for vector in table.vector[lost & table.centred].unique():
        own = (table.vector == vector).to_numpy()
        start[own & ~lost] += x[own & lost].sum() / ((own & ~lost).sum() + 1)
    return start
