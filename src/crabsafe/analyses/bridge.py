"""Bridging: an ordered list of runs, each compared with the one before."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.analyses.bridge_components import UNREPORTED, Step, components, with_matched_series
from crabsafe.schema.bridged import ALL_COMPONENTS, BRIDGE
from crabsafe.schema.tables import ALL
from crabsafe.schema.units import Units, factor

_OVERLAID = ("series", "processes", "observations", "increments", "maturity")
_FAR_NEARER = 100
_AMOUNTS = ("value", "se", "observed", "predicted")


def bridge(steps: list[Step], units: Units) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """The tables of `schema.bridged`, and the summary."""
    steps = with_matched_series([_in_units(step, units) for step in steps])
    parts = {
        "steps": [_about(step) for step in steps],
        "components": components(steps),
        "advice": list(_advice(steps)),
        "mard": [_differences(steps, place) for place in range(len(steps))],
        "compositions": [_mean_compositions(step) for step in steps],
        **{name: [step.table(name) for step in steps] for name in _OVERLAID},
    }
    tables = {name: _stacked(name, steps, frames) for name, frames in parts.items()}
    tables["steps"] = tables["steps"].astype(
        {"objective": float, "max_gradient": float, "converged": "boolean", "n_parameters": "Int64"}
    )
    return tables, _summary(steps, tables)


def _stacked(name: str, steps: list[Step], frames: list[pd.DataFrame]) -> pd.DataFrame:
    columns = BRIDGE[name][0].split()
    labelled = [
        frame.dropna(axis="columns", how="all").assign(step=number, label=step.label)
        for number, (step, frame) in enumerate(zip(steps, frames, strict=True), 1)
        if len(frame)
    ]
    stacked = pd.concat(labelled, ignore_index=True) if labelled else pd.DataFrame()
    whole = [key for key in ("year", "first_year", "last_year") if key in columns]
    kinds = dict.fromkeys(whole, "Int64") | ({"fitted": "boolean"} if "fitted" in columns else {})
    return stacked.reindex(columns=columns).astype(kinds)


def _in_units(step: Step, units: Units) -> Step:
    """Saved output in the assessment's units, where they can be converted."""
    tables = {}
    for name, given in step.tables.items():
        tables[name] = frame = given.copy()
        for unit in frame["unit"].dropna().unique() if "unit" in frame else ():
            rows, columns = given["unit"] == unit, [key for key in _AMOUNTS if key in frame]
            for target in {units.numbers, units.biomass} - {unit}:
                with suppress(ValueError):
                    frame.loc[rows, columns] *= factor(unit, target)
                    frame.loc[rows, "unit"] = target
    return step._replace(tables=tables)


def _about(step: Step) -> pd.DataFrame:
    keys = {key: step.summary.get(key) for key in ("objective", "max_gradient", "n_parameters")}
    converged = step.summary.get("converged") if step.summary.get("estimated", True) else None
    return pd.DataFrame([{"kind": step.kind, "source": step.source, "converged": converged} | keys])


def _advice(steps: list[Step]) -> Iterator[pd.DataFrame]:
    before = pd.Series(dtype=float)
    for step in steps:
        rows = step.table("advice")
        rows = rows[rows["fleet"] == ALL]
        if "mmb" not in set(rows["quantity"]):
            last_mmb = step.table("series").query("quantity == 'mmb'").tail(1)
            rows = pd.concat([last_mmb, rows]).dropna(subset="value")
        rows = rows.drop_duplicates("quantity").reset_index(drop=True)
        values = rows["value"].astype(float)
        earlier = rows["quantity"].map(before).astype(float)
        change = values - earlier
        yield rows.assign(change=change, change_percent=100 * change / earlier.where(earlier != 0))
        before = values.set_axis(rows["quantity"])


def _differences(steps: list[Step], place: int) -> pd.DataFrame:
    rows = [
        {"against_step": other + 1, "against_label": steps[other].label} | row
        for other in (sorted({0, place - 1}, reverse=True) if place else ())
        for row in mard(steps[other].table("numbers"), steps[place].table("numbers"))
    ]
    return pd.DataFrame(rows)


def mard(a: pd.DataFrame, b: pd.DataFrame) -> list[dict[str, Any]]:
    """By sex, the mean of |N_a - N_b| / N_a over the years and sizes that both runs have.

    N is summed over area, maturity and shell, at the start of the year. A report that does not say
    which season its numbers are from is taken to be of the first, unless another is far nearer.
    """
    first, second = _by_season(a), _by_season(b)
    pairs = [(x, y) for x in first for y in second]
    if "" not in first and "" not in second:
        pairs = pairs[:1]
    found = [(y or x, _relative_differences(first[x], second[y])) for x, y in pairs]
    found = [(season, errors) for season, errors in found if len(errors)]
    if not found:
        return []
    nearest = min(found, key=lambda item: item[1].mean())
    season, errors = nearest if nearest[1].mean() * _FAR_NEARER < found[0][1].mean() else found[0]
    return [
        {"sex": sex, "season": season, "mard": own.mean(), "largest": own.max(), "cells": len(own)}
        | {"years": own.index.get_level_values("year").nunique()}
        for sex, own in errors.groupby("sex", sort=False)
    ]


def _by_season(numbers: pd.DataFrame) -> dict[str, pd.Series]:
    numbers = numbers.astype({"season": object}).fillna({"season": ""}).round({"size": 6})
    return {
        str(season): rows.groupby(["sex", "year", "size"], sort=False)["value"].sum()
        for season, rows in numbers.groupby("season", sort=False)
    }


def _relative_differences(a: pd.Series, b: pd.Series) -> pd.Series:
    a, b = a[a > 0].align(b, join="inner")
    return (a - b).abs() / a


def _mean_compositions(step: Step) -> pd.DataFrame:
    rows = step.table("compositions")
    if not len(rows := rows[rows["fitted"].astype(bool)]):
        return rows
    weights = rows.groupby(["series", "composition"])["sample_size"].transform("max")
    keys = [rows[key] for key in ("series", "fleet", "sex", "maturity", "shell", "size")]
    sums = rows[["observed", "predicted"]].mul(weights, axis=0).groupby(keys, sort=False).sum()
    return (sums / sums.groupby("series").transform("sum")).reset_index()


def _summary(steps: list[Step], tables: dict[str, pd.DataFrame]) -> dict[str, Any]:
    terms = tables["components"][tables["components"]["component"] != ALL_COMPONENTS]
    errors = tables["mard"].query("against_step == step - 1")
    return {
        "steps": len(steps),
        "labels": [step.label for step in steps],
        "converged": bool(tables["steps"]["converged"].all()),
        "marked": int(np.sum(terms["marked"])),
        "not_comparable": int((~terms["reason"].isin(["", UNREPORTED])).sum()),
        "mard": [
            {"label": step.label} | errors[errors["step"] == n].set_index("sex")["mard"].to_dict()
            for n, step in enumerate(steps[1:], 2)
        ],
    }
