"""The estimated history of the stock: biomass, recruitment and fishing mortality."""

from collections.abc import Sequence

from crabsafe.report.marks import YEAR, Mark, Panel, level, limit
from crabsafe.report.overlay import class_name, groups, overlaid, side_by_side, stacked, with_gaps
from crabsafe.report.parts.data import by_year
from crabsafe.report.results import Results, Run
from crabsafe.report.style import DATA, GUIDE, nth, ramp
from crabsafe.report.tables import Formats, aligned
from crabsafe.report.writer import Writer, see, shows
from crabsafe.schema.tables import ALL

SERIES = {
    "mmb": "MMB",
    "recruitment": "Recruitment",
    "abundance": "Abundance",
    "mature_biomass": "Mature biomass",
    "fishing_mortality": "F",
}
_HISTORY_SHOWN = 10


def series_panels(runs: Sequence[Run], quantity: str, split: bool = False) -> list[Panel]:
    """The stock's total, or with `split` each area, sex and fleet that is given."""
    rows, keys = stacked(runs, "series", quantity=quantity), ["fleet", "area", "sex"]
    if rows.empty:
        return []
    total = (rows[keys] == ALL).all(axis=1)
    rows = rows[~total] if (split and not total.all()) or not total.any() else rows[total]
    if rows["fleet"].nunique() == 1:
        rows = rows.sort_values("sex", ascending=False, kind="stable")
    keys = [key for key in keys if rows[key].nunique() > 1 or key == "fleet"]
    return [
        Panel(
            class_name(keys, values),
            YEAR,
            SERIES[quantity],
            [*map(with_gaps, overlaid(runs, part.sort_values("year"), "year", "value"))],
            part["unit"].fillna("").iloc[0],
        )
        for values, part in groups(rows, keys)
        if part["value"].any()
    ]


def compare_series(out: Writer, runs: Sequence[Run], prefix: str = "", note: str = "") -> list[str]:
    """References to overlaid recruitment, abundance and fishing mortality."""
    numbers = [
        p for name in ("abundance", "mature_biomass") for p in series_panels(runs, name, True)
    ]
    return [
        out.figure(
            f"{prefix}recruitment", f"Recruitment{note}", series_panels(runs, "recruitment"), runs
        ),
        out.figure(f"{prefix}abundance", "Abundance and mature biomass", numbers, runs),
        out.figure(
            f"{prefix}fishing-mortality",
            "Fully selected fishing mortality, by fleet\nIt is the rate of capture, before "
            "retention and handling mortality.",
            series_panels(runs, "fishing_mortality", True),
            runs,
        ),
    ]


def estimates(results: Results, out: Writer) -> None:
    run, runs = results.preferred, results.runs
    banded = bool(run.series("mmb")["se"].notna().any())
    note = "\n" + f"The band is the 95% interval of model {run.name}. " * banded
    panels = series_panels(runs, "mmb")
    for panel in panels:
        panel.marks += _reference_points(run)
    mmb = out.figure(
        "mmb",
        f"MMB at mating{note}B_MSY and the MSST are those of model {run.name}.",
        panels,
        runs,
        height=3.4,
    )
    unfished = _dynamic_b0(results, out)
    recruitment, abundance, fishing = compare_series(out, runs, note=note)
    out.say(
        see(mmb, f"MMB in {results.year(results.model.last_year)} is {out.cite('mmb')}"),
        shows(unfished, "what it would have been without fishing"),
        shows(recruitment, "recruitment"),
        shows(abundance, "abundance and mature biomass"),
        shows(fishing, "fishing mortality by fleet"),
        shows(_stock_recruit(results, out), "recruitment against MMB"),
        shows(_series_table(results, out), "the estimates with their standard errors"),
        shows(_deaths_table(results, out), "the weight of crab that each fleet killed"),
        shows(_mmb_by_model(results, out), "MMB under every model"),
    )


def _reference_points(run: Run) -> list[Mark]:
    return [
        level(run.value("bmsy"), "B_MSY", DATA._replace(dashes=GUIDE.dashes)),
        level(run.value("msst"), "MSST", DATA._replace(dashes=(0, (1, 2)))),
    ]


def _dynamic_b0(results: Results, out: Writer) -> str:
    run = results.preferred
    fished, unfished = run.series("mmb")["value"], run.series("dynamic_b0")["value"]
    if unfished.empty:
        return ""
    marks = [
        Mark("line", fished.index, fished, "Estimated", nth(0)),
        Mark("line", unfished.index, unfished, "Without fishing", nth(1)),
    ]
    share = fished / unfished.where(unfished > 0)
    panels = [
        Panel("", YEAR, "MMB", marks, results.units.biomass),
        Panel("", YEAR, "MMB / MMB without fishing", [Mark("line", share.index, share)]),
    ]
    caption = f"Dynamic B_0, model {run.name}\nIt is MMB with the same recruits and no fishing."
    return out.figure("dynamic-b0", caption, panels, [run])


def _stock_recruit(results: Results, out: Writer) -> str:
    run, lag = results.preferred, results.assessment.report.recruitment_lag
    recruits = run.series("recruitment")["value"]
    mmb = run.series("mmb")["value"].reindex(recruits.index - lag)
    marks = [
        Mark("points", mmb, recruits, style=nth(0)),
        limit(0, style=GUIDE._replace(colour="none")),
    ]
    x = f"MMB {lag} years earlier ({results.units.biomass})"
    panel = Panel("", x, "Recruitment", marks, results.units.numbers)
    caption = f"Recruitment against MMB, model {run.name}\nThe lag of {lag} years is assumed."
    return out.figure("stock-recruit", caption, [panel], [run], height=2.8)


def _series_table(results: Results, out: Writer) -> str:
    run, columns = results.preferred, []
    for quantity in ("mmb", "recruitment", "abundance"):
        if len(rows := run.series(quantity)):
            columns.append((f"{SERIES[quantity]} ({rows['unit'].iloc[0]})", rows["value"]))
            columns += [("SE", rows["se"])] if rows["se"].notna().any() else []
    caption = f"Estimates by year, with standard errors (SE), model {run.name}"
    return out.table("series", caption, by_year(columns), [run])


def _deaths_table(results: Results, out: Writer) -> str:
    run = results.preferred
    rows = stacked([run], "series", quantity="dead_catch", area=ALL, sex=ALL)
    columns = [("Retained", run.series("retained_catch")["value"])]
    columns += [
        ("All deaths" if fleet == ALL else fleet, part.set_index("year")["value"])
        for (fleet,), part in groups(rows, ["fleet"])
    ]
    caption = (
        f"Estimated catch mortality ({results.units.biomass}), model {run.name}\nA fleet's is its "
        "retained catch, and its discards after handling mortality."
    )
    table = by_year([(name, values.loc[: results.advice_year - 1]) for name, values in columns])
    return out.table("deaths", caption, table, [run])


def _mmb_by_model(results: Results, out: Writer) -> str:
    runs = results.runs
    rows = stacked(runs, "series", quantity="mmb", area=ALL, sex=ALL, fleet=ALL)
    table = side_by_side(runs, rows.sort_values("year"), {"year": "Year"}, "value")
    caption = f"MMB at mating ({results.units.biomass}), by model"
    formats: Formats = {"": aligned(rows["value"])}
    return out.table("mmb-by-model", caption, table, runs, formats) if len(runs) > 1 else ""


def historical(results: Results, out: Writer) -> str:
    """This assessment's MMB over that of earlier ones."""
    run, earlier = results.preferred, list(groups(results.history, ["assessment"]))
    if not earlier:
        return ""
    earlier = sorted(earlier, key=lambda pair: pair[1]["year"].max())[-_HISTORY_SHOWN:]
    now = run.series("mmb")["value"]
    marks = [Mark("line", now.index, now, "This assessment", DATA)]
    for i, ((name,), rows) in enumerate(earlier):
        rows = rows.sort_values("year")
        style = nth(i + 1) if len(earlier) < 5 else ramp(i, len(earlier))
        marks.append(Mark("line", rows["year"], rows["mmb"], name, style, dot=True))
    panel = Panel("", YEAR, "MMB", marks, results.units.biomass)
    caption = "MMB in this and earlier assessments\nA dot marks the last year of each."
    return out.figure("historical", caption, [panel], [run])
