"""Crab bycatch in groundfish fisheries, from AKFIN's exports. Only sums leave this module."""

import pandas as pd

from crabsafe.extract.compositions import add_compositions
from crabsafe.extract.crab import keep_measured, keep_species, recode
from crabsafe.extract.fishery import catch_rows
from crabsafe.extract.fishery_records import flag_few_vessels
from crabsafe.extract.ledger import Ledger
from crabsafe.files.dates import crab_year
from crabsafe.schema import raw
from crabsafe.schema.extractions import Bycatch
from crabsafe.schema.series import BycatchCatch, BycatchComposition


def gear_of(code: str) -> str | None:
    """trawl or fixed, from AKFIN's code or the observers' description."""
    if code in ("npt", "ptr", "trw") or "trawl" in code or "pelagic" in code:
        return "trawl"
    fixed = code in ("hal", "jig") or code.startswith(("pot", "fixed", "longline", "hook"))
    return "fixed" if fixed else None


def _chosen(rows: pd.DataFrame, kind: str, settings: Bycatch, ledger: Ledger) -> pd.DataFrame:
    rows = keep_species(rows, settings.species, kind, ledger)
    if settings.reporting_areas:
        if rows["reporting_area"].isna().all():
            raise ledger.fail(f"reporting_areas needs a reporting area in the file of {kind}.")
        elsewhere = ~rows["reporting_area"].isin(settings.reporting_areas)
        rows = ledger.drop(rows, elsewhere, kind, "another reporting area")
    rows = ledger.keep_years(rows, settings.years, kind)
    return rows.assign(gear=recode(rows["gear"], gear_of))


def _estimates(settings: Bycatch, ledger: Ledger) -> pd.DataFrame:
    parts = []
    seen: set[int] = set()
    for file in settings.estimates:
        rows = ledger.read(file, raw.BYCATCH_ESTIMATES, "estimates", ["gear", "kg abundance"])
        year = rows["year"].str.extract(r"^(\d{4})", expand=False).astype("Int64")
        if twice := seen & set(year.dropna()):
            raise ledger.fail(f"crab year {min(twice)} is in two files of estimates. Keep one.")
        seen |= set(year.dropna())
        parts.append(rows.assign(year=year, biomass=rows["kg"] / 1000))
    return pd.concat(parts, ignore_index=True)


def _lengths(settings: Bycatch, ledger: Ledger) -> pd.DataFrame:
    rows = ledger.read_all(
        settings.lengths, raw.BYCATCH_LENGTHS, "lengths", ["date", "sex", "size"]
    )
    return rows.assign(year=crab_year(rows["date"]), measured=rows["count"], number=rows["count"])


def _of_gear(rows: pd.DataFrame, gear: str) -> pd.DataFrame:
    return rows if gear == "all" else rows[rows["gear"] == gear]


def _add_catch(rows: pd.DataFrame, settings: Bycatch, usual: bool, ledger: Ledger) -> None:
    rows = ledger.drop(rows, rows["gear"].isna(), "estimates", "gear is neither trawl nor fixed")
    rows = flag_few_vessels(rows, "gear", "bycatch estimates", ledger)
    quantity = "biomass" if rows["biomass"].notna().any() else "abundance"
    defaults = [
        BycatchCatch.model_validate(
            {"series": f"{ledger.name}_{g}", "gear": g, "quantity": quantity}
        )
        for g in sorted(rows["gear"].unique())
    ]
    for series in defaults if usual else settings.catch or []:
        part = _of_gear(rows, series.gear)
        died = part["gear"].map(settings.handling_mortality) if series.type == "dead" else 1.0
        amounts = part[series.quantity] * died * series.share
        ledger.drop(part, amounts.isna(), "estimates", f"no {series.quantity} for {series.series}")
        sums = amounts.groupby(part["year"]).sum(min_count=1).dropna()
        if sums.empty:
            raise ledger.fail(f"the files give no {series.quantity} for '{series.series}'.")
        ledger.add(
            "catch", catch_rows(sums.rename("value").reset_index(), series, settings, ledger)
        )


def bycatch(settings: Bycatch, ledger: Ledger) -> None:
    """Totals by crab year and gear, and the observers' size compositions."""
    if (settings.catch and not settings.estimates) or (
        settings.compositions and not settings.lengths
    ):
        raise ledger.fail("catch needs estimates, and compositions need lengths. Add the file.")
    files = {"estimates": _estimates(settings, ledger)} if settings.estimates else {}
    files |= {"crab": _lengths(settings, ledger)} if settings.lengths else {}
    latest = pd.concat([rows["year"] for rows in files.values()]).max()
    for kind, rows in files.items():
        if not settings.last_year_complete:
            rows = ledger.drop(rows, rows["year"] == latest, kind, "the latest year is incomplete")
        files[kind] = _chosen(rows, kind, settings, ledger)
        if files[kind].empty:
            raise ledger.fail(f"no {kind} are left. Check the years, and last_year_complete.")
    usual = settings.catch is None and settings.compositions is None
    if "estimates" in files:
        _add_catch(files["estimates"], settings, usual, ledger)
    if "crab" in files:
        crab = keep_measured(files["crab"], settings.species, ledger)
        defaults = [BycatchComposition(series=f"{ledger.name}_sizes", by=["sex"])]
        wanted = defaults if usual else settings.compositions or []
        add_compositions([(s, _of_gear(crab, s.gear)) for s in wanted], settings, ledger)
