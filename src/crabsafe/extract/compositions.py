"""Size compositions and their sample sizes, for any fleet's measured crab."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from crabsafe.extract.design import Design, effective_size
from crabsafe.extract.ledger import Ledger
from crabsafe.schema.extractions import Sampled
from crabsafe.schema.series import MAX_BINS, Bins, CompositionSeries, CrabSeries, SampleSize, Series

_CLASSES = {
    "sex": ("male", "female"),
    "maturity": ("immature", "mature"),
    "shell": ("new", "old"),
}


def labels(series: Series, settings: Sampled, ledger: Ledger) -> dict[str, Any]:
    """The columns that are the same in all of a series' rows."""
    return {
        "series": series.series,
        "fleet": series.fleet or settings.fleet or ledger.name,
        "season": settings.season,
        "area": settings.area,
        "type": getattr(series, "type", "total"),
    }


def select(crab: pd.DataFrame, series: CrabSeries, ledger: Ledger) -> pd.DataFrame:
    """The crab of a series. Those that it cannot place are counted as dropped."""
    for axis in _CLASSES:
        wanted = getattr(series, axis)
        if wanted == "all" and axis not in series.by:
            continue
        if len(crab) and (axis not in crab or crab[axis].isna().all()):
            raise ledger.fail(f"series '{series.series}' needs {axis}, which its records lack.")
        reason = f"{axis} unknown, so left out of {series.series}"
        crab = ledger.drop(crab, crab[axis].isna(), "crab", reason) if len(crab) else crab
        crab = crab if wanted == "all" or crab.empty else crab[crab[axis] == wanted]
    return crab


def classes(crab: pd.DataFrame, series: CrabSeries) -> Iterator[tuple[dict[str, str], Any]]:
    """Each class of a series that ever has crab, with those crab; a lone class even without."""
    for names in product(*(_CLASSES[axis] for axis in series.by)):
        split = dict(zip(series.by, names, strict=True))
        part = crab
        for axis, name in split.items():
            part = part[part[axis] == name] if len(part) else part
        if len(part) or not split:
            yield {axis: getattr(series, axis) for axis in _CLASSES} | split, part


def usual_bins(sizes: pd.Series, largest: float = 250.0) -> Bins:
    """5 mm bins over the sizes, up to a limit that keeps a mistyped size from adding bins."""
    low, high = (sizes.min(), min(sizes.max(), largest)) if len(sizes) else (0.0, 0.0)
    first = 5.0 * (low // 5)
    return Bins(first=first, last=first + 5 * np.clip((high - first) // 5 + 1, 1, MAX_BINS))


def bin_of(sizes: pd.Series, bins: Bins) -> pd.Series:
    """Each size's bin, counted from 0, or -1. The outer edges are both included."""
    cuts = np.array(bins.cuts)
    place = np.searchsorted(cuts, sizes, side="right" if bins.closed == "left" else "left") - 1
    outside = (sizes < cuts[0]) | ((sizes > cuts[-1]) & (not bins.plus_group))
    return pd.Series(np.where(outside, -1, place.clip(0, len(cuts) - 2)), sizes.index)


def bin_edges(bins: Bins, place: Any) -> dict[str, np.ndarray]:
    """The `size_lower` and `size_upper` of bins, as a model table has them."""
    edges = np.array(bins.cuts) + bins.shift
    upper = np.append(edges[1:-1], np.nan if bins.plus_group else edges[-1])
    return {"size_lower": edges[place], "size_upper": upper[place]}


def _numbers_at_size(crab: pd.DataFrame, series: CompositionSeries, bins: Bins) -> pd.DataFrame:
    """Every class and bin, in each year with crab. `measured` is that of the year and class."""
    grid = pd.MultiIndex.from_product(
        [np.unique(crab["year"]), range(len(bins.cuts) - 1)], names=["year", "bin"]
    )
    parts = []
    for names, part in classes(crab, series):
        sums = part.groupby(["year", "bin"])[["number", "measured"]].sum().astype("float64")
        sums = sums.reindex(grid, fill_value=0.0).reset_index()
        measured = sums.groupby("year")["measured"].transform("sum")
        parts.append(sums.assign(**names, **bin_edges(bins, sums["bin"]), measured=measured))
    return pd.concat(parts).sort_values("year", kind="stable").reset_index(drop=True)


def _bootstrap(
    crab: pd.DataFrame, series: CompositionSeries, design: Design, rule: SampleSize
) -> pd.DataFrame:
    crab = crab.assign(cell=crab.groupby([*series.by, "bin"], observed=True).ngroup())
    stations = design.stations(series.sex)
    # Seeded by year, so that adding a survey does not change the earlier ones.
    sizes = {
        year: effective_size(
            stations[stations["year"] == year],
            part,
            rule.bootstrap or 0,
            np.random.default_rng([rule.seed, abs(year)]),
        )
        for year, part in crab.groupby("year")
    }
    return pd.DataFrame.from_dict(sizes, "index", columns=["sample_size", "bootstrap_mean"])


def _sample_sizes(
    crab: pd.DataFrame,
    series: CompositionSeries,
    rule: SampleSize,
    all_measured: pd.Series,
    design: Design | None,
) -> pd.DataFrame:
    measured = crab.groupby("year")["measured"].sum().astype("float64")
    sizes = pd.DataFrame(
        {"sample_size": rule.constant or measured * (rule.per_crab or 1)}, measured.index
    )
    if rule.shared:
        sizes["sample_size"] = rule.shared * measured / all_measured
    elif rule.bootstrap and design:
        sizes = _bootstrap(crab, series, design, rule)
    return sizes.assign(measured=measured, sample_size=sizes["sample_size"].clip(upper=rule.max))


def add_compositions(
    samples: Sequence[tuple[CompositionSeries, pd.DataFrame]],
    settings: Sampled,
    ledger: Ledger,
    design: Design | None = None,
) -> None:
    """Write each series from its crab, which have `measured` and the `number` they stand for."""
    if settings.sample_size.bootstrap and design is None:
        raise ledger.fail("only a survey's sample sizes can be bootstrapped. Use another rule.")
    binned = []
    for series, crab in samples:
        bins = series.bins or settings.bins or usual_bins(crab["size"])
        crab = select(crab[crab["number"] > 0], series, ledger)
        crab = crab.assign(bin=bin_of(crab["size"], bins))
        crab = ledger.drop(crab, crab["bin"] < 0, "crab", f"outside the bins of {series.series}")
        if crab.empty:
            ledger.flag(f"Series {series.series} has no crab, and so no rows.")
        else:
            binned.append(
                (
                    series,
                    bins,
                    crab[
                        ["year", "bin", "number", "measured", *series.by, *["unit"] * bool(design)]
                    ],
                )
            )
    counts = [crab.groupby("year")["measured"].sum().astype("float64") for *_, crab in binned]
    for series, bins, crab in binned:
        all_measured = pd.concat(counts).groupby("year").sum()
        sizes = _sample_sizes(crab, series, settings.sample_size, all_measured, design)
        ledger.add("sample_sizes", sizes.assign(series=series.series, year=sizes.index))
        rows = _numbers_at_size(crab, series, bins)
        per_crab = rows["year"].map(sizes["sample_size"] / sizes["measured"])
        rows = rows.assign(value=rows["number"], sample_size=rows["measured"] * per_crab)
        ledger.add("compositions", rows.assign(**labels(series, settings, ledger)))
