"""The look of every plot, and its way into a file. No display is needed."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from adaptpce.common.arrays import Array

BLUE, ORANGE, GREY = "#1f6fb2", "#d9701a", "#8a929b"
PALETTE = [BLUE, ORANGE, "#2a9470", "#a24f9e", "#b8a019", "#55b0d8", "#c23b4b", "#6b5b4b"]
SIZE, WIDE = (4.8, 3.4), (9.8, 3.0)  # inches
MOST_POINTS = 2000
FLOOR = 1e-16  # errors of zero have no place on a logarithmic axis
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a column may be called `cost $` or `p_{st}`
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": f"cycler(color={PALETTE})",
    "axes.formatter.limits": (-3, 5),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.hashsalt": "adaptpce",
    "pdf.fonttype": 42,
}


@dataclass(frozen=True)
class Plot:
    name: str  # of its file
    title: str
    caption: str
    draw: Callable[[Figure], None]
    size: tuple[float, float] = SIZE

    def render(self, kind: str, browser_fonts: bool = False) -> bytes:
        """As png, svg or pdf; the same bytes each time."""
        buffer = io.BytesIO()
        with _styled(browser_fonts):
            figure = Figure(self.size, layout="constrained")
            self.draw(figure)
            undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
            figure.savefig(buffer, format=kind, dpi=200, metadata=undated)
        return buffer.getvalue()


def short(name: str, most: int = 28) -> str:
    """Names often differ only at their ends, so the middle goes."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def thinned(values: Array) -> Array:
    return values[:: -(-len(values) // MOST_POINTS)]


def logarithmic(axis: Axis) -> None:
    """Call it after drawing. Its labels are plain numbers."""
    axes: Any = axis.axes
    (axes.set_xscale if axis is axes.xaxis else axes.set_yscale)("log")
    low, high = sorted(axis.get_view_interval())
    steps = (1,) if high > 200 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps, numticks=7 if len(steps) == 1 else 20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.4g}"))
    axis.set_minor_locator(NullLocator())


@contextmanager
def _styled(browser_fonts: bool) -> Iterator[None]:
    settings = STYLE | {"svg.fonttype": "none" if browser_fonts else "path"}
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield
