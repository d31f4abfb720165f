"""What became of the raw records: station maps, and the appendix that accounts for each record."""

import numpy as np
import pandas as pd

from crabsafe.report.marks import Mark, Panel
from crabsafe.report.markup import number, sentence
from crabsafe.report.overlay import groups
from crabsafe.report.results import Results
from crabsafe.report.style import GUIDE, nth
from crabsafe.report.writer import Writer, shows
from crabsafe.schema.years import format_years

_MAPPED_YEARS = 3
_MOST_FLAGS = 200


def station_maps(results: Results, out: Writer) -> str:
    """Catches at each station in the last years of each survey."""
    hauls = results.data.get("hauls", pd.DataFrame(columns=["latitude", "longitude"]))
    references = []
    for (source,), rows in groups(hauls.dropna(subset=["latitude", "longitude"]), ["source"]):
        rows = rows[rows["year"].isin(np.sort(rows["year"].unique())[-_MAPPED_YEARS:])]
        top = rows[["male", "female"]].max().max()
        panels = [
            _map(f"{year}, {sex}s", part.dropna(subset=sex), sex, top)
            for (year,), part in groups(rows.sort_values("year"), ["year"])
            for sex in ("male", "female")
            if (rows[sex] > 0).any() and part[sex].notna().any()
        ]
        per = "square nautical mile" if rows["area_swept"].notna().any() else "pot"
        caption = (
            f"Stations of {source} in its last years\nA circle's area is in proportion to the "
            f"catch, and the largest is {number(top)} crab per {per}."
        )
        references.append(out.figure(f"map-{source}", caption, panels, height=2.4))
    return "; ".join(filter(None, references))


def _map(title: str, rows: pd.DataFrame, sex: str, top: float) -> Panel:
    # Degrees west, past 180 too, so that the Aleutians stay in one piece.
    x, y, caught = rows["longitude"] % 360 - 360, rows["latitude"], rows[sex] > 0
    marks = [
        Mark("circles", x[caught], y[caught], "Crab caught", nth(0), size=rows[sex][caught] / top),
        Mark("points", x[~caught], y[~caught], "None caught", GUIDE._replace(marker="+")),
    ]
    aspect = 1 / np.cos(np.radians(y.mean()))
    return Panel(title, "Longitude (°)", "Latitude", marks, "°N", zero=False, aspect=aspect)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.rename(columns=sentence)


def data_processing(results: Results, out: Writer) -> None:
    data = results.data
    if not {"dropped", "flags", "changes", "hauls", "sample_sizes"} & set(data):
        return
    out.start("data-processing")
    sources = out.table(
        "sources", "The files that were read", _named(data.get("sources", pd.DataFrame()))
    )
    out.say(shows(sources, "the files that the model's tables were made from"))
    dropped = _named(data.get("dropped", pd.DataFrame()))
    dropped = out.table("dropped", "Records that were left out, by reason", dropped)
    out.say(shows(dropped, "the records that were left out") or "No record was left out.")
    if "flags" in data:
        flags = data["flags"].groupby(["source", "message"], sort=False)["year"].agg(_years)
        cut = f"\nThe first {_MOST_FLAGS} of {len(flags):,}." * (len(flags) > _MOST_FLAGS)
        flags = _named(flags.head(_MOST_FLAGS).rename("years").reset_index())
        flags = out.table("flags", f"Values that need the author's eye{cut}", flags)
        out.say(shows(flags, "the implausible values, which are flagged and never mended"))
    for (against,), rows in groups(data.get("changes", pd.DataFrame()), ["against"]):
        what = "last year's tables" if against == "previous" else "the supplied rows they replace"
        table = rows.groupby(["table", "series", "status"], sort=False).agg(
            years=("year", _years), change=("change_percent", _largest)
        )
        table = _named(table.reset_index()).rename(columns={"Change": "Largest change (%)"})
        table = out.table(f"changes-{against}", f"Changes against {what}", table, formats={"": 2})
        out.say(shows(table, f"the changes against {what}"))
    for name, caption in (
        ("growth_lines", "Lines of log size after a molt on log size before it"),
        ("cut_lines", "Cut lines of log chela height on log size, above which a male is mature"),
    ):
        if name in data:
            table = _named(data[name]).rename(columns={"Sd": "SD"})
            out.say(shows(out.table(name, caption, table), f"the {name.replace('_', ' ')}"))


def _years(years: pd.Series) -> str:
    return format_years(years.dropna().astype(int)).replace(":", "–")


def _largest(changes: pd.Series) -> float:
    return max(changes.dropna(), key=abs, default=np.nan)
