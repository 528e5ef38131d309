"""The answers for one output."""

from typing import Any

import numpy as np

from adaptpce.analysis.density import estimate_density
from adaptpce.analysis.moments import statistics
from adaptpce.analysis.sampling import REPLICATES, cube_blocks, per_replicate
from adaptpce.analysis.sobol import sobol_indices
from adaptpce.answers import Answers
from adaptpce.arrays import Array
from adaptpce.fitted import FittedOutput

KEPT = 4096  # values kept for the outputs' correlation and joint density


def analyse_output(output: FittedOutput, config: dict[str, Any]) -> Answers:
    options, seed = config["statistics"], config["seed"]
    germ, adapted = output.germ, output.adapted
    points = per_replicate(options["samples"])
    expansions = list(dict.fromkeys([output.predictor, *output.stages]))
    parts: list[Array] = []
    slopes = np.zeros(adapted.d0)
    for replicate in range(REPLICATES):
        for cube in cube_blocks(len(germ.law.names), points, seed, replicate):
            xi = germ(germ.law.sample(cube))
            parts.append(np.array([output.at_germ(xi, expansion) for expansion in expansions]))
            if replicate == 0:
                slopes += ((adapted.gradient(xi) @ adapted.W.T / (np.abs(adapted.c[1:]).max() or 1)) ** 2).sum(axis=0)
    values = np.hstack(parts)
    densities = {e: estimate_density(row, output.logarithmic) for e, row in zip(expansions, values, strict=True)}
    figures = statistics(output, values[0].reshape(REPLICATES, points), options["quantiles"])
    record = {
        "statistics": figures,
        "sobol": sobol_indices(output, figures, options["samples"], seed),
        "directions": [
            {"share": float(share), "weights": dict(zip(germ.law.names, row.tolist(), strict=True))}
            for share, row in zip(slopes / (slopes.sum() or 1), adapted.W, strict=True)
        ],
    }
    return Answers(
        record, densities[output.predictor], tuple(densities[s] for s in output.stages), values[0, :KEPT].copy()
    )
