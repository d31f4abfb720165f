"""The executive summary's items 2 to 7."""

import pandas as pd

from crabsafe.report.markup import amount, escape, listing, percent
from crabsafe.report.overlay import by_series
from crabsafe.report.parts import outlook, status
from crabsafe.report.parts.ofl import accidents, advice_sentence, with_pounds
from crabsafe.report.quantities import POUNDS, status_units
from crabsafe.report.results import Results
from crabsafe.report.writer import Writer
from crabsafe.schema.units import RELATIVE

DATA_KINDS = {
    "catch": "catch",
    "indices": "indices of abundance",
    "compositions": "size compositions",
    "growth": "growth increments",
    "tags": "tag recaptures by size",
    "recaptures": "tag recaptures by area",
    "maturity": "proportions mature",
    "mortality": "estimates of mortality",
}


def summary(results: Results, out: Writer) -> None:
    for item in (_catches, _data, _biomass, _recruitment, _management, _basis):
        out.start(f"summary{item.__name__.replace('_', '-')}")
        item(results, out)


def _catches(results: Results, out: Writer) -> None:
    retained = results.preferred.series("retained_catch")["value"].dropna()
    year = results.advice_year - 1
    if year not in retained:
        return
    peak = retained.idxmax()
    out.say(
        f"In {results.year(year)} the model puts the retained catch at",
        f"{out.cite(f'retained_catch.{year}')}, and the weight of all crab killed by fishing at",
        f"{out.cite(f'dead_catch.{year}')}. Its largest retained catch is",
        f"{out.cite(f'retained_catch.{peak}')}, in {results.year(peak)}.",
    )


def _data(results: Results, out: Writer) -> None:
    kinds = []
    for table, words in DATA_KINDS.items():
        if table in results.data:
            rows = results.data[table]
            years = rows["year"].dropna()
            span = f", {years.min()}–{years.max()}" if years.nunique() > 1 else ""
            kinds.append(f"{words} ({rows['series'].nunique()} series{span})")
    fleets = results.model.fleets
    roles = [
        f"The {plural if len(names) > 1 else singular} {escape(listing(names, 12))}."
        for fishes, singular, plural in (
            (True, "fishery is", "fisheries are"),
            (False, "survey is", "surveys are"),
        )
        if (names := [name for name, fleet in fleets.items() if fleet.fishes == fishes])
    ]
    out.say(f"The data are {listing(kinds)}." if kinds else "", *roles)


def _surveyed(results: Results, quantity: str) -> pd.Series:
    return results.preferred.series(quantity)["value"].loc[results.first_index_year :].dropna()


def _biomass(results: Results, out: Writer) -> None:
    mmb, last = _surveyed(results, "mmb"), results.model.last_year
    if mmb.empty:
        return
    error = f", with a standard error of {out.cite('mmb_se')}" * ("mmb_se" in out.content.values)
    out.say(
        f"Model {out.cite('model')} estimates mature male biomass (MMB) at mating in",
        f"{results.year(last)} as {with_pounds(out, 'mmb')}{error}.",
        "That is before any catch of that year." * _unfished(results),
        f"Over {mmb.index[0]}–{last} it was highest in {results.year(mmb.idxmax())}, at",
        f"{out.cite(f'mmb.{mmb.idxmax()}')},",
        f"and lowest in {results.year(mmb.idxmin())}, at {out.cite(f'mmb.{mmb.idxmin()}')}.",
        *_latest_indices(results),
    )


def _unfished(results: Results) -> bool:
    """Whether the last year's fishery is still to come."""
    return results.model.advice.year == "last" and not (
        results.preferred.at("dead_catch", results.model.last_year) > 0
    )


def _latest_indices(results: Results) -> list[str]:
    rows = results.preferred.table("observations")
    if rows.empty:
        return []
    rows = rows[(rows["table"] == "indices") & rows["fitted"] & rows["observed"].notna()]
    rows = rows[rows["year"] == rows["year"].max()]
    latest = [
        f"{amount(value, '' if unit == RELATIVE else unit)} ({name})"
        for name, part in by_series(rows)
        for value, unit in part[["observed", "unit"]].head(1).to_numpy()
    ]
    if not latest:
        return []
    return [f"The indices of {rows['year'].iloc[0]} stand at {escape(listing(latest, 6))}."]


def _recruitment(results: Results, out: Writer) -> None:
    recruits = _surveyed(results, "recruitment")
    if recruits.empty or not recruits.mean() > 0:
        return
    last, peak, recent = recruits.index[-1], recruits.idxmax(), recruits.tail(5)
    out.say(
        f"Over {recruits.index[0]}–{last}, recruitment to the model was highest in {peak}, at",
        f"{out.cite(f'recruitment.{peak}')}.",
        f"In the last {len(recent)} years it averaged",
        f"{percent(round(recent.mean() / recruits.mean(), 2))} of its long-term mean.",
        f"The last estimate, for {last}, is {out.cite(f'recruitment.{last}')},",
        "and few data bear on it.",
    )


def _management(results: Results, out: Writer) -> None:
    tables = status.status_tables(results, out, "status")
    current = status.current_status_table(results, out)
    answers = [*status.determinations(results, out), outlook.approaching(results, out)]
    out.say(
        f"The status and the catch specifications are in {tables}, and the year just completed is",
        f"in {current}. They give the total allowable catch (TAC), the overfishing level (OFL)",
        "and the acceptable biological catch (ABC).",
        _labels_only(results),
        "\n\n" + "\n".join(f"- {answer}" for answer in answers),
    )


def _labels_only(results: Results) -> str:
    if POUNDS in status_units(results):
        return ""
    return (
        f"The unit of biomass, “{escape(results.units.biomass)}”, is only a label and may "
        "not be the true one, so the tables are not converted to tonnes and pounds. To get both, "
        "name the real units under `units` in `assessment.yaml` and in the data."
    )


def _basis(results: Results, out: Writer) -> None:
    tables = status.basis_tables(results, out, "basis")
    out.say(
        advice_sentence(results, out),
        accidents(results, out),
        f"Its basis is in {tables}, and its calculation in @sec-ofl.",
    )
