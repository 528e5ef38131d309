"""The answers for one output."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adaptpce.analysis.density import estimate_density
from adaptpce.analysis.moments import statistics
from adaptpce.analysis.sampling import REPLICATES, cube_blocks, per_replicate
from adaptpce.analysis.sobol import sobol_indices
from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.model.answers import Answers
from adaptpce.model.fields import OutputField
from adaptpce.model.fitted import FittedOutput

STAGE_SAMPLES = 2**15  # are enough for the densities of the other expansions
KEPT = 4096  # values kept for the outputs' correlation and joint density


def analyse_outputs(
    outputs: Sequence[FittedOutput], config: dict[str, Any], fields: Sequence[OutputField] = ()
) -> list[Answers]:
    return [replace(analyse_output(output, config), cautions=output.cautions) for output in outputs]


def analyse_output(output: FittedOutput, config: dict[str, Any]) -> Answers:
    options, seed = config["statistics"], config["seed"]
    germ, adapted = output.germ, output.adapted
    points = per_replicate(options["samples"])
    parts: dict[Expansion, list[Array]] = {expansion: [] for expansion in (output.predictor, *output.stages)}
    slopes, drawn = np.zeros(adapted.d0), 0
    for replicate in range(REPLICATES):
        for cube in cube_blocks(len(germ.law.names), points, seed, replicate):
            xi = germ(germ.law.sample(cube))
            for expansion in parts if drawn < STAGE_SAMPLES else [output.predictor]:
                parts[expansion].append(output.at_germ(xi, expansion))
            if drawn < KEPT:
                in_eta = adapted.gradient(xi) @ adapted.W.T
                slopes += ((in_eta / (np.abs(adapted.c[1:]).max() or 1)) ** 2).sum(axis=0)
            drawn += len(xi)
    densities = {e: estimate_density(np.concatenate(part), output.logarithmic) for e, part in parts.items()}
    values = np.concatenate(parts[output.predictor])
    figures = statistics(output, values.reshape(REPLICATES, points), options["quantiles"])
    record = {
        "statistics": figures,
        "sobol": sobol_indices(output, figures, options["samples"], seed),
        "directions": [
            {"share": float(share), "weights": dict(zip(germ.law.names, row.tolist(), strict=True))}
            for share, row in zip(slopes / (slopes.sum() or 1), adapted.W, strict=True)
        ],
    }
    return Answers.from_json(
        record, densities[output.predictor], tuple(densities[s] for s in output.stages), values[:KEPT].copy()
    )
