"""The appendix of advice under lower tiers: Tier 4 from the survey alone, and Tier 5."""

import pandas as pd

from crabsafe.report.marks import YEAR, Mark, Panel, histogram, interval, level, limit, spread
from crabsafe.report.markup import amount, escape, listing, number, percent, plain
from crabsafe.report.results import Results, Run
from crabsafe.report.style import DATA, nth
from crabsafe.report.tables import Formats
from crabsafe.report.writer import Writer, shows


def fallback(results: Results, out: Writer) -> None:
    out.start("fallback")
    for kind, title, section in (
        ("fallback", "Tier 4, from the survey", _tier_4),
        ("tier5", "Tier 5, from the catch", _tier_5),
    ):
        for run in results.analysis(kind):
            out.heading(f"{title}, model {run.label}")
            out.caution(run)
            section(results, out, run)


def _tier_4(results: Results, out: Writer, run: Run) -> None:
    found, rows = run.summary, run.tables["biomass"]
    unit = rows["unit"].iloc[0]
    band = interval(rows["observed"], rows["cv"])
    marks = [
        spread(rows, "Smoothed", nth(0), "smoothed"),
        Mark("points", rows["year"], rows["observed"], "Survey", band=band),
        level(found["bmsy"], "B_MSY"),
    ]
    caption = "Survey biomass, smoothed by a random walk\nThe band and the bars are 95% intervals."
    panel = Panel(found["series"], YEAR, "Biomass", marks, unit)
    figure = out.figure(f"fallback-{run.name}", caption, [panel], [run])
    table = pd.DataFrame(
        {
            "Year": [found["year"]],
            "Tier": f"4{found['level']}",
            "B_MSY": found["bmsy"],
            "Biomass": found["biomass"],
            "B/B_MSY": found["status"],
            "M (per year)": found["natural_mortality"],
            "F_OFL (per year)": found["fofl"],
            "OFL": found["ofl"],
            "ABC": found["abc"],
        }
    )
    formats: Formats = {"Year": results.year, "": number}
    caption = f"Tier 4 advice from the survey alone ({unit})"
    linear = found["catch_equation"] == "linear"
    out.say(
        f"The log of {escape(found['series'])} is smoothed by a random walk, whose steps have a",
        f"standard deviation of {number(found['process_sd'])}. B~MSY~ is the mean smoothed biomass",
        f"of {escape(found['bmsy_years'].replace(':', '–'))}, and F~MSY~ is",
        f"{plain(found['gamma'])} times M. With $B$ the latest smoothed biomass, the OFL is",
        "$F B$." if linear else "$B\\,(F/Z)(1 - e^{-Z})$, where $Z = F + M$.",
        f"The buffer is {percent(found['buffer'])}.",
        shows(figure, "the smooth"),
        shows(out.table(f"fallback-{run.name}", caption, table, [run], formats), "the advice"),
    )


def _tier_5(results: Results, out: Writer, run: Run) -> None:
    found, rows, unit = run.summary, run.tables["catch"], results.units.biomass
    counted, others = rows[rows["averaged"]], rows[~rows["averaged"]]
    history = [
        Mark("bars", counted["year"], counted["value"], "Years averaged", nth(0)),
        Mark("bars", others["year"], others["value"], "Other years", DATA),
        level(found["ofl"], "OFL"),
    ]
    draws = [histogram(run.tables["draws"]["ofl"]), limit(found["ofl"], "OFL")]
    panels = [
        Panel("", YEAR, "Catch mortality", history, unit),
        Panel("", f"OFL ({unit})", "Bootstrap samples", draws),
    ]
    caption = "The catch behind the Tier 5 OFL, and a bootstrap of its years"
    figure = out.figure(f"tier5-{run.name}", caption, panels, [run])
    weights = [escape(amount(found[key], unit)) for key in ("ofl", "abc", "max_abc")]
    ends = [escape(amount(end, unit)) for end in found["ofl_interval"]]
    out.say(
        f"The OFL is the mean catch mortality of {escape(str(found['years']).replace(':', '–'))}:",
        f"{weights[0]}, with a 95% bootstrap interval between {listing(ends)}. A buffer of",
        f"{percent(found['buffer'])} gives an ABC of {weights[1]}, and the most that is permitted",
        f"is {weights[2]}.",
        shows(figure, "the catch and the bootstrap"),
    )
