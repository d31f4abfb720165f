"""Likelihood profiles."""

from typing import Any

import pandas as pd

from crabsafe.report.marks import Mark, Panel, level
from crabsafe.report.markup import amount, count, escape, is_number, listing, number, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.quantities import QUANTITIES, heading, unit_of
from crabsafe.report.results import NOT_CONVERGED, Results, Run
from crabsafe.report.style import DATA, nth
from crabsafe.report.tables import picked
from crabsafe.report.writer import Writer, shows

LIMIT = 1.92
"""The rise in the objective that bounds a 95% interval."""
_COMPONENTS = 6


def headline(results: Results, run: Run) -> str:
    spans = [
        f"{escape(amount(row['lower'], unit))} to {escape(amount(row['upper'], unit))} for "
        f"{escape(QUANTITIES.get(row['name'], row['name']))}"
        for row in run.tables["intervals"].to_dict("records")
        for unit in [unit_of(results, row["name"]) if row["name"] in QUANTITIES else ""]
        if is_number(row["lower"]) and is_number(row["upper"])
    ]
    model = f"The likelihood profiles of model {escape(run.label)}"
    return f"{model} give 95% intervals of {listing(spans)}." if spans else f"{model} were run."


def appendix(results: Results, out: Writer) -> None:
    runs = results.analysis("profile")
    if runs:
        out.heading("Likelihood profiles")
        out.say(
            "A quantity is held at each of several values while the rest is refitted. A rise of",
            f"{LIMIT} in the objective bounds its 95% interval. Components that prefer different",
            "values are in conflict.",
        )
    for run in runs:
        out.caution(run)
        rows = run.tables["components"].sort_values("value")
        change = rows.groupby(["group", "component", "name"])["change"]
        ranges = (change.max() - change.min()).groupby(["group", "component"]).max()
        shown = list(ranges.nlargest(_COMPONENTS).index)
        panels = []
        for (name,), points in groups(run.tables["points"], ["name"]):
            parts = dict(groups(rows[rows["name"] == name], ["group", "component"]))
            panels += _panels(_name(results, name), points, {key: parts.get(key) for key in shown})
        caption = (
            f"Likelihood profiles, model {run.name}\nOn the right are the components that change "
            "most, each less its value at the fit."
        )
        figure = out.figure(f"profiles-{run.name}", caption, panels, [run], height=2.3)
        names = {"name": "Quantity", "estimate": "Estimate", "best": "Lowest point"}
        table = picked(run.tables["intervals"], names | {"lower": "Lower", "upper": "Upper"})
        table["Quantity"] = [_name(results, name) for name in table["Quantity"]]
        caption = f"95% profile intervals, model {run.name}\nn/a is an end beyond the values tried."
        intervals = out.table(f"profiles-{run.name}", caption, table, [run], {"": number})
        failed = int((~run.tables["points"]["converged"]).sum())
        out.say(
            f"**{count(failed, 'refit')} did not converge.**" if failed else "",
            shows(figure, f"the profiles of model {escape(run.label)}"),
            shows(intervals, "their intervals"),
        )


def _name(results: Results, name: str) -> str:
    return heading(results, name) if name in QUANTITIES else name


def _panels(x: str, points: pd.DataFrame, parts: dict[Any, pd.DataFrame | None]) -> list[Panel]:
    """The total, and the components by their group and name."""
    points, y = points.sort_values("value"), "Change in the objective"
    failed, key = points[~points["converged"]], sentence(NOT_CONVERGED)
    total = [
        Mark("linked", points["value"], points["change"], "Total", DATA),
        Mark("points", failed["value"], failed["change"], key, nth(4), hollow=True, large=True),
        level(points["change"].min() + LIMIT, "95% limit"),
    ]
    marks = [
        Mark("line", part["value"], part["change"], f"{component} ({group})", nth(i))
        for i, ((group, component), part) in enumerate(parts.items())
        if part is not None
    ]
    return [Panel("", x, y, total), Panel("", x, y, marks)]
