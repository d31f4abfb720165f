"""The convergence appendix: jitter, peels and reweighting."""

from functools import partial

import numpy as np
import pandas as pd

from crabsafe.report.marks import Mark, Panel, level
from crabsafe.report.markup import count, escape, fixed, number, percent, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.parts import profiles, retrospective
from crabsafe.report.parts.comparison import FOUR_DIGITS
from crabsafe.report.quantities import QUANTITIES, heading, unit_of
from crabsafe.report.results import NOT_CONVERGED, Results, Run
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_METHODS = {"francis": "Francis", "mcallister_ianelli": "McAllister–Ianelli"}
_MINIMA_SHOWN, _MINIMA_COMPARED, _SEPARATING = 20, 6, 5


def convergence(results: Results, out: Writer) -> None:
    out.start("convergence")
    _jitter(results, out)
    retrospective.appendix(results, out)
    _reweighting(results, out)
    profiles.appendix(results, out)


def jitter_sentence(run: Run) -> str:
    found = run.summary
    text = (
        f"Of {count(found['runs'], 'jittered run')} of model {escape(run.label)}, "
        f"{found['converged']} converged, and {found['at_best']} reached the best objective, "
        f"{fixed(found['best_objective'], 2)}."
    )
    if not found["better"]:
        return f"{text} None beat the reported fit."
    beaten = f"{text} **{count(found['better'], 'run')} beat the first fit"
    if found["adopted"]:
        return f"{beaten}, and this chapter reports the best of them.**"
    return f"{beaten}, which this chapter still reports: it is not the lowest minimum.**"


def _jitter(results: Results, out: Writer) -> None:
    settings = results.assessment.analyses.jitter
    if not settings:
        return
    out.heading("Jitter")
    out.say(
        "Each run starts from values drawn uniformly from a window that spans",
        f"{percent(settings.factor)} of the parameter's range. Converged runs whose objectives are",
        "within 0.01 of each other share a minimum.",
    )
    for run in results.analysis("jitter"):
        out.say(
            jitter_sentence(run),
            shows(_jitter_figure(results, out, run), "the runs"),
            shows(_minima(results, out, run), "the advice at each minimum"),
            shows(_components(out, run), "how their fits differ"),
            shows(_separating(out, run), "the parameters that separate them"),
        )


def _jitter_figure(results: Results, out: Writer, run: Run) -> str:
    rows = run.tables["runs"].dropna(subset="objective").sort_values("objective")
    rows["rank"] = np.arange(1, len(rows) + 1)
    rows["rise"] = (rows["objective"] - results.fits[run.name].summary["objective"]).round(3)
    panels = []
    for y, name in (("rise", "Objective less the fit's"), ("ofl", "OFL")):
        marks = [
            Mark("points", part["rank"], part[y], key, nth(4 * (not good)), hollow=not good)
            for good, key in ((True, "Converged"), (False, sentence(NOT_CONVERGED)))
            for part in [rows[rows["converged"] == good]]
        ]
        marks.append(level(results.fits[run.name].value(y) if y == "ofl" else 0, "Reported fit"))
        panels.append(Panel("", "Run, in order of objective", name, marks, unit_of(results, y)))
    caption = f"The objective and the OFL of each jittered run, model {run.name}"
    return out.figure(f"jitter-{run.name}", caption, panels, [run])


def _minima(results: Results, out: Writer, run: Run) -> str:
    rows = run.table("minima")
    if rows.empty:
        return ""
    names = {"minimum": "Minimum", "runs": "Runs", "objective": "Objective", "change": "Change"}
    names |= {"is_fit": "First fit"} | {q: heading(results, q) for q in ("mmb", "bmsy", "ofl")}
    caption = f"The minima that jitter found, model {run.name}"
    if len(rows) > _MINIMA_SHOWN:
        caption += f"\nThese are the lowest {_MINIMA_SHOWN} of {len(rows)}."
    table = picked(rows.head(_MINIMA_SHOWN), names)
    return out.table(f"minima-{run.name}", caption, table, [run], {"Objective": 2, "Change": 2})


def _components(out: Writer, run: Run) -> str:
    rows = run.table("components")
    if rows.empty or rows["minimum"].nunique() < 2:
        return ""
    rows = rows[rows["minimum"] <= _MINIMA_COMPARED]
    wide = rows.pivot_table("objective", ["group", "component"], "minimum", "sum", sort=False)
    wide = wide.sort_index(axis=1)
    change = wide.iloc[:, 1:].sub(wide.iloc[:, 0], axis=0)
    table = pd.concat(
        [wide.iloc[:, 0].rename("Minimum 1"), change.add_prefix("Change at ")], axis=1
    )
    table = table[change.abs().max(axis=1) >= 0.1].rename_axis(["Group", "Component"]).reset_index()
    caption = (
        f"Components of the objective at the lowest minima, model {run.name}\nThose that change by "
        "less than 0.1 are left out."
    )
    return out.table(f"minima-components-{run.name}", caption, table, [run], {"": 2}, keys=2)


def _separating(out: Writer, run: Run) -> str:
    rows = run.table("separating")
    if rows.empty:
        return ""
    names = {"minimum": "Minimum", "name": "Parameter", "value": "Value"}
    names |= {"best_value": "Value at minimum 1", "distance": "Distance (SE)"}
    table = rows[rows["minimum"] <= _MINIMA_COMPARED].groupby("minimum").head(_SEPARATING)
    formats: Formats = {"Minimum": 0, "Distance (SE)": 1, **FOUR_DIGITS}
    caption = f"The parameters that differ most from the lowest minimum, model {run.name}"
    table = picked(table, names)
    return out.table(f"separating-{run.name}", caption, table, [run], formats)


def _reweighting(results: Results, out: Writer) -> None:
    runs = results.analysis("reweighting")
    if runs:
        out.heading("Reweighting")
        out.say(
            "Each composition series' sample sizes are multiplied by a weight, and the model is",
            "refitted until the weights settle. The Francis weight makes the variance of the",
            "standardised residuals of mean size 1 [@francis2011]. The McAllister–Ianelli weight",
            "matches the input sample sizes to the effective ones.",
        )
    for run in runs:
        rows = run.table("iterations")
        if rows.empty:
            out.say(f"Model {escape(run.label)} has no compositions to reweight.")
            continue
        out.say(
            f"**Model {escape(run.label)}.**",
            *(_settled(run, method, part) for (method,), part in groups(rows, ["method"])),
            shows(_weights(out, run), "the final weights beside the configured ones"),
            shows(_iteration_figure(results, out, run), "the iterations"),
            shows(_iteration_table(results, out, run), "the advice before and after"),
        )


def _settled(run: Run, method: str, rows: pd.DataFrame) -> str:
    weights = run.tables["weights"]
    settled = weights["settled"][weights["method"] == method].all()
    outcome = "settled after" if settled else "**did not settle** in"
    return f"The {_METHODS[method]} weights {outcome} {count(rows['iteration'].nunique(), 'fit')}."


def _weights(out: Writer, run: Run) -> str:
    rows = run.tables["weights"]
    table = rows.groupby("series", sort=False)[["configured"]].first().rename(columns=sentence)
    for (method,), part in groups(rows, ["method"]):
        name = _METHODS[method] + " (not settled)" * (not part["settled"].all())
        table[name] = part.set_index("series")["multiplier"]
    caption = f"Multipliers of the sample sizes, model {run.name}"
    table = table.rename_axis("Series").reset_index()
    return out.table(f"multipliers-{run.name}", caption, table, [run], FOUR_DIGITS)


def _iteration_figure(results: Results, out: Writer, run: Run) -> str:
    panels = []
    for (method,), rows in groups(run.tables["iterations"], ["method"]):
        marks = [
            Mark("linked", part["iteration"], part["multiplier"], name, nth(i))
            for i, ((name,), part) in enumerate(groups(rows, ["series"]))
        ]
        panels.append(Panel(_METHODS[method], "Iteration", "Multiplier", marks, log=len(marks) > 4))
    caption = f"Multipliers of the sample sizes at each iteration, model {run.name}"
    return out.figure(f"iterations-{run.name}", caption, panels, [run])


def _iteration_table(results: Results, out: Writer, run: Run) -> str:
    fits = run.tables["iterations"].drop_duplicates(["method", "iteration"])
    ends = fits.groupby("method", sort=False).nth([0, -1])
    names = {"method": "Method", "iteration": "Iteration"}
    names |= {q: heading(results, q) for q in QUANTITIES if q in ("mmb", "bmsy", "fofl", "ofl")}
    table = ends.replace({"method": _METHODS})[[*names, "converged"]]
    table = table.rename(columns=names | {"converged": "Converged"})
    formats: Formats = {"Iteration": 0, "": partial(number, digits=4)}
    caption = f"Advice at the first and last iterations, model {run.name}"
    return out.table(f"iterations-{run.name}", caption, table, [run], formats)
