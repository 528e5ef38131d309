"""The convergence study of one output, in four panels."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from adaptpce.report.canvas import BLUE, FLOOR, GREY, ORANGE, Plot, logarithmic, short

MOST_LABELS = 30


def study_plot(name: str, inputs: tuple[str, ...], study: dict[str, Any]) -> Plot:
    return Plot("study", "Convergence", study["conclusion"], partial(_draw, name, inputs, study), (9.8, 7.0))


def _draw(name: str, inputs: tuple[str, ...], study: dict[str, Any], figure: Figure) -> None:
    (row, curve), (error, residual) = figure.subplots(2, 2)
    entries = study["by_runs"]
    position = np.arange(1, len(inputs) + 1)
    for entry, shade in zip(entries, np.linspace(0.35, 1, len(entries)), strict=True):
        colour = colormaps["Blues"](shade)
        row.plot(position, entry["first_row"], ".-", color=colour, lw=0.8)
        curve.plot(study["eta"], entry["curve"], color=colour, label=f"{entry['runs']} runs")
        error.plot([entry["runs"]] * len(entry["errors"]), np.maximum(entry["errors"], FLOOR), ".", color=GREY)
    if len(inputs) <= MOST_LABELS:
        row.set_xticks(position, [short(label, 14) for label in inputs], rotation=90)
    row.set(title="W's first row", xlabel="input")
    last = np.array(entries[-1]["curve"])
    margin = 0.25 * np.ptp(last) or 1.0
    curve.set(
        title="The one-dimensional fit",
        xlabel="η₁",
        ylabel=short(name, 40),
        ylim=(last.min() - margin, last.max() + margin),
    )
    curve.legend()

    error.plot([e["runs"] for e in entries], [max(e["relative_error"], FLOOR) for e in entries], "o-", color=BLUE)
    error.set(title="The error against the number of runs", xlabel="runs", ylabel="relative error on other runs")
    logarithmic(error.yaxis)
    sizes = [entry["d0"] for entry in study["by_d0"]]
    for key, label, shade in (("residual", "on the runs fitted", ORANGE), ("relative_error", "on unseen runs", BLUE)):
        residual.plot(sizes, [max(entry[key], FLOOR) for entry in study["by_d0"]], "o-", color=shade, label=label)
    residual.set(title=f"The residual against d0, at Q = {study['Q']}", xlabel="d0", xticks=sizes)
    logarithmic(residual.yaxis)
    residual.legend()
    figure.suptitle(f"{short(name, 30)}. {study['conclusion']}", fontsize=9, wrap=True)
