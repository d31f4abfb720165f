"""Checks the tables against a model, and settles each series' options and each row's season."""

from copy import deepcopy

import pandas as pd

from crabsafe.model.grid import Grid
from crabsafe.model.observations.dataset import refuse
from crabsafe.schema.base import validate
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.model import Model
from crabsafe.schema.observations import SCORINGS, Scoring

Tables = dict[str, pd.DataFrame]


def series_options(model: Model, tables: Tables) -> dict[str, Scoring]:
    """Each series' own copy of its table's options, with its changes."""
    owners = {str(name): table for table in SCORINGS for name in tables[table].series.unique()}
    for name in model.observations.series:
        if name not in owners:
            raise InputError(f"observations.series: no table has '{name}'. {suggest(name, owners)}")
    options = {}
    for name, table in owners.items():
        shared = getattr(model.observations, table)
        keys = {key: deepcopy(getattr(shared, key)) for key in shared.model_fields_set}
        keys |= model.observations.series.get(name, {})
        options[name] = validate(SCORINGS[table], keys, f"observations.series.{name}")
    return {name: scoring for name, scoring in options.items() if scoring.use}


def checked(model: Model, tables: Tables, options: dict[str, Scoring], grid: Grid) -> Tables:
    """The rows that a model uses, with names spelled as in the model."""
    known = {"fleet": list(model.fleets), "season": grid.seasons}
    known |= {axis: [*grid.classes[axis], "all"] for axis in ("area", "sex", "shell")}
    known |= dict.fromkeys(("release_area", "recapture_area"), grid.classes["area"])
    result = dict(tables)
    for table in SCORINGS:
        rows = tables[table]
        rows = rows[rows.series.isin(list(options))].reset_index(drop=True)
        for column in (column for column in known if column in rows):
            rows[column] = _spelled(rows, column, known[column])
        last = grid.last + (table != "catch")
        for column in (column for column in ("year", "release_year") if column in rows):
            outside = ~rows[column].fillna(grid.first).between(grid.first, last)
            refuse(rows, outside, f"the {column} is not in {grid.first}:{last}. Remove the row, "
                   "or change the model's first_year or last_year.")  # fmt: skip
        result[table] = rows
    return result


def _spelled(rows: pd.DataFrame, column: str, known: list[str]) -> pd.Series:
    folded = {name.casefold(): name for name in known}
    spelling = {}
    for name in rows[column].dropna().unique():
        spelling[name] = name if name in known else folded.get(name.casefold())
        problem = f"the model has no {column} '{name}'. {suggest(name, known)}"
        refuse(rows, (rows[column] == name).fillna(False) & (spelling[name] is None), problem)
    return rows[column].map(spelling).astype(object)


def with_seasons(tables: Tables, fisheries: tuple[tuple[int, str], ...], grid: Grid) -> Tables:
    """Fill in blank seasons: a fishery's only one, or a survey's first."""
    result = dict(tables)
    for table, rows in tables.items():
        if "season" in rows:
            season = rows.season.astype(object)
            for fleet in rows.fleet[season.isna()].unique():
                own = [grid.seasons[s] for s, name in fisheries if name == fleet] or grid.seasons[
                    :1
                ]
                blank = season.isna() & (rows.fleet == fleet)
                refuse(rows, blank & (len(own) > 1), f"give the season. {suggest('', own)}")
                season = season.mask(blank, own[0])
            result[table] = rows.assign(season=season)
    return result
