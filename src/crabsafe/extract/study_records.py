"""Side-by-side records in two forms: numbers at size by gear, and counts by pair and size."""

import numpy as np
import pandas as pd

from crabsafe.extract.compositions import bin_of
from crabsafe.extract.crab import sexes
from crabsafe.extract.design import CELL_NMI2, Design, expand
from crabsafe.extract.ledger import Ledger
from crabsafe.extract.survey import is_retow
from crabsafe.extract.survey_records import prepare_crab, station_key
from crabsafe.files.layout import Faults, read_layout
from crabsafe.schema import raw
from crabsafe.schema.errors import suggest
from crabsafe.schema.extractions import Study, TrawlSurvey
from crabsafe.schema.series import Bins
from crabsafe.schema.tables import TABLES

GEARS = ("", "_reference")
"""The endings of each gear's columns."""
CELL = ["year", "sex", "size"]


def midpoints(bins: Bins) -> np.ndarray:
    edges = np.array(bins.cuts) + bins.shift
    return (edges[1:] + edges[:-1]) / 2


def read_tows(settings: Study, ledger: Ledger) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The reference trawl's tows, and the rows of its file with `haul` as a label in them."""
    needs = ("station", "date year", "swept", "sex", "size size_1mm", "factor")
    rows = ledger.read_all(settings.records, raw.BSFRF_RECORDS, "reference records", needs)
    other = rows["study"].notna() & (rows["study"].str.upper() != "SBS")
    rows = ledger.drop(rows, other, "reference records", "not a side-by-side tow")
    rows = rows.assign(year=rows["year"].fillna(rows["date"].dt.year))
    rows = ledger.keep_years(rows, settings.years, "reference records")
    rows["haul"] = rows.groupby(["year", "boat", "tow", "station"], dropna=False).ngroup()
    tows = rows.groupby("haul")[
        ["year", "station", "date", "swept", "latitude", "longitude"]
    ].first()
    tows = tows.assign(key=station_key(tows["station"]))
    return ledger.drop(tows, ~(tows["swept"] > 0), "reference tows", "no area swept"), rows


def pair_hauls(
    tows: pd.DataFrame, hauls: pd.DataFrame, settings: Study, ledger: Ledger
) -> pd.DataFrame:
    """The tows beside a survey haul, by station, date and position. `pair` is its label."""
    hauls = hauls[~is_retow(hauls) & hauls["key"].notna()]
    beside = hauls[["year", "key", "date", "latitude", "longitude", "district"]]
    both = tows.reset_index().merge(
        beside.assign(pair=beside.index), how="left", on=["year", "key"], suffixes=("", "_survey")
    )
    both["days"] = (both["date"] - both["date_survey"]).dt.days.abs()
    both = both.sort_values("days", kind="stable").drop_duplicates("haul").set_index("haul")
    east = (both["longitude"] - both["longitude_survey"] + 180) % 360 - 180
    north = both["latitude"] - both["latitude_survey"]
    both["miles"] = 60 * np.hypot(north, east * np.cos(np.radians(both["latitude"])))
    kind = "reference tows"
    both = ledger.drop(both, both["pair"].isna(), kind, "the survey has no haul at its station")
    both = ledger.drop(both, both["days"] > settings.max_days, kind, "towed on another date")
    far = both["miles"] > settings.max_distance
    for row in both[far].itertuples():
        message = f"The reference tow labelled {row.station} is {row.miles:.0f} nmi from"
        ledger.flag(f"{message} that station's haul. It is left out: check its label.", row.year)
    both = ledger.drop(both, far, kind, "too far from the survey's haul")
    if both.empty:
        raise ledger.fail("no reference tow has a survey haul beside it. Check stations and dates.")
    return both.astype({"pair": "int64"}).sort_index()


def study_design(hauls: pd.DataFrame, crab: pd.DataFrame, ledger: Ledger) -> Design:
    """The paired stations as one stratum, each standing for one cell of the survey's grid."""
    cells = hauls.groupby("year")["key"].transform("nunique")
    hauls = hauls.assign(stratum="STUDY", area=CELL_NMI2 * cells, male=True, female=True)
    return expand(hauls, crab[crab["haul"].isin(hauls.index)], ledger)


def reference_design(
    tows: pd.DataFrame, rows: pd.DataFrame, survey: TrawlSurvey, ledger: Ledger
) -> Design:
    return study_design(tows, prepare_crab(rows, tows, survey, ledger), ledger)


def _binned(crab: pd.DataFrame, bins: Bins) -> pd.DataFrame:
    place = bin_of(crab["size"], bins)
    return crab.assign(size=midpoints(bins)[place], sex=crab["sex"].astype("str"))[place >= 0]


def numbers_from_designs(designs: dict[str, Design], bins: Bins) -> pd.DataFrame:
    """Millions of crab by year, sex and size, with a column for each design."""
    years = designs["inside"].hauls["year"].unique()
    columns = {n: _binned(d.crab, bins).groupby(CELL)["number"].sum() for n, d in designs.items()}
    grid = pd.MultiIndex.from_product(
        [sorted(years), ["male", "female"], midpoints(bins)], names=CELL
    )
    return pd.DataFrame(columns).reindex(grid).fillna(0.0).reset_index().pipe(_in_millions)


def _in_millions(numbers: pd.DataFrame) -> pd.DataFrame:
    return numbers.assign(**{c: numbers[c] / 1e6 for c in numbers if c not in CELL})


def numbers_from_table(settings: Study, ledger: Ledger) -> pd.DataFrame:
    """Numbers by year, sex and size from a compositions table, summed over other classes."""
    path = ledger.locate(str(settings.numbers))
    rows = read_layout(path, TABLES["compositions"], "compositions")
    ledger.note("sources", kind="numbers at size", file=path.name, records=len(rows))
    rows = ledger.keep_years(rows, settings.years, "numbers at size")
    columns = {}
    for role in ("inside", "whole", "reference"):
        for fleet in sorted(set(getattr(settings, role)) - set(rows["fleet"])):
            raise ledger.fail(
                f"{path} has no fleet '{fleet}'. {suggest(fleet, rows['fleet'].unique())}"
            )
        part = rows[rows["fleet"].isin(getattr(settings, role))]
        columns[role] = part.groupby(["year", "sex", "size_lower"])["value"].sum()
    inside = rows[rows["fleet"].isin(settings.inside)]
    widths = (inside["size_upper"] - inside["size_lower"]).groupby(inside["size_lower"]).first()
    numbers = pd.DataFrame(
        {role: sums.reindex(columns["inside"].index) for role, sums in columns.items()}
    ).reset_index()
    return numbers.assign(
        size=numbers["size_lower"] + numbers["size_lower"].map(widths.ffill()) / 2
    )


def cells_from_designs(inside: Design, reference: Design, bins: Bins) -> pd.DataFrame:
    """Crab measured and caught by pair, sex and size. Several tows beside one haul are pooled."""
    columns: dict[str, pd.Series] = {}
    swept = {}
    pairs = (inside.hauls.index.to_series(), reference.hauls["pair"])
    for gear, design, pair in zip(GEARS, (inside, reference), pairs, strict=True):
        crab = _binned(design.crab, bins)
        sums = crab.groupby([crab["haul"].map(pair).rename("pair"), "sex", "size"])["factor"]
        columns |= {f"measured{gear}": sums.size(), f"caught{gear}": sums.sum()}
        swept[f"swept{gear}"] = design.hauls["swept"].groupby(pair).sum()
    return (
        pd.DataFrame(columns)
        .fillna(0.0)
        .astype("float64")
        .reset_index()
        .join(pd.DataFrame(swept), on="pair")
    )


def cells_from_file(settings: Study, ledger: Ledger) -> pd.DataFrame:
    """Paired counts. Sampling fractions may stand in place of numbers caught and areas."""
    needs = ("caught fraction", "caught_reference fraction_reference")
    cells = ledger.read(str(settings.pairs), raw.PAIRS, "paired counts", needs)
    found, faults = cells.attrs["found"], Faults(cells.attrs["path"])
    if ("swept" in found) != ("swept_reference" in found):
        faults.add("gives the area swept by only one gear. Give both or neither.")
    for gear in GEARS:
        measured = cells[f"measured{gear}"]
        swept = cells[f"swept{gear}"] if "swept" in found else pd.Series(1.0, cells.index)
        caught = cells[f"caught{gear}"].fillna(measured / cells[f"fraction{gear}"])
        cells = cells.assign(
            **{f"caught{gear}": caught.mask(measured == 0, 0.0), f"swept{gear}": swept}
        )
        unknown = (measured > 0) & ~((caught > 0) & np.isfinite(caught))
        faults.add(
            "crab were measured, but the number caught is missing or 0.", cells.index[unknown]
        )
        faults.add("the area swept is missing or 0. Correct it.", cells.index[~(swept > 0)])
    faults.check()
    cells["sex"] = sexes(cells["sex"]).astype("str") if "sex" in found else "all"
    cells = ledger.drop(
        cells, cells["sex"].isna(), "paired counts", "sex is neither male nor female"
    )
    if "year" in found:
        cells = ledger.keep_years(cells, settings.years, "paired counts")
    return cells.assign(pair=cells.groupby(["year", "pair"], dropna=False).ngroup())


def with_offsets(cells: pd.DataFrame, empty_fraction: str) -> pd.DataFrame:
    """Cells with ln(a1 q1 / (a2 q2)). Without crab, q is the haul's for that sex, or 1."""
    effort = []
    for gear in GEARS:
        measured, caught = cells[f"measured{gear}"], cells[f"caught{gear}"]
        fraction = cells.get(f"fraction{gear}", measured * np.nan)
        fraction = fraction.where(fraction > 0, measured / caught)
        if empty_fraction == "haul":
            haul = [cells["pair"], cells["sex"]]
            sums = [count.groupby(haul).transform("sum") for count in (measured, caught)]
            fraction = fraction.fillna(sums[0] / sums[1])
        effort.append(cells[f"swept{gear}"] * fraction.fillna(1.0))
    return cells.assign(offset=np.log(effort[0] / effort[1]))
