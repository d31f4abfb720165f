"""The appendices of side-by-side studies: availability and catchability."""

import pandas as pd

from crabsafe.report.marks import Mark, Panel, level, normal_quantiles
from crabsafe.report.markup import escape, number
from crabsafe.report.overlay import groups
from crabsafe.report.results import Results
from crabsafe.report.style import nth
from crabsafe.report.tables import Formats, picked
from crabsafe.report.writer import Writer, shows

_SIZE = "Size (mm)"


def _by_year_and_sex(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    rows = rows.sort_values(["year", "sex", "size"], ascending=[True, False, True])
    return [(f"{year}, {sex}", part) for (year, sex), part in groups(rows, ["year", "sex"])]


def _numbers(rows: pd.DataFrame, columns: dict[str, str]) -> list[Mark]:
    return [
        Mark("linked", rows["size"], rows[column], name, nth(i))
        for i, (column, name) in enumerate(columns.items())
    ]


def _study(results: Results, source: str, columns: dict[str, str]) -> list[Panel]:
    rows = results.data.get("study_numbers", pd.DataFrame(columns=["source"]))
    rows = rows[rows["source"] == source]
    return [
        Panel(name, _SIZE, "Numbers", _numbers(part, columns))
        for name, part in (_by_year_and_sex(rows) if len(rows) else [])
        if part[list(columns)].notna().any().all()
    ]


def _smooth(name: str, rows: pd.DataFrame, y: str) -> Panel:
    band = rows["lower"], rows["upper"]
    marks = [
        Mark("line", rows["size"], rows["fitted"], "Smooth", nth(0), band),
        Mark("points", rows["size"], rows["raw"], "Raw ratio", hollow=True),
    ]
    return Panel(name, _SIZE, y, marks)


def availability(results: Results, out: Writer) -> None:
    out.start("availability")
    for (source,), rows in groups(results.data.get("availability", pd.DataFrame()), ["source"]):
        areas = {"whole": "Whole survey", "inside": "Inside the study area"}
        sizes = out.figure(
            f"study-area-{source}",
            f"Size compositions of the whole survey and of the study area, {source}",
            _study(results, source, areas),
            height=1.5,
        )
        smooths = out.figure(
            f"availability-{source}",
            f"Availability to the study area, {source}\nBands are 95% intervals.",
            [_smooth(name, part, "Availability") for name, part in _by_year_and_sex(rows)],
            height=1.5,
        )
        checks = []
        for (sex,), part in groups(rows, ["sex"]):
            marks = [Mark("points", part["size"], part["residual"], style=nth(0)), level(0)]
            checks += [Panel(sex, _SIZE, "Residual", marks, zero=False)]
            checks += [normal_quantiles(sex, part["residual"])]
        caption = f"Standardised residuals of the smooths of availability, {source}"
        residuals = out.figure(f"availability-residuals-{source}", caption, checks)
        edf = rows.pivot_table("edf", "year", "sex").rename(columns=str.capitalize)
        caption = f"Effective degrees of freedom of the smooths of availability, {source}"
        table = out.table(f"edf-{source}", caption, edf.rename_axis("Year").reset_index())
        out.say(
            shows(
                sizes, f"the crab of the whole survey and of the study area, for {escape(source)}"
            ),
            shows(smooths, "their ratio, smoothed for each year and sex"),
            shows(table, "the flexibility of each smooth"),
            shows(residuals, "their residuals, by size and against the normal"),
        )


def catchability(results: Results, out: Writer) -> None:
    out.start("catchability")
    gears = {"inside": "Survey trawl", "reference": "Reference trawl"}
    numbers = results.data.get("study_numbers", pd.DataFrame(columns=["catchability"]))
    for (source,), rows in groups(numbers.dropna(subset="catchability"), ["source"]):
        caption = f"Size compositions of both gears in the study area, {source}"
        sizes = out.figure(f"gears-{source}", caption, _study(results, source, gears), height=1.5)
        panels = [
            Panel(sex, _SIZE, "Survey / reference", [
                Mark("points", year["size"], year["catchability"], str(key), nth(i))
                for i, ((key,), year) in enumerate(groups(part, ["year"]))
            ])
            for (sex,), part in groups(rows, ["sex"])
        ]  # fmt: skip
        ratios = out.figure(
            f"ratios-{source}", f"Raw ratios of the gears' catches, {source}", panels
        )
        out.say(
            shows(sizes, f"both gears' numbers at size, for {escape(source)}"),
            shows(ratios, "their ratio, a raw estimate of catchability"),
        )
    for (source,), rows in groups(results.data.get("catchability", pd.DataFrame()), ["source"]):
        densities = {"density": "Survey trawl", "density_reference": "Reference trawl"}
        sexes = [(sex, part.sort_values("size")) for (sex,), part in groups(rows, ["sex"])]
        sexes.sort(key=lambda pair: pair[0] != "male")
        panels = [Panel(sex, _SIZE, "Summed density", _numbers(p, densities)) for sex, p in sexes]
        sizes = out.figure(
            f"pairs-of-hauls-{source}", f"Catches of the paired hauls, {source}", panels
        )
        curve = out.figure(
            f"catchability-{source}",
            f"The chosen curve of catchability, {source}\nBands are 95% bootstrap intervals.",
            [_smooth(sex, part, "Catchability") for sex, part in sexes],
        )
        out.say(
            shows(sizes, f"the paired hauls of {escape(source)}"),
            shows(_candidates(results, out, source), "the curves that were tried"),
            shows(curve, "the chosen one over the raw ratios"),
        )


def _candidates(results: Results, out: Writer, source: str) -> str:
    names = {"sex": "Sex", "model": "Curve", "parameters": "Parameters", "bic": "BIC"}
    names |= {"delta_bic": "ΔBIC", "aic": "AIC", "delta_aic": "ΔAIC"}
    names |= {"dispersion": "Dispersion", "chosen": "Chosen"}
    rows = results.data.get("catchability_models", pd.DataFrame(columns=["source", *names]))
    rows = rows[rows["source"] == source].sort_values(["sex", "bic"], ascending=[False, True])
    formats: Formats = {"Parameters": 0, "Dispersion": number, "": 1}
    caption = (
        f"Candidate curves of catchability, {source}\nAIC and BIC are Akaike's and the Bayesian "
        "information criteria, and Δ is the rise above the lowest."
    )
    return out.table(f"curves-{source}", caption, picked(rows, names), (), formats)
