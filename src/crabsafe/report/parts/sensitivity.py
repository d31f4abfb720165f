"""The appendix on what moves the advice: elasticities at the optimum, and their check."""

import numpy as np
import pandas as pd

from crabsafe.report.marks import YEAR, Mark, Panel, level, limit
from crabsafe.report.markup import escape, is_number, listing, number, plain, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.quantities import QUANTITIES
from crabsafe.report.results import Results, Run
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_KINDS = {
    "level": "The level of a series' observations",
    "series": "The weight of a series",
    "parameter": "A fixed parameter",
    "prior": "The weight of a prior or penalty",
}
_CHANGED = {"level": "level of", "series": "weight of", "prior": "weight of", "parameter": ""}
_CHANGED |= {"series_year": "weight of", "year": "weight of"}
_LARGEST = 10


def _largest(rows: pd.DataFrame, n: int = _LARGEST) -> pd.DataFrame:
    return rows.loc[rows["elasticity"].abs().dropna().nlargest(n).index]


def _what(rows: pd.DataFrame) -> list[str]:
    """Such as `weight of trawl 2016`."""
    return [
        " ".join(filter(None, [_CHANGED[kind], name if kind != "year" else "all data", when]))
        for kind, name, year in rows[["kind", "name", "year"]].to_numpy()
        for when in [f"in {int(year)}" if is_number(year) else ""]
    ]


def headline(run: Run) -> str:
    rows = run.table("effects")
    if rows.empty or rows["elasticity"].isna().all():
        return f"No sensitivities could be found for model {escape(run.label)}."
    quantity = rows["quantity"].iloc[0]
    top = _largest(rows[(rows["quantity"] == quantity) & rows["kind"].isin(list(_KINDS))], 3)
    effects = [
        f"{escape(w)} ({e:+.2f}%)" for w, e in zip(_what(top), top["elasticity"], strict=True)
    ]
    name = escape(QUANTITIES.get(quantity, quantity))
    return (
        f"For 1% more of each, these move the {name} of model {escape(run.label)} most: "
        f"{listing(effects)}."
    )


def sensitivity(results: Results, out: Writer) -> None:
    out.start("sensitivity")
    for run in results.analysis("sensitivity"):
        out.heading(f"Model {run.label}")
        out.caution(run)
        if run.table("effects").empty:
            out.say(headline(run))
            continue
        out.say(
            headline(run),
            shows(_ranking(out, run), "the largest effects of each kind"),
            shows(_years(out, run), "the effect of more weight on each year's data"),
            shows(_observations(out, run), "the single years of single series that matter most"),
            shows(_checks(out, run), "the predictions against real refits"),
        )


def _by_quantity(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    return [(QUANTITIES.get(q, sentence(q)), part) for (q,), part in groups(rows, ["quantity"])]


def _ranking(out: Writer, run: Run) -> str:
    effects, panels = run.tables["effects"], []
    for kind, title in _KINDS.items():
        rows = effects[effects["kind"] == kind]
        sizes = rows["elasticity"].abs().groupby(rows["name"]).max()
        names = list(sizes[sizes > 0].nlargest(_LARGEST).index)
        marks = [
            Mark(
                "points",
                part.set_index("name")["elasticity"].reindex(names),
                np.arange(len(names)),
                name,
                nth(i),
            )
            for i, (name, part) in enumerate(_by_quantity(rows))
        ]
        panels.append(Panel(title, "Elasticity", "", [*marks, limit(0)], rows=names))
    caption = f"The largest elasticities, model {run.name}"
    return out.figure(f"elasticities-{run.name}", caption, panels, [run], columns=1, height=1.7)


def _years(out: Writer, run: Run) -> str:
    marks = [
        Mark("stems", rows["year"], rows["elasticity"], name, nth(i))
        for i, (name, rows) in enumerate(
            _by_quantity(run.tables["effects"].query("kind == 'year'"))
        )
    ]
    panel = Panel("", YEAR, "Elasticity", [*marks, level(0)], zero=False)
    caption = f"Elasticities to the weight of each year's data, model {run.name}"
    return out.figure(f"elasticities-by-year-{run.name}", caption, [panel], [run], height=2.4)


def _observations(out: Writer, run: Run) -> str:
    rows = run.tables["effects"].query("kind == 'series_year'")
    wide = rows.pivot_table("elasticity", ["name", "year"], "quantity", sort=False)
    wide = wide.loc[wide.abs().max(axis=1).nlargest(_LARGEST).index].rename(columns=QUANTITIES)
    caption = f"The largest elasticities to the weight of one year of one series, model {run.name}"
    table = wide.rename_axis(["Series", "Year"]).reset_index()
    return out.table(f"influential-{run.name}", caption, table, [run], {"": 3})


def _checks(out: Writer, run: Run) -> str:
    rows = run.table("checks")
    if rows.empty:
        return ""
    rows = rows.assign(what=_what(rows), quantity=rows["quantity"].replace(QUANTITIES))
    names = {"what": "What is raised", "step": "By", "quantity": "Result"}
    names |= {"predicted_percent": "Predicted (%)", "refitted_percent": "Refitted (%)"}
    formats: Formats = {"By": plain, "": number}
    caption = f"Changes predicted from the elasticities, and found by refitting, model {run.name}"
    table = picked(rows, names | {"converged": "Converged"})
    return out.table(f"elasticity-checks-{run.name}", caption, table, [run], formats)
