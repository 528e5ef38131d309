"""Which plots a report has, with their captions, and saving them as files."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from adaptpce.common.errors import InputError, suggestion
from adaptpce.common.names import Names
from adaptpce.io.atomic import written_whole
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.results import Results
from adaptpce.report import answer_plots, fit_plots
from adaptpce.report.canvas import MOST_POINTS, SIZE, WIDE, Plot

MOST_OUTPUTS = 6  # that are drawn in full unless others are asked for


def featured(results: Results, patterns: Sequence[str] = ()) -> list[FittedOutput]:
    """The outputs asked for; or all of a few; or of many the first, some evenly spaced, and the worst."""
    outputs = results.model.outputs
    names = Names([output.name for output in outputs])
    for pattern in patterns:
        if not names.matching(pattern):
            raise InputError(f"there is no output '{pattern}'. {suggestion(pattern, names.names)}")
    if patterns:
        return [outputs[j] for j in dict.fromkeys(j for pattern in patterns for j in names.matching(pattern))]
    if len(outputs) <= MOST_OUTPUTS:
        return list(outputs)
    worst = max(range(len(outputs)), key=lambda j: outputs[j].record.validation.relative_error or 0)
    return [outputs[j] for j in sorted({worst, *(k * len(outputs) // 3 for k in range(3))})]


def output_plots(results: Results, output: FittedOutput) -> Iterator[Plot]:
    if output.record.validation.grade == "constant":
        return
    answers, adapted, d = results.answers[output.name], output.adapted, len(results.model.law.names)
    xi = output.germ(results.model.x[output.rows])
    leading = f" The {answer_plots.MOST_INPUTS} leading inputs of {d}." * (d > answer_plots.MOST_INPUTS)
    thinned = f" The plots show at most {MOST_POINTS:,} of the runs." * (len(xi) > MOST_POINTS)
    yield Plot(
        "direction",
        "Along the first direction",
        "The runs against η₁, the first row of W times the germ. Scatter is what other directions add.",
        partial(fit_plots.along_first_direction, output, xi),
    )
    if stage := next((s for s in (adapted, *output.stages) if s.d0 > 1), None):
        yield Plot(
            "surface",
            "Over the first two directions",
            f"The adapted expansion with d0 = {stage.d0}. The runs are dots in the same colours.",
            partial(fit_plots.surface, output, stage, xi),
        )
    yield Plot(
        "validation",
        "Out of fold against observed",
        "Each run as predicted by a surrogate that was fitted without it." + thinned,
        partial(fit_plots.out_of_fold, output),
    )
    yield Plot(
        "directions",
        "The rows of W",
        f"Of the adapted expansion: up to three that matter, with their shares of the mean square slope.{leading}",
        partial(answer_plots.directions, output, answers),
    )
    if answers.record["sobol"]["first"] is not None:
        yield Plot(
            "sobol",
            "Sobol\u2019 indices",
            f"Of the surrogate. Black lines show the standard deviation over the folds.{leading}",
            partial(answer_plots.sensitivities, answers),
        )
    yield Plot(
        "density",
        "Density",
        "Under the inputs\u2019 distributions, for each d0, over the histogram of the runs.",
        partial(answer_plots.densities, output, answers),
    )
    if adapted.c[1:].any():
        yield Plot(
            "coefficients",
            "Coefficients",
            f"Of the adapted expansion: {(adapted.c != 0).sum()} of {len(adapted.c)} are not zero. The "
            "constant is not drawn.",
            partial(fit_plots.coefficients, output),
            WIDE if (stage is None) == (answers.record["sobol"]["first"] is None) else SIZE,  # to fill the row
        )
    within = " The curve in epsilon holds W fixed, so it lies low." * (output.record.algorithm != "auto")
    yield Plot(
        "errors",
        "The error against d0, Q and epsilon",
        "Of the adapted expansion. Orange marks the choice, dashes the surrogate\u2019s error, "
        f"and an open dot a trial that was stopped early.{within}",
        partial(fit_plots.errors_tried, output),
        WIDE,
    )


def joint_plots(results: Results, shown: list[FittedOutput]) -> Iterator[Plot]:
    outputs = results.model.outputs
    if len(outputs) > MOST_OUTPUTS:
        yield Plot(
            "overview", "All outputs", "Their range and their error.", partial(answer_plots.overview, results), WIDE
        )
    pair = [output for output in dict.fromkeys([*shown, *outputs]) if len(results.answers[output.name].density.x)][:2]
    if len(pair) == 2:
        i, j = (outputs.index(output) for output in pair)
        correlation = results.joint["correlation"]["matrix"][i][j]
        caption = "The runs are dots." + ("" if correlation is None else f" The correlation is {correlation:.2f}.")
        yield Plot("joint", "Joint density", caption, partial(answer_plots.joint_density, results, pair))


def save_figures(results: Results, shown: list[FittedOutput], directory: Path, kind: str) -> list[Path]:
    stems = file_stems([output.name for output in results.model.outputs])
    plots = {f"{stems[output.name]}-{plot.name}": plot for output in shown for plot in output_plots(results, output)}
    plots |= {plot.name: plot for plot in joint_plots(results, shown)}
    for name, plot in plots.items():
        with written_whole(directory / f"{name}.{kind}") as temporary:
            temporary.write_bytes(plot.render(kind))
    return [directory / f"{name}.{kind}" for name in plots]


def file_stems(names: Sequence[str]) -> dict[str, str]:
    """Safe in a file name, and distinct even where letter case is ignored."""
    stems = [re.sub(r"\W+", "_", name).strip("_")[:60] or "output" for name in names]
    clash = len({stem.casefold() for stem in stems}) < len(stems)
    return {name: f"{k + 1}_{stem}" if clash else stem for k, (name, stem) in enumerate(zip(names, stems, strict=True))}
