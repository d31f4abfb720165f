"""Section D: what the data are."""

import numpy as np
import pandas as pd

from crabsafe.report.charts import paged
from crabsafe.report.marks import YEAR, Mark, Panel, floats
from crabsafe.report.markup import number, sentence
from crabsafe.report.overlay import by_series, groups
from crabsafe.report.parts.raw_records import station_maps
from crabsafe.report.parts.summary import DATA_KINDS
from crabsafe.report.results import Results
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows

_ROWS_A_PAGE = 52
_TYPES = {"total": "total catch", "retained": "retained catch", "discarded": "discards"}


def data(results: Results, out: Writer) -> None:
    out.start("data", at_end=True)
    out.say(
        shows(_coverage(results, out), "the years that each series covers"),
        shows(station_maps(results, out), "the survey stations"),
        shows(_catch_history(results, out), "the catch history"),
        shows(_catch_table(results, out), "catch and bycatch by fleet"),
        shows(_effort_table(results, out), "fishing effort"),
        shows(_index_table(results, out), "each index with its coefficient of variation (CV)"),
        shows(_survey_sizes(results, out), "the surveys' size distributions"),
        shows(
            out.appendix("data-processing"), "an account of the records that were read and left out"
        ),
    )


def _coverage(results: Results, out: Writer) -> str:
    """Each series by year. A hollow mark is shown in the chapter, but not fitted."""
    run = results.preferred
    fitted = [run.table(name) for name in ("observations", "compositions", "maturity", "tags")]
    used = {
        pair
        for rows in (*fitted, run.table("increments"))
        if len(rows)
        for pair in rows[rows["fitted"]].groupby(["series", "year"]).groups
    }
    series = []
    for place, (table, words) in enumerate(DATA_KINDS.items()):
        rows = results.data.get(table, pd.DataFrame(columns=["year"])).dropna(subset="year")
        rows = rows.dropna(subset="value") if "value" in rows else rows
        for (name,), part in groups(rows, ["series"]):
            series.append((name, sentence(words), nth(place), part["year"].unique()))
    panels = []
    for page in paged(series, _ROWS_A_PAGE):
        marks = []
        for row, (name, kind, style, years) in enumerate(page):
            for fit in (True, False):
                x = [year for year in years if ((name, year) in used) == fit]
                key = kind if fit else f"{kind}, not fitted"
                marks.append(Mark("points", x, [row] * len(x), key, style, hollow=not fit))
        panels.append(Panel("", YEAR, "", marks, rows=[name for name, *_ in page]))
    height = 0.7 + 0.13 * min(len(series), _ROWS_A_PAGE)
    caption = "Years of each series of data"
    caption += f"\nHollow marks are not fitted by model {run.name}." * any(
        mark.hollow for panel in panels for mark in panel.series
    )
    return out.figure("coverage", caption, panels, columns=1, height=height)


def _catch_history(results: Results, out: Writer) -> str:
    panels = []
    for name, rows in by_series(_rows(results, "catch")):
        marks = [Mark("bars", rows["year"], rows["value"], style=nth(0))]
        kind = sentence(_TYPES.get(rows["type"].iloc[0], "dead catch"))
        panels.append(Panel(name, YEAR, kind, marks, rows["unit"].iloc[0]))
    caption = "Catch by series\nTotal catch and discards are before handling mortality."
    return out.figure("catch-history", caption, panels)


def _rows(results: Results, table: str) -> pd.DataFrame:
    rows = results.data.get(table, pd.DataFrame())
    return rows.dropna(subset="value") if len(rows) else rows


def by_year(columns: list[tuple[str, pd.Series]]) -> pd.DataFrame:
    """Named yearly series side by side."""
    if not columns:
        return pd.DataFrame()
    table = pd.concat([values for _, values in columns], axis=1).sort_index()
    table.columns = [name for name, _ in columns]
    return table.rename_axis("Year").reset_index(allow_duplicates=True)


def _catch_table(results: Results, out: Writer) -> str:
    columns = [
        (f"{name} ({rows['unit'].iloc[0]})", rows.groupby("year")["value"].sum())
        for name, rows in by_series(_rows(results, "catch"))
    ]
    caption = (
        "Catch and bycatch by series\nTotal catch and discards are before handling mortality. "
        "n/a marks a year without a record."
    )
    return out.table("catch", caption, by_year(columns), most=6)


def _effort_table(results: Results, out: Writer) -> str:
    catch, columns = _rows(results, "catch"), []
    fleets = results.data.get("effort", pd.DataFrame(columns=["fleet", "year", "value"]))
    for name, rows in by_series(catch[catch["type"] == "retained"] if len(catch) else catch):
        effort = rows.groupby("year")["effort"].sum()
        if not effort.any():
            effort = fleets[fleets["fleet"] == rows["fleet"].iloc[0]].groupby("year")["value"].sum()
        if len(effort := effort[effort > 0]):
            kept = rows.groupby("year")["value"].sum()
            columns += [
                (f"{name} ({rows['unit'].iloc[0]})", kept),
                (f"{name}, effort", effort.reindex(kept.index)),
                (f"{name}, CPUE", kept / effort.reindex(kept.index)),
            ]
    if not columns:
        efforts = [(f, rows.set_index("year")["value"]) for (f,), rows in groups(fleets, ["fleet"])]
        return out.table("effort", "Effort by fleet", by_year(efforts))
    caption = "Retained catch, effort and catch per unit effort (CPUE)"
    return out.table("effort", caption, by_year(columns), group=3, most=6)


def _index_table(results: Results, out: Writer) -> str:
    columns = []
    for name, rows in by_series(_rows(results, "indices")):
        rows = rows.drop_duplicates("year").set_index("year")
        columns += [(f"{name} ({rows['unit'].iloc[0]})", rows["value"]), ("CV", rows["cv"])]
    formats: Formats = {"CV": lambda cv: number(cv, 2)}
    caption = "Indices of abundance and their coefficients of variation (CV)"
    return out.table("indices", caption, by_year(columns), formats=formats, group=2, most=8)


def _survey_sizes(results: Results, out: Writer) -> str:
    rows = results.preferred.table("compositions")
    surveys = [name for name, fleet in results.model.fleets.items() if not fleet.fishes]
    panels = []
    for name, part in by_series(rows[rows["fleet"].isin(surveys)] if len(rows) else rows):
        share = part["observed"] / part.groupby("year")["observed"].transform("sum")
        if part["year"].nunique() > 1 and np.nansum(floats(share)) > 0:
            marks = [Mark("tiles", part["year"], part["size"], size=share)]
            panels.append(Panel(name, YEAR, "Size", marks, results.units.size, zero=False))
    caption = (
        "Size distributions in the surveys\nEach year sums to 1. Shading runs from white, at 0, "
        "to dark blue, at the panel's largest proportion; years without a sample are grey."
    )
    return out.figure("survey-sizes", caption, panels)
