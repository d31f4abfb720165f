"""Crab fisheries: catch expanded by effort, discards and compositions."""

from itertools import product

import numpy as np
import pandas as pd

from crabsafe.extract import fishery_records as records
from crabsafe.extract.compositions import add_compositions, labels
from crabsafe.extract.fishery_records import SEASON, UNNAMED
from crabsafe.extract.ledger import Ledger
from crabsafe.schema.errors import suggest
from crabsafe.schema.extractions import Fishery, Sampled
from crabsafe.schema.series import CatchSeries, FisheryCatch, FisheryComposition
from crabsafe.schema.years import format_years

UNITS = {"abundance": "crab", "biomass": "t"}
_TRACE = 1e-4
"""Landings under this share of the median look like strays in a closed year."""
_KEY = [*SEASON, "sex", "quantity"]


def expand_counts(groups: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """N = count / sampled pots x pot lifts, and W = N x mean weight. A table that lacks those
    columns keeps its own totals."""
    number = groups["count"] / groups["pots"].where(groups["pots"] > 0) * groups["effort"]
    usual = groups.groupby(["fishery", "group"])["mean_weight"].transform("mean")
    borrowed = groups["mean_weight"].isna() & groups["biomass"].isna() & (number > 0)
    for row in groups[borrowed & usual.notna()].itertuples():
        message = f"No {row.group} crab were measured in {row.fishery}"
        ledger.flag(f"{message}, so their mean weight is that of other years.", row.year)
    weight = (number * groups["mean_weight"].mask(borrowed, usual)).mask(number == 0, 0.0)
    for made, given in ((number, groups["abundance"]), (weight, groups["biomass"])):
        ledger.flag_count(
            (made - given).abs() > 0.01 * given + 1e-3,
            f"rows state a total {given.name} over 1% from their own counts. The counts are used.",
        )
    return groups.assign(
        abundance=number.fillna(groups["abundance"]),
        biomass=weight.fillna(groups["biomass"]),
        sex=np.where(groups["group"] == "female", "female", "male"),
    )


def _long(rows: pd.DataFrame | None, name: str) -> pd.Series:
    """Sums by `_KEY`, which are missing if any of their parts is."""
    if rows is None:
        return pd.Series(
            name=name, index=pd.MultiIndex.from_tuples([], names=_KEY), dtype="float64"
        )
    rows = rows.melt([*SEASON, "sex"], list(UNITS), "quantity", name)
    return rows.groupby(_KEY)[name].sum(skipna=False)


def _name_fishery(
    retained: pd.DataFrame, caught: pd.DataFrame | None, ledger: Ledger
) -> pd.DataFrame:
    """An older table of retained catch names no fishery: it is that of the total catch."""
    names = [] if caught is None else caught["fishery"].unique()
    if len(names) > 1 and (retained["fishery"] == UNNAMED).any():
        raise ledger.fail("the retained catch names no fishery. Choose one under codes.")
    return retained.replace({"fishery": {UNNAMED: names[0]}}) if len(names) else retained


def fishery_totals(
    caught: pd.DataFrame | None, retained: pd.DataFrame | None, mortality: float | None
) -> pd.DataFrame:
    """D = total - retained, and dead = retained + h max(D, 0). Retained crab are all male."""
    kept = None if retained is None else retained.assign(sex="male")
    parts = [part for part in (_long(caught, "total"), _long(kept, "retained")) if len(part)]
    totals = pd.concat(parts, axis=1).sort_index().reindex(columns=["total", "retained"])
    listed = totals.index.isin(_long(kept, "retained").index)
    totals = totals.reset_index()
    # A fishery that the landings leave out kept nothing, but only in a year that they cover.
    covered = totals["year"].between(
        *(kept["year"].agg(["min", "max"]) if kept is not None else (0, -1))
    )
    totals.loc[~listed & (covered | (totals["sex"] == "female")), "retained"] = 0.0
    discarded = totals["total"] - totals["retained"]
    dead = totals["retained"] + (np.nan if mortality is None else mortality) * discarded.clip(0)
    return totals.assign(discarded=discarded, dead=dead, unit=totals["quantity"].map(UNITS))


def _of_fisheries(rows: pd.DataFrame, codes: list[str] | None, ledger: Ledger) -> pd.DataFrame:
    if codes is None:
        return rows
    chosen = rows[rows["fishery"].isin([UNNAMED, *map(str.upper, codes)])]
    if chosen.empty:
        hint = suggest(codes[0], rows["fishery"].unique()) if len(rows) else "Check the codes."
        raise ledger.fail(f"no record is from fishery {' or '.join(codes)}. {hint}")
    return chosen


def _mend_discards(
    rows: pd.DataFrame, series: FisheryCatch, rule: str, ledger: Ledger
) -> pd.Series:
    """A series' values, with negative discards dealt with as the author chose, and flagged."""
    negative = rows["discarded"] < 0
    sound = rows[(rows["discarded"] >= 0) & (rows["retained"] > 0)]
    rate = (sound["discarded"] / sound["total"]).groupby(sound["fishery"]).median()
    stand_in, fate = {
        "omit": (np.nan, "The year is left out"),
        "zero": (0.0, "It is taken as 0"),
        "median": (rows["retained"] * rows["fishery"].map(rate), "The median rate is used"),
    }["zero" if series.type == "dead" else rule]
    for row in rows[negative].itertuples():
        ledger.flag(
            f"Discards in {row.fishery} are negative ({row.discarded:,.0f} {row.unit}), as the "
            f"estimated total is below the retained catch. {fate} in {series.series}.",
            row.year,
        )
    return rows["dead"] if series.type == "dead" else rows["discarded"].mask(negative, stand_in)


def _add_catch(
    totals: pd.DataFrame, series: FisheryCatch, settings: Fishery, ledger: Ledger
) -> None:
    rows = _of_fisheries(totals, series.codes or settings.codes, ledger)
    # A closed year gets no rows, or the model would give the fleet an F there.
    fished = rows["year"][(rows[["total", "retained"]] > 0).any(axis=1)]
    rows = rows[(rows["quantity"] == series.quantity) & rows["year"].isin(fished)]
    rows = rows if series.sex == "all" else rows[rows["sex"] == series.sex]
    if series.type in ("discarded", "dead"):
        values = _mend_discards(rows, series, settings.negative_discards, ledger)
    else:
        values = rows[series.type]
    by_year = values.groupby(rows["year"]).sum(skipna=False)
    if by_year.isna().all():
        raise ledger.fail(
            f"the files give no {series.type} {series.quantity} for '{series.series}'."
        )
    if by_year.isna().any():
        years = format_years(by_year.index[by_year.isna()])
        ledger.flag(f"Series {series.series} has no estimate for {years}, and so no rows there.")
    traces = by_year[by_year.between(0, _TRACE * by_year.median(), "neither")]
    for year in traces.index if series.type == "retained" else ():
        ledger.flag(f"Series {series.series} has only a trace. Was the fishery closed?", year)
    frame = by_year.dropna().rename("value").reset_index()
    ledger.add("catch", catch_rows(frame, series, settings, ledger))


def catch_rows(
    frame: pd.DataFrame, series: CatchSeries, settings: Sampled, ledger: Ledger
) -> pd.DataFrame:
    """Yearly values as rows of the catch table. A zero cannot be fitted as lognormal."""
    return frame.assign(
        **labels(series, settings, ledger),
        sex=series.sex,
        quantity=series.quantity,
        unit=UNITS[series.quantity],
        cv=series.cv,
        use=frame["value"] > 0,
    )


def _usual_series(
    totals: pd.DataFrame | None, crab: dict[str, pd.DataFrame], name: str
) -> tuple[list[FisheryCatch], list[FisheryComposition]]:
    catch, compositions = [], []
    for kind, sex in [("retained", "male"), *product(("total", "discarded"), ("male", "female"))]:
        keys = {"series": f"{name}_{kind}_{sex}", "type": kind, "sex": sex}
        if totals is not None:
            rows = totals[(totals["sex"] == sex) & (totals["quantity"] == "biomass")]
            catch += [FisheryCatch.model_validate(keys)] if rows[kind].notna().any() else []
        if kind in crab and (crab[kind]["sex"] == sex).any():
            keys["series"] += "_sizes"
            compositions.append(FisheryComposition.model_validate(keys))
    return catch, compositions


def _read_crab(settings: Fishery, ledger: Ledger) -> dict[str, pd.DataFrame]:
    crab = {}
    if settings.measure_pots:
        crab["total"] = records.measured_crab(settings, ledger)
    if settings.dockside:
        crab["retained"] = records.dockside_crab(settings, ledger)
    for kind in ("total", "retained"):
        if files := getattr(settings, f"{kind}_composition"):
            crab[kind] = records.summary_crab(files, kind == "retained", settings, ledger)
    return crab


def _read_totals(
    settings: Fishery, crab: dict[str, pd.DataFrame], ledger: Ledger
) -> pd.DataFrame | None:
    caught = retained = effort = None
    if settings.fish_tickets:
        effort = records.fish_tickets(settings, ledger)
        retained = effort if effort[list(UNITS)].notna().any(axis=None) else None
        if settings.count_pots:
            caught = records.count_pots(settings, crab["total"], effort, ledger)
    if settings.total_catch:
        caught = records.total_summary(settings, ledger)
        effort = caught.groupby(SEASON)["effort"].max().reset_index() if effort is None else effort
    if settings.retained_catch:
        retained = _name_fishery(records.retained_summary(settings, ledger), caught, ledger)
    if settings.effort:
        if effort is None or effort["effort"].isna().all():
            raise ledger.fail("effort needs fish_tickets, or a total_catch with ft_effort.")
        lifts = _of_fisheries(effort, settings.codes, ledger).groupby("year")["effort"].sum()
        fleet = settings.fleet or ledger.name
        ledger.add("effort", lifts.rename("value").reset_index().assign(fleet=fleet))
    if caught is None and retained is None:
        return None
    if not any(rows is not None and len(rows) for rows in (caught, retained)):
        raise ledger.fail("no catch record is left. Check the codes and years.")
    caught = None if caught is None else expand_counts(caught, ledger)
    return fishery_totals(caught, retained, settings.handling_mortality)


def fishery(settings: Fishery, ledger: Ledger) -> None:
    """Catch and compositions. The latter are plain pooled counts, as published."""
    crab = _read_crab(settings, ledger)
    totals = _read_totals(settings, crab, ledger)
    catch, compositions = settings.catch or [], settings.compositions or []
    if settings.catch is None and settings.compositions is None:
        catch, compositions = _usual_series(totals, crab, ledger.name)
    if totals is not None:
        ledger.add("fishery_totals", totals)
    for series in catch:
        if totals is None:
            raise ledger.fail(f"'{series.series}' needs tables of catch, or fish tickets.")
        _add_catch(totals, series, settings, ledger)
    samples = []
    for sample in compositions:
        if sample.type not in crab:
            raise ledger.fail(f"'{sample.series}' needs measurements of the {sample.type} catch.")
        rows = _of_fisheries(crab[sample.type], sample.codes or settings.codes, ledger)
        samples.append((sample, rows.assign(number=rows["measured"])))
    add_compositions(samples, settings, ledger)
