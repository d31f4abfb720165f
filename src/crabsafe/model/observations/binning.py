"""From rows of the compositions table to the vectors that are scored."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.model.grid import Array, Grid
from crabsafe.model.observations.dataset import refuse
from crabsafe.model.stock import Stock
from crabsafe.schema.errors import InputError
from crabsafe.schema.observations import CompositionScoring
from crabsafe.schema.tables import CLASSES

KEYS = ["series", "fleet", "year", "season", "type", *CLASSES]


@dataclass(frozen=True)
class Part:
    """One size distribution. A composition is one or more of them, joined end to end."""

    labels: dict[str, Any]
    counts: Array
    """The classes that it counts, as `Stock.class_counts` gives them."""
    sample_size: float
    lower: Array
    upper: Array
    observed: Array
    shares: Array | None = None
    """(model bin, data bin): where the model's crab are counted."""


def overlap(grid: Grid, lower: Array, upper: Array) -> Array:
    """(model bin, data bin): the share of each model bin that lies in each data bin."""
    low, high = grid.edges[:-1, None], grid.edges[1:, None]
    return np.maximum(np.minimum(high, upper) - np.maximum(low, lower), 0) / (high - low)


def compositions_of(
    stock: Stock, rows: pd.DataFrame, scoring: CompositionScoring
) -> list[list[Part]]:
    """The compositions of one series, pooled, joined and binned as its options say."""
    joined: dict[tuple, list[Part]] = {}
    for part in _parts(stock, rows):
        key = tuple(part.labels[k] for k in ("fleet", "year", "season", *scoring.separate))
        joined.setdefault(key, []).append(part)
    compositions = []
    for parts in joined.values():
        used = [part for part in parts if part.labels["use"]] or parts
        pooled = _pooled([_capped(part, scoring) for part in used], scoring.pool)
        compositions.append([_binned(part, stock.grid, scoring) for part in pooled])
    return compositions


def _parts(stock: Stock, rows: pd.DataFrame) -> list[Part]:
    number = rows.groupby([*KEYS, "use"], sort=False, dropna=False).ngroup().to_numpy()
    order = np.lexsort((rows.size_lower, number))
    rows, number = rows.iloc[order], number[order]
    starts = np.flatnonzero(np.diff(number, prepend=-1))
    first, lower = rows.iloc[starts], rows.size_lower.to_numpy(float)
    upper = rows.size_upper.to_numpy(float, na_value=np.inf)
    overlaps = np.append((upper[:-1] > lower[1:] + 1e-9) & (np.diff(number) == 0), False)
    refuse(
        rows, overlaps | (upper <= lower), "the size bin is empty or overlaps the next. Mend it."
    )
    differs = rows.sample_size.to_numpy() != first.sample_size.to_numpy()[number]
    refuse(rows, differs, "the sample_size differs from that of the other sizes. Give them one.")
    columns = (np.split(x, starts[1:]) for x in (lower, upper, rows.value.to_numpy(float)))
    labels = first[[*KEYS, "use", "source"]].to_dict("records")
    counts = stock.class_counts(first)
    return [Part(*row) for row in zip(labels, counts, first.sample_size, *columns, strict=True)]


def _capped(part: Part, scoring: CompositionScoring) -> Part:
    if part.labels["sex"] not in scoring.max_size:
        return part
    top = np.searchsorted(part.lower, scoring.max_size[part.labels["sex"]], side="right") - 1
    return replace(part, observed=_piled(part.observed, 0, max(int(top), 0)))


def _pooled(parts: list[Part], axes: Any) -> list[Part]:
    pooled: dict[tuple, Part] = {}
    for part in parts:
        key = tuple(part.labels[k] for k in ("type", *CLASSES) if k not in axes)
        other = pooled.setdefault(key, part)
        if other is part:
            continue
        if not np.array_equal(other.lower, part.lower):
            raise InputError(f"{part.labels['source']}: rows that are pooled need the same bins.")
        mixed = {axis: "all" for axis in axes if other.labels[axis] != part.labels[axis]}
        pooled[key] = replace(
            other,
            labels=other.labels | mixed,
            counts=other.counts + part.counts,
            sample_size=other.sample_size + part.sample_size,
            observed=other.observed + part.observed,
        )
    return list(pooled.values())


def _binned(part: Part, grid: Grid, scoring: CompositionScoring) -> Part:
    shares, observed, count = overlap(grid, part.lower, part.upper), part.observed, len(part.lower)
    if scoring.partial_bins == "drop":
        shares = (shares > 1 - 1e-9).astype(float)
    if scoring.conversion is not None:
        if [len(row) for row in scoring.conversion] != [count] * len(grid.sizes):
            raise InputError(
                f"observations.series.{part.labels['series']}.conversion: needs {len(grid.sizes)} "
                f"rows of {count} values."
            )
        shares = np.array(scoring.conversion)
    if not shares.any():
        raise InputError(
            f"{part.labels['source']}: no model bin lies in these bins. Check the sizes."
        )
    low, high = scoring.tail_compression
    if (low or high) and observed.any():
        # Plain left-to-right sums: a share can sit exactly on a limit, and then the order decides.
        running = np.cumsum(observed / np.cumsum(observed)[-1])
        first = int(np.argmax(running >= low))
        reached = np.flatnonzero(running[1:] >= 1 - high) + 1
        last = max(reached[0] if high and len(reached) else count - 1, first)
        observed, shares = _piled(observed, first, last), _piled(shares, first, last)
    outside = (observed > 0) & ~shares.any(0)
    if outside.any() and part.labels["use"] and scoring.partial_bins == "split" and scoring.weight:
        raise InputError(
            f"{part.labels['source']}: has crab in the bin from {part.lower[outside][0]:g}, which "
            f"none of the model's sizes ({grid.edges[0]:g} to {grid.edges[-1]:g}) reach. Remove "
            "those rows, or add their crab to the nearest bin."
        )
    return replace(part, observed=observed, shares=shares)


def _piled(x: Array, first: int, last: int) -> Array:
    """Add what lies before bin `first` to it, and what lies after bin `last` to that."""
    piled = np.zeros_like(x)
    piled[..., first : last + 1] = x[..., first : last + 1]
    piled[..., first] += np.cumsum(x[..., :first], -1)[..., -1] if first else 0
    piled[..., last] += x[..., last + 1 :].sum(-1)
    return piled
