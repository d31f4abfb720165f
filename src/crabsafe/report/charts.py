"""Drawing panels. Margins are set in inches, since automatic layout draws everything twice."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from crabsafe.report import style
from crabsafe.report.alt_text import describe
from crabsafe.report.marks import Mark, Panel
from crabsafe.report.markup import one_line
from crabsafe.report.style import WIDTH, Drawing, label

Item = TypeVar("Item")
_PAGE_HEIGHT = 7.6
_ROW_HEIGHTS = (2.3, 1.78, 1.78, 1.85, 1.52)
"""By the number of rows, so that two figures of up to two rows share a page."""
_LEFT, _RIGHT, _BELOW, _TITLE = 0.68, 0.12, 0.40, 0.14
_MAGNITUDES = ((1e9, "billion"), (1e6, "million"), (1e3, "thousand"))
LARGEST_BUBBLE = 10
_BUBBLE = 16.0
"""The area, in square points, of a residual of 1."""


def paged(items: Sequence[Item], most: int, multiple: int = 1) -> Iterator[Sequence[Item]]:
    """Pages of nearly equal length, each a `multiple` long but for the last."""
    pages = max(1, -(-len(items) // most))
    length = multiple * max(1, -(-len(items) // (pages * multiple)))
    return (items[start : start + length] for start in range(0, len(items), length))


def draw(panels: list[Panel], columns: int = 2, height: float = 0) -> list[Drawing]:
    """The panels that have anything to show, on as many pages as they need."""
    panels = [panel for panel in panels if panel.series]
    columns = min(columns, max(len(panels), 1))
    pages = list(paged(panels, columns * int(_PAGE_HEIGHT / (height or _ROW_HEIGHTS[-1])), columns))
    if pages and not height:
        rows = -(-len(pages[0]) // columns)
        height = 3.0 if len(panels) == 1 else _ROW_HEIGHTS[rows - 1]
    return [_page(list(page), columns, height) for page in pages]


def draw_by_span(panels: list[Panel], years: int, height: float = 0) -> list[Drawing]:
    """Panels that span more than so many years across the whole page, then the rest in pairs."""
    spans = [np.ptp(np.concatenate([m.x[m.shown] for m in p.series] or [[0]])) for p in panels]
    wide = [panel for panel, span in zip(panels, spans, strict=True) if span > years]
    narrow = [panel for panel, span in zip(panels, spans, strict=True) if span <= years]
    return draw(wide, 1, height) + draw(narrow, 2, 0.75 * height)


def _page(panels: list[Panel], columns: int, height: float) -> Drawing:
    rows, width = -(-len(panels) // columns), WIDTH / columns
    keys = _keys([mark for panel in panels if not panel.legend for mark in panel.marks])
    figure = style.sheet(rows * height, keys)
    names = [one_line(name)[:48] for panel in panels for name in panel.rows or []]
    left = 0.15 + 0.062 * max(map(len, names)) if names else _LEFT - 0.17 * (columns > 2)
    room = width - left - _RIGHT
    titles = [_wrapped(panel.title, int(room * 14.3), 2) for panel in panels]
    above = 0.08 + _TITLE * max(len(title.splitlines()) for title in titles)
    for i, (panel, title) in enumerate(zip(panels, titles, strict=True)):
        box = np.array([i % columns * width + left, (rows - 1 - i // columns) * height + _BELOW])
        box = np.append(box, [room, height - _BELOW - above])
        axes = figure.add_axes(tuple(box / np.tile(figure.get_size_inches(), 2)))
        stems = [mark for mark in panel.series if mark.kind == "stems"]
        for place, mark in enumerate(stems):
            _stems(axes, mark, 0.7 * ((place + 0.5) / len(stems) - 0.5), len(stems))
        for mark in panel.marks:
            _mark(axes, mark, room)
        _frame(axes, panel, box[2], box[3])
        axes.set_title(" ").update(label(title))
    return Drawing(figure, describe(panels))


def _wrapped(text: str, width: int, most: int) -> str:
    """At most so many lines, broken between words or between the parts of a name."""
    lines = [""]
    for piece in re.findall(rf"[^ _.]{{0,{width - 1}}}(?:[ _.]|$)|.{{1,{width}}}", one_line(text)):
        if lines[-1] and len((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return "\n".join(line.strip() for line in lines[:most]) + " …" * (len(lines) > most)


def _looks(mark: Mark) -> dict[str, Any]:
    """The keywords of a mark's line, in the panel and in the legend."""
    colour, dashes, marker = mark.style
    looks = {"color": colour, "linestyle": dashes, "markeredgewidth": 0.7}
    looks["zorder"] = 2.0 + 2 * mark.large + (mark.kind == "points")
    if mark.style == style.nth(0) and mark.kind in ("line", "linked"):
        # The solid line is wider and lies beneath, so that dashes which match it still show.
        looks |= {"linewidth": 1.5, "zorder": 1.9}
    if mark.kind in ("level", "limit"):
        return looks | {"linewidth": 0.8}
    if mark.kind != "line":
        looks |= {"marker": marker, "markersize": 2.2 if mark.kind == "linked" else 3.0}
        looks |= {"markersize": 7.0} if mark.large else {}
        looks |= {"markerfacecolor": "white" if mark.hollow else colour}
    return looks if mark.kind in ("line", "linked") else looks | {"linestyle": "none"}


def _keys(marks: list[Mark]) -> dict[str, Artist]:
    keys: dict[str, Artist] = {}
    for mark in marks:
        if mark.kind == "bubbles":
            return {f"{value:+d}": Line2D([], [], **_bubble_key(value)) for value in (-3, -1, 1, 3)}
        if mark.label and mark.label not in keys and np.isfinite([*mark.x, *mark.y]).any():
            filled = Patch(color=_fill(mark))
            keys[mark.label] = filled if mark.kind == "bars" else Line2D([], [], **_looks(mark))
    return keys


def _fill(mark: Mark) -> Any:
    return style.FILL if mark.style == style.DATA else mark.style.colour


def _bubble_key(value: int) -> dict[str, Any]:
    colour = style.nth(0 if value > 0 else 4).colour
    return {
        "linestyle": "none",
        "marker": "o",
        "markersize": (_BUBBLE * abs(value)) ** 0.5,
        "markeredgewidth": 0.5,
        "markeredgecolor": colour,
        "markerfacecolor": colour if value > 0 else "none",
    }


def _mark(axes: Axes, mark: Mark, room: float) -> None:
    x, y, colour = mark.x, mark.y, mark.style.colour
    if mark.kind == "level" and np.isfinite(y[0]):
        axes.axhline(y[0], **_looks(mark))
    elif mark.kind == "limit" and np.isfinite(x[0]):
        axes.axvline(x[0], **_looks(mark))
    if not mark.shown.any():
        return
    if mark.kind == "bars":
        half = 0.45 * (np.diff(np.unique(x)).min() if len(np.unique(x)) > 1 else 1)
        axes.add_collection(bars(x - half, x + half, 0 * y, y, _fill(mark)))
        axes.autoscale_view()
    elif mark.kind == "bubbles":
        _bubbles(axes, mark)
    elif mark.kind == "circles":
        axes.scatter(x, y, s=0.6 + 260 * mark.size, color=colour, alpha=0.55, linewidths=0.3)
        axes.margins(0.06)
    elif mark.kind == "tiles":
        _tiles(axes, mark)
    elif mark.kind == "points":
        if mark.band:
            axes.vlines(x, *mark.band, color=colour, linewidth=0.6, alpha=0.55, zorder=1.8)
        (points,) = axes.plot(x, y, **_looks(mark))
        points.set_markersize(2.2 if len(x) > 18 * room else points.get_markersize())
    elif mark.kind in ("line", "linked"):
        if mark.band:
            axes.fill_between(x, *mark.band, color=colour, alpha=0.16, linewidth=0)
        dot: dict[str, Any] = {"marker": "o", "markersize": 3, "markevery": [-1]}
        axes.plot(x, y, **_looks(mark) | (dot if mark.dot else {}))
        alone = mark.shown & ~np.r_[False, mark.shown[:-1]] & ~np.r_[mark.shown[1:], False]
        if alone.any() and mark.kind == "line":
            axes.plot(x[alone], y[alone], "_", color=colour, markersize=5, markeredgewidth=1.2)


def bars(left: Any, right: Any, bottom: Any, top: Any, colour: Any) -> PolyCollection:
    """Many bars as one artist."""
    corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]])
    return PolyCollection(list(corners.transpose(2, 0, 1)), facecolors=colour, linewidths=0)


def _stems(axes: Axes, mark: Mark, shift: float, together: int) -> None:
    if together <= 2:
        axes.vlines(mark.x + shift, 0, mark.y, color=mark.style.colour, linewidth=0.6)
    (points,) = axes.plot(mark.x + shift, mark.y, **_looks(mark))
    points.set_markersize(2.6 if together <= 2 else 2.2)


def _bubbles(axes: Axes, mark: Mark) -> None:
    for sign in (1, -1):
        key, chosen = _bubble_key(sign), sign * mark.size > 0
        axes.scatter(
            mark.x[chosen],
            mark.y[chosen],
            s=_BUBBLE * np.minimum(np.abs(mark.size[chosen]), LARGEST_BUBBLE),
            facecolors=key["markerfacecolor"],
            edgecolors=key["markeredgecolor"],
            linewidths=0 if sign > 0 else 0.45,
            alpha=0.75,
        )
    axes.margins(0.03, 0.2 if len(np.unique(mark.y)) < 6 else 0.05)


def _tiles(axes: Axes, mark: Mark) -> None:
    years, sizes = np.arange(mark.x.min(), mark.x.max() + 1), np.unique(mark.y)
    shades = np.full((len(sizes), len(years)), np.nan)
    shades[np.searchsorted(sizes, mark.y), np.searchsorted(years, mark.x)] = mark.size
    axes.set_facecolor("#e0e0e0")
    axes.pcolormesh(years, sizes, shades, shading="nearest", cmap="Blues", vmin=0)


def _limits(axes: Axes, panel: Panel) -> None:
    """Keep a vast interval from flattening the estimates."""
    y = np.concatenate([m.y[m.shown | (m.kind == "level")] for m in panel.marks])
    y = y[np.isfinite(y)]
    low, high = axes.get_ylim()
    if panel.log and y.max() > 0:
        axes.set_yscale("log")
        axes.minorticks_off()
        least = y[y > 0].min()
        axes.set_ylim(10 ** np.floor(np.log10(least)), max(1.3 * y.max(), 10 * least))
    elif panel.zero and y.min() >= 0 and y.max() > 0:
        high = max(min(high, 2.2 * y.max()), 1.05 * y.max())
        axes.set_ylim(-0.02 * high, high)
    elif y.min() > 0 and np.ptp(y) > 0:
        axes.set_ylim(max(low, y.min() - 1.5 * np.ptp(y)), min(high, y.max() + 1.5 * np.ptp(y)))


def _power(value: float, _: int) -> str:
    return f"{value:,g}" if 1e-3 <= value < 1e5 else f"{value:.0e}".replace("e+0", "e")


def _frame(axes: Axes, panel: Panel, width: float, height: float) -> None:
    _limits(axes, panel)
    unit, divisor = panel.unit, 1.0
    if (top := max(map(abs, axes.get_ylim()))) >= 1e5 and not panel.log:
        divisor, word = next(pair for pair in _MAGNITUDES if top >= pair[0])
        unit = f"{word} {unit}".strip()
    x = np.concatenate([mark.x[mark.shown] for mark in panel.series])
    whole, years = bool((x == x.round()).all()), "year" in panel.x.lower()
    if whole and np.ptp(x) < 2 and years:
        axes.set_xlim(x.min() - 1, x.max() + 1)
    steps, room = [1, 2, 5, 10], 0.4 if years or 0.1 < np.abs(x).max() < 1e4 else 0.62
    axes.xaxis.set_major_locator(MaxNLocator(int(width / room + 0.5), steps=steps, integer=whole))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{v:z{',' * (not years)}.9g}"))
    if axes.get_yscale() == "linear":
        axes.yaxis.set_major_locator(MaxNLocator(int(2 * height + 3), steps=steps))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda v, _: f"{v / divisor:z,.6g}"))
    else:
        axes.yaxis.set_major_formatter(FuncFormatter(_power))
    if panel.rows:
        names = [_wrapped(name, 48, 1) for name in panel.rows]
        axes.set_yticks(range(len(names)), names)
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.grid(axis="y", color="#e6e6e6", linewidth=0.5)
        axes.set_axisbelow(True)
    if panel.aspect:
        axes.set_aspect(panel.aspect, adjustable="datalim")
    title, length = f"{panel.y} ({unit})" if unit else panel.y, int(16 * height + 5)
    lines = [panel.y, f"({unit})"] if unit and len(title) > length else [title]
    title = "\n".join(_wrapped(line, length + 4, 3 - len(lines)) for line in lines)
    axes.xaxis.label.update(label(one_line(panel.x)))
    axes.yaxis.label.update(label(title))
    axes.xaxis.set_label_coords(0.5, -0.22 / height)
    low, high = axes.get_ylim()
    ticks = [tick for tick in axes.yaxis.get_major_locator()() if low <= tick <= high]
    widest = max(map(len, axes.yaxis.get_major_formatter().format_ticks(ticks)), default=0)
    axes.yaxis.set_label_coords(-(0.1 + 0.06 * max(widest, 3)) / width, 0.5)
    if panel.legend and (keys := _keys(panel.marks)):
        axes.legend(keys.values(), map(one_line, keys), fontsize=6.5, labelspacing=0.2)
