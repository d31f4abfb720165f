"""The data tables, and the options by which each series is scored."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.convert.tcsam02.compositions import compositions
from crabsafe.convert.tcsam02.groups import Series
from crabsafe.convert.tcsam02.names import unique
from crabsafe.convert.tcsam02.parameters import Draft, plain
from crabsafe.convert.tcsam02.records import Block, Samples, refuse
from crabsafe.convert.tcsam02.rules import Keys
from crabsafe.convert.tcsam02.totals import totals
from crabsafe.schema.observations import SCORINGS
from crabsafe.schema.years import format_years

_SHARED = ("likelihood", "constant", "offset", "tail_compression", "max_size", "partial_bins")
"""The options that are written once for a table if most of its series agree."""


def observations(draft: Draft) -> tuple[Keys, dict[str, pd.DataFrame]]:
    """The model's `observations`, and the tables."""
    found: dict[str, Series] = {}
    for series in (*_fleet_series(draft), *_growth(draft), *_maturity(draft)):
        if len(series.rows):
            name = unique(series.name, found)
            found[name] = series._replace(name=name, rows=series.rows.assign(series=name))
    keys: Keys = {}
    own: dict[str, Keys] = {}
    tables = {"effort": _effort(draft)}
    for table in dict.fromkeys(series.table for series in found.values()):
        members = [series for series in found.values() if series.table == table]
        tables[table] = pd.concat([series.rows for series in members], ignore_index=True)
        keys[table], differences = _options(table, members)
        own |= differences
    return {key: value for key, value in (keys | {"series": own}).items() if value}, tables


def _options(table: str, members: list[Series]) -> tuple[Keys, dict[str, Keys]]:
    """The options that the table's series mostly share, and where each differs."""
    usual: dict[str, Any] = SCORINGS[table].model_validate({}).model_dump(mode="json")
    full = {series.name: usual | series.options for series in members}
    shared: Keys = {}
    for key in (key for key in _SHARED if key in usual):
        values = [options[key] for options in full.values()]
        commonest = Counter(map(repr, values)).most_common(1)[0][0]
        value = next(value for value in values if repr(value) == commonest)
        shared |= {} if value == usual[key] else {key: value}
    given = usual | shared
    own = {name: {k: v for k, v in keys.items() if v != given[k]} for name, keys in full.items()}
    return shared, {name: keys for name, keys in own.items() if keys}


def _within(draft: Draft, years: np.ndarray, span: range, what: str) -> np.ndarray:
    inside = (years >= span[0]) & (years <= span[-1])
    if not inside.all():
        lost = format_years(years[~inside].astype(int).tolist())
        draft.note(f"{what}: the rows of {lost} are left out, being outside the model's years.")
    return inside


def _fleet_series(draft: Draft) -> Iterator[Series]:
    config = draft.config
    for name, fleet in draft.inputs.data.fleets.items():
        survey = name in config.surveys
        for block in fleet.blocks:
            if survey != (block.type == "index"):
                draft.note(f"{block.place}: left out, as TCSAM02 fits no such data for {name}.")
            elif block.tables:
                block = _cut(draft, block, config.survey_years if survey else config.years)
                yield from (compositions if block.quantity == "sizes" else totals)(
                    draft, name, block
                )


def _cut(draft: Draft, block: Block, span: range) -> Block:
    inside = _within(draft, next(iter(block.tables.values()))[:, 2], span, block.place)
    return replace(block, tables={crab: rows[inside] for crab, rows in block.tables.items()})


def _samples(draft: Draft, listed: list[Samples]) -> Iterator[tuple[Samples, str, np.ndarray]]:
    for samples in listed:
        for sex, rows in samples.rows.items():
            inside = _within(draft, rows[:, 0], draft.config.survey_years, samples.name)
            yield samples, sex, rows[inside].T


def _growth(draft: Draft) -> Iterator[Series]:
    saturated = draft.options.growth_saturated
    if saturated and any(entry.estimated for entry in draft.info.lists["pGrBeta"]):
        refuse(f"{draft.options.path}, growth", "likelihood option 1 needs a fixed pGrBeta.")
    for samples, sex, (years, before, after) in _samples(draft, draft.inputs.data.growth):
        # Sizes have few decimals, which a plain difference would hide behind its rounding error.
        increments = np.round(after - before, 12)
        rows = {"year": years.astype(int), "sex": sex, "size": before, "increment": increments}
        options = {"weight": plain(samples.weight), "saturated": saturated}
        yield Series("growth", f"{samples.name}_{sex}", pd.DataFrame(rows), options)


def _maturity(draft: Draft) -> Iterator[Series]:
    for samples, sex, (years, *values) in _samples(draft, draft.inputs.data.maturity):
        rows = {"fleet": samples.survey, "year": years.astype(int), "sex": sex, "shell": "new"}
        rows |= dict(zip(["size_lower", "size_upper", "sample_size", "value"], values, strict=True))
        yield Series(
            "maturity", samples.name, pd.DataFrame(rows), {"weight": plain(samples.weight)}
        )


def _effort(draft: Draft) -> pd.DataFrame:
    rows = [
        (name, year, effort)
        for name in draft.config.fisheries
        for year, effort in draft.inputs.data.fleets[name].effort.items()
        if year in draft.config.years
    ]
    return pd.DataFrame(rows, columns=["fleet", "year", "value"])
