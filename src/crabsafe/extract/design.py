"""Stratified estimates from hauls or pots, with stations as the sampling units."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crabsafe.extract.ledger import Ledger

STRATUM = ["year", "stratum"]
CELL_NMI2 = 401.0


@dataclass
class Design:
    """Hauls, and crab with the `number` in the stock that each stands for.

    Hauls have `male` and `female`, for whether they count for that sex. Both tables have `unit`,
    which numbers the stations.
    """

    hauls: pd.DataFrame
    crab: pd.DataFrame

    def stations(self, sex: str) -> pd.DataFrame:
        """The year and stratum of each station that counts for a sex, or for `all`."""
        hauls = self.hauls if sex == "all" else self.hauls[self.hauls[sex]]
        return hauls.drop_duplicates("unit").set_index("unit")[STRATUM]


def expansion(hauls: pd.DataFrame) -> pd.Series:
    """A / (a n k): stratum area over area swept, its stations, and hauls at the station."""
    stations = hauls.groupby(STRATUM)["unit"].transform("nunique")
    repeats = hauls.groupby("unit")["unit"].transform("size")
    return hauls["area"] / (hauls["swept"] * stations * repeats)


def number_stations(hauls: pd.DataFrame) -> pd.DataFrame:
    """Hauls with `unit`. A haul without a station's name is a station of its own."""
    alone = pd.Series(hauls.index, hauls.index).where(hauls["key"].isna(), -1)
    return hauls.assign(unit=hauls.groupby([*STRATUM, "key", alone], dropna=False).ngroup())


def expand(hauls: pd.DataFrame, crab: pd.DataFrame, ledger: Ledger) -> Design:
    """Give each crab its `number`, f A / (a n k)."""
    hauls = number_stations(hauls)
    place = hauls.index.get_indexer(crab["haul"])
    male, female = (
        expansion(hauls[hauls[sex]]).reindex(hauls.index).to_numpy() for sex in ("male", "female")
    )
    crab = crab.assign(
        year=hauls["year"].to_numpy()[place],
        unit=hauls["unit"].to_numpy()[place],
        number=crab["factor"] * np.where(crab["sex"] == "male", male[place], female[place]),
    )
    crab = ledger.drop(crab, ~crab["haul"].isin(hauls.index), "crab", "its haul is left out")
    reason = "at a retowed station, males come from the first haul and females from the retow"
    return Design(hauls, ledger.drop(crab, crab["number"].isna(), "crab", reason))


def by_stratum(stations: pd.DataFrame, unit: pd.Series, amount: pd.Series) -> pd.DataFrame:
    """T = A mean(d) and V = A^2 var(d) / n, by year and stratum, with empty stations as d = 0.

    Each `amount` is already expanded, so a station's sum is c = A d / n, and V = n var(c). A
    stratum with one station adds no variance.
    """
    sums = np.bincount(unit, amount, minlength=stations.index.max() + 1)[stations.index]
    strata = stations.assign(c=sums).groupby(STRATUM)["c"]
    variance = (strata.size() * strata.var()).fillna(0.0)
    return pd.DataFrame({"value": strata.sum(), "variance": variance})


def _members(first: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """From each run of `count` rows that starts at `first`, as many draws with replacement."""
    return np.repeat(first, count) + rng.integers(np.repeat(count, count))


def effective_size(
    stations: pd.DataFrame, crab: pd.DataFrame, replicates: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The harmonic and arithmetic means of N_b = sum p(1 - p) / sum (p - mean p)^2 for one year.

    Each replicate draws stations within strata, and then crab within them. `crab` has `cell`,
    its place in the composition.
    """
    stations, crab = stations.sort_values("stratum", kind="stable"), crab.sort_values("unit")
    in_stratum = stations.groupby("stratum").size().to_numpy()
    first = np.searchsorted(crab["unit"], stations.index)
    count = np.searchsorted(crab["unit"], stations.index, side="right") - first
    cell, number = crab["cell"].to_numpy(), crab["number"].to_numpy()
    draws = np.zeros((replicates, cell.max() + 1))
    for row in draws:
        towed = _members(np.cumsum(in_stratum) - in_stratum, in_stratum, rng)
        drawn = _members(first[towed], count[towed], rng)
        row += np.bincount(cell[drawn], number[drawn], minlength=len(row))
    draws = draws[draws.sum(axis=1) > 0]
    p = draws / draws.sum(axis=1, keepdims=True)
    spread, error = (p * (1 - p)).sum(axis=1), ((p - p.mean(axis=0)) ** 2).sum(axis=1)
    # A replicate with all its crab in one bin says nothing about the sample size.
    usable = (spread > 0) & (error > 0)
    if not usable.any():
        return 1.0, 1.0
    sizes = spread[usable] / error[usable]
    return float(1 / np.mean(1 / sizes)), float(sizes.mean())
