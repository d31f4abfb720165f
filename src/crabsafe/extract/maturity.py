"""Male maturity from the height of the claw: cut lines and ogives."""

import numpy as np
import pandas as pd

from crabsafe.extract.compositions import bin_edges, bin_of
from crabsafe.extract.crab import keep_species
from crabsafe.extract.ledger import Ledger
from crabsafe.schema import raw
from crabsafe.schema.extractions import Ogives, TrawlSurvey
from crabsafe.schema.species import SPECIES, Power

LOG_BIN = 0.025
_LOG_SIZES = {"tanner": (4.3, 4.95), "snow": (3.9, 4.6)}
_BANDWIDTH = {"snow": 0.04}
_FEWEST = 20
"""Claws in a bin, for its density to have a shape."""
_WINDOW = 0.1
_MODE_GAP = (0.1, 0.45)
"""How far apart the two modes of ln(chela height) may be; mature claws are about 25% taller."""


def _peaks(curve: np.ndarray) -> np.ndarray:
    return np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1


def trough(heights: np.ndarray, bandwidth: float | None, window: Power | None) -> float:
    """The deepest dip of a Gaussian kernel density, in `window` or between its two main modes."""
    if bandwidth is None:
        quartiles = np.quantile(heights, [0.25, 0.75])
        spread = min(heights.std(ddof=1), np.diff(quartiles)[0] / 1.34) or heights.std(ddof=1)
        bandwidth = max(0.9 * spread * len(heights) ** -0.2, 1e-3)
    values, counts = np.unique(heights, return_counts=True)
    start, stop = window or (values[0] - bandwidth, values[-1] + bandwidth)
    grid = np.linspace(start, stop, 1024)
    density = np.exp(-0.5 * ((grid[:, None] - values) / bandwidth) ** 2) @ counts
    if window:
        dips = _peaks(-density)
        return float(grid[dips[density[dips].argmin()]]) if len(dips) else np.nan
    modes = _peaks(density)
    if not len(modes):
        return np.nan
    main = modes[density[modes].argmax()]
    gap = np.abs(grid[modes] - grid[main])
    others = modes[(gap >= _MODE_GAP[0]) & (gap <= _MODE_GAP[1])]
    if not len(others):
        return np.nan
    low, high = sorted([main, others[density[others].argmax()]])
    return float(grid[low + density[low:high].argmin()])


def troughs(
    males: pd.DataFrame, log_sizes: Power, bandwidth: float | None, windows: pd.DataFrame | None
) -> pd.DataFrame:
    """The trough of ln(chela height) in each narrow bin of ln(size) that has one."""
    rows = []
    size, height = np.log(males["size"].to_numpy()), np.log(males["chela"].to_numpy())
    for start in np.arange(log_sizes[0], log_sizes[1] - LOG_BIN / 2, LOG_BIN):
        heights, middle = height[(size >= start) & (size < start + LOG_BIN)], start + LOG_BIN / 2
        window = None
        if windows is not None and len(row := windows[(windows["midpoint"] - middle).abs() < 1e-3]):
            window = (row["lower"].iloc[0], row["upper"].iloc[0])
        if len(heights) >= _FEWEST:
            rows.append((middle, trough(heights, bandwidth, window), len(heights)))
    return pd.DataFrame(rows, columns=["log_size", "log_height", "n"]).dropna()


def _windows_near(found: pd.DataFrame, log_sizes: Power) -> pd.DataFrame:
    """Windows round a line of median slope and intercept through a first set of troughs. Where
    few crab are mature, claws measured to whole mm make false modes, which that line ignores."""
    size, height = found["log_size"].to_numpy(), found["log_height"].to_numpy()
    first, second = np.triu_indices(len(found), 1)
    slope = np.median((height[first] - height[second]) / (size[first] - size[second]))
    middle = np.arange(log_sizes[0] + LOG_BIN / 2, log_sizes[1], LOG_BIN)
    line = np.median(height - slope * size) + slope * middle
    return pd.DataFrame({"midpoint": middle, "lower": line - _WINDOW, "upper": line + _WINDOW})


def fit_cut_line(found: pd.DataFrame) -> Power:
    """Intercept and slope of the troughs on ln(size), by least squares."""
    slope, intercept = np.polyfit(found["log_size"], found["log_height"], 1)
    return float(intercept), float(slope)


def _cut_line(males: pd.DataFrame, settings: TrawlSurvey, ogives: Ogives, ledger: Ledger) -> Power:
    species = SPECIES[settings.species]
    if not isinstance(ogives.cut_line, str):
        return ogives.cut_line
    if ogives.cut_line == "published" and species.cut_line:
        return species.cut_line
    log_sizes = ogives.log_sizes or _LOG_SIZES.get(species.name)
    if ogives.cut_line == "published" or not log_sizes:
        raise ledger.fail(
            f"{species.name} crab have no published cut line. Give its intercept and slope, or "
            "`estimate` with log_sizes."
        )
    windows = None
    if settings.trough_windows:
        windows = ledger.read(settings.trough_windows, raw.TROUGH_WINDOWS, "trough windows")
        windows = keep_species(windows, species.name, "trough windows", ledger)
    bandwidth = _BANDWIDTH.get(species.name)
    found = troughs(males, log_sizes, bandwidth, windows)
    if windows is None and len(found) >= 3:
        found = troughs(males, log_sizes, bandwidth, _windows_near(found, log_sizes))
    if len(found) < 3:
        raise ledger.fail(
            f"chela heights show two modes in only {len(found)} size bins, too few for a cut "
            "line. Give its intercept and slope, or `published`."
        )
    ledger.add("chela_troughs", found)
    return fit_cut_line(found)


def add_ogives(crab: pd.DataFrame, settings: TrawlSurvey, ogives: Ogives, ledger: Ledger) -> None:
    """By year and bin, sum(f mature) / sum(f) over shell-2 males with a chela height."""
    males = crab[(crab["sex"] == "male") & crab["shell_code"].isin([2]) & (crab["chela"] > 0)]
    if males.empty:
        raise ledger.fail("no shell-2 male has a chela height, so there can be no ogives.")
    ratio = males["chela"] / males["size"]
    ledger.flag_count(
        ~ratio.between(0.05, 0.4), "claws are under 5% or over 40% of the carapace. They count."
    )
    intercept, slope = _cut_line(males, settings, ogives, ledger)
    estimated = ogives.cut_line == "estimate"
    ledger.note("cut_lines", intercept=intercept, slope=slope, estimated=estimated)
    mature = np.log(males["chela"]) >= intercept + slope * np.log(males["size"])
    males = males.assign(bin=bin_of(males["size"], ogives.bins), mature=mature * males["factor"])
    males = ledger.drop(males, males["bin"] < 0, "crab", f"outside the bins of {ogives.series}")
    sums = males.groupby(["year", "bin"])[["mature", "factor", "measured"]].sum().reset_index()
    rows = sums.assign(
        **bin_edges(ogives.bins, sums["bin"]),
        series=ogives.series,
        fleet=ogives.fleet or settings.fleet or ledger.name,
        season=settings.season,
        area=settings.area,
        sex="male",
        shell="new",
        value=(sums["mature"] / sums["factor"]).clip(upper=1),
        sample_size=sums["factor" if ogives.sample_size == "expanded" else "measured"],
    )
    ledger.add("maturity", rows)
