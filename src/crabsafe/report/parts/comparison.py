"""Tables by model: descriptions, objectives, parameters and advice."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from crabsafe.report.configs import scorings
from crabsafe.report.markup import escape, listing, number, plain, sentence
from crabsafe.report.overlay import side_by_side, stacked, with_error
from crabsafe.report.quantities import QUANTITIES, heading
from crabsafe.report.results import Results, Run
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows

FOUR_DIGITS: Formats = {"": partial(number, digits=4)}


def models(results: Results, out: Writer) -> None:
    """Section E.3: the models, and how well each was fitted."""
    runs = results.runs
    out.start("models", at_end=True)
    descriptions = [results.models[run.name].description for run in runs]
    table = pd.DataFrame({"Model": [run.label for run in runs], "Description": descriptions})
    several = len(runs) > 1
    described = out.table("models", "The models", table) if several and any(descriptions) else ""
    out.say(
        f"The chapter compares {len(runs)} models{f' ({described})' * bool(described)}." * several,
        f"The advice comes from model {out.cite('model')}, which estimates",
        f"{out.cite('n_parameters')} parameters.",
        shows(out.appendix("bridging"), "the bridge between models, one change at a time"),
        shows(_fit_table(results, out), "the convergence of each fit"),
        shows(objective_table(out, runs), "the objective by component"),
        "Objectives can be compared only under the same data, likelihoods and weights." * several,
        shows(advice_table(results, out, runs), "the management quantities"),
    )
    run = results.preferred
    out.say(
        f"Model {escape(run.name)} {'did not converge' if run.flaw else 'converged'}, with a",
        f"largest gradient of {out.cite('max_gradient')} off the bounds.",
        *_doubtful(run),
    )


def _doubtful(run: Run) -> list[str]:
    rows = run.tables["parameters"]
    return [
        f"{lead} {escape(listing(names))}." if len(names := rows["name"][rows[flag]]) else none
        for flag, lead, none in (
            ("on_bound", "These are on a bound:", "No parameter is on a bound."),
            ("unidentified", "The data cannot identify", ""),
        )
    ]


def _fit_table(results: Results, out: Writer) -> str:
    table = pd.DataFrame(
        {
            "Model": run.label,
            "Parameters": run.summary["n_parameters"],
            "Objective": run.summary["objective"],
            "Largest gradient": run.summary["max_gradient"],
            "Converged": run.summary["converged"],
            "Hessian positive definite": run.summary["positive_definite"],
            "On a bound": run.tables["parameters"]["on_bound"].sum(),
            "Not identified": run.tables["parameters"]["unidentified"].sum(),
        }
        for run in results.runs
    )
    formats: Formats = {"Objective": 2, "Largest gradient": partial(number, digits=2)}
    return out.table("fits", "Convergence, by model", table, results.runs, formats)


def objective_rows(runs: Sequence[Run]) -> pd.DataFrame:
    """Weighted components that are not 0 in every run, in their groups, and then the total."""
    rows = stacked(runs, "objective")
    if rows.empty:
        return rows
    rows = rows.groupby(["group", "component", "run"], sort=False)["objective"].sum().reset_index()
    totals = rows.groupby("run")["objective"].sum().reset_index()
    rows = rows[rows.groupby(["group", "component"])["objective"].transform("any")]
    rows = pd.concat([part for _, part in rows.groupby("group", sort=False)] or [rows])
    rows = pd.concat([rows, totals.assign(group="total", component="all")], ignore_index=True)
    return rows.assign(group=rows["group"].map(sentence))


def objective_table(out: Writer, runs: Sequence[Run]) -> str:
    keys = {"group": "Group", "component": "Component"}
    table = side_by_side(runs, objective_rows(runs), keys, "objective")
    caption = (
        "Components of the objective, by model\nEach is a weighted negative log-likelihood, prior "
        "or penalty. Those that are 0 in every model are left out."
    )
    return out.table("objective", caption, table, runs, {"": 2}, keys=2)


def advice_table(results: Results, out: Writer, runs: Sequence[Run]) -> str:
    rows = [[heading(results, q), *(run.value(q) for run in runs)] for q in QUANTITIES]
    if any(run.summary["accidents"] for run in runs):
        rows += [
            [f"Corrected {heading(results, q)}", *(run.value(q, "corrected") for run in runs)]
            for q in ("ofl", "abc")
        ]
    table = pd.DataFrame(rows, columns=["Quantity", *(run.label for run in runs)])
    table = table[table.iloc[:, 1:].notna().any(axis=1)]
    return out.table("advice", "Management quantities, by model", table, runs, FOUR_DIGITS)


def _bound(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else plain(value, 4)


def parameters(results: Results, out: Writer) -> None:
    run, runs = results.preferred, results.runs
    rows = run.tables["parameters"]
    rows = rows[rows["estimated"] & ((rows["kind"] != "deviation") | rows["on_bound"])]
    notes = rows["on_bound"].map({True: "on a bound", False: "none"})
    table = pd.DataFrame(
        {
            "Parameter": rows["name"],
            "Estimate": rows["value"],
            "SE": rows["se"],
            "Lower bound": rows["lower"],
            "Upper bound": rows["upper"],
            "Phase": rows["phase"],
            "Flag": notes.mask(rows["unidentified"], "not identified"),
        }
    )
    formats: Formats = {"SE": number, "Lower bound": _bound, "Upper bound": _bound, "Phase": 0}
    caption = (
        f"Estimated parameters of model {run.name}, with standard errors (SE)\nYearly deviations "
        "are left out unless they are on a bound."
    )
    out.say(
        shows(
            out.table("parameters", caption, table, [run], {**FOUR_DIGITS, **formats}),
            "the parameters with their bounds",
        ),
        shows(_parameters_by_model(out, runs), "them by model"),
        shows(_weights_table(results, out), "the weights of the series"),
    )


def _parameters_by_model(out: Writer, runs: Sequence[Run]) -> str:
    rows = stacked(runs, "parameters").query("kind != 'deviation'")
    rows = rows[rows.groupby("name")["estimated"].transform("any")]
    if len(runs) < 2 or rows.empty:
        return ""
    text = [
        f"{number(value, 4)} (fixed)" if not free
        else f"{number(value, 4)} (bound)" if bound
        else with_error(value, se)
        for value, se, free, bound in rows[["value", "se", "estimated", "on_bound"]].to_numpy()
    ]  # fmt: skip
    table = side_by_side(runs, rows.assign(text=text), {"name": "Parameter"}, "text")
    caption = "Estimated parameters, by model\nStandard errors are in brackets."
    return out.table("parameters-by-model", caption, table, runs, most=3 if len(runs) > 4 else 4)


def _weights_table(results: Results, out: Writer) -> str:
    """Only the series whose weight is not 1 in some model."""
    runs, rows = results.runs, []
    for place, run in enumerate(runs):
        for _, series, given in scorings(results, run):
            weights = {
                "likelihood": given["weight"],
                "precision": given.get("precision", 1),
                "sample size": run.summary["multipliers"].get(series, 1),
            }
            rows += [(series, words, place, float(value)) for words, value in weights.items()]
    long = pd.DataFrame(rows, columns=["series", "of", "run", "value"])
    long = long[(long["value"] != 1).groupby([long["series"], long["of"]]).transform("any")]
    table = side_by_side(runs, long, {"series": "Series", "of": "Multiplies"}, "value")
    caption = "Weights that are not 1, by model"
    return out.table("weights", caption, table, formats={"": plain}, keys=2)
