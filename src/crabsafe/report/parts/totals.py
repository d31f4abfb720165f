"""Fits to catches, indices and estimates of mortality."""

from collections.abc import Sequence

import pandas as pd

from crabsafe.report.charts import draw_by_span
from crabsafe.report.marks import YEAR, Mark, Panel, interval, level
from crabsafe.report.markup import escape, fixed, listing, sentence
from crabsafe.report.overlay import by_series, lead, overlaid, side_by_side, stacked, with_gaps
from crabsafe.report.results import Results, Run
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, see, shows
from crabsafe.schema.model import MAX_YEARS
from crabsafe.schema.tables import TABLES

RECENT_YEARS = 15
INTERVALS = "Bars are 95% intervals from the input CVs."


def fit_panels(runs: Sequence[Run], rows: pd.DataFrame) -> list[Panel]:
    """Observed and predicted values, one panel a series."""
    panels = []
    for name, series in by_series(rows):
        seen, marks = lead(runs, series), []
        for fitted, key in ((True, "Observed"), (False, "Observed, not fitted")):
            part = seen[seen["fitted"] == fitted]
            band = interval(part["observed"], part["cv"])
            marks.append(
                Mark("points", part["year"], part["observed"], key, band=band, hollow=not fitted)
            )
        lines = overlaid(runs, series, "year", "predicted")
        marks += [with_gaps(mark) for mark in lines] if seen["table"].iloc[0] == "catch" else lines
        quantity, unit = seen[["quantity", "unit"]].fillna("").iloc[0]
        panels.append(Panel(name, YEAR, sentence(quantity or "rate"), marks, unit))
    return panels


def residual_panels(runs: Sequence[Run], rows: pd.DataFrame) -> list[Panel]:
    return [
        Panel(
            name,
            YEAR,
            "Residual",
            [*overlaid(runs, series, "year", "residual", "stems"), level(0)],
            zero=False,
        )
        for name, series in by_series(rows)
    ]


def fishery_totals(results: Results, out: Writer) -> None:
    out.start("fishery-totals")
    _appendix(results, out, "catch", "catch")


def survey_totals(results: Results, out: Writer) -> None:
    out.start("survey-totals")
    _appendix(results, out, "indices", "indices")
    _appendix(results, out, "mortality", "estimates of mortality")


def _appendix(results: Results, out: Writer, table: str, noun: str) -> None:
    runs = results.runs
    rows = stacked(runs, "observations", table=table)
    if rows.empty:
        return
    since = rows["year"].max() - RECENT_YEARS
    recent = rows[
        (rows["year"] > since) & (rows.groupby("series")["year"].transform("min") <= since)
    ]
    caption = f"Observed and predicted {noun}, {{}}\n{INTERVALS}"
    # Several models over many years need the whole width of the page.
    crowded = 2 * RECENT_YEARS if len(runs) > 2 else MAX_YEARS
    figures = [
        out.drawings(
            f"{table}-all",
            caption.format("all years"),
            draw_by_span(fit_panels(runs, rows), crowded),
            runs,
        ),
        out.figure(
            f"{table}-recent",
            caption.format("recent years"),
            fit_panels(runs, recent),
            runs,
        ),
        out.drawings(
            f"{table}-residuals",
            f"Standardised residuals (z-scores) of the {noun}\nA positive residual is an "
            "observation above its prediction.",
            draw_by_span(residual_panels(runs, rows), crowded),
            runs,
        ),
    ]
    out.say(
        shows(figures[0], f"the fits to the {noun} over all years"),
        shows(figures[1], f"the last {RECENT_YEARS} years of the longer series"),
        shows(figures[2], "each residual over its standard deviation in the likelihood"),
    )


def main_fits(results: Results, out: Writer) -> None:
    """The preferred model's fits, and every model's statistics of fit."""
    run, figures = results.preferred, {}
    for table, noun in (("indices", "indices"), ("catch", "catch")):
        rows = stacked([run], "observations", table=table)
        rows = rows[rows.groupby("series")["fitted"].transform("any")] if len(rows) else rows
        caption = f"Fit of model {run.name} to the {noun}\n{INTERVALS}"
        figures[table] = out.figure(f"{table}-fit", caption, fit_panels([run], rows), [run])
    appendices = listing(filter(None, map(out.appendix, ("fishery-totals", "survey-totals"))))
    out.say(
        shows(figures["indices"], f"the fit of model {out.cite('model')} to the indices"),
        shows(figures["catch"], "its fit to the catch"),
        shows(appendices, "every model's fits and residuals"),
    )
    out.say(
        see(
            _statistics(results, out),
            "If the errors are as assumed, the standard deviation of the standardised residuals "
            "(SDNR) is near 1, and their median absolute value (MAR) is near 0.67",
        ),
        *_failures(run),
    )


def _statistics(results: Results, out: Writer) -> str:
    run, runs = results.preferred, results.runs
    rows = stacked(runs, "fit_statistics")
    if rows.empty:
        return ""
    order = rows["table"].map(list(TABLES).index)
    rows = rows.loc[order.sort_values(kind="stable").index].dropna(subset="sdnr")
    names = {"series": "Series", "n": "Residuals", "sdnr": "SDNR", "sdnr_limit": "Its 95% limit"}
    table = picked(lead(runs, rows), names | {"mar": "MAR", "runs_p": "Runs test, p"})
    caption = (
        f"Statistics of the standardised residuals, model {run.name}\nThose of compositions are of "
        "Pearson residuals. A runs test with p under 0.05 finds too few runs of one sign."
    )
    formats: Formats = {"Residuals": 0, "": 2}
    references = [out.table("residual-statistics", caption, table, [run], formats)]
    if len(runs) > 1:
        pairs = [f"{fixed(a, 2)} ({fixed(b, 2)})" for a, b in rows[["sdnr", "mar"]].to_numpy()]
        table = side_by_side(runs, rows.assign(text=pairs), {"series": "Series"}, "text")
        caption = "SDNR, with MAR in brackets, by model"
        references.append(out.table("sdnr-by-model", caption, table, runs, most=6))
    return " and ".join(references)


def _failures(run: Run) -> list[str]:
    rows = run.table("fit_statistics")
    if rows.empty:
        return []
    rows, model = rows[rows["table"] == "indices"], f"model {escape(run.label)}"
    wide, runs = rows["sdnr"] > rows["sdnr_limit"], rows["runs_p"] < 0.05
    return [
        f"Under {model}, {finding} {escape(listing(rows['series'][failed]))}."
        for failed, finding in (
            (wide, "the SDNR is above its 95% limit for"),
            (runs, "the runs test fails for"),
        )
        if failed.any()
    ]
