"""The finish of an automatic adapted expansion: rows in order of importance, then sparse coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from adaptpce.basis.hermite import measurement_matrix
from adaptpce.candidates.adapted import AdaptedRecipe
from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import rms
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.evidence import Evidence
from adaptpce.model.settings import Coefficients
from adaptpce.paper.epsilon import SMALLEST, EpsilonCurve
from adaptpce.selection.trials import Built, Recipe, Trials
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.regression import Regression

LEVELS = (1.0, 0.5, 0.2)  # of the residual that least squares would remove by fitting noise
AS_GOOD = 1.02  # a sparse solution whose error is within this factor does not validate worse


@dataclass(frozen=True, eq=False, repr=False)
class Ordered(AdaptedRecipe):
    """The parent's function, turned. Its state is the parent's, and the regression on the new W, factored."""

    parent: AdaptedRecipe

    @property
    def parents(self) -> Sequence[Recipe]:
        return (self.parent,)

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        turned = cast(Adapted, parents[0].expansion).by_importance(runs.xi)
        regression = Regression(measurement_matrix(runs.xi @ turned.W.T, self.Q), runs.u)
        return Built(turned, (parents[0].state, regression))


@dataclass(frozen=True, eq=False, repr=False)
class Sparsified(AdaptedRecipe):
    """Its state is its `SparseFit`."""

    ordered: Ordered
    previous: "Sparsified | None"  # the warm start
    method: str
    value: float  # epsilon or tau; or, if `above_floor`, what epsilon adds to the least-squares residual
    above_floor: bool

    @property
    def parents(self) -> Sequence[Recipe]:
        return (self.ordered,) if self.previous is None else (self.ordered, self.previous)

    @property
    def label(self) -> str:
        return f"{super().label}, {self.method}"

    def parameter(self, regression: Regression) -> float:
        return float(np.hypot(regression.floor, self.value)) if self.above_floor else self.value

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        _, regression = parents[0].state
        start = cast(Adapted, parents[-1].expansion)
        fit = regression.solve(self.method, self.parameter(regression), start.c)
        return Built(replace(start, c=fit.coefficients), fit)


def finish(trials: Trials, recipe: AdaptedRecipe, options: Coefficients) -> tuple[AdaptedRecipe, Evidence]:
    """The recipe for the finished expansion. The dense one stays only if nothing was fixed and it is better."""
    shape = recipe.d0, recipe.Q, 0
    ordered = Ordered(*shape, recipe)
    dense = trials.built([ordered], trials.whole)[0]
    ridge, regression = dense.state
    method = options.method(regression.runs, len(ridge.c))
    above_floor = method == "l1" and options.epsilon is None
    values = sorted(options.epsilon or [options.tau or 0.0], reverse=True)
    if above_floor:
        noise = min(trials.error(recipe), ridge.score**0.5) * min(len(ridge.c) / regression.runs, 1) ** 0.5
        values = sorted({max(level * noise, SMALLEST) for level in LEVELS}, reverse=True)
    path: list[Sparsified] = []
    for value in values:
        path.append(Sparsified(*shape, ordered, path[-1] if path else None, method, value, above_floor))
    trials.validate(path)
    grid = np.array([sparse.parameter(regression) for sparse in path])
    curve = EpsilonCurve(grid, np.array([trials.error(sparse) for sparse in path]))
    sparse = path[curve.position]
    worse = options.automatic and trials.error(sparse) > AS_GOOD * trials.error(recipe) + 10 * SMALLEST

    chosen = ordered if worse else sparse
    built, runs = trials.built([chosen], trials.whole)[0], trials.runs[trials.whole]
    residual = rms(runs.u - built.expansion.predict(runs.xi))
    return chosen, Evidence(
        method="shrinkage" if worse else method,
        epsilon=curve.best if method == "l1" and not worse else residual,
        coefficient_stop=Stop.CONVERGED if worse else built.state.stop,
        stop=ridge.stop,
        history=tuple({"residual": value} for value in ridge.history),
        curve=curve if method == "l1" else None,
    )
