"""First-order and total Sobol' indices of the original inputs.

Where the coefficients do not give them, two samples A and B and their hybrids A_i, with column i from B, do:

    first_i = E[u(B) (u(A_i) - u(A))] / Var u    (Saltelli),
    total_i = E[(u(A_i) - u(A))^2] / (2 Var u)    (Jansen).

Each germ variable is a function of its own input alone, so the columns are exchanged in the germ.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from adaptpce.analysis.moments import NO_VARIANCE, exact_split
from adaptpce.analysis.sampling import cube_blocks, power_of_two
from adaptpce.common.arrays import Array, blocks
from adaptpce.expansions.base import Expansion
from adaptpce.model.fitted import FittedOutput

DEPENDENT = "the inputs are dependent, so their shares of the variance have no unique meaning"
NOISE = "the surrogate predicts no better than the mean, so its sensitivities would describe noise"
SOBOL_STREAM = 100


def sobol_indices(output: FittedOutput, statistics: dict[str, Any], samples: int, seed: int) -> dict[str, Any]:
    law = output.germ.law
    reasons = {
        NO_VARIANCE: statistics["std"] == 0,
        DEPENDENT: not law.independent,
        NOISE: output.record.validation.grade == "noise",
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

    def standardised(expansion: Expansion, xi: Array) -> Array:
        return np.clip((output.at_germ(xi, expansion) - mean) / std, -1e6, 1e6)

    sums = [_Sums(d) for _ in expansions]
    for cube in cube_blocks(2 * d, points, seed, SOBOL_STREAM):
        a, b = germ(germ.law.sample(cube[:, :d])), germ(germ.law.sample(cube[:, d:]))
        for expansion, gathered in zip(expansions, sums, strict=True):
            if not gathered.points:
                slopes = expansion.gradient(a[:256]).mean(axis=0)
                gathered.slopes = slopes * (mean if output.logarithmic else 1) / std
            for rows in blocks(len(cube), d, 2**17):
                gathered.add(partial(standardised, expansion), a[rows], b[rows])
    return np.array([gathered.indices() for gathered in sums])


class _Sums:
    """Each estimate is corrected by the error that the same points make on u's linear part, whose indices are known."""

    def __init__(self, d: int) -> None:
        self.slopes: Array = np.zeros(d)
        self.points = 0
        self.products = np.zeros((2, d))  # for the first and the total index, less the linear part's
        self.germ_moments = np.zeros((2, d))
        self.moments = np.zeros((2, 2))  # first and second, of u and of its linear part

    def add(self, u: Callable[[Array], Array], a: Array, b: Array) -> None:
        at_a, at_b, linear_b, hybrid = u(a), u(b), b @ self.slopes, a.copy()
        for i, slope in enumerate(self.slopes):
            hybrid[:, i] = b[:, i]
            change, linear = u(hybrid) - at_a, slope * (b[:, i] - a[:, i])
            self.products[:, i] += at_b @ change - linear_b @ linear, (change @ change - linear @ linear) / 2
            hybrid[:, i] = a[:, i]
        xi = np.vstack([a, b])
        values = np.column_stack([np.append(at_a, at_b), xi @ self.slopes])
        self.germ_moments += xi.sum(axis=0), (xi**2).sum(axis=0)
        self.moments += values.sum(axis=0), (values**2).sum(axis=0)
        self.points += len(a)

    def indices(self) -> Array:
        def variances(sums: Array) -> Array:
            return np.asarray(sums[1] / (2 * self.points) - (sums[0] / (2 * self.points)) ** 2)

        known = self.slopes**2 * variances(self.germ_moments)
        whole, linear = variances(self.moments)
        return np.asarray((self.products / self.points + known) / max(whole - linear + known.sum(), whole / 2, 1e-30))
