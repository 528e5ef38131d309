"""The paper's alternation between l1 coefficients and SQP updates of W (Tsilifis et al., 2019).

`successive` runs it once for each row, with the earlier rows fixed; `joint` runs it once on all rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from adaptpce.basis.hermite import measurement_matrix
from adaptpce.candidates.adapted import AdaptedRecipe
from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array, rms
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.evidence import Evidence
from adaptpce.model.settings import Settings
from adaptpce.paper.epsilon import cross_validate, held_out_sets
from adaptpce.selection.trials import Built, Recipe
from adaptpce.solvers.douglas_rachford import SparseFit
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.regression import Regression
from adaptpce.solvers.sqp import update_directions


@dataclass(frozen=True, eq=False, repr=False)
class Alternated(AdaptedRecipe):
    """Its state is its `Evidence`."""

    start: AdaptedRecipe
    previous: "Alternated | None"  # the stage with one row fewer, whose epsilon bounds this one's
    settings: Settings

    @property
    def parents(self) -> Sequence[Recipe]:
        return (self.start,) if self.previous is None else (self.start, self.previous)

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        options, xi, u = self.settings.coefficients, runs.xi, runs.u
        start = cast(Adapted, parents[0].expansion)
        W = start.W if self.fixed else start.by_importance(xi).W
        psi = measurement_matrix(xi @ W.T, self.Q)
        method, epsilon, curve = options.method(*psi.shape), 0.0, None
        if method == "l1":
            held_out = held_out_sets(len(u), options.epsilon_folds, runs.rng(self.d0))
            grid = None if options.epsilon is None else np.array(options.epsilon)
            bounded = self.previous is not None and parents[1].state.method == "l1"
            curve = cross_validate(psi, u, held_out, grid, parents[1].state.epsilon if bounded else np.inf)
            epsilon = curve.best

        def coefficients(psi: Array, previous: Array | None) -> SparseFit:
            return Regression(psi, u).solve(method, options.tau or epsilon, previous)

        fit = coefficients(psi, None)
        residual = rms(u - psi @ fit.coefficients)
        history, stop = [_entry(fit, residual)], Stop.MAX_ITERATIONS
        for _ in range(self.settings.max_iterations):
            update = update_directions(W, fit.coefficients, self.Q, xi, u, self.fixed, steps=5)
            W = update.W
            psi = measurement_matrix(xi @ W.T, self.Q)
            fit = coefficients(psi, fit.coefficients)
            history.append(_entry(fit, float(np.sqrt(update.misfit / len(u)))))
            if all(self._settled(history, key) for key in ("l1_norm", "residual")):
                stop = Stop.CONVERGED
                break
        epsilon = epsilon if method == "l1" else rms(u - psi @ fit.coefficients)
        evidence = Evidence(method, epsilon, fit.stop, stop, tuple(history), curve)
        return Built(Adapted(W, fit.coefficients, self.Q), evidence)

    def _settled(self, history: list[dict[str, Any]], key: str) -> bool:
        before, after = history[-2][key], history[-1][key]
        return bool(abs(after - before) <= self.settings.tolerance * before + 1e-12)


def _entry(fit: SparseFit, residual: float) -> dict[str, Any]:
    norm = float(np.abs(fit.coefficients[1:]).sum())
    return {"residual": residual, "l1_norm": norm, "coefficient_stop": str(fit.stop)}
