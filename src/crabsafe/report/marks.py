"""What a figure shows, as data. `charts` draws it, and `alt_text` puts it into words."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, Literal

import numpy as np
import pandas as pd

from crabsafe.report.style import DATA, GUIDE, Style, nth

Kind = Literal[
    "line", "linked", "points", "bars", "stems", "bubbles", "circles", "tiles", "level", "limit"
]
YEAR = "Year"
Z95 = 1.959964


def floats(values: Any) -> np.ndarray:
    """Any column or number as floats, with NaN for what is missing or infinite."""
    if isinstance(values, pd.Series):
        values = values.to_numpy(dtype=float, na_value=np.nan)
    array = np.atleast_1d(np.asarray(values, dtype=float))
    return np.where(np.isfinite(array), array, np.nan)


def interval(value: Any, cv: Any) -> tuple[np.ndarray, np.ndarray]:
    """The lognormal 95% interval: value exp(+-1.96 sigma), with sigma^2 = ln(1 + cv^2)."""
    spread = np.exp(Z95 * np.sqrt(np.log1p(np.minimum(floats(cv), 1e6) ** 2)))
    return floats(value) / spread, floats(value) * spread


@dataclass
class Mark:
    """One series. A `linked` line has markers, and a `level` or `limit` crosses the panel."""

    kind: Kind
    x: Any
    y: Any
    label: str = ""
    style: Style = DATA
    band: tuple[Any, Any] | None = None
    """The interval of y."""
    size: Any = None
    """The residual of a bubble, the share of the largest circle, or the shade of a tile."""
    hollow: bool = False
    large: bool = False
    dot: bool = False
    """Mark the end of a line."""

    def __post_init__(self) -> None:
        self.x, self.y = floats(self.x), floats(self.y)
        self.band = self.band and (floats(self.band[0]), floats(self.band[1]))
        self.size = None if self.size is None else floats(self.size)

    @property
    def shown(self) -> np.ndarray:
        return np.isfinite(self.x) & np.isfinite(self.y)


def level(y: Any, label: str = "", style: Style = GUIDE) -> Mark:
    """A horizontal line."""
    return Mark("level", np.nan, y, label, style)


def limit(x: Any, label: str = "", style: Style = GUIDE) -> Mark:
    """A vertical line."""
    return Mark("limit", x, np.nan, label, style)


@dataclass
class Panel:
    """One pair of axes."""

    title: str
    x: str
    y: str
    marks: list[Mark]
    unit: str = ""
    """Of y."""
    zero: bool = True
    """Start y at 0 if nothing is negative."""
    log: bool = False
    rows: list[str] | None = None
    """The names of y = 0, 1, ..., from the top."""
    legend: bool = False
    """Give the panel its own key."""
    aspect: float | None = None
    """The length of a unit of y over that of x."""

    @property
    def series(self) -> list[Mark]:
        return [mark for mark in self.marks if mark.shown.any()]


def histogram(values: Any, label: str = "") -> Mark:
    """Counts, leaving out the farthest 0.2% at each end of a large sample."""
    found = floats(values)[np.isfinite(floats(values))]
    if not len(found):
        return Mark("bars", [], [], label)
    ends = np.quantile(found, [0.002, 0.998] if len(found) >= 1000 else [0, 1])
    pad = 1e-6 * max(abs(ends[0]), 1e-6) if np.ptp(ends) <= 1e-9 * abs(ends[0]) else 0
    bins = int(np.clip(1.5 * np.sqrt(len(found)), 5, 40))
    counts, edges = np.histogram(found, bins, (ends[0] - pad, ends[1] + pad))
    return Mark("bars", (edges[1:] + edges[:-1]) / 2, counts, label)


def normal_quantiles(name: str, residuals: pd.Series) -> Panel:
    """A Q-Q plot against the standard normal."""
    found = np.sort(residuals.dropna().to_numpy(float))
    expected = [NormalDist().inv_cdf((i + 0.5) / len(found)) for i in range(len(found))]
    ends = expected[:1] + expected[-1:]
    marks = [Mark("points", expected, found, style=nth(0)), Mark("line", ends, ends, style=GUIDE)]
    return Panel(name, "Standard normal quantile", "Residual", marks, zero=False)


def spread(rows: pd.DataFrame, label: str, style: Style, middle: str = "median") -> Mark:
    """A yearly line in the band between the columns `lower` and `upper`."""
    return Mark("line", rows["year"], rows[middle], label, style, (rows["lower"], rows["upper"]))
