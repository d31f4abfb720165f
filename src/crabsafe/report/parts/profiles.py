"""Likelihood profiles."""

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
_COMPONENTS = 5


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
        panels = [
            panel
            for (name,), points in groups(run.tables["points"].sort_values("value"), ["name"])
            for panel in _panels(results, run, name, points)
        ]
        caption = (
            f"Likelihood profiles, model {run.name}\nOn the right are the {_COMPONENTS} components "
            "that change most, each less its value at the fit."
        )
        figure = out.figure(f"profiles-{run.name}", caption, panels, [run], height=2.4)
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


def _panels(results: Results, run: Run, name: str, points: pd.DataFrame) -> list[Panel]:
    failed, x, y = points[~points["converged"]], _name(results, name), "Change in the objective"
    total = [
        Mark("linked", points["value"], points["change"], "Total", DATA),
        Mark(
            "points",
            failed["value"],
            failed["change"],
            sentence(NOT_CONVERGED),
            nth(4),
            hollow=True,
            large=True,
        ),
        level(points["change"].min() + LIMIT, "95% limit"),
    ]
    rows = run.tables["components"]
    parts = list(groups(rows[rows["name"] == name].sort_values("value"), ["group", "component"]))
    parts.sort(key=lambda pair: pair[1]["change"].min() - pair[1]["change"].max())
    marks = [
        Mark("line", part["value"], part["change"], component, nth(i))
        for i, ((_, component), part) in enumerate(parts[:_COMPONENTS])
    ]
    return [Panel("", x, y, total), Panel("", x, y, marks, legend=True)]
