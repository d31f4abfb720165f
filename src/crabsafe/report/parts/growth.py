"""The appendix of fits to growth, tag and maturity data."""

import pandas as pd

from crabsafe.report.marks import Mark, Panel, level
from crabsafe.report.overlay import by_series, groups, lead, overlaid, stacked
from crabsafe.report.results import Results, Run
from crabsafe.report.writer import Writer, shows


def growth_maturity(results: Results, out: Writer) -> None:
    out.start("growth-maturity")
    increments(results, out, results.runs)
    _tags(results, out)
    _recaptures(results, out)
    _maturity(results, out)


def _residuals(results: Results, runs: list[Run], name: str, rows: pd.DataFrame) -> Panel:
    marks = [*overlaid(runs, rows, "size", "residual", "points"), level(0)]
    return Panel(name, results.size_label, "Residual", marks, zero=False)


def increments(results: Results, out: Writer, runs: list[Run], prefix: str = "") -> None:
    panels = []
    for name, rows in by_series(stacked(runs, "increments")):
        seen = lead(runs, rows)
        means = rows.groupby(["run", "size"])["predicted"].mean().reset_index()
        marks = [Mark("points", seen["size"], seen["observed"], "Observed", hollow=True)]
        marks += overlaid(runs, means, "size", "predicted")
        panels.append(Panel(name, results.size_label, "Increment", marks, results.units.size))
        panels.append(_residuals(results, runs, name, rows))
    caption = "Growth increments by size before the molt, with standardised residuals (z-scores)"
    figure = out.figure(f"{prefix}increments", caption, panels, runs)
    out.say(shows(figure, "the fit to growth increments"))


def _tags(results: Results, out: Writer) -> None:
    """Only observed recaptures have rows, so the fit is shown as their mean probability."""
    runs, panels = results.runs, []
    for (name,), rows in groups(stacked(runs, "tags", table="tags"), ["series"]):
        seen = lead(runs, rows)
        x, y = (pd.to_numeric(seen[c]) for c in ("release", "recapture"))
        counts = seen["count"].groupby([x.rename("x"), y.rename("y")]).sum().reset_index()
        share = counts["count"] / counts["count"].max()
        marks = [Mark("circles", counts["x"], counts["y"], size=share)]
        size = f"Size at release ({results.units.size})"
        panels.append(Panel(name, size, "Size at recapture", marks, results.units.size, zero=False))
        chance = rows.assign(predicted=rows["count"] * rows["probability"])
        chance = chance.groupby(["run", "years_at_liberty"])[["predicted", "count"]].sum()
        chance = (chance["predicted"] / chance["count"]).rename("mean").reset_index()
        marks = overlaid(runs, chance, "years_at_liberty", "mean", "linked")
        panels.append(Panel(name, "Time at liberty (years)", "Mean probability", marks))
    caption = (
        "Tag recaptures, and the mean probability that the model gives to what was observed\n"
        "A circle's area is in proportion to the number of crab."
    )
    out.say(shows(out.figure("tags", caption, panels, runs), "the recaptures of tagged crab"))


def _recaptures(results: Results, out: Writer) -> None:
    runs, panels = results.runs, []
    for (name, start), rows in groups(
        stacked(runs, "tags", table="recaptures"), ["series", "release"]
    ):
        released = lead(runs, rows).groupby("years_at_liberty")["count"].sum()
        for (end,), part in groups(rows.sort_values("recapture"), ["recapture"]):
            caught = lead(runs, part).groupby("years_at_liberty")["count"].sum()
            share = caught.reindex(released.index, fill_value=0) / released
            means = part.groupby(["run", "years_at_liberty"])["probability"].mean()
            means = means.rename("predicted").reset_index()
            marks = [Mark("points", share.index, share, "Observed")]
            marks += overlaid(runs, means, "years_at_liberty", "predicted", "linked")
            title = f"{name}, from {start} to {end}"
            panels.append(Panel(title, "Time at liberty (years)", "Share", marks))
    caption = (
        "Recaptures by area, as shares of those from each area of release\nPredictions are means "
        "over the years and sizes of release that had such a recapture."
    )
    figure = out.figure("recaptures", caption, panels, runs)
    out.say(shows(figure, "the areas in which tagged crab were recaptured"))


def _ogive(results: Results, runs: list[Run], title: str, rows: pd.DataFrame) -> Panel:
    means = rows.groupby(["run", "size"])[["observed", "predicted"]].mean().reset_index()
    seen = lead(runs, means)
    marks = [Mark("points", seen["size"], seen["observed"], "Observed")]
    marks += overlaid(runs, means, "size", "predicted")
    return Panel(title, results.size_label, "Proportion", marks)


def pooled_maturity(results: Results, out: Writer, runs: list[Run]) -> None:
    panels = [_ogive(results, runs, *named) for named in by_series(stacked(runs, "maturity"))]
    figure = out.figure("mean-maturity", "Proportions mature, as means over years", panels, runs)
    out.say(shows(figure, "the fit to maturity over all years"))


def _maturity(results: Results, out: Writer) -> None:
    runs = results.runs
    for name, series in by_series(stacked(runs, "maturity")):
        fits, residuals = [], []
        for (year,), rows in groups(series, ["year"]):
            fits.append(_ogive(results, runs, str(year), rows))
            residuals.append(_residuals(results, runs, str(year), rows))
        fit = out.figure(f"maturity-{name}", f"Proportions mature in {name}", fits, runs, 4, 1.25)
        caption = f"Standardised residuals (z-scores) of the proportions mature in {name}"
        z = out.figure(f"maturity-residuals-{name}", caption, residuals, runs, 4, 1.25)
        out.say(shows(fit, "the fit to maturity by year"), shows(z, "its residuals"))
