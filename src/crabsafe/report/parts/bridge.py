"""The bridging appendix: what each step from one model to the next changes."""

from functools import partial

import pandas as pd

from crabsafe.files.parquet import read_results
from crabsafe.report.markup import (
    MISSING,
    count,
    escape,
    fixed,
    is_number,
    listing,
    number,
    sentence,
)
from crabsafe.report.overlay import groups, side_by_side, stacked
from crabsafe.report.parts import compositions, estimates, growth, processes, totals
from crabsafe.report.parts.comparison import FOUR_DIGITS
from crabsafe.report.quantities import QUANTITIES, heading
from crabsafe.report.results import NOT_CONVERGED, Results, Run
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, see, shows
from crabsafe.schema.bridged import ALL_COMPONENTS, MARKED_CHANGE

_KINDS = {
    "fit": "Fit",
    "evaluation": "Evaluation at fixed parameters",
    "gmacs": "Saved output of GMACS",
    "tables": "Saved tables",
}


def _steps(tables: dict[str, pd.DataFrame]) -> list[Run]:
    """Each step as a run of its own, so that it is overlaid like a model."""
    return [
        Run(
            str(step["label"]),
            {
                name: rows[rows["step"] == step["step"]]
                for name, rows in tables.items()
                if len(rows)
            },
            {},
            nth(place),
            "" if pd.isna(step["converged"]) or step["converged"] else NOT_CONVERGED,
        )
        for place, step in enumerate(tables["steps"].to_dict("records"))
    ]


def bridge(results: Results, out: Writer) -> None:
    if not results.assessment.analyses.bridge:
        return
    tables = read_results(results.path / "bridge")[0]
    runs = _steps(tables)
    out.start("bridging")
    out.say(see(_step_table(out, runs, tables["steps"]), f"This bridge has {len(runs)} steps"))
    out.heading("The objective")
    out.say(
        shows(_components(out, runs), "the components side by side"),
        *_reasons(tables["components"]),
    )
    out.heading("Advice and numbers at size")
    out.say(
        shows(_advice(results, out, runs), "the advice at each step"),
        shows(
            _mard(out, runs),
            "the mean absolute relative difference (MARD) of numbers at size",
        ),
    )
    out.heading("Processes and estimates")
    out.say(processes.compare_processes(results, out, runs, "bridge-"))
    mmb = out.figure("bridge-mmb", "MMB at each step", estimates.series_panels(runs, "mmb"), runs)
    others = estimates.compare_series(out, runs, "bridge-")
    out.say(shows(listing(filter(None, [mmb, *others])), "the estimates by year"))
    out.heading("Fits")
    _fits(results, out, runs)


def _step_table(out: Writer, runs: list[Run], rows: pd.DataFrame) -> str:
    table = pd.DataFrame(
        {
            "Step": [f"{i + 1}. {run.label}" for i, run in enumerate(runs)],
            "Kind": rows["kind"].map(_KINDS),
            "Parameters": rows["n_parameters"],
            "Objective": rows["objective"],
            "Largest gradient": rows["max_gradient"],
        }
    )
    formats: Formats = {"Objective": 4, "Largest gradient": partial(number, digits=2), "": 0}
    return out.table("bridge-steps", "The steps of the bridge", table, runs, formats)


def _change(change: float, marked: bool, comparable: bool) -> str:
    if not comparable:
        return "n.c."
    if not is_number(change):
        return MISSING
    text = f"{change:+.1e}" if 1e-12 < abs(change) < 0.005 else f"{change:+z,.2f}"
    return text + " *" * bool(marked)


def _components(out: Writer, runs: list[Run]) -> str:
    rows = stacked(runs, "components")
    if rows.empty:
        return ""
    keys = ["group", "component"]
    rows = rows[rows["objective"].fillna(0).ne(0).groupby([rows[k] for k in keys]).transform("any")]
    # A group's total is left out where it only repeats its one component.
    total = rows["component"] == ALL_COMPONENTS
    parts = rows[~total].groupby("group")
    alone = (parts["component"].nunique() == 1) & (parts["objective"].count() == len(runs))
    rows = rows[~(total & rows["group"].isin(alone.index[alone]))]
    cells = rows[["change", "marked", "comparable"]].fillna({"marked": False, "comparable": True})
    rows = rows.assign(text=[_change(*cell) for cell in cells.to_numpy()])
    rows["group"] = rows["group"].replace(ALL_COMPONENTS, "total").map(sentence)
    names = {key: sentence(key) for key in keys}
    values, changes = (side_by_side(runs, rows, names, column) for column in ("objective", "text"))
    columns = [values.iloc[:, :2]]
    for place in range(2, values.shape[1]):
        columns.append(values.iloc[:, place])
        columns += [changes.iloc[:, place].rename("Change")] if place > 2 else []
    caption = (
        "Components of the objective at each step, and their change from the step before\nAn "
        f"asterisk marks a change beyond ±{MARKED_CHANGE:g}. n.c. is not comparable, as where the "
        "data or the weights differ."
    )
    table = pd.concat(columns, axis=1)
    return out.table("bridge-objective", caption, table, runs, {"": 2}, keys=2, most=7)


def _reasons(rows: pd.DataFrame) -> list[str]:
    if rows.empty:
        return []
    rows = rows[~rows["comparable"].fillna(True) & (rows["component"] != ALL_COMPONENTS)]
    return [
        f"At “{escape(label)}”, {count(len(part), 'component')} cannot be compared "
        f"({escape(str(reason).rstrip('.'))})."
        for (label, reason), part in groups(rows, ["label", "reason"])
    ]


def _advice(results: Results, out: Writer, runs: list[Run]) -> str:
    rows = stacked(runs, "advice")
    if rows.empty:
        return ""
    rows = pd.concat(rows[rows["quantity"] == quantity] for quantity in QUANTITIES)
    rows = rows.assign(quantity=rows["quantity"].map(partial(heading, results)))
    references = [
        out.table(
            name, caption, side_by_side(runs, part, {"quantity": "Quantity"}, column), runs, formats
        )
        for name, caption, part, column, formats in (
            ("bridge-advice", "Management quantities at each step", rows, "value", FOUR_DIGITS),
            (
                "bridge-changes",
                "Per cent change in the management quantities from the step before",
                rows.dropna(subset="change_percent"),
                "change_percent",
                {"": lambda change: fixed(change, 2) if abs(change) >= 0.01 else number(change, 2)},
            ),
        )
    ]
    return " and ".join(filter(None, references))


def _mard(out: Writer, runs: list[Run]) -> str:
    rows = stacked(runs, "mard")
    names = {"label": "Step", "against_label": "Against", "sex": "Sex", "season": "Season"}
    names |= {"mard": "MARD", "largest": "Largest", "cells": "Cells"}
    formats: Formats = {"Cells": 0, "": number}
    caption = (
        "Mean and largest absolute relative difference of numbers at size\nEach is |a − b|/a over "
        "the years and sizes of both steps, where a is the step that it is set against."
    )
    table = picked(rows, names)
    return out.table("bridge-mard", caption, table, runs, formats)


def _fits(results: Results, out: Writer, runs: list[Run]) -> None:
    caption = f"Fits to the indices and the catch at each step\n{totals.INTERVALS}"
    fits = out.figure(
        "bridge-fits", caption, totals.fit_panels(runs, stacked(runs, "observations")), runs
    )
    pooled = stacked(runs, "compositions").assign(year=0, sample_size=1.0)
    panels = compositions.pooled_panels(results, runs, pooled)
    sizes = out.figure("bridge-sizes", "Mean size compositions at each step", panels, runs)
    out.say(
        shows(fits, "the fits to every series of totals"),
        shows(sizes, "the fits to the compositions"),
    )
    growth.increments(results, out, runs, "bridge-")
    growth.pooled_maturity(results, out, runs)
