"""Size compositions by year. All the years of a page share one Axes, which is 20 times quicker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from crabsafe.report import style
from crabsafe.report.charts import bars, paged
from crabsafe.report.marks import Mark
from crabsafe.report.markup import listing, number, plain
from crabsafe.report.style import WIDTH, Drawing

_ROWS, _ROW_HEIGHT = 10, 0.69
_ACROSS, _UP = 0.94, 0.8
"""The shares of a cell that its plot fills."""


class Cell(NamedTuple):
    """One year: bars over the size bins, and lines to compare with them."""

    title: str
    lower: np.ndarray
    upper: np.ndarray
    value: np.ndarray
    lines: list[Mark]


def draw_years(cells: list[Cell], size_label: str) -> list[Drawing]:
    """Pages of cells, running down each column, all on one scale."""
    columns = 6 if max(len(cell.value) for cell in cells) < 10 else 5
    sizes = min(cell.lower.min() for cell in cells), max(cell.upper.max() for cell in cells)
    peaks = [np.nanmax([*c.value, *(y for m in c.lines for y in m.y), 1e-9]) for c in cells]
    return [
        _page(page, min(columns, max(len(cells), 3)), sizes, max(peaks), size_label)
        for page in paged(cells, columns * _ROWS, columns)
    ]


def _page(
    cells: Sequence[Cell], columns: int, sizes: tuple[float, float], top: float, size_label: str
) -> Drawing:
    rows = -(-len(cells) // columns)
    columns = -(-len(cells) // rows)
    looks = {mark.label: mark.style for cell in cells for mark in cell.lines}
    keys: dict[str, Artist] = {"Observed": Patch(color=style.FILL)}
    keys |= {name: Line2D([], [], color=s.colour, linestyle=s.dashes) for name, s in looks.items()}
    height = rows * (_ROW_HEIGHT if rows > 4 else 1.0)
    figure = style.sheet(height + 0.42, keys if looks else {})
    tall = figure.get_figheight()
    axes = figure.add_axes((0.55 / WIDTH, 0.4 / tall, 1 - 0.6 / WIDTH, height / tall))

    def across(size: np.ndarray, column: int) -> np.ndarray:
        return column + _ACROSS * (size - sizes[0]) / (sizes[1] - sizes[0])

    corners, floors = [], []
    lines: dict[str, list[np.ndarray]] = {name: [] for name in looks}
    for i, cell in enumerate(cells):
        column, row = i // rows, rows - 1 - i % rows
        ends, value = (across(cell.lower, column), across(cell.upper, column)), cell.value
        gap = 0.05 * (ends[1] - ends[0])
        corners.append([ends[0] + gap, ends[1] - gap, row + 0 * value, row + _UP * value / top])
        floors.append([(column, row + 0.86), (column, row), (column + _ACROSS, row)])
        axes.text(column + 0.04, row + 0.86, cell.title, fontsize=6.5, va="top")
        for mark in cell.lines:
            lines[mark.label].append(np.c_[across(mark.x, column), row + _UP * mark.y / top])
    left, right, bottom, height_of = np.concatenate(corners, axis=1)
    axes.add_collection(bars(left, right, bottom, height_of, style.FILL))
    axes.add_collection(LineCollection(floors, colors="#444444", linewidths=0.5))
    for name, (colour, dashes, _) in looks.items():
        axes.add_collection(
            LineCollection(lines[name], colors=colour, linestyles=[dashes], linewidths=0.9)
        )
    x = _ticks(*sizes, 4)
    y = _ticks(0, top, 3)
    axes.set_xticks(
        np.concatenate([across(x, c) for c in range(columns)]), [*map(plain, x)] * columns
    )
    axes.set_yticks([r + _UP * v / top for r in range(rows) for v in y], [*map(plain, y)] * rows)
    axes.tick_params(labelsize=6.5)
    axes.spines[:].set_visible(False)
    axes.set(xlim=(-0.02, columns), ylim=(-0.02, rows), xlabel=size_label, ylabel="Proportion")
    axes.xaxis.set_label_coords(0.5, -0.22 / height)
    axes.yaxis.set_label_coords(-0.38 / WIDTH, 0.5)
    return Drawing(figure, _describe(cells, sizes, size_label, list(looks)))


def _ticks(low: float, high: float, most: int) -> np.ndarray:
    ticks = np.asarray(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
    return ticks[(ticks >= low) & (ticks <= high)]


def _describe(
    cells: Sequence[Cell], sizes: tuple[float, float], size_label: str, lines: list[str]
) -> str:
    modes = [(cell.lower + cell.upper)[np.argmax(cell.value)] / 2 for cell in cells]
    first, last = (cell.title.split()[0] for cell in (cells[0], cells[-1]))
    return (
        f"{len(cells)} small bar charts, from {first} to {last}. Across: {size_label}, from "
        f"{plain(sizes[0])} to {plain(sizes[1])}. Up: observed proportion, at most "
        f"{number(max(cell.value.max() for cell in cells), 2)}. The commonest size ranges from "
        f"{plain(min(modes))} to {plain(max(modes))}, and is {plain(modes[-1])} in {last}."
    ) + (f" Lines show {listing(lines)}." if lines else "")
