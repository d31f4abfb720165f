"""Catches and survey indices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from crabsafe.convert.tcsam02.groups import (
    Group,
    Series,
    cover,
    groups,
    labels,
    pooled_axes,
    series_name,
)
from crabsafe.convert.tcsam02.parameters import Draft, plain
from crabsafe.convert.tcsam02.records import Block, refuse
from crabsafe.convert.tcsam02.rules import Keys, by_year
from crabsafe.schema.units import factor

UNITS = {"numbers": "million", "biomass": "1000 t"}

_LIKELIHOODS = {"NORM2": "squares", "NORMAL": "normal"}
_OFFSETS = {"catch": 1e-4, "indices": 1e-6}
_USE, _YEAR, _VALUE, _CV = 0, 2, 3, 4


def totals(draft: Draft, fleet: str, block: Block) -> Iterator[Series]:
    if block.unit == "billion":
        draft.note(f"{block.place}: these are read as billions. TCSAM02 reads them as thousands.")
    for group in groups(block):
        yield _series(draft, fleet, block, group)


def _summed(tables: list[np.ndarray]) -> np.ndarray:
    """One table, with the variances added. A year is used if any table's is."""
    if len(tables) == 1:
        return tables[0]
    stacked, total = np.array(tables), tables[0].copy()
    total[:, _USE] = stacked[..., _USE].max(axis=0)
    total[:, _VALUE] = stacked[..., _VALUE].sum(axis=0)
    sd = np.sqrt(np.square(stacked[..., _VALUE] * stacked[..., _CV]).sum(axis=0))
    total[:, _CV] = sd / np.where(total[:, _VALUE] > 0, total[:, _VALUE], 1)
    return total


def _series(draft: Draft, fleet: str, block: Block, group: Group) -> Series:
    table = "indices" if block.type == "index" else "catch"
    name, tables = series_name(fleet, block, group.crab), group.parts[group.crab]
    total = _summed(list(tables.values()))
    # The prediction counts the whole group, even if the tables hold only some of it.
    tables = tables if cover(tables, group.crab) else {group.crab: total}
    likelihood = _LIKELIHOODS.get(block.likelihood, "lognormal")
    cv = total[:, _CV]
    sd = np.sqrt(np.log1p(cv**2)) if likelihood == "lognormal" else cv * total[:, _VALUE]
    weight = block.weight if group.fitted and sd.any() else 0
    options: Keys = {"likelihood": likelihood, "constant": False, "weight": plain(weight)}
    options |= {"offset": _OFFSETS[table]} | pooled_axes({group.crab: tables})
    options |= _extra_cv(draft, fleet) if table == "indices" and likelihood != "squares" else {}
    use = total[:, _USE] > 0
    if likelihood != "squares" and "extra_cv" not in options:
        for year in total[use & (sd == 0) & (weight > 0), _YEAR]:
            refuse(block.place, f"{name} has no error in {year:g}. Give it a cv and a value.")
        use &= sd > 0
        if not _has_log_sd(draft, likelihood):
            scale = _in_model_units(block) if likelihood == "normal" else 1
            draft.add_constant(table, name, -weight * np.log(sd[use] * scale).sum())
    frames = [
        pd.DataFrame(
            {"series": name, **labels(draft, fleet, block, crab, rows[:, _YEAR])}
            | {"quantity": block.quantity, "value": rows[:, _VALUE], "unit": block.unit}
            | {"cv": rows[:, _CV], "use": use}
        )
        for crab, rows in tables.items()
    ]
    return Series(table, name, pd.concat(frames), options)


def _has_log_sd(draft: Draft, likelihood: str) -> bool:
    """Early versions left ln(sd) out of the objective."""
    if likelihood == "lognormal":
        return draft.info.version >= "2020.02.18"
    return draft.options.version >= "2021.09.27"


def _in_model_units(block: Block) -> float:
    return factor(block.unit, UNITS[{"abundance": "numbers"}.get(block.quantity, "biomass")])


def _extra_cv(draft: Draft, fleet: str) -> Keys:
    """A survey has one extra CV in each year: that of its last row."""
    config = draft.config
    values: dict[int, str | float] = {}
    for row in (row for row in draft.info.rows["surveys"] if row.fleet == fleet):
        value = f"exp({draft.name(row.uses['pLnXCV'])})" if "pLnXCV" in row.uses else 0
        values |= {year: value for year in row.years if year in config.survey_years}
    if not any(values.values()):
        return {}
    return {"extra_cv": by_year(values, config.last_year + 1), "extra_cv_form": "cv_squared"}
