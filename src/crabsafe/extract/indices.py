"""Survey totals with their CVs."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from crabsafe.extract.compositions import classes, labels, select
from crabsafe.extract.crab import sexes
from crabsafe.extract.design import Design, by_stratum
from crabsafe.extract.ledger import Ledger
from crabsafe.schema.errors import suggest
from crabsafe.schema.extractions import Sampled
from crabsafe.schema.series import IndexSeries
from crabsafe.schema.years import format_years

UNITS = {"abundance": "million", "biomass": "t"}
_TO_UNIT = 1e-6
"""From crab to millions, and from grams to tonnes."""


def totals(design: Design, crab: pd.DataFrame, sex: str, quantity: str) -> pd.DataFrame:
    """`value` and `variance` by year and stratum, for some of a design's crab."""
    amount = crab["number"] * (crab["weight"] if quantity == "biomass" else 1) * _TO_UNIT
    return by_stratum(design.stations(sex), crab["unit"], amount)


def in_category(design: Design, groups: pd.DataFrame, category: str, ledger: Ledger) -> pd.Series:
    """The crab of one of crabpack's size groups: inclusive whole-mm limits by district and sex."""
    chosen = groups[groups["category"].str.casefold() == category.casefold()]
    if chosen.empty:
        hint = suggest(category, groups["category"].unique())
        raise ledger.fail(f"the size groups have no category '{category}'. {hint}")
    crab, district = design.crab, design.hauls["district"].str.casefold()
    if missing := set(district.fillna("")) - set(chosen["district"].str.casefold()):
        raise ledger.fail(f"the size groups lack '{category}' for district '{min(missing)}'.")
    inside = pd.Series(False, crab.index)
    for row in chosen.assign(sex=sexes(chosen["sex"])).itertuples():
        here = crab["haul"].isin(district.index[district == row.district.casefold()])
        sized = np.floor(crab["size"]).between(row.size_min, row.size_max)
        inside |= here & sized & (crab["sex"] == row.sex)
    return inside


def add_indices(
    design: Design,
    wanted: Sequence[IndexSeries],
    settings: Sampled,
    ledger: Ledger,
    *,
    size_groups: pd.DataFrame | None = None,
    unmeasured: Callable[[pd.Series], pd.DataFrame] | None = None,
    relative: bool = False,
) -> None:
    """Write each series. `unmeasured` gives the biomass of more years from that of these."""
    for series in wanted:
        crab = design.crab
        if series.category:
            if size_groups is None:
                raise ledger.fail(f"the category of '{series.series}' needs size_groups. Add it.")
            crab = crab[in_category(design, size_groups, series.category, ledger)]
        crab = crab[["unit", "number", "weight", "size", "measured", "sex", "maturity", "shell"]]
        sized = crab["size"].between(series.min_size or 0, series.max_size or np.inf, "left")
        for names, part in classes(select(crab[sized], series, ledger), series):
            rows = totals(design, part, names["sex"], series.quantity).groupby("year").sum()
            if unmeasured and series.quantity == "biomass":
                rows = pd.concat([rows, unmeasured(rows["value"])]).sort_index()
            cv = np.sqrt(rows["variance"]) / rows["value"].where(rows["value"] > 0)
            what = " ".join(name for name in (*names.values(),) if name != "all") or "all crab"
            if len(unfit := cv.index[~(cv > 0)]):
                ledger.flag(
                    f"Series {series.series} ({what}) has no crab or no variance in "
                    f"{format_years(unfit)}. Those rows are shown but not fitted."
                )
            # Per pot, the amounts are crab and kg.
            scale = {"abundance": 1e6, "biomass": 1e3}[series.quantity] if relative else 1
            rows = rows.assign(value=rows["value"] * scale, cv=cv, use=cv > 0).reset_index()
            ledger.add(
                "indices",
                rows.assign(
                    **labels(series, settings, ledger) | names,
                    timing=series.timing,
                    quantity=series.quantity,
                    unit="relative" if relative else UNITS[series.quantity],
                ),
            )
