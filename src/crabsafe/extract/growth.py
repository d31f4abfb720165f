"""Molt increments."""

import numpy as np
import pandas as pd

from crabsafe.extract.crab import sexes
from crabsafe.extract.ledger import Ledger, in_years
from crabsafe.schema import raw
from crabsafe.schema.extractions import Growth


def implausible(molts: pd.DataFrame) -> pd.Series:
    """Increments that are not positive, or that exceed the size before the molt."""
    return (molts["increment"] <= 0) | (molts["increment"] > molts["size"])


def describe_molt(size: float, increment: float) -> str:
    return f"An increment of {increment:g} on a crab of size {size:g} is implausible."


def growth(settings: Growth, ledger: Ledger) -> None:
    """Rows of the growth table, and each sex's line of ln(size after) on ln(size before)."""
    needs = ("sex", "size", "size_after increment")
    molts = ledger.read_all(settings.molts, raw.MOLTS, "molts", needs)
    molts = molts.assign(
        sex=sexes(molts["sex"]),
        increment=molts["increment"].fillna((molts["size_after"] - molts["size"]).round(9)),
        cv=molts["cv"].fillna(settings.cv or np.nan),
    )
    molts = ledger.drop(molts, molts["sex"].isna(), "molts", "sex is neither male nor female")
    molts = ledger.drop(molts, ~(molts["size"] > 0) | molts["increment"].isna(), "molts", "no size")
    outside = ~in_years(molts["year"], settings.years)
    molts = ledger.drop(molts, outside, "molts", "outside the chosen years")
    if settings.max_missing_limbs is not None:
        injured = molts["missing_limbs"] > settings.max_missing_limbs
        molts = ledger.drop(molts, injured, "molts", "too many limbs missing")
    odd = implausible(molts)
    for row in molts[odd].itertuples():
        fate = "It is kept." if settings.implausible == "keep" else "It is left out."
        ledger.flag(f"{describe_molt(row.size, row.increment)} {fate}", row.year)
    if settings.implausible == "omit":
        molts = ledger.drop(molts, odd, "molts", "implausible increment")
    ledger.add("growth", molts.assign(series=ledger.name))
    for sex, part in molts[molts["size"] + molts["increment"] > 0].groupby("sex"):
        before, after = np.log(part["size"]), np.log(part["size"] + part["increment"])
        if len(part) > 2 and before.nunique() > 1:
            slope, intercept = np.polyfit(before, after, 1)
            sd = np.std(after - intercept - slope * before, ddof=2)
            ledger.note(
                "growth_lines", sex=sex, n=len(part), intercept=intercept, slope=slope, sd=sd
            )
