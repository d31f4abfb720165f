"""Retrospective peels, and their hindcasts of the indices."""

import pandas as pd

from crabsafe.report.marks import YEAR, Mark, Panel, interval
from crabsafe.report.markup import count, escape, fixed, is_number, number
from crabsafe.report.overlay import groups, relative
from crabsafe.report.parts.estimates import SERIES
from crabsafe.report.quantities import heading
from crabsafe.report.results import NOT_CONVERGED, Results, Run
from crabsafe.report.style import DATA, nth, ramp
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows

_RECENT = 10
"""The years before the oldest peel that the enlarged figure shows."""


def peel_panels(results: Results, run: Run, since: int = 0) -> list[Panel]:
    rows, panels = run.tables["series"], []
    peels = sorted(rows["peel"].unique())
    for quantity in ("mmb", "recruitment"):
        chosen = rows[(rows["quantity"] == quantity) & (rows["year"] >= since)]
        full = results.fits[run.name].series(quantity).loc[since:]
        band = interval(full["value"], relative(full["se"], full["value"]))
        marks = [Mark("line", full.index, full["value"], "All data", DATA, band, dot=True)]
        for (peel, last), part in groups(chosen[chosen["peel"] > 0], ["peel", "last_year"]):
            style, key = ramp(peels.index(peel), len(peels)), f"To {last}"
            if not part["converged"].all():
                style, key = style._replace(dashes=(0, (1, 1.5))), f"{key} ({NOT_CONVERGED})"
            marks.append(Mark("line", part["year"], part["value"], key, style, dot=True))
        title = f"{SERIES[quantity]}, Mohn's ρ = {fixed(run.summary.get(f'rho_{quantity}'), 2)}"
        panels.append(Panel(title, YEAR, SERIES[quantity], marks, full["unit"].iloc[0]))
    return panels


def rho_sentence(run: Run) -> str:
    peels, rho = run.tables["peels"].query("peel > 0"), run.summary["rho_mmb"]
    failed = int((~peels["converged"]).sum())
    text = (
        f"Over {count(len(peels), 'peel')} of model {escape(run.label)}, Mohn's ρ is "
        f"{fixed(rho, 2)} for MMB and {fixed(run.summary['rho_recruitment'], 2)} for recruitment."
    )
    if is_number(rho) and round(rho, 2):
        text += (
            f" Estimates of MMB have tended to {'fall' if rho > 0 else 'rise'} as years were added."
        )
    if is_number(rho) and not -0.22 <= rho <= 0.30:
        text += " The pattern is stronger than the usual rules of thumb accept."
    return text + f" **{failed} of the peels did not converge.**" * bool(failed)


def main_text(results: Results, out: Writer) -> None:
    for run in results.analysis("retrospective"):
        shown = run.name == results.preferred.name
        caption = (
            f"Retrospective estimates of MMB and recruitment, model {run.name}\nA dot marks the "
            "last year of each peel. The band is the 95% interval of the fit to all the data."
        )
        panels = peel_panels(results, run) if shown else []
        figure = out.figure("retrospective", caption, panels, [run], columns=1, height=2.6)
        out.say(rho_sentence(run), shows(figure, "the peels over the fit"))


def appendix(results: Results, out: Writer) -> None:
    runs = results.analysis("retrospective")
    if runs:
        out.heading("Retrospective peels")
        out.say(
            "A peel removes the last years of data, and shortens time blocks and averaging windows",
            "with them. Mohn's ρ is the mean, over peels, of the relative difference between a",
            "peel's last estimate and the full fit's estimate for that year. Rules of thumb accept",
            "−0.15 to 0.20 for long-lived stocks, and −0.22 to 0.30 for short-lived ones.",
        )
    for run in runs:
        since = int(run.tables["peels"]["last_year"].min()) - _RECENT
        caption = f"Retrospective estimates in recent years, model {run.name}"
        figure = out.figure(
            f"peels-{run.name}", caption, peel_panels(results, run, since), [run], height=2.6
        )
        out.say(
            rho_sentence(run),
            shows(figure, "the recent years"),
            shows(_peel_table(results, out, run), "each peel's advice"),
        )
        _hindcast(results, out, run)


def _peel_table(results: Results, out: Writer, run: Run) -> str:
    rows = run.tables["peels"]
    table = pd.DataFrame({"Last year": rows["last_year"]})
    for quantity in ("mmb", "bmsy", "ofl"):
        table[heading(results, quantity)] = rows[quantity]
    table["MMB error (%)"] = 100 * rows["mmb_error"]
    table["Recruitment error (%)"] = 100 * rows["recruitment_error"]
    table["Largest gradient"], table["Converged"] = rows["max_gradient"], rows["converged"]
    formats: Formats = {
        "MMB error (%)": 1,
        "Recruitment error (%)": 1,
        "Largest gradient": lambda value: number(value, 2),
    }
    caption = f"The peels of model {run.name}\nErrors are against the full fit in the same year."
    return out.table(f"peels-{run.name}", caption, table, [run], formats)


def _hindcast(results: Results, out: Writer, run: Run) -> None:
    panels, observed = [], results.fits[run.name].table("observations")
    for (name,), rows in groups(run.table("hindcast"), ["series"]):
        rows, marks = rows.sort_values(["year", "peel"]), []
        for key, part in ((False, f"Hindcast ({NOT_CONVERGED})"), (True, "Hindcast")):
            chosen = rows[rows["converged"] == key]
            marks.append(
                Mark("points", chosen["year"], chosen["predicted"], part, nth(2), hollow=not key)
            )
        seen = rows.drop_duplicates(["year", "observed"])
        marks.insert(0, Mark("points", seen["year"], seen["observed"], "Observed"))
        unit = observed["unit"][observed["series"] == name].head(1).sum() or ""
        panels.append(Panel(name, YEAR, "Index", marks, unit))
    caption = f"Each peel's prediction of the next index that it did not see, model {run.name}"
    figure = out.figure(f"hindcast-{run.name}", caption, panels, [run])
    names = {"series": "Series", "n": "Hindcasts", "mase": "MASE", "adjusted_mase": "Adjusted MASE"}
    caption = (
        f"Mean absolute scaled error (MASE) of the hindcasts, model {run.name}\nUnder 1 beats a "
        "forecast of no change. The adjusted form keeps that forecast's error at 0.1 or more."
    )
    mase = run.table("mase").rename(columns=names)
    table = out.table(f"mase-{run.name}", caption, mase, [run], {"Hindcasts": 0, "": 2})
    out.say(
        shows(figure, "each peel's prediction of the next index"),
        shows(table, "the skill of those predictions"),
    )
