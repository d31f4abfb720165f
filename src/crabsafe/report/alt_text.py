"""Alt text, drawn from the data of a figure."""

import numpy as np

from crabsafe.report.marks import YEAR, Panel
from crabsafe.report.markup import listing, number, plain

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
        text += f", and {number(y[x.argmax()])}{unit} in {_x(panel, x.max())}"
    return f"{text}."
