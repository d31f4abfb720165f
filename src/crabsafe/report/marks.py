"""What a figure shows, as data. `charts` draws it, and `describe` puts it into words."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from crabsafe.report.markup import listing, number, plain
from crabsafe.report.style import DATA, GUIDE, Style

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


_CHARTS = {"bars": "Bar chart", "stems": "Stem plot", "tiles": "Heat map"}
_CHARTS |= dict.fromkeys(["bubbles", "circles"], "Bubble plot")
_DETAILED_PANELS = 4


def describe(panels: list[Panel]) -> str:
    """Alt text: the kind of chart, its axes and their ranges, and each panel's main features."""
    kinds = {mark.kind for panel in panels for mark in panel.series}
    chart = "Line chart" if kinds & {"line", "linked"} else "Scatter plot"
    chart = next((name for kind, name in _CHARTS.items() if kind in kinds), chart)
    x = np.concatenate([mark.x[mark.shown] for panel in panels for mark in panel.series])
    across = listing(dict.fromkeys(panel.x for panel in panels))
    text = f"{chart}{f' in {len(panels)} panels' * (len(panels) > 1)}. Across: {across}"
    if len({panel.x for panel in panels}) == 1:
        text += f", from {_x(panels[0], x.min())} to {_x(panels[0], x.max())}"
    text += f". Up: {listing(dict.fromkeys(panel.y or 'named rows' for panel in panels))}."
    if names := dict.fromkeys(m.label for panel in panels for m in panel.marks if m.label):
        text += f" Shown: {listing(names)}."
    detailed = len(panels) <= _DETAILED_PANELS
    return " ".join([text, *(_features(panel, detailed) for panel in panels)])


def _x(panel: Panel, value: float) -> str:
    return plain(value) if value == round(value) and abs(value) < 1e4 else number(value)


def _features(panel: Panel, detailed: bool) -> str:
    if panel.rows:
        return f"Rows: {listing(panel.rows, 12)}."
    mark = panel.series[0]
    x, y = mark.x[mark.shown], mark.y[mark.shown]
    subject = ", ".join(filter(None, [panel.title, mark.label])) or panel.y
    if mark.size is not None and np.isfinite(size := np.abs(mark.size[mark.shown])).any():
        at = np.nanargmax(size)
        where = f"{_x(panel, x[at])} and {plain(y[at])}"
        value = f" {number(mark.size[mark.shown][at])}," * (mark.kind != "circles")
        return f"{subject}: the largest is{value} at {where}."
    unit = f" {panel.unit}" if panel.unit else ""
    if y.min() == y.max():
        return f"{subject}: {number(y[0])}{unit} throughout."
    text = f"{subject}: from {number(y.min())} to {number(y.max())}{unit}"
    if not detailed:
        return f"{text}."
    text += f", highest at {_x(panel, x[y.argmax()])}"
    if panel.x == YEAR:
        text += f", and {number(y[x.argmax()])} in {_x(panel, x.max())}"
    return f"{text}."
