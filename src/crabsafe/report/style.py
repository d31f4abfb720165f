"""The one style of the figures. Colour never stands alone: dashes and markers vary with it."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from crabsafe.report.markup import SYMBOL, one_line

WIDTH = 6.5
"""Inches: the width of the text on a Letter page."""
DPI = 200
RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#444444",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.xmargin": 0.02,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.1,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.4,
    "text.parse_math": False,
}


class Style(NamedTuple):
    colour: Any
    dashes: Any = "solid"
    marker: str = "o"


DATA = Style("#2b2b2b")
GUIDE = Style("#707070", (0, (4, 2)))
FILL = "#c9c9c9"
# Okabe and Ito's colours without their yellow, then three of Paul Tol's.
_COLOURS = ["#0072b2", "#e69f00", "#cc79a7", "#56b4e9", "#d55e00", "#009e73"]
_COLOURS += ["#332288", "#999933", "#882255"]
_DASHES = ((), (5, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (2.5, 1.5), (6, 1.2, 1, 1.2, 1, 1.2), (9, 2))
_MARKERS = "os^Dv*PX"


def nth(index: int) -> Style:
    """The style of the nth model, fleet or class."""
    return Style(
        _COLOURS[index % len(_COLOURS)],
        (0, _DASHES[index % len(_DASHES)]),
        _MARKERS[index % len(_MARKERS)],
    )


def ramp(index: int, n: int) -> Style:
    """One of n ordered styles, from dark to light."""
    return Style(matplotlib.colormaps["viridis"](0.88 * index / max(n - 1, 1)))


class Drawing(NamedTuple):
    figure: Figure
    alt: str


def label(text: str) -> dict[str, Any]:
    """The keywords of a text artist, with symbols subscripted unless that would alter the rest."""
    if SYMBOL.search(text) and not set(text) & set("$\\"):
        return {"text": SYMBOL.sub(r"\1$_\\mathdefault{\2}$", text), "parse_math": True}
    return {"text": text}


def _width(names: list[str], rows: int) -> float:
    """About how many inches a legend needs."""
    rows = -(-len(names) // -(-len(names) // rows))
    return sum(0.56 + 0.06 * max(map(len, names[i : i + rows])) for i in range(0, len(names), rows))


def sheet(height: float, keys: dict[str, Artist]) -> Figure:
    """A figure with `height` inches for panels, below a legend of `keys`."""
    names = [one_line(name) for name in keys]
    rows = next((n for n in range(1, len(names)) if _width(names, n) < WIDTH), len(names))
    figure = Figure(figsize=(WIDTH, height + (0.08 + 0.17 * rows if names else 0)), dpi=DPI)
    if names:
        legend = figure.legend(
            list(keys.values()),
            names,
            loc="upper center",
            ncols=-(-len(names) // rows),
            borderaxespad=0.1,
        )
        for text, name in zip(legend.get_texts(), names, strict=True):
            text.update(label(name))
    return figure


def save(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which makes the chapter a third of the size."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombuffer("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
    small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    # The palette holds means of near colours, which would turn the paper grey.
    palette, paper = small.getpalette() or [], small.tobytes()[0]
    palette[3 * paper : 3 * paper + 3] = (255, 255, 255)
    small.putpalette(palette)
    small.save(path, dpi=(DPI, DPI))
