"""A chart as compact SVG, for the page. matplotlib would take longer over the page than the fit takes."""

from dataclasses import dataclass
from html import escape
from math import isnan

import numpy as np
from numpy.typing import ArrayLike

from adaptpce.common.arrays import Array
from adaptpce.report.chart import INK, Area, Chart, ColourKey, Dots, Line, Mark, Panel
from adaptpce.report.scales import FONT, Scale, labels, width

ROW = 17  # pixels from one line of text to the next
TICK, GAP, SWATCH = 4, 10, 18
FAR = 20  # panel widths, beyond which a point is drawn nearer


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top


def as_svg(chart: Chart) -> str:
    across, down = chart.size[0] / chart.columns, chart.size[1] / chart.rows
    parts = []
    for row in range(chart.rows):
        panels = chart.panels[row * chart.columns : (row + 1) * chart.columns]
        drawings = [
            _Drawing(panel, Box(k * across, row * down, (k + 1) * across, (row + 1) * down))
            for k, panel in enumerate(panels)
        ]
        above, below = max(d.above for d in drawings), max(d.below for d in drawings)  # so that a row's panels align
        parts += [drawing.svg(above, below) for drawing in drawings]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {chart.size[0]} {chart.size[1]}" '
        f'font-family="system-ui,sans-serif" font-size="{FONT}" fill="{INK}" stroke-linejoin="round">'
        f"{''.join(parts)}</svg>"
    )


class _Drawing:
    """One panel in its cell, with the room that its labels need on each side."""

    def __init__(self, panel: Panel, cell: Box) -> None:
        self.panel, self.cell = panel, cell
        self.x = Scale.of(panel.x, [mark.x for mark in panel.marks])
        self.y = Scale.of(panel.y, [mark.y for mark in panel.marks])
        self.y_ticks = self.y.ticks(cell.height - 4 * ROW, across=False)
        self.left = (
            cell.left + max(map(width, self.y_ticks.values()), default=0) + GAP + (ROW + 4) * bool(panel.y.label)
        )
        self.key_labels = labels(list(panel.key.levels)) if panel.key else []
        self.right = cell.right - 2 * GAP - (max(map(width, self.key_labels)) + ROW + 2 * GAP if panel.key else 0)
        self.x_ticks = self.x.ticks(self.right - self.left, across=True)
        widest = max(map(width, self.x_ticks.values()), default=0)
        self.slanted = bool(panel.x.names) and (widest + 4) * len(self.x_ticks) > self.right - self.left
        self.legend = self._legend_places()
        self.above = GAP + ROW * (bool(panel.title) + max((row + 1 for _, _, row in self.legend), default=0))
        self.below = 2 * ROW + GAP + (0.8 * widest - 6 if self.slanted else 0)

    def svg(self, above: float, below: float) -> str:
        panel, cell = self.panel, self.cell
        box = Box(self.left, cell.top + above, self.right, cell.bottom - below)
        marks = [
            _stroke(f"M{self._xs(rule.x, box):.1f} 0V{box.height:.1f}", rule.colour, 1.2, rule.dashed)
            if rule.x is not None
            else _stroke(f"M0 {self._ys(rule.y or 0, box):.1f}H{box.width:.1f}", rule.colour, 1.2, rule.dashed)
            for rule in panel.rules
        ]
        marks += [_mark(mark, self._xs(mark.x, box), self._ys(mark.y, box)) for mark in panel.marks]
        clipped = f'x="{box.left:.1f}" y="{box.top:.1f}" width="{box.width:.1f}" height="{box.height:.1f}"'
        parts = [f"<svg {clipped}>{''.join(marks)}</svg>", *self._axes(box)]
        parts.append(_text(panel.title, box.left, cell.top + FONT + 1, "start", 'font-weight="600"'))
        for mark, x, row in self.legend:
            y = cell.top + ROW * (row + bool(panel.title)) + 9
            parts += [_swatch(mark, x, y), _text(mark.label, x + SWATCH + 5, y + 4, "start")]
        return "".join([*parts, *(self._key(panel.key, box) if panel.key else ())])

    def _xs(self, values: ArrayLike, box: Box) -> Array:
        return np.clip(self.x.share(values), -FAR, FAR) * box.width

    def _ys(self, values: ArrayLike, box: Box) -> Array:
        return (1 - np.clip(self.y.share(values), -FAR, FAR)) * box.height

    def _axes(self, box: Box) -> list[str]:
        path, texts = f"M{box.left:.1f} {box.top:.1f}V{box.bottom:.1f}H{box.right:.1f}", []
        for place, text in self.x_ticks.items():
            x = box.left + float(self._xs(place, box))
            path += f"M{x:.1f} {box.bottom:.1f}v{TICK}"
            if self.slanted:
                texts.append(_text(text, x + 4, box.bottom + GAP + 2, "end", turn=-50))
            else:
                texts.append(_text(text, min(x, self.cell.right - width(text) / 2), box.bottom + ROW))
        for place, text in self.y_ticks.items():
            y = box.top + float(self._ys(place, box))
            path += f"M{box.left:.1f} {y:.1f}h{-TICK}"
            texts.append(_text(text, box.left - TICK - 3, y + 4, "end"))
        texts.append(_text(self.panel.x.label, box.left + box.width / 2, box.bottom + self.below - 8))
        texts.append(_text(self.panel.y.label, self.cell.left + FONT, box.top + box.height / 2, turn=-90))
        return [_stroke(path, INK, 1), *texts]

    def _legend_places(self) -> list[tuple[Mark, float, int]]:
        """Each labelled mark's left edge and row, above the panel."""
        places, x, row = [], self.left, 0
        for mark in (mark for mark in self.panel.marks if mark.label):
            needed = SWATCH + 5 + width(mark.label)
            if x > self.left and x + needed > self.cell.right:
                x, row = self.left, row + 1
            places.append((mark, x, row))
            x += needed + GAP
        return places

    def _key(self, key: ColourKey, box: Box) -> list[str]:
        x, step = box.right + GAP, box.height / len(key.colours)
        parts = [
            f'<path d="M{x:.1f} {box.bottom - k * step:.1f}h12v{-step - 0.4:.1f}h-12z" fill="{colour}"/>'
            for k, colour in enumerate(key.colours)
        ]
        shown = list(enumerate(self.key_labels))[:: -(-len(self.key_labels) // 9)]
        parts += [_text(text, x + 16, box.bottom - k * step + 4, "start") for k, text in shown]
        return [*parts, _text(key.label, self.cell.right - 8, box.top + box.height / 2, turn=-90)]


def _mark(mark: Mark, xs: Array, ys: Array) -> str:
    faint = f' opacity="{mark.opacity}"' * (mark.opacity < 1)
    if isinstance(mark, Line):
        return _stroke(_path(xs, ys), mark.colour, mark.width, mark.dashed, faint)
    if not isinstance(mark, Dots):
        seam = f' stroke="{mark.colour}" stroke-width=".4"' * (mark.opacity == 1)  # or white shows between neighbours
        return f'<path d="{_path(xs, ys)}" fill="{mark.colour}"{faint}{seam}/>'
    fills = [f' fill="{fill}"' for fill in mark.fills] or [""] * len(xs)
    dots = (
        f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{mark.radius}"{fill}/>'
        for x, y, fill in zip(xs.tolist(), ys.tolist(), fills, strict=True)
        if not isnan(x + y)
    )
    style = f'stroke="{mark.colour}" stroke-width=".8"' if mark.fills else f'fill="{mark.colour}"'
    return f'<g {style} fill-opacity="{mark.opacity}">{"".join(dots)}</g>'


def _swatch(mark: Mark, x: float, y: float) -> str:
    if isinstance(mark, Area):
        return _mark(mark, x + np.array([0, SWATCH, SWATCH, 0]), y + np.array([-5, -5, 5, 5]))
    xs = x + np.array([SWATCH / 2] if isinstance(mark, Dots) else [0, SWATCH])
    return _mark(mark, xs, np.full(len(xs), y))


def _path(xs: Array, ys: Array) -> str:
    steps, pen = [], "M"
    for x, y in zip(xs.tolist(), ys.tolist(), strict=True):
        if not isnan(x + y):
            steps.append(f"{pen}{x:.1f} {y:.1f}")
        pen = "M" if isnan(x + y) else " "
    return "".join(steps)


def _stroke(path: str, colour: str, thickness: float, dashed: bool = False, more: str = "") -> str:
    dashes = ' stroke-dasharray="5 4"' * dashed
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{thickness}"{dashes}{more}/>'


def _text(text: str, x: float, y: float, anchor: str = "middle", more: str = "", turn: int = 0) -> str:
    place = f'transform="translate({x:.1f} {y:.1f})rotate({turn})"' if turn else f'x="{x:.1f}" y="{y:.1f}"'
    return f'<text {place} text-anchor="{anchor}" {more}>{escape(text)}</text>' if text else ""
