"""What a plot shows, apart from how it is drawn: `svg` draws it for the page, and `files` as png, svg or pdf."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from adaptpce.common.arrays import Array

BLUE, ORANGE, GREY, PALE, INK = "#1f6fb2", "#d9701a", "#8a929b", "#d5dae0", "#1d242b"
PALETTE = (BLUE, ORANGE, "#2a9470", "#a24f9e", "#b8a019", "#55b0d8", "#c23b4b", "#6b5b4b")
BLUES = ("#dbe9f6", "#6aaed6", "#08306b")
DARK_TO_BRIGHT = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
HALF, WIDE = (480, 340), (980, 300)  # pixels, at 100 to the inch
MOST_POINTS = 2000
FLOOR = 1e-16  # errors of zero have no place on a logarithmic axis


@dataclass(frozen=True)
class Axis:
    label: str = ""
    limits: tuple[float, float] | None = None  # by default those of the marks, with a margin
    logarithmic: bool = False
    whole: bool = False  # ticks at whole numbers only
    names: Sequence[str] = ()  # at 0, 1, ..., in place of numbers


@dataclass(frozen=True, eq=False)
class Mark:
    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    label: str = ""  # for the legend
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Line(Mark):
    """NaN lifts the pen."""

    width: float = 2.0
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class Area(Mark):
    """Closed outlines with NaN between them. One that runs the other way round is a hole."""


@dataclass(frozen=True, eq=False)
class Dots(Mark):
    radius: float = 2.6
    fills: Sequence[str] = ()  # one for each dot; `colour` is then that of their rims


@dataclass(frozen=True)
class Rule:
    """A line right across a panel, at one x or at one y."""

    x: float | None = None
    y: float | None = None
    colour: str = GREY
    dashed: bool = False


@dataclass(frozen=True, eq=False)
class ColourKey:
    label: str
    levels: Sequence[float]
    colours: Sequence[str]  # between the levels


@dataclass(frozen=True, eq=False)
class Panel:
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    rules: Sequence[Rule] = ()
    title: str = ""
    key: ColourKey | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    panels: Sequence[Panel]
    size: tuple[int, int] = HALF
    rows: int = field(default=1, kw_only=True)

    @property
    def columns(self) -> int:
        return -(-len(self.panels) // self.rows)


@dataclass(frozen=True, eq=False)
class Plot:
    name: str  # of its file
    title: str
    caption: str
    chart: Chart


def band(x: ArrayLike, lower: ArrayLike, upper: ArrayLike, colour: str, opacity: float = 1.0, label: str = "") -> Area:
    return Area(np.append(x, np.flip(x)), np.append(lower, np.flip(upper)), colour, label, opacity)


def apart(*corners: ArrayLike) -> Array:
    """One coordinate of many separate strokes or outlines, from that of their first points, their second, ..."""
    return np.column_stack(np.broadcast_arrays(*corners, np.nan)).ravel()


def filled_contours(x: Array, y: Array, z: Array, levels: ArrayLike, colours: Sequence[str]) -> list[Area]:
    """Of z, (len(y), len(x)), between each level and the next."""
    from contourpy import contour_generator

    contours, areas = contour_generator(x, y, z, fill_type="ChunkCombinedOffset"), []
    edges = np.asarray(levels, float)
    for lower, upper, colour in zip(edges[:-1], edges[1:], colours, strict=True):
        (points,), (starts,) = contours.filled(lower, upper)[:2]
        if points is not None and starts is not None:
            outlines = np.insert(points, starts[1:].astype(int), np.nan, axis=0)
            areas.append(Area(outlines[:, 0], outlines[:, 1], colour))
    return areas


def shades(ramp: Sequence[str], places: ArrayLike) -> list[str]:
    """The colours at places from 0 to 1 along a ramp."""
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    mixed = np.array([np.interp(np.asarray(places), np.linspace(0, 1, len(ramp)), channel) for channel in channels])
    return [f"#{bytes(colour).hex()}" for colour in mixed.T.round().astype(int).tolist()]


def short(name: str, most: int = 28) -> str:
    """Names often differ only at their ends, so the middle goes."""
    name = "".join(filter(str.isprintable, name))
    return name if len(name) <= most else f"{name[: most // 2]}…{name[-(most // 2 - 1) :]}"


def thinned(values: Array) -> Array:
    return values[:: max(-(-len(values) // MOST_POINTS), 1)]
