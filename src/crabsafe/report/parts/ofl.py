"""Sections F and G: the OFL and the ABC."""

import numpy as np
import pandas as pd

from crabsafe.report.marks import Mark, Panel, limit
from crabsafe.report.markup import escape, is_number, listing, number, percent, plain
from crabsafe.report.parts import status
from crabsafe.report.quantities import QUANTITIES, heading
from crabsafe.report.results import Results
from crabsafe.report.style import DATA, GUIDE, nth
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows
from crabsafe.schema.tables import ALL

_ACCIDENTS = {
    "ofl_catch_rate": "the OFL's catch and the stock's decline use different rates of fishing",
    "closed_year_handling_mortality": "handling mortality is averaged as 0 in closed years",
    "fishing_seasons": "a whole year's F is applied in every season that is fished",
    "mean_f": "mean F is compounded over the size bins",
    "other_retained_catch": "crab kept by other fleets are left out of the OFL",
}


def with_pounds(out: Writer, name: str) -> str:
    """A cited weight, followed by the same in pounds where its unit converts."""
    pounds = out.content.values.get(f"{name}_lb")
    if not pounds or pounds == out.content.values[name]:
        return out.cite(name)
    return f"{out.cite(name)} ({out.cite(f'{name}_lb').split(' (')[0]})"


def advice_sentence(results: Results, out: Writer) -> str:
    return (
        f"The stock is in Tier {out.cite('tier')}. MMB projected to mating in {out.cite('year')} "
        f"is {out.cite('projected_mmb')}, and the proxy for the biomass at maximum sustainable "
        f"yield (B~MSY~) is {out.cite('bmsy')}, a ratio of {out.cite('status')}. Fishing "
        f"mortality at the overfishing level (F~OFL~) is then {out.cite('fofl')}, and **the OFL "
        f"is {with_pounds(out, 'ofl')}**."
    )


def accidents(results: Results, out: Writer) -> str:
    """The corrected OFL, to stand beside one that reproduces another program's."""
    run = results.preferred
    if not run.summary["accidents"] or not is_number(run.value("ofl", "corrected")):
        return ""
    change = run.value("ofl", "corrected") / run.value("ofl") - 1 if run.value("ofl") else np.nan
    size = f"{plain(100 * abs(change), 2)}% {'higher' if change > 0 else 'lower'}"
    return (
        "That reproduces known errors of the program that the model came from. **The corrected OFL "
        f"is {with_pounds(out, 'ofl_corrected')}**"
    ) + (f", {size}." if abs(change) >= 1e-6 else ".")


def ofl(results: Results, out: Writer) -> None:
    advice, years = results.model.advice, status.bmsy_years(results)
    out.start("ofl", at_end=True)
    if advice.tier == 3:
        target = percent(advice.target)
        proxies = (
            f"Under Tier 3, F~MSY~ is F~{target}~, the directed F that leaves {target} of unfished "
            f"MMB per recruit. B~MSY~ is B~{target}~, that MMB per recruit times the mean "
            f"recruitment of {years}, which is {out.cite('mean_recruitment')}."
        )
    else:
        proxies = (
            f"Under Tier 4, F~MSY~ is γ times natural mortality (M), with γ = "
            f"{plain(advice.gamma)}. B~MSY~ is the mean MMB of {years}."
        )
    out.say(
        f"Here α = {plain(advice.alpha)} and β = {plain(advice.beta)}. {proxies} That makes F~MSY~",
        f"{out.cite('fmsy')}, and the MSST, which is half of B~MSY~, {out.cite('msst')}.",
        f"The rule sets the F of {escape(listing(advice.directed))}, and any other fleet fishes at",
        "its recent mean F.",
        shows(_control_rule(results, out), "past fishing mortality against the rule"),
    )
    out.at_end = False
    tables = [
        status.status_tables(results, out, "ofl-status"),
        status.basis_tables(results, out, "ofl-basis"),
    ]
    out.say(
        advice_sentence(results, out),
        accidents(results, out),
        f"The status is in {tables[0]}, and the basis of the OFL in {tables[1]}.",
        shows(_by_fleet(results, out), "the OFL by fleet"),
    )
    errors = [
        f"{_ACCIDENTS.get(key, 'a known error')} (`{key}: {getattr(advice, key)}`)"
        for key in results.preferred.summary["accidents"]
    ]
    if errors:
        out.say(
            f"The errors that are reproduced are these: {'; '.join(errors)}.",
            shows(_corrected(results, out), "the advice both ways"),
        )


def _by_fleet(results: Results, out: Writer) -> str:
    rows = results.preferred.tables["advice"]
    rows = rows[rows["fleet"].fillna(ALL) != ALL]
    if rows["fleet"].nunique() < 2:
        return ""
    table = rows.pivot_table("value", "fleet", "quantity", sort=False)
    table = table.rename(columns=lambda name: heading(results, name))
    table = table.rename_axis("Fleet").reset_index()
    caption = "Fishing mortality and the OFL by fleet"
    return out.table("ofl-by-fleet", caption, table, [results.preferred], {"": number})


def _corrected(results: Results, out: Writer) -> str:
    run = results.preferred
    rows = [
        (heading(results, name), was, right, 100 * (right / was - 1) if was else np.nan)
        for name in QUANTITIES
        if is_number((was := run.value(name)) + (right := run.value(name, "corrected")))
    ]
    table = pd.DataFrame(rows, columns=["Quantity", "Reproduced", "Corrected", "Change (%)"])
    caption = "The advice as reproduced, and with the errors corrected"
    formats: Formats = {"Change (%)": 1, "": lambda value: number(value, 4)}
    return out.table("corrected", caption, table, [run], formats)


def _control_rule(results: Results, out: Writer) -> str:
    run, advice = results.preferred, results.model.advice
    rows = run.tables["series"].query("quantity == 'fishing_mortality' and sex != 'female'")
    rows = rows[rows["fleet"].isin(advice.directed)]
    f = rows.groupby(["year", "fleet"])["value"].max().groupby("year").sum()
    f = f.loc[results.first_index_year : results.advice_year - 1]
    mmb = run.series("mmb")["value"].reindex(f.index)
    bmsy, fmsy = run.value("bmsy"), run.value("fmsy")
    if f.empty or not bmsy > 0:
        return ""
    ratio = np.array([0, advice.beta, advice.beta, 1, max(1.5, 1.03 * mmb.max() / bmsy)])
    rule = np.minimum(1, (ratio - advice.alpha) / (1 - advice.alpha)) * [0, 0, 1, 1, 1]
    coming = results.year(results.advice_year)
    marks = [
        Mark("linked", mmb, f, f"{f.index[0]}–{f.index[-1]}", nth(0)._replace(dashes=(0, (1, 2)))),
        Mark("line", ratio * bmsy, rule * fmsy, "Control rule", DATA),
        Mark("points", mmb.tail(1), f.tail(1), results.year(f.index[-1]), nth(4), large=True),
        Mark(
            "points",
            run.value("projected_mmb"),
            run.value("fofl"),
            f"{coming} at F_OFL",
            nth(1),
            large=True,
        ),
        limit(run.value("msst"), "MSST", GUIDE),
    ]
    panel = Panel("", f"MMB at mating ({results.units.biomass})", "Directed F", marks, "per year")
    caption = (
        "Directed fishing mortality against MMB, over the control rule\nThe rule is drawn with "
        "this assessment's reference points, and not with those in force in each year."
    )
    return out.figure("control-rule", caption, [panel], [run], height=3.6)
