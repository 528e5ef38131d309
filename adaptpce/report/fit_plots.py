"""Plots of one output's fit: along its directions, against the runs, and of what was tried."""

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from adaptpce.common.arrays import Array
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.fitted import FittedOutput
from adaptpce.report.canvas import BLUE, FLOOR, GREY, ORANGE, logarithmic, short, thinned


def along_first_direction(output: FittedOutput, xi: Array, figure: Figure) -> None:
    adapted, axes = output.adapted, figure.subplots()
    eta = xi @ adapted.W.T
    line = np.zeros((200, adapted.d0))
    line[:, 0] = np.linspace(eta[:, 0].min(), eta[:, 0].max(), len(line))
    axes.plot(thinned(eta[:, 0]), thinned(output.observed), ".", color=BLUE, alpha=0.55, mew=0, ms=7, label="runs")
    limits = axes.get_ylim()
    label = "expansion" + ", other η at 0" * (adapted.d0 > 1)
    axes.plot(line[:, 0], output.in_user_units(adapted.at(line)), color=ORANGE, lw=2, label=label)
    axes.set(xlabel="η₁", ylabel=short(output.name, 40), ylim=limits)
    axes.legend()


def surface(output: FittedOutput, stage: Adapted, xi: Array, figure: Figure) -> None:
    axes, eta = figure.subplots(), xi @ stage.W[:2].T
    first, second = np.meshgrid(*np.linspace(1.08 * eta.min(axis=0), 1.08 * eta.max(axis=0), 50).T)
    grid = np.zeros((first.size, stage.d0))
    grid[:, 0], grid[:, 1] = first.ravel(), second.ravel()
    low, high = output.observed.min(), output.observed.max()
    values = output.in_user_units(stage.at(grid)).reshape(first.shape)
    levels = MaxNLocator(14).tick_values(low, high)
    filled = axes.contourf(first, second, values, levels, extend="both", alpha=0.85)
    dots, colours = thinned(eta), Normalize(levels[0], levels[-1])
    axes.scatter(
        dots[:, 0], dots[:, 1], c=thinned(output.observed), s=11, edgecolors="white", linewidths=0.4, norm=colours
    )
    figure.colorbar(filled, label=short(output.name, 40))
    axes.set(xlabel="η₁", ylabel="η₂")


def out_of_fold(output: FittedOutput, figure: Figure) -> None:
    axes, ends = figure.subplots(), [output.observed.min(), output.observed.max()]
    axes.plot(ends, ends, color=GREY, lw=1)
    axes.plot(thinned(output.observed), thinned(output.out_of_fold), ".", color=BLUE, alpha=0.55, mew=0, ms=7)
    axes.set(xlabel=f"{short(output.name, 40)}, observed", ylabel="predicted without that run")
    axes.locator_params(nbins=6)


def coefficients(output: FittedOutput, figure: Figure) -> None:
    adapted, axes = output.adapted, figure.subplots()
    size, degrees = np.abs(adapted.c[1:]), adapted.multi_indices[1:].sum(axis=1)
    shown = size > 1e-13 * size.max()
    for degree in np.unique(degrees[shown]):
        terms = np.flatnonzero(shown & (degrees == degree))
        axes.vlines(terms + 1, size[shown].min() / 3, size[terms], colors=f"C{degree - 1}", lw=1)
        axes.plot(terms + 1, size[terms], "o", color=f"C{degree - 1}", ms=4, label=str(degree))
    axes.set(xlabel="term", ylabel="|c|", xlim=(0.4, len(size) + 0.6))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    logarithmic(axes.yaxis)
    figure.legend(title="degree", loc="outside right upper", title_fontsize=8)


def errors_tried(output: FittedOutput, figure: Figure) -> None:
    record, adapted = output.record, output.adapted
    tried = [entry for entry in record.candidates if entry.d0]
    panels = figure.subplots(1, 3, sharey=True)
    for axes, key, chosen in zip(panels, ("d0", "Q"), (adapted.d0, adapted.Q), strict=False):
        entries = [entry for entry in tried if key == "d0" or entry.d0 == adapted.d0]
        best = {getattr(entry, key): entry for entry in reversed(entries)}  # they come best first
        points = np.array([[size, max(best[size].relative_error, FLOOR), best[size].pruned] for size in sorted(best)])
        axes.plot(*points.T[:2], "o-", color=BLUE, mfc="white")
        axes.plot(*points[points[:, 2] == 0].T[:2], "o", color=BLUE)
        axes.axvline(chosen, color=ORANGE, lw=1, zorder=0)
        axes.set(xlabel=key if key == "d0" else f"Q, at d0 = {adapted.d0}", xticks=sorted(best))
    evidence = record.evidence
    if evidence.epsilon_grid:
        epsilon = np.maximum(evidence.epsilon_grid, FLOOR)
        panels[2].plot(epsilon, np.maximum(evidence.epsilon_errors, FLOOR), "o-", color=BLUE, ms=4)
        if evidence.method == "l1":
            panels[2].axvline(max(evidence.epsilon, FLOOR), color=ORANGE, lw=1, zorder=0)
        if epsilon.max() > 8 * epsilon.min():
            logarithmic(panels[2].xaxis)
        else:
            panels[2].locator_params(axis="x", nbins=4)
    else:
        panels[2].set(xticks=[])
        panels[2].text(0.5, 0.5, "not used", ha="center", color=GREY, transform=panels[2].transAxes)
    panels[2].set(xlabel="epsilon")
    for axes in panels:
        axes.axhline(max(record.validation.relative_error or 0, FLOOR), color=GREY, lw=1, ls="--", zorder=0)
    panels[0].set(ylabel="validation error")
    low, high = panels[0].dataLim.intervaly
    if high > 3 * low:
        logarithmic(panels[0].yaxis)
