"""Plots of the answers: which inputs matter, and how the outputs are distributed."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from adaptpce.common.arrays import Array
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.results import Answers, Results
from adaptpce.report.canvas import BLUE, FLOOR, GREY, ORANGE, logarithmic, short, thinned

MOST_INPUTS, MOST_ROWS = 18, 3
LEAST_SHARE = 0.001  # a row that matters less would only hide the others


def directions(output: FittedOutput, answers: Answers, figure: Figure) -> None:
    shares = np.array([direction["share"] for direction in answers.record["directions"][:MOST_ROWS]])
    drawn = np.flatnonzero((shares >= LEAST_SHARE) | (np.arange(len(shares)) == 0))
    W, shares = output.adapted.W[drawn], shares[drawn]
    bars = {f"η{'₁₂₃'[k]} ({share:.1%})": (row, None) for k, share, row in zip(drawn, shares, W, strict=True)}
    axes = _bars(figure, output.germ.law.names, (shares + 0.01) @ W**2, bars)
    axes.set(xlabel="entry of W")


def sensitivities(answers: Answers, figure: Figure) -> None:
    sobol = answers.record["sobol"]
    bars = {
        label: (np.array(list(sobol[key].values())), np.array(list(sobol["spread"][key].values())))
        for key, label in (("first", "first order"), ("total", "total"))
    }
    axes = _bars(figure, tuple(sobol["first"]), bars["total"][0], bars)
    axes.set(xlabel="share of the variance", xlim=(0, None))


def densities(output: FittedOutput, answers: Answers, figure: Figure) -> None:
    axes, observed = figure.subplots(), output.observed
    heights, edges = np.histogram(observed, int(np.clip(1.5 * len(observed) ** 0.5, 6, 60)), density=True)
    axes.stairs(heights, edges, fill=True, color="#d5dae0", label="runs")
    for stage, density in zip(output.stages, answers.stage_densities, strict=True):
        axes.plot(density.x[::2], density.pdf[::2], lw=1.2, label=f"d0 = {stage.d0}")
    if output.record.predictor_kind != "adapted":
        axes.plot(answers.density.x[::2], answers.density.pdf[::2], color="black", lw=1.6, label="surrogate")
    margin, top = 0.15 * np.ptp(observed), max(heights.max(), answers.density.pdf.max(initial=0))
    axes.set(xlim=(observed.min() - margin, observed.max() + margin), ylim=(0, 1.2 * top))
    axes.set(xlabel=short(output.name, 50), ylabel="density")
    axes.locator_params(axis="x", nbins=6)
    figure.legend(loc="outside right upper", handlelength=1.2)


def joint_density(results: Results, pair: list[FittedOutput], figure: Figure) -> None:
    axes = figure.subplots()
    samples = [results.answers[output.name].sample for output in pair]
    spans = []
    for output, sample in zip(pair, samples, strict=True):
        ends = np.array([*np.quantile(sample, [0.002, 0.998]), output.observed.min(), output.observed.max()])
        spans.append((ends.min() - 0.08 * np.ptp(ends), ends.max() + 0.08 * np.ptp(ends)))
    counts, first, second = np.histogram2d(samples[0], samples[1], 80, spans)
    smooth = gaussian_filter(counts, 1.8).T
    centres = [(edges[1:] + edges[:-1]) / 2 for edges in (first, second)]
    filled = axes.contourf(
        *centres, smooth / smooth.max(), [0.02, 0.1, 0.2, 0.4, 0.6, 0.8, 1], cmap="Blues", vmin=-0.15
    )
    _, one, other = np.intersect1d(pair[0].rows, pair[1].rows, return_indices=True)
    if len(one):
        axes.plot(thinned(pair[0].observed[one]), thinned(pair[1].observed[other]), ".", color=ORANGE, ms=3, mew=0)
    figure.colorbar(filled, label="density over its peak")
    axes.set(xlabel=short(pair[0].name, 40), ylabel=short(pair[1].name, 40))
    axes.locator_params(nbins=5)


def overview(results: Results, figure: Figure) -> None:
    outputs, (left, right) = results.model.outputs, figure.subplots(1, 2)
    position = np.arange(1, len(outputs) + 1)
    figures = [results.answers[output.name].record["statistics"] for output in outputs]
    mean, std = np.array([(entry["mean"], entry["std"]) for entry in figures]).T
    left.fill_between(position, mean - 2 * std, mean + 2 * std, color=BLUE, alpha=0.25, lw=0)
    left.plot(position, mean, color=BLUE, lw=1.2)
    left.set(xlabel="output, in the table's order", ylabel="mean ± 2 standard deviations")
    for key, label, colour in (("linear_error", "linear fit", GREY), ("relative_error", "surrogate", BLUE)):
        errors = [max(getattr(output.record.validation, key) or np.nan, FLOOR) for output in outputs]
        right.plot(position, errors, ".", color=colour, ms=5, label=label)
    right.set(xlabel="output, in the table's order", ylabel="validation error")
    if any(output.record.validation.relative_error for output in outputs):
        logarithmic(right.yaxis)
    figure.legend(loc="outside upper right", ncols=2)


def _bars(figure: Figure, names: tuple[str, ...], importance: Array, series: dict[str, Any]) -> Any:
    """Grouped bars for the most important inputs. `series` holds values and errors by label."""
    axes = figure.subplots()
    leading = np.argsort(-importance, kind="stable")[:MOST_INPUTS]
    height = 0.8 / len(series)
    for k, (label, (values, errors)) in enumerate(series.items()):
        place = np.arange(len(leading)) + (k + 0.5) * height - 0.4
        axes.barh(place, values[leading], height, label=label)
        if errors is not None:
            axes.hlines(place, (values - errors)[leading], (values + errors)[leading], colors="black", lw=0.7)
    axes.set_yticks(range(len(leading)), [short(names[j], 22) for j in leading])
    axes.set_ylim(max(len(leading), 3) - 0.5, -0.5)
    axes.axvline(0, color="black", lw=0.6)
    figure.legend(loc="outside upper right", ncols=len(series))
    return axes
