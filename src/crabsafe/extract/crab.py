"""Measured crab: their sex, shell, maturity and weight, from the agencies' codes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from crabsafe.extract.ledger import Ledger
from crabsafe.schema.extractions import Counted, WeightAtSize
from crabsafe.schema.species import SPECIES, TANNER_MATURE_WEST, Species, find_species

SEXES = pd.CategoricalDtype(["male", "female"])
MATURITIES = pd.CategoricalDtype(["immature", "mature"])
SHELLS = pd.CategoricalDtype(["new", "old"])
NO_SIZE = 999
_SEX_CODES = dict.fromkeys(["1", "m", "male", "males"], "male") | dict.fromkeys(
    ["2", "f", "female", "females"], "female"
)


def recode(cells: pd.Series, meaning: Callable[[str], object]) -> pd.Series:
    """The meaning of each code, which is passed in lower case and without a trailing `.0`."""
    codes, distinct = pd.factorize(cells)
    meanings = [meaning(str(cell).casefold().removesuffix(".0")) for cell in distinct]
    return pd.Series([*meanings, None]).take(codes).set_axis(cells.index)


def _categories(first: pd.Series, second: pd.Series, kind: pd.CategoricalDtype) -> pd.Series:
    chosen = [mask.to_numpy(dtype=bool, na_value=False) for mask in (first, second)]
    return pd.Series(
        pd.Categorical.from_codes(np.select(chosen, [0, 1], -1), dtype=kind), first.index
    )


def sexes(cells: pd.Series) -> pd.Series:
    """male, female, or missing for any other code."""
    sex = recode(cells, _SEX_CODES.get)
    return _categories(sex == "male", sex == "female", SEXES)


def shells(codes: pd.Series, observers: bool = False) -> pd.Series:
    """new or old. Code 9 is missing on the survey, but new and pliable to ADF&G's observers."""
    return _categories(codes.isin([0, 1, 2, 9][: 3 + observers]), codes.isin([3, 4, 5]), SHELLS)


def maturities(mature: pd.Series, known: pd.Series) -> pd.Series:
    return _categories(known & ~mature, known & mature, MATURITIES)


def is_other_species(cells: pd.Series, species: Species) -> pd.Series:
    """Rows that name a species, and not this one."""

    def other(code: str) -> bool:
        named = find_species(code)
        return named is None or named.nmfs_code != species.nmfs_code

    return recode(cells, other).eq(True)


def keep_species(rows: pd.DataFrame, name: str | None, kind: str, ledger: Ledger) -> pd.DataFrame:
    """The rows of one species. Finding only others means that the file or the name is wrong."""
    if name is None:
        return rows
    other = is_other_species(rows["species"], SPECIES[name])
    if other.any() and other.sum() == rows["species"].notna().sum():
        named = {found.name for code in rows["species"].unique() if (found := find_species(code))}
        held = " and ".join(sorted(named)) or "other species"
        raise ledger.fail(f"the file has no {name} crab, only {held}. Check species and file.")
    return ledger.drop(rows, other, kind, "another species")


def keep_measured(crab: pd.DataFrame, species: str | None, ledger: Ledger) -> pd.DataFrame:
    """Crab with a sex and a size. Implausibly large ones stay, and are flagged."""
    crab = crab.assign(sex=sexes(crab["sex"]))
    crab = ledger.drop(crab, crab["sex"].isna(), "crab", "sex is neither male nor female")
    crab = ledger.drop(crab, ~(crab["size"] > 0) | (crab["size"] == NO_SIZE), "crab", "no size")
    largest = SPECIES[species].largest if species else max(s.largest for s in SPECIES.values())
    if len(large := crab[crab["size"] > largest]):
        ledger.flag(
            f"{large['measured'].sum():,.0f} crab are over {largest:g} mm (up to "
            f"{large['size'].max():g} mm), which is implausible. They are kept as recorded."
        )
    return crab


def grams(
    crab: pd.DataFrame, size: pd.Series, eggs: pd.Series, curves: Species | WeightAtSize
) -> pd.Series:
    """w = a z^b, with one curve for males, and two for females: without eggs and with them."""
    table = np.array([curves.male, curves.female, curves.egg_bearing or curves.female])
    bearing = eggs.to_numpy(dtype=bool, na_value=False)
    a, b = table[np.where(crab["sex"] == "male", 0, 1 + bearing)].T
    return a * size**b


def _survey_weights(crab: pd.DataFrame, district: pd.Series, settings: Counted) -> pd.Series:
    size = np.floor(crab["size"]) if settings.whole_mm_weight else crab["size"]
    eggs = crab["clutch"].between(2, 8)
    if settings.weight_at_size:
        return grams(crab, size, eggs, settings.weight_at_size)
    weight = grams(crab, size, eggs, SPECIES[settings.species])
    if settings.species == "blue king":
        pribilof = grams(crab, size, eggs, SPECIES["pribilof blue king"])
        weight = weight.mask(_named(district, "prib"), pribilof)
    given = crab.get("weight_1mm" if settings.whole_mm_weight else "weight")
    return weight if given is None else given.where(given > 0, weight)


def _named(district: pd.Series, *starts: str) -> pd.Series:
    return recode(district, lambda name: name.startswith(starts)).eq(True)


def _male_mature_size(crab: pd.DataFrame, district: pd.Series, settings: Counted) -> pd.Series:
    size = settings.mature_size or SPECIES[settings.species].mature_size
    limit = pd.Series(size, crab.index, dtype="float64")
    if settings.mature_size is None and settings.species == "tanner":
        return limit.mask(_named(district, "w", "166", "prib", "st"), TANNER_MATURE_WEST)
    if settings.mature_size is None and settings.species == "blue king":
        return limit.mask(_named(district, "prib"), SPECIES["pribilof blue king"].mature_size)
    return limit


def _female_mature_size(crab: pd.DataFrame, known: pd.Series) -> float:
    """The size that would class as many females immature as their clutches do."""
    immature = (crab["clutch"][known] == 0).mean()
    return np.inf if immature == 1 else float(crab["size"][known].quantile(immature))


def classify(
    crab: pd.DataFrame, district: pd.Series, settings: Counted, ledger: Ledger
) -> pd.DataFrame:
    """Survey crab with their shell, maturity and weight in grams."""
    female = crab["sex"] == "female"
    clutch_known = female & crab["clutch"].between(0, 8).fillna(False).astype(bool)
    limit = _male_mature_size(crab, district, settings).mask(female)
    if clutch_known.any() and (unknown := female & ~clutch_known).any():
        # Leaving them out would make immature and mature females sum to less than the total.
        limit = limit.mask(unknown, size := _female_mature_size(crab, clutch_known))
        ledger.flag_count(
            unknown, f"females have no clutch code, and count as mature from {size:.0f} mm."
        )
    mature = (crab["size"] >= limit) | (clutch_known & (crab["clutch"] > 0))
    maturity = maturities(mature, clutch_known | limit.notna())
    shell = shells(crab["shell"])
    if settings.immature_females_new_shell:
        shell = shell.mask(female & (maturity == "immature"), "new")
    return crab.assign(
        shell_code=crab["shell"],
        shell=shell,
        maturity=maturity,
        weight=_survey_weights(crab, district, settings),
    )
