"""Trawl survey hauls and crab in one form, from crabpack, AKFIN or slope survey files."""

import re

import numpy as np
import pandas as pd

from crabsafe.extract.crab import classify, is_other_species, keep_measured, keep_species, recode
from crabsafe.extract.ledger import Ledger
from crabsafe.files.layout import Faults
from crabsafe.schema import raw
from crabsafe.schema.errors import InputError, suggest
from crabsafe.schema.extractions import Counted, TrawlSurvey
from crabsafe.schema.species import SPECIES

NMI2_PER_KM2 = 0.29155335
_HAUL_KEYS = (["hauljoin"], ["year", "vessel", "haul"], ["year", "haul"])


def station_key(stations: pd.Series) -> pd.Series:
    """One spelling for F-01, f01 and F1."""

    def plain(name: str) -> str:
        return re.sub(r"(?<=[A-Z])0+(?=\d)", "", re.sub(r"(?<=[A-Z])[\W_]+", "", name.upper()))

    return recode(stations, plain).astype("str")


def _with_year(rows: pd.DataFrame) -> pd.DataFrame:
    cruise_year = (rows["cruise"] // 100).where(rows["cruise"] > 190000)
    return rows.assign(year=rows["year"].fillna(cruise_year).fillna(rows["date"].dt.year))


def with_area(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with their stratum's area in nmi2, and its name in one letter case."""
    stratum = recode(rows["stratum"].fillna(rows["district"]), str.upper).astype("str")
    return rows.assign(area=rows["area"].fillna(rows["area_km2"] * NMI2_PER_KM2), stratum=stratum)


def _read_hauls(file: str, ledger: Ledger) -> pd.DataFrame:
    needs = ("year cruise date", "hauljoin haul", "swept distance", "swept net_width")
    hauls = ledger.read(file, raw.HAULS, "hauls", needs)
    faults = Faults(hauls.attrs["path"])
    # An AKFIN export repeats a haul's columns for each of its crab.
    hauls = _with_year(hauls.drop_duplicates())
    key = ["hauljoin"] if hauls["hauljoin"].notna().all() else ["year", "cruise", "vessel", "haul"]
    twice = hauls.index[hauls.duplicated(key, keep=False)]
    faults.add("describe one haul in different ways. Make them agree.", twice)
    faults.check()
    measured = hauls["distance"] * hauls["net_width"] / 1000 * NMI2_PER_KM2
    return with_area(hauls).assign(swept=hauls["swept"].fillna(measured))


def _join_strata(
    hauls: pd.DataFrame, strata: pd.DataFrame, species: str, ledger: Ledger
) -> pd.DataFrame:
    """A shelf strata file lists stations by year; the slope survey's lists strata."""
    path, found = strata.attrs["path"], strata.attrs["found"]
    key = ["year"] * ("year" in found) + ["key" if "station" in found else "stratum"]
    strata = strata[~is_other_species(strata["species"], SPECIES[species])]
    if strata.empty:
        raise InputError(f"{path}: holds no strata for {species} crab. Strata differ by species.")
    strata = strata.assign(key=station_key(strata["station"])).dropna(subset=key)
    strata = strata[list(dict.fromkeys([*key, "district", "stratum", "area"]))].drop_duplicates()
    faults = Faults(path)
    twice = strata.index[strata.duplicated(key, keep=False)]
    faults.add("give one station or stratum different strata or areas. Keep one.", twice)
    faults.check()
    theirs = [column for column in strata if column not in key]
    return hauls.drop(columns=theirs).merge(strata, how="left", on=key)


def _choose_strata(
    hauls: pd.DataFrame, strata: pd.DataFrame, settings: TrawlSurvey, ledger: Ledger
) -> pd.DataFrame:
    pool = {s.upper(): name for name, members in (settings.pool or {}).items() for s in members}
    districts = [name.upper() for name in settings.districts or []]
    district = hauls["district"].str.upper()
    for names, known in ((pool, strata["stratum"]), (districts, district)):
        for name in sorted(set(names) - set(known)):
            hint = suggest(name, known.dropna().unique())
            raise ledger.fail(f"there is no {known.name} '{name}'. {hint}")
    if districts:
        hauls = ledger.drop(hauls, ~district.isin(districts), "hauls", "another district")
    if not pool:
        return hauls
    hauls = ledger.drop(hauls, ~hauls["stratum"].isin(pool), "hauls", "another stratum")
    # A pool's area includes any of its strata that were not towed.
    members = strata.drop_duplicates(["year", "stratum"])
    key = ["year"] * bool(members["year"].notna().any()) + ["stratum"]
    areas = members.assign(stratum=members["stratum"].map(pool)).groupby(key)["area"].sum()
    return hauls.assign(stratum=hauls["stratum"].map(pool)).drop(columns="area").join(areas, on=key)


def read_hauls(settings: TrawlSurvey, ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """All hauls in the files, and those of them that lie in the chosen strata and years."""
    files = settings.hauls or settings.specimens
    every = pd.concat([_read_hauls(file, ledger) for file in files]).drop_duplicates()
    every = strata = every.assign(key=station_key(every["station"])).reset_index(drop=True)
    if settings.strata:
        needs = ("stratum district", "area area_km2")
        strata = with_area(ledger.read(settings.strata, raw.STRATA, "strata", needs))
        every = _join_strata(every, strata, settings.species, ledger)
        if "station" not in strata.attrs["found"]:
            # Slope stations are drawn at random, so two hauls at one are two samples.
            every["key"] = None
    elif every["area"].isna().all():
        raise ledger.fail("the hauls do not give their strata's areas. Give a strata file too.")
    hauls = ledger.keep_years(every, settings.years, "hauls")
    outside = hauls["stratum"].isna() | ~(hauls["area"] > 0)
    hauls = ledger.drop(hauls, outside, "hauls", "in no stratum of known area")
    hauls = ledger.drop(hauls, ~(hauls["swept"] > 0), "hauls", "no area swept")
    hauls = _choose_strata(hauls, strata, settings, ledger)
    if hauls.empty:
        raise ledger.fail("no haul lies in a stratum. Check the years and stations of the strata.")
    areas = hauls.groupby(["year", "stratum"])["area"].nunique()
    for year, stratum in areas.index[areas > 1][:1]:
        raise ledger.fail(f"stratum {stratum} has more than one area in {year}. Make them agree.")
    return every, hauls


def haul_of(rows: pd.DataFrame, hauls: pd.DataFrame) -> pd.Series:
    """Each row's label in `hauls`, or -1. The key that matches most rows is used, because the
    slope survey's HAULJOIN differs between its files."""
    best = pd.Series(-1, rows.index)
    for key in _HAUL_KEYS:
        if (best >= 0).all() or rows[key].isna().all().any():
            continue
        known = hauls[key].dropna().drop_duplicates(keep=False)
        labels = known.assign(label=known.index)
        found = rows[key].merge(labels, how="left", on=key)["label"].fillna(-1).astype("int64")
        if (found >= 0).sum() > (best >= 0).sum():
            best = found.set_axis(rows.index)
        if "vessel" in key:
            break
    return best


def read_by_haul(
    file: str, layout: raw.Layout, kind: str, needs: list[str], hauls: pd.DataFrame, ledger: Ledger
) -> pd.DataFrame:
    """A file's rows, with `haul` as a label in `hauls`, or -1."""
    rows = _with_year(ledger.read(file, layout, kind, ["hauljoin haul", *needs]))
    haul = haul_of(rows, hauls)
    if len(rows) and (haul < 0).all():
        raise InputError(
            f"{rows.attrs['path']}: none of its rows has a haul in the haul table, by HAULJOIN or "
            "by year and haul number. Check that the two files belong together."
        )
    return rows.assign(haul=haul).drop(columns=["year", "cruise", "hauljoin", "vessel", "date"])


def size_columns(species: str) -> str:
    """The columns that may hold a species' size, best first."""
    measure = SPECIES[species].measure
    return f"size {measure} size_1mm {measure}_1mm"


def prepare_crab(
    rows: pd.DataFrame, hauls: pd.DataFrame, settings: Counted, ledger: Ledger
) -> pd.DataFrame:
    """The classified crab of `hauls`, without the rows that only mark an empty haul."""
    sizes = [column for column in size_columns(settings.species).split() if column in rows]
    size = rows[sizes[0]]
    for column in sizes[1:]:
        size = size.fillna(rows[column])
    unused = [c for c in rows if c.startswith(("length", "width", "size_"))]
    crab = rows.drop(columns=unused).assign(size=size, measured=np.int8(1))
    crab = crab[(crab["size"] > 0) | (crab["factor"] > 0)]
    crab = keep_species(crab, settings.species, "crab", ledger).drop(columns="species")
    crab = ledger.drop(crab, crab["haul"] < 0, "crab", "no haul record")
    crab = ledger.drop(crab, ~crab["haul"].isin(hauls.index), "crab", "its haul is left out")
    hauls["caught"] = hauls.index.isin(crab["haul"].unique())
    crab = keep_measured(crab, settings.species, ledger)
    crab = ledger.drop(crab, ~(crab["factor"] > 0), "crab", "no sampling factor")
    ledger.flag_count(crab["factor"] < 1, "crab have a sampling factor under 1. They are kept.")
    district = hauls["district"].astype("category").loc[crab["haul"]].set_axis(crab.index)
    crab = classify(crab, district, settings, ledger)
    smallest = settings.min_size
    if smallest is None and settings.bins:
        smallest = settings.bins.cuts[0]
    return ledger.drop(crab, crab["size"] < (smallest or 0), "crab", f"under {smallest or 0:g} mm")


def read_specimens(settings: TrawlSurvey, hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """The rows of every specimen file."""
    needs = ["sex", "factor", size_columns(settings.species)]
    parts = [
        read_by_haul(file, raw.SPECIMENS, "specimens", needs, hauls, ledger)
        for file in settings.specimens
    ]
    seen: set[int] = set()
    for file, part in zip(settings.specimens, parts, strict=True):
        own = set(
            part["haul"][~is_other_species(part["species"], SPECIES[settings.species])].unique()
        )
        if repeated := (own & seen) - {-1}:
            ledger.flag(
                f"{len(repeated)} hauls have crab in {ledger.locate(file).name} and in an "
                "earlier file. Both count."
            )
        seen |= own
    return pd.concat(parts, ignore_index=True)
