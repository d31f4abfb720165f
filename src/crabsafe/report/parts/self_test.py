"""The appendix on the simulation self-test."""

from crabsafe.report.marks import YEAR, Mark, Panel, histogram, level, limit
from crabsafe.report.markup import count, escape, number, percent, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.parts.estimates import SERIES
from crabsafe.report.quantities import QUANTITIES
from crabsafe.report.results import Results, Run
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_ERROR = "Error (%)"
_CUT = 2
"""The bands stop at this error, since the last recruitment is all but unbounded."""


def headline(run: Run) -> str:
    found = run.summary
    return (
        f"In a self-test of model {escape(run.label)}, {found['converged']} of "
        f"{count(found['runs'], 'refit')} to simulated data converged. Their median error is "
        f"{percent(found['bias_mmb'])} for terminal MMB and {percent(found['bias_ofl'])} for the "
        f"OFL, and their 95% intervals held the truth {percent(found['coverage_mmb'])} and "
        f"{percent(found['coverage_ofl'])} of the time."
    )


def self_test(results: Results, out: Writer) -> None:
    out.start("self-test")
    for run in results.analysis("self_test"):
        out.heading(f"Model {run.label}")
        out.caution(run)
        caption = (
            f"Errors of the refits to simulated data, model {run.name}\nAn error is (estimate − "
            "truth)/truth. The bands hold 50% and 95% of the converged refits, and are cut "
            f"at {percent(_CUT)}."
        )
        figure = out.figure(f"self-test-{run.name}", caption, _panels(run), [run])
        out.say(
            headline(run),
            shows(figure, "the errors"),
            shows(_recovery(out, run), "the bias and the coverage of each quantity and parameter"),
        )


def _name(name: str) -> str:
    return QUANTITIES.get(name, sentence(name))


def _panels(run: Run) -> list[Panel]:
    panels = []
    for (quantity,), rows in groups(run.table("series"), ["quantity"]):
        errors = 100 * rows[["median_error", "lower", "q25", "q75", "upper"]].clip(-_CUT, _CUT)
        marks = [
            Mark(
                "line",
                rows["year"],
                errors["median_error"],
                "Median",
                nth(0),
                (errors[a], errors[b]),
            )
            for a, b in (("lower", "upper"), ("q25", "q75"))
        ]
        panels.append(Panel(SERIES[quantity], YEAR, _ERROR, [*marks, level(0)], zero=False))
    rows = run.table("estimates")
    rows = rows[(rows["kind"] == "quantity") & rows["converged"]] if len(rows) else rows
    return panels + [
        Panel(_name(name), _ERROR, "Refits", [histogram(100 * part["error"]), limit(0)])
        for (name,), part in groups(rows, ["name"])
    ]


def _recovery(out: Writer, run: Run) -> str:
    names = {"name": "Name", "truth": "Truth", "median_estimate": "Median estimate"}
    errors = {"median_error": "Median error", "lower": "2.5%", "upper": "97.5%"}
    errors |= {"coverage": "Coverage"}
    rows = run.table("recovery")
    if len(rows):
        rows = rows.assign(
            name=rows["name"].mask(rows["kind"] == "quantity", rows["name"].map(_name))
        )
    formats: Formats = {**dict.fromkeys(errors.values(), percent), "": number}
    caption = (
        f"Recovery of the truth in the self-test, model {run.name}\nCoverage is the share of the "
        "95% intervals that held the truth."
    )
    return out.table(f"recovery-{run.name}", caption, picked(rows, names | errors), [run], formats)
