"""First-order and total Sobol' indices of the original inputs.

Where the coefficients do not give them, two samples A and B and their hybrids A_i, with column i from B, do:

    first_i = E[u(B) (u(A_i) - u(A))] / Var u    (Saltelli),        total_i = E[(u(A_i) - u(A))^2] / (2 Var u)    (Jansen).

Each germ variable is a function of its own input alone, so the columns are exchanged in the germ.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from adaptpce.analysis.moments import NO_VARIANCE, exact_split
from adaptpce.analysis.sampling import cube_blocks, power_of_two
from adaptpce.arrays import Array, blocks
from adaptpce.expansions.base import Expansion
from adaptpce.fitted import FittedOutput

DEPENDENT = "the inputs are dependent, so their shares of the variance have no unique meaning"
NOISE = "the surrogate predicts no better than the mean, so its sensitivities would describe noise"
SOBOL_STREAM = 100


def sobol_indices(
    output: FittedOutput, statistics: dict[str, Any], samples: int, seed: int
) -> dict[str, Any]:
    law = output.germ.law
    reasons = {
        NO_VARIANCE: statistics["std"] == 0,
        DEPENDENT: not law.independent,
        NOISE: output.record["validation"]["grade"] == "noise",
    }
    if any(reasons.values()):
        return {"first": None, "total": None, "spread": None, "reason": next(filter(reasons.get, reasons))}

    def indices(expansions: Sequence[Expansion], points: int) -> Array:
        """(expansions, first or total, d)."""
        splits = [exact_split(output, expansion) for expansion in expansions]
        if all(splits):
            shares = np.array([np.array([s.first, s.total]) / (s.variance or 1.0) for s in splits if s])
        else:
            shares = _sampled(output, expansions, statistics["mean"], statistics["std"], points, seed)
        total = np.clip(shares[:, 1], 0, 1)
        return np.stack([np.clip(shares[:, 0], 0, total), total], axis=1)

    def by_name(pair: Array) -> dict[str, Any]:
        return {
            key: dict(zip(law.names, row.tolist(), strict=True))
            for key, row in zip(("first", "total"), pair, strict=True)
        }

    points = max(power_of_two(3 * samples / (len(law.names) + 2)), 256)
    spread = indices(output.fold_predictors, max(points // 16, 64)).std(axis=0, ddof=1)
    exact = exact_split(output, output.predictor) is not None
    return by_name(indices([output.predictor], points)[0]) | {"spread": by_name(spread), "exact": exact}


def _sampled(
    output: FittedOutput, expansions: Sequence[Expansion], mean: float, std: float, points: int, seed: int
) -> Array:
    germ, d = output.germ, len(output.germ.law.names)
    sums, variances = np.zeros((len(expansions), 2, d)), np.zeros((len(expansions), 2))
    for cube in cube_blocks(2 * d, points, seed, SOBOL_STREAM):
        whole_a, whole_b = germ(germ.law.sample(cube[:, :d])), germ(germ.law.sample(cube[:, d:]))
        for rows in blocks(len(cube), d, 2**17):
            a, b = whole_a[rows], whole_b[rows]
            for k, expansion in enumerate(expansions):
                at_a, at_b = (_standardised(output, expansion, xi, mean, std) for xi in (a, b))
                variances[k] += at_a.sum() + at_b.sum(), at_a @ at_a + at_b @ at_b
                hybrid = a.copy()
                for i in range(d):
                    hybrid[:, i] = b[:, i]
                    change = _standardised(output, expansion, hybrid, mean, std) - at_a
                    sums[k, :, i] += at_b @ change, change @ change / 2
                    hybrid[:, i] = a[:, i]
    first, second = variances.T / (2 * points)
    return np.asarray(sums / points / np.maximum(second - first**2, 1e-30)[:, None, None])


def _standardised(output: FittedOutput, expansion: Expansion, xi: Array, mean: float, std: float) -> Array:
    return (np.clip(output.at_germ(xi, expansion), mean - 1e6 * std, mean + 1e6 * std) - mean) / std
