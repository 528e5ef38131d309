"""A chart as a png, svg or pdf file, by matplotlib. No display is needed."""

import io
import textwrap
import warnings
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from adaptpce.report.chart import Chart, Dots, Line, Mark, Panel
from adaptpce.report.scales import Scale, width

POINTS_PER_PIXEL = 0.72
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a column may be called `cost $` or `p_{st}`
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.hashsalt": "adaptpce",
    "pdf.fonttype": 42,
}


def as_file(chart: Chart, kind: str, heading: str = "") -> bytes:
    """The same bytes each time."""
    buffer = io.BytesIO()
    with style.context(["default", STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((chart.size[0] / 100, chart.size[1] / 100), layout="constrained")
        room = chart.size[0] / chart.columns - 80, chart.size[1] / chart.rows - 70
        for k, panel in enumerate(chart.panels):
            _draw(panel, figure.add_subplot(chart.rows, chart.columns, k + 1), room)
        if heading:  # matplotlib's own wrapping would read a name with two $ as a formula
            figure.suptitle(textwrap.fill(heading, chart.size[0] // 8), fontsize=9)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
    return buffer.getvalue()


def _draw(panel: Panel, axes: Axes, room: tuple[float, float]) -> None:
    x, y = Scale.of(panel.x, [mark.x for mark in panel.marks]), Scale.of(panel.y, [mark.y for mark in panel.marks])
    axes.set(xscale="log" if panel.x.logarithmic else "linear", yscale="log" if panel.y.logarithmic else "linear")
    for side, scale, length in ((axes.xaxis, x, room[0]), (axes.yaxis, y, room[1])):
        ticks = scale.ticks(length, across=scale is x)
        side.set_ticks(list(ticks), list(ticks.values()))
        side.set_ticks([], minor=True)
    if sum(width(name) + 4 for name in panel.x.names) > room[0]:
        axes.tick_params("x", labelrotation=90)
    axes.set(xlim=(x.start, x.end), ylim=(y.start, y.end), xlabel=panel.x.label, ylabel=panel.y.label)
    for rule in panel.rules:
        draw, at = (axes.axhline, rule.y or 0) if rule.x is None else (axes.axvline, rule.x)
        draw(at, color=rule.colour, lw=0.9, ls="--" if rule.dashed else "-", zorder=0)
    drawn = [(_mark(mark, axes, order), mark.label) for order, mark in enumerate(panel.marks)]
    rows = 0
    if labelled := [pair for pair in drawn if pair[1]]:  # given outright, or a name that starts with _ would be hidden
        columns = max(int(room[0] / (max(width(label) for _, label in labelled) + 35)), 1)
        rows = -(-len(labelled) // columns)
        handles, texts = zip(*labelled, strict=True)
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0}
        axes.legend(handles, texts, ncols=columns, handlelength=1.4, columnspacing=1.2, **place)
    axes.set_title(panel.title, pad=6 + 13 * rows * bool(panel.title))
    if key := panel.key:
        colours = ScalarMappable(BoundaryNorm(key.levels, len(key.colours)), ListedColormap(list(key.colours)))
        axes.figure.colorbar(colours, ax=axes, label=key.label)


def _mark(mark: Mark, axes: Axes, order: int) -> Any:
    x, y = np.asarray(mark.x, float), np.asarray(mark.y, float)
    common: dict[str, Any] = {"alpha": mark.opacity, "zorder": 1 + order / 1000}
    if isinstance(mark, Line):
        return axes.plot(
            x, y, "--" if mark.dashed else "-", color=mark.colour, lw=POINTS_PER_PIXEL * mark.width, **common
        )[0]
    if isinstance(mark, Dots):
        fills, size = list(mark.fills) or mark.colour, (2 * POINTS_PER_PIXEL * mark.radius) ** 2
        return axes.scatter(x, y, size, fills, edgecolors=mark.colour, lw=0.6 * bool(mark.fills), **common)
    gaps = np.isnan(x + y)
    codes = np.where(np.append(True, gaps[:-1]), Path.MOVETO, Path.LINETO)
    outline = Path(np.column_stack([x, y])[~gaps], codes[~gaps])
    return axes.add_artist(PathPatch(outline, color=mark.colour, lw=0.3 * (mark.opacity == 1), **common))
