"""Projections: the outlook, rebuilding, and whether the stock is approaching overfished."""

import numpy as np
import pandas as pd

from crabsafe.report.marks import YEAR, Mark, Panel, level, spread
from crabsafe.report.markup import count, escape, is_number, percent, plain, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.results import Results, Run
from crabsafe.report.style import DATA, GUIDE, nth
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows

_HARVESTS = {"fmsy": "F_MSY", "ofl": "F_OFL", "abc": "That which takes the ABC"}
_HARVESTS |= {"state": "That of the State's rule"}
_PARAMETERS = {
    "posterior": "drawn from the posterior",
    "normal": "drawn from the normal approximation",
    "estimate": "held at their estimates",
}
_TIMES = {
    "t_min": "T_min: an even chance of B_MSY with no fishing",
    "t_max": "T_max",
    "twice_t_min": "Twice T_min",
    "generation": "T_min plus a generation",
    "three_quarters_ofl": "The time needed at 75% of F_OFL",
}
_PAST_YEARS = 15


def approaching(results: Results, out: Writer) -> str:
    """Whether the stock is approaching an overfished condition, as Markdown."""
    run, fit = results.preferred_analysis("projection"), results.preferred
    if run and is_number(chance := run.summary["p_approaching_overfished"]):
        verdict = "is" if run.summary["approaching_overfished"] else "is not"
        return (
            f"**The stock {verdict} approaching an overfished condition"
            f"{f' ({run.flaw})' * bool(run.flaw)}:** fished at F~OFL~, its chance of being below "
            f"the MSST within two years is {percent(chance)}, against a limit of 50%."
        )
    side = "below" if fit.value("projected_mmb") < fit.value("msst") else "not below"
    return (
        "**Whether the stock is approaching an overfished condition was not evaluated,** since "
        f"that needs a stochastic projection. MMB projected for {out.cite('year')} at F~OFL~ is "
        f"{out.cite('projected_mmb')}, {side} the MSST."
    )


def _rebuilding_sentence(results: Results, run: Run) -> str:
    found, model = run.summary, f"Under model {escape(run.label)}"
    if not is_number(found["t_min"]):
        return (
            f"{model}, the chance of reaching B~MSY~ stays under 50% to "
            f"{results.year(found['last_year'])}, even with no fishing."
        )
    text = (
        f"{model} and with no fishing, the chance that MMB is at B~MSY~ or more first reaches 50% "
        f"in {results.year(found['t_min_year'])}, so T~min~ is "
        f"{count(int(found['t_min']), 'year')}."
    )
    if is_number(found["t_max"]):
        text += f" T~max~ is {plain(found['t_max'])} years, to {results.year(found['t_max_year'])}."
    return text


def rebuilding(results: Results, out: Writer) -> None:
    out.start("rebuilding", at_end=True)
    run, fit = results.preferred_analysis("projection"), results.preferred
    if not run or not fit.at("mmb", results.advice_year - 1) < fit.value("bmsy"):
        return
    rows = run.tables["rebuilding"]
    table = pd.DataFrame(
        {"Time": rows["quantity"].map(_TIMES), "Years": rows["years"], "Year": rows["year"]}
    ).dropna(subset="Years")
    caption = f"Times to rebuild\nYears count from {results.year(results.advice_year)}, which is 0."
    formats: Formats = {"Year": lambda year: results.year(year) if is_number(year) else "n/a"}
    text = _rebuilding_sentence(results, run)
    out.say(text, shows(out.table("rebuilding", caption, table, [run], formats), "these times"))
    out.caution(run)
    if fit.at("mmb", results.advice_year - 1) < fit.value("msst"):
        out.start("summary-rebuilding")
        out.heading("10. Rebuilding")
        out.say(text, "@sec-rebuilding has the analysis.")


def _named(run: Run, table: str) -> list[tuple[str, pd.DataFrame]]:
    return [(name, rows) for (name,), rows in groups(run.tables[table], ["scenario"])]


def _overview(results: Results, run: Run) -> list[Panel]:
    """Every scenario's median MMB and catch, and its chances."""
    series, panels = _named(run, "series"), []
    for quantity, name in (("mmb", "Median MMB"), ("dead_catch", "Median catch mortality")):
        marks = [
            Mark("line", part["year"], part["median"], scenario, nth(i))
            for i, (scenario, rows) in enumerate(series)
            for part in [rows[rows["quantity"] == quantity]]
        ]
        panels.append(Panel(name, YEAR, "Weight", marks, results.units.biomass))
    for column, name in (
        ("p_above_bmsy", "MMB at or above B_MSY"),
        ("p_below_msst", "MMB below MSST"),
    ):
        marks = [
            Mark("line", rows["year"], rows[column], scenario, nth(i))
            for i, (scenario, rows) in enumerate(_named(run, "probabilities"))
        ]
        panels.append(Panel(name, YEAR, "Probability", [*marks, level(0.5)]))
    return panels


def outlook(results: Results, out: Writer) -> None:
    out.start("outlook", at_end=True)
    run = results.preferred_analysis("projection")
    if not run:
        return
    found = run.summary
    caption = f"Projections under each scenario, model {run.name}"
    out.say(
        f"The stock is projected to {results.year(found['last_year'])} along",
        f"{count(found['draws'], 'path')}, with parameters {_PARAMETERS[found['parameters']]}.",
        shows(_scenarios(results, out, run, "scenarios"), "the scenarios"),
        shows(
            out.figure("projections", caption, _overview(results, run), [run], height=2.4),
            "their medians, and the chances of being above B~MSY~ and below the MSST",
        ),
        shows(_state_rule(results, out), "the State's harvest rule"),
        shows(out.appendix("projections"), "the spread of each scenario"),
    )
    out.caution(run)


def _scenarios(results: Results, out: Writer, run: Run, name: str) -> str:
    table = pd.DataFrame(
        {
            "Scenario": row["scenario"],
            "Directed F": _HARVESTS.get(row["harvest"], plain(row["f"]))
            + f" × {plain(row['multiplier'])}" * (row["multiplier"] != 1),
            "Bycatch F, of its mean": percent(row["bycatch"]),
            "Recruits": f"{sentence(row['recruitment'])}, {row['recruitment_years']}".replace(
                ":", "–"
            ),
            "Even chance of B_MSY": results.year(year) if is_number(year) else "not reached",
        }
        for row in run.tables["scenarios"].to_dict("records")
        for year in [row["rebuilt_year"]]
    )
    return out.table(name, f"The scenarios of the projection, model {run.name}", table, [run])


def _state_rule(results: Results, out: Writer) -> str:
    settings = results.assessment.analyses.projection
    rule = settings and settings.state_rule
    if not rule:
        return ""
    x, y = np.array(rule.rates).T
    x, y = [0, x[0], *x, max(1.3 * x[-1], 1.3)], [0, 0, *y, y[-1]]
    across = f"Mature {rule.sex} {rule.index}, over its reference"
    panel = Panel("", across, "Harvest rate", [Mark("line", x, y, style=nth(0))])
    caption = (
        "The State's harvest rule\nThe rate is of mature male biomass at the start of the year."
    )
    return out.figure("state-rule", caption, [panel], height=2.4)


def appendix(results: Results, out: Writer) -> None:
    out.start("projections")
    for run in results.analysis("projection"):
        out.heading(f"Model {run.label}")
        out.caution(run)
        fit, panels = results.fits[run.name], []
        past = fit.series("mmb")["value"].loc[: run.summary["first_year"] - 1].tail(_PAST_YEARS)
        for name, rows in _named(run, "series"):
            marks = [
                spread(rows[rows["quantity"] == "mmb"], "Projected median", nth(0)),
                Mark("line", past.index, past, "Estimated", DATA),
                level(fit.value("bmsy"), "B_MSY", GUIDE),
                level(fit.value("msst"), "MSST", GUIDE._replace(dashes=(0, (1, 2)))),
            ]
            panels.append(Panel(name, YEAR, "MMB", marks, results.units.biomass))
        caption = f"Projected MMB by scenario, model {run.name}\nBands are 95% intervals."
        figure = out.figure(f"projected-mmb-{run.name}", caption, panels, [run])
        tables = []
        for column, words in (
            ("p_above_bmsy", "at or above B_MSY"),
            ("p_below_msst", "below the MSST"),
        ):
            wide = run.tables["probabilities"].pivot_table(column, "year", "scenario", sort=False)
            caption = f"The probability that MMB is {words}, model {run.name}"
            wide = wide.rename_axis("Year").reset_index()
            formats: Formats = {"Year": results.year, "": 2}
            tables.append(out.table(f"{column}-{run.name}", caption, wide, [run], formats))
        dropped = run.summary["dropped"]
        out.say(
            _rebuilding_sentence(results, run),
            f"{count(dropped, 'draw')} gave no advice, and had to be left out." if dropped else "",
            shows(figure, "the spread of MMB"),
            shows(" and ".join(tables), "the probabilities by year"),
        )
