"""ADF&G's summary tables and pot-level records in one form. Vessels go no further than here."""

import re

import numpy as np
import pandas as pd

from crabsafe.extract.crab import (
    SHELLS,
    grams,
    keep_measured,
    keep_species,
    maturities,
    recode,
    shells,
)
from crabsafe.extract.ledger import Ledger
from crabsafe.files.dates import crab_year
from crabsafe.schema import raw
from crabsafe.schema.extractions import Fishery
from crabsafe.schema.species import SPECIES

TONNES_PER_POUND = 0.000453592
"""ADF&G's factor."""
SEASON = ["year", "fishery"]
GROUPS = ("female", "sublegal", "legal")
UNNAMED = "all"
"""The fishery of a summary table that names none."""
FEWEST_VESSELS = 3
_MERGED = {
    "XR": "TR",
    "CR": "TR",
    "CO": "QO",
    "EO": "QO",
    "EI": "TT",
    "CK": "QP",
    "CP": "QP",
    "XE": "OB",
}
_WEST_OF_166 = 660000
_GROUP_NAMES = {"sublegal_male": "sublegal", "legal_male": "legal", "tot_legal": "legal"}
_LEGAL_CODES = [1, 2, 3, 6]


def year_of_code(code: str) -> int | None:
    """The crab year in a fishery code. Snow crab codes before 2005/06 name the year after."""
    if not (match := re.match(r"([a-z]{2})(\d\d)([or]?)", code)):
        return None
    year = 1970 + (int(match[2]) - 70) % 100
    before_2005 = year < 2005 or match[3] == "o" or (year == 2005 and match[1] != "qo")
    return year - (match[1] in ("qo", "co", "eo") and before_2005)


def _seasons(rows: pd.DataFrame, kind: str, settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    """Rows with their year and their fishery's two letters."""
    year = rows["year"]
    if "date" in rows:
        dated = rows["date"].dt.year if settings.calendar_years else crab_year(rows["date"])
        year = year.fillna(dated)
    year = year.fillna(recode(rows["fishery"], year_of_code).astype("Int64"))
    letters = rows["fishery"].str[:2].str.upper()
    fishery = letters.replace(_MERGED).fillna(UNNAMED)
    if "statarea" in rows:
        west = (letters == "EI") & (rows["statarea"] > _WEST_OF_166).fillna(False).astype(bool)
        fishery = fishery.mask(west, "QT")
    rows = ledger.keep_years(rows.assign(year=year, fishery=fishery), settings.years, kind)
    wanted = [
        series.codes or settings.codes
        for series in (settings.catch or []) + (settings.compositions or [])
    ]
    if all(wanted := wanted or [settings.codes]):
        codes = {UNNAMED, *(code.upper() for names in wanted for code in names or [])}
        rows = ledger.drop(rows, ~rows["fishery"].isin(codes), kind, "another fishery")
    return keep_species(rows, settings.species, kind, ledger) if "species" in rows else rows


def flag_few_vessels(rows: pd.DataFrame, by: str, what: str, ledger: Ledger) -> pd.DataFrame:
    """Warn of sums that may be confidential, and forget the vessels."""
    vessels = rows.groupby([by, "year"])["vessel"].nunique()
    for name, year in vessels.index[vessels.between(1, FEWEST_VESSELS - 1)]:
        ledger.flag(
            f"The {what} of {name} come from fewer than {FEWEST_VESSELS} vessels. Ask whether "
            "their sums may be published.",
            year,
        )
    return rows.drop(columns="vessel")


def _sound_pots(rows: pd.DataFrame, kind: str, ledger: Ledger) -> pd.DataFrame:
    torn = recode(rows["biotwine"], lambda code: code in ("n", "no", "false")).eq(True)
    return ledger.drop(rows, torn, kind, "the pot's escape twine had failed")


def measured_crab(settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    """Crab in observers' measure pots, with their group and their weight in t."""
    crab = ledger.read_all(settings.measure_pots, raw.MEASURE_POTS, "crab", ("sex", "size"))
    crab = _sound_pots(_seasons(crab, "crab", settings, ledger), "crab", ledger)
    crab = keep_measured(crab.assign(measured=1.0), settings.species, ledger)
    female = crab["sex"] == "female"
    kinds = [female, crab["legal"].isin([0]), crab["legal"].isin(_LEGAL_CODES)]
    curves = settings.weight_at_size or SPECIES[str(settings.species)]
    return crab.assign(
        group=np.select([kind.to_numpy(bool) for kind in kinds], GROUPS, "unknown"),
        shell=shells(crab["shell"], observers=True),
        maturity=maturities(crab["clutch"] > 0, female & (crab["clutch"] >= 0)),
        weight=grams(crab, crab["size"], crab["clutch"] > 0, curves) / 1e6,
    )


def dockside_crab(settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    rows = ledger.read_all(settings.dockside, raw.DOCKSIDE, "dockside samples", ["size"])
    rows = _seasons(rows.assign(measured=rows["count"]), "crab", settings, ledger)
    rows = flag_few_vessels(rows, "fishery", "dockside samples", ledger)
    rows = rows.assign(sex="male", shell=shells(rows["shell"], observers=True))
    return keep_measured(rows, settings.species, ledger)


def _shell_word(code: str) -> str | None:
    word = code.replace(" ", "_")
    names = [name for name, words in raw.SHELL_COLUMNS.items() if word in words]
    codes = {"0": "new", "1": "new", "2": "new", "9": "new", "3": "old", "4": "old", "5": "old"}
    return names[0] if names else codes.get(code)


def summary_crab(
    files: list[str], retained: bool, settings: Fishery, ledger: Ledger
) -> pd.DataFrame:
    """A table of counts at size. Older ones have a column for each shell class."""
    parts = []
    for file in files:
        needs = ["year fishery", "size", "count new", *["sex"] * (not retained)]
        rows = ledger.read(file, raw.SUMMARY_COMPOSITION, "counts at size", needs)
        if "new" not in rows.attrs["found"]:
            parts.append(
                rows.assign(measured=rows["count"], shell=recode(rows["shell"], _shell_word))
            )
            continue
        counts = {
            shell: rows[list(names)].sum(axis=1) for shell, names in raw.SHELL_COLUMNS.items()
        }
        counts["unknown"] = rows["count"] - counts["new"] - counts["old"]
        parts += [rows.assign(measured=n, shell=shell) for shell, n in counts.items()]
    crab = pd.concat(parts, ignore_index=True)
    crab = crab.assign(
        sex=crab["sex"].fillna("male") if retained else crab["sex"],
        shell=crab["shell"].where(crab["shell"].isin(SHELLS.categories)).astype(SHELLS),
    )
    crab = _seasons(crab[crab["measured"] > 0], "crab", settings, ledger)
    return keep_measured(crab, settings.species, ledger)


def fish_tickets(settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    """Pot lifts, and retained numbers and tonnes with deadloss, by year and fishery."""
    needs = ["effort " + " ".join(f"{part}_lb" for part in raw.LANDINGS)]
    rows = ledger.read_all(settings.fish_tickets, raw.FISH_TICKETS, "fish tickets", needs)
    rows = _seasons(rows, "fish tickets", settings, ledger)

    def landed(unit: str) -> pd.Series:
        parts = rows[[f"{part}_{unit}" for part in raw.LANDINGS]]
        whole, split = parts.iloc[:, :2], parts.iloc[:, 2:]
        return whole.sum(axis=1, min_count=1).fillna(split.sum(axis=1, min_count=1))

    rows = rows.assign(abundance=landed("n"), biomass=landed("lb") * TONNES_PER_POUND)
    return rows.groupby(SEASON)[["effort", "abundance", "biomass"]].sum(min_count=1).reset_index()


def count_pots(
    settings: Fishery, crab: pd.DataFrame, tickets: pd.DataFrame, ledger: Ledger
) -> pd.DataFrame:
    """By year, fishery and group: crab counted, pots sampled, pot lifts and mean weight."""
    pots = ledger.read_all(settings.count_pots, raw.COUNT_POTS, "pots", GROUPS)
    pots = _sound_pots(_seasons(pots, "pots", settings, ledger), "pots", ledger)
    uncounted = ~(pots[list(GROUPS)] >= 0).all(axis=1)
    pots = ledger.drop(pots, uncounted, "pots", "a count is missing or negative")
    pots = flag_few_vessels(pots, "fishery", "observed pots", ledger)
    counts = pots.melt(SEASON, GROUPS, "group", "count").groupby([*SEASON, "group"])["count"]
    return (
        counts.agg(count="sum", pots="size")
        .join(crab.groupby([*SEASON, "group"])["weight"].mean().rename("mean_weight"))
        .reset_index()
        .merge(tickets[[*SEASON, "effort"]], how="left", on=SEASON)
        .assign(abundance=np.nan, biomass=np.nan)
    )


def _summary(
    files: list[str], layout: raw.Layout, kind: str, settings: Fishery, ledger: Ledger
) -> pd.DataFrame:
    amounts = "abundance biomass pounds" + " count" * (layout is raw.TOTAL_CATCH)
    rows = ledger.read_all(files, layout, kind, ["year fishery", amounts])
    key = [column for column in (*SEASON, "group") if column in rows]
    for row in rows[rows.duplicated(key)].head(1)[key].dropna(axis=1).astype(str).to_numpy():
        raise ledger.fail(f"the {kind} has {', '.join(row)} twice. Keep one of the rows.")
    rows = rows.assign(biomass=rows["biomass"].fillna(rows["pounds"] * TONNES_PER_POUND))
    return _seasons(rows, kind, settings, ledger)


def total_summary(settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    rows = _summary(settings.total_catch, raw.TOTAL_CATCH, "total catch", settings, ledger)
    group = rows["group"].str.casefold().str.replace(" ", "_").replace(_GROUP_NAMES)
    for name in sorted(set(group) - {*GROUPS, "male"}):
        raise ledger.fail(f"unknown group '{name}'. Use female, sublegal_male or legal_male.")
    return rows.assign(group=group)


def retained_summary(settings: Fishery, ledger: Ledger) -> pd.DataFrame:
    return _summary(settings.retained_catch, raw.RETAINED_CATCH, "retained catch", settings, ledger)
