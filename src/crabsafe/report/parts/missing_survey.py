"""The appendix on what the loss of the terminal survey does to the advice."""

from functools import partial

import pandas as pd

from crabsafe.report.marks import Mark, Panel, histogram, limit
from crabsafe.report.markup import amount, count, escape, fixed, number
from crabsafe.report.overlay import groups
from crabsafe.report.quantities import QUANTITIES, heading, unit_of
from crabsafe.report.results import NOT_CONVERGED, Results, Run
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, see, shows

_WINDOWS = {
    "terminal": "with mean recruitment taken to the terminal year",
    "year_before": "with mean recruitment taken to the year before",
}
_CASES = {"low": "Low survey", "base": "No survey", "high": "High survey"}


def missing_survey(results: Results, out: Writer) -> None:
    out.start("missing-survey")
    for run in results.analysis("missing_survey"):
        for title, section in (
            ("Paired peels", _pairs),
            ("Bracketing surveys", _bracket),
            ("Surveys drawn from the error model", _draws),
        ):
            if len(run.table(section.__name__[1:])):
                out.heading(f"{title}, model {run.label}")
                section(results, out, run)


def headline(run: Run) -> str:
    return (
        f"Without its terminal survey, the OFL of model {escape(run.label)} differs by "
        f"{fixed(run.summary['rms_ofl'], 1)}%, as a root mean square (RMS) over "
        f"{count(run.summary['peels'], 'peel')}."
    )


def _pairs(results: Results, out: Writer, run: Run) -> None:
    references = []
    for (window,), rows in groups(run.tables["pairs"], ["window"]):
        wide = rows.pivot_table("error_percent", "last_year", "quantity", dropna=False, sort=False)
        wide = wide.sort_index()
        failed = set(rows["last_year"][~rows["converged"]])
        wide.index = [f"{y} ({NOT_CONVERGED})" if y in failed else str(y) for y in wide.index]
        rms = run.tables["rms"]
        wide.loc["RMS"] = rms[rms["window"] == window].set_index("quantity")["rms"]
        table = wide.rename(columns=QUANTITIES).rename_axis("Terminal year").reset_index()
        caption = (
            f"Per cent difference made by a missing terminal survey, {_WINDOWS[window]}, model "
            f"{run.name}\nEach is 100 (without − with)/with. RMS is their root mean square."
        )
        references.append(out.table(f"pairs-{run.name}-{window}", caption, table, [run], {"": 2}))
    out.say(
        "Each peel is fitted with its terminal year's survey and without it, indices and",
        "compositions alike.",
        headline(run),
        shows(" and ".join(references), "the differences by year"),
        shows(_pair_figure(results, out, run), "the estimates themselves"),
    )


def _pair_figure(results: Results, out: Writer, run: Run) -> str:
    rows, panels = run.tables["pairs"].sort_values("last_year", kind="stable"), []
    for (quantity,), both in groups(rows, ["quantity"]):
        windows = list(groups(both, ["window"]))
        columns = ["with_survey", "without_survey"]
        alike = both.groupby("last_year")[columns].nunique().max().max() == 1
        for (window,), part in windows[:1] if alike else windows:
            failed = part[~part["converged"]]
            marks = [
                Mark("linked", part["last_year"], part[columns[0]], "With the survey", nth(0)),
                Mark("linked", part["last_year"], part[columns[1]], "Without it", nth(1)),
                Mark(
                    "points",
                    failed["last_year"],
                    failed[columns[1]],
                    "Not converged",
                    nth(4),
                    hollow=True,
                    large=True,
                ),
            ]
            name = QUANTITIES.get(quantity, quantity)
            title = name if alike else f"{name}, window to the {window.replace('_', ' ')}"
            title += " year" * (window == "terminal" and not alike)
            panels.append(Panel(title, "Terminal year", name, marks, unit_of(results, quantity)))
    caption = f"Each peel's estimates with and without its terminal survey, model {run.name}"
    return out.figure(f"pairs-{run.name}", caption, panels, [run])


def _bracket(results: Results, out: Writer, run: Run) -> None:
    rows = run.tables["bracket"]
    table = pd.DataFrame(index=rows["quantity"].unique())
    changes: dict[str, pd.Series] = {}
    for case, name in _CASES.items():
        part = rows[rows["run"] == case].set_index("quantity")
        table[name + f" ({NOT_CONVERGED})" * (not part["converged"].all())] = part["value"]
        changes |= (
            {f"{case.capitalize()}, change (%)": part["change_percent"]} if case != "base" else {}
        )
    table = table.assign(**changes).rename(partial(heading, results)).rename_axis("Quantity")
    formats: Formats = {**dict.fromkeys(changes, 1), "": partial(number, digits=4)}
    year = run.summary["missing_year"]
    caption = (
        f"Management quantities with no {year} survey, a low one and a high one, model {run.name}"
    )
    reference = out.table(f"bracket-{run.name}", caption, table.reset_index(), [run], formats)
    out.say(
        f"The model is fitted without a survey in {year}. Its prediction of each index for that",
        "year is multiplied by the 25th and by the 75th percentile of that series' residuals,",
        f"taken as {escape(run.summary['residual'])}. Each set of made-up observations gets the",
        "series' median CV, and the model is refitted.",
        shows(reference, "the advice in the three cases"),
    )


def _draws(results: Results, out: Writer, run: Run) -> None:
    rows = run.tables["draws"]
    good = rows[rows["converged"]]
    panels = []
    for quantity in ("ofl", "mmb") if len(good) else ():
        bracket = run.table("bracket").reindex(columns=["run", "quantity", "value"])
        cases = bracket[bracket["quantity"] == quantity].set_index("run")["value"]
        marks = [histogram(good[quantity], "Refits")]
        marks += [
            limit(cases[c], n, nth(i)) for i, (c, n) in enumerate(_CASES.items()) if c in cases
        ]
        panels.append(Panel("", heading(results, quantity), "Refits", marks))
    caption = f"The OFL and MMB over surveys drawn from the error model, model {run.name}"
    figure = out.figure(f"draws-{run.name}", caption, panels, [run])
    ends = [
        escape(amount(end, results.units.biomass)) for end in good["ofl"].quantile([0.025, 0.975])
    ]
    out.say(
        f"The missing survey was drawn {count(len(rows), 'time')} from the fitted error model, and",
        f"{len(good)} of the refits converged.",
        see(figure, f"Among those, 95% of the OFLs lie between {ends[0]} and {ends[1]}"),
    )
