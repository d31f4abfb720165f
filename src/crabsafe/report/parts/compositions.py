"""Fits to size compositions, and their diagnostics."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from crabsafe.report.charts import LARGEST_BUBBLE, draw, draw_by_span
from crabsafe.report.marks import YEAR, Z95, Kind, Mark, Panel, floats, normal_quantiles
from crabsafe.report.markup import escape, fixed, number
from crabsafe.report.multiples import Cell, draw_years
from crabsafe.report.overlay import by_series, groups, lead, overlaid, per_run, stacked
from crabsafe.report.parts.data import by_year
from crabsafe.report.results import Results, Run
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_FEW_BINS = 8


def size_compositions(results: Results, out: Writer) -> None:
    out.start("size-compositions")
    runs, entries = results.runs, []
    for name, every in by_series(stacked(runs, "compositions")):
        rows = _occupied(every)
        seen = lead(runs, rows)
        lines: dict[int, list[Mark]] = {}
        for (place, year), part in groups(rows, ["run", "year"]):
            key = runs[place].label if len(runs) > 1 else "Predicted"
            line = Mark("line", part["size"], part["predicted"], key, runs[place].style)
            lines.setdefault(year, []).append(line)
        joined = bool(seen.groupby("year")["observed"].sum().min() < 0.999)
        cells = [_cell(part, lines[year]) for (year,), part in groups(seen, ["year"])]
        caption = (
            f"Size compositions of {name}, by year\nn is the input sample size."
            + " The proportions sum to 1 with those of other classes." * joined
            + " An asterisk marks a year that is not fitted." * (not seen["fitted"].all())
        )
        figure = out.drawings(f"sizes-{name}", caption, draw_years(cells, results.size_label), runs)
        entries.append(f"- {escape(name)}: {figure}")
    out.say("\n".join(entries))


def _occupied(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the sizes at each end that hold no crab in any year."""
    sizes = rows["size"][(rows["observed"] > 1e-7) | (rows["predicted"] > 1e-4)]
    return rows[rows["size"].between(sizes.min(), sizes.max())] if len(sizes) else rows


def _cell(rows: pd.DataFrame, lines: list[Mark]) -> Cell:
    lower, size = floats(rows["size_lower"]), floats(rows["size"])
    upper = np.where(
        np.isnan(floats(rows["size_upper"])), 2 * size - lower, floats(rows["size_upper"])
    )
    n, unused = rows["sample_size"].iloc[0], not rows["fitted"].iloc[0]
    title = f"{rows['year'].iloc[0]}{'*' * unused}   n = {fixed(n, 0 if n >= 9.5 else 1)}"
    return Cell(title, lower, upper, np.nan_to_num(floats(rows["observed"])), lines)


def pooled_panels(results: Results, runs: Sequence[Run], rows: pd.DataFrame) -> list[Panel]:
    """Mean proportions over years, weighted by sample size."""
    panels = []
    for name, every in by_series(rows):
        series = _occupied(every)
        weight = series["sample_size"] + (not series["sample_size"].any())
        sums = series[["observed", "predicted"]].mul(weight, axis=0)
        sums = sums.groupby([series["run"], series["size"]]).sum()
        total = weight.groupby([series["run"], series["year"]]).first().groupby("run").sum()
        means = sums.div(total, axis=0, level="run").reset_index()
        seen = lead(runs, means)
        kind: Kind = "linked" if len(seen) <= _FEW_BINS else "line"
        marks = [Mark("bars", seen["size"], seen["observed"], "Observed")]
        marks += overlaid(runs, means, "size", "predicted", kind)
        panels.append(Panel(name, results.size_label, "Proportion", marks))
    return panels


def _mean_size_panels(results: Results, runs: Sequence[Run], rows: pd.DataFrame) -> list[Panel]:
    """Francis' mean sizes, with the interval 1.96 sqrt(v / n) of the predicted variance v."""
    panels = []
    for name, series in by_series(rows):
        o, p, x = series["observed"], series["predicted"], series["size"]
        terms = pd.DataFrame({"o": o, "p": p, "ox": o * x, "px": p * x, "pxx": p * x * x})
        terms["n"] = p * series["sample_size"]
        sums = (
            terms.groupby([series["run"], series["year"]]).sum().query("o > 0 and p > 0 and n > 0")
        )
        if sums.empty:
            continue
        means = pd.DataFrame(
            {"observed": sums["ox"] / sums["o"], "predicted": sums["px"] / sums["p"]}
        )
        variance = (sums["pxx"] / sums["p"] - means["predicted"] ** 2).clip(lower=0)
        means = means.assign(error=Z95 * np.sqrt(variance / sums["n"])).reset_index()
        seen = lead(runs, means)
        band = seen["observed"] - seen["error"], seen["observed"] + seen["error"]
        marks = [Mark("points", seen["year"], seen["observed"], "Observed", band=band)]
        marks += overlaid(runs, means, "year", "predicted")
        panels.append(Panel(name, YEAR, "Mean size", marks, results.units.size, zero=False))
    return panels


def bubble_figure(
    results: Results, out: Writer, name: str, caption: str, runs: Sequence[Run], rows: pd.DataFrame
) -> str:
    """The column `residual` by year and size, for each series and model."""
    panels = [
        Panel(
            f"{series}: {run.label}" if len(runs) > 1 else series,
            YEAR,
            "Size",
            [Mark("bubbles", part["year"], part["size"], size=part["residual"])],
            results.units.size,
            zero=False,
        )
        for series, both in by_series(rows)
        for run, part in per_run(runs, both)
    ]
    few = not panels or max(len(np.unique(p.marks[0].y)) for p in panels) <= _FEW_BINS
    caption += "\nA filled circle is more crab than predicted, and an open one fewer."
    if len(rows) and rows["residual"].abs().max() > LARGEST_BUBBLE:
        caption += f" Residuals beyond ±{LARGEST_BUBBLE} are drawn as {LARGEST_BUBBLE}."
    pages = draw(panels, 2, 1.45) if few else draw_by_span(panels, 20, 2.4)
    return out.drawings(name, caption, pages, runs)


def _sample_size_panels(runs: Sequence[Run], rows: pd.DataFrame) -> list[Panel]:
    panels = []
    for name, series in by_series(rows.drop_duplicates(["run", "series", "composition"])):
        seen = lead(runs, series)
        marks = [Mark("linked", seen["year"], seen["sample_size"], "Input")]
        marks += overlaid(runs, series, "year", "effective_sample_size", "points")
        for mark in marks[1:]:
            mark.label = f"Effective{', ' * bool(mark.label)}{mark.label}"
        panels.append(Panel(name, YEAR, "Sample size", marks, log=True))
    return panels


def composition_diagnostics(results: Results, out: Writer) -> None:
    out.start("composition-diagnostics")
    runs, fleets = results.runs, results.model.fleets
    every = stacked(runs, "compositions")
    if every.empty:
        return
    surveys = every["fleet"].isin([name for name, fleet in fleets.items() if not fleet.fishes])
    for kind, rows in (("fisheries", every[~surveys]), ("surveys", every[surveys])):
        if rows.empty:
            continue
        out.heading(kind.capitalize())
        pooled = out.figure(
            f"pooled-{kind}",
            f"Mean size compositions of the {kind}\nYears are weighted by input sample size.",
            pooled_panels(results, runs, rows),
            runs,
        )
        caption = f"Pearson residuals of the size compositions of the {kind}"
        bubbles = bubble_figure(results, out, f"bubbles-{kind}", caption, runs, rows)
        sizes = out.figure(
            f"sample-sizes-{kind}",
            f"Input and effective sample sizes of the {kind}\nThe scale is logarithmic.",
            _sample_size_panels(runs, rows),
            runs,
        )
        out.say(
            shows(pooled, "the compositions averaged over years"),
            shows(bubbles, "where and when the fit departs from the data"),
            shows(sizes, "effective sample sizes against the input ones"),
        )
    for run in results.analysis("osa"):
        _one_step_ahead(results, out, run)


def _one_step_ahead(results: Results, out: Writer, run: Run) -> None:
    rows = stacked([run], "residuals")
    if rows.empty:
        return
    rows = rows.dropna(subset="residual")
    out.heading(f"One-step-ahead residuals, model {run.label}")
    out.caution(run)
    caption = f"One-step-ahead residuals of the size compositions, model {run.name}"
    bubbles = bubble_figure(results, out, f"osa-{run.name}", caption, [run], rows)
    panels = [
        normal_quantiles(name, part["residual"]) for (name,), part in groups(rows, ["series"])
    ]
    caption = f"One-step-ahead residuals against the standard normal, model {run.name}"
    quantiles = out.figure(f"osa-quantiles-{run.name}", caption, panels, [run], columns=3)
    names = {"series": "Series", "n": "Residuals", "mean": "Mean", "sdnr": "SDNR"}
    names |= {"sdnr_lower": "Lower limit", "sdnr_upper": "Upper limit"}
    caption = (
        f"Statistics of the one-step-ahead residuals, model {run.name}\nThe limits hold 95% of "
        "the SDNRs of a correct model."
    )
    table = picked(run.table("statistics"), names)
    statistics = out.table(f"osa-{run.name}", caption, table, [run], {"Residuals": 0, "": 2})
    out.say(
        "Pearson residuals are correlated, since proportions sum to 1. These residuals take each",
        "bin given the ones before it, and are independent and standard normal if the model is",
        "right.",
        shows(bubbles, "them by year and size"),
        shows(quantiles, "their distribution"),
        shows(statistics, "their standard deviations (SDNR)"),
    )


def main_fits(results: Results, out: Writer) -> None:
    run, runs = results.preferred, results.runs
    rows = stacked(runs, "compositions")
    if rows.empty:
        return
    rows = rows[rows.groupby("series")["fitted"].transform("any")]
    pooled = out.figure(
        "pooled",
        f"Fit of model {run.name} to the size compositions, pooled over years",
        pooled_panels(results, [run], stacked([run], "compositions")),
        [run],
    )
    means = out.figure(
        "mean-size",
        "Observed and predicted mean size\nBars are 95% intervals from the input sample sizes "
        f"of model {run.name}.",
        _mean_size_panels(results, runs, rows),
        runs,
    )
    out.say(
        shows(pooled, "the fit to the size compositions over all years"),
        shows(means, "mean size by year"),
        shows(_sample_size_table(results, out), "input and effective sample sizes"),
        shows(out.appendix("size-compositions"), "every year's composition"),
        shows(out.appendix("composition-diagnostics"), "their residuals"),
        shows(out.appendix("growth-maturity"), "the fits to growth and maturity data"),
    )


def _sample_size_table(results: Results, out: Writer) -> str:
    run, columns = results.preferred, []
    measured = results.data.get(
        "sample_sizes", pd.DataFrame(columns=["series", "year", "measured"])
    )
    for (name,), rows in groups(run.table("compositions"), ["series"]):
        sums = rows.drop_duplicates("composition").groupby("year")
        columns.append((f"{name}, input", sums["sample_size"].sum()))
        columns.append(("Effective", sums["effective_sample_size"].sum(min_count=1)))
        if len(measured):
            crab = measured[measured["series"] == name].groupby("year")["measured"].sum()
            columns.append(("Crab measured", crab.reindex(columns[-1][1].index)))
    formats: Formats = {"": lambda n: fixed(n, 0) if pd.isna(n) or n >= 10 else number(n, 2)}
    caption = f"Input and effective sample sizes of the compositions, model {run.name}"
    group = 3 if len(measured) else 2
    return out.table("sample-sizes", caption, by_year(columns), [run], formats, group=group, most=8)
