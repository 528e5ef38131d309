"""The choice of sparse coefficients for an adapted expansion that Gauss-Newton has found."""

import numpy as np

from adaptpce.candidates.adapted import AdaptedCandidate, Refined
from adaptpce.candidates.constants import SPARSE_AS_GOOD, SPARSITY_LEVELS
from adaptpce.candidates.sparsified import Ordered, Sparsified
from adaptpce.common.arrays import rms
from adaptpce.model.record import Evidence
from adaptpce.paper.epsilon import SMALLEST, EpsilonCurve
from adaptpce.paper.options import Options
from adaptpce.selection.trials import Trials
from adaptpce.solvers.outcome import Stop


def finish(trials: Trials, recipe: Refined, options: Options) -> tuple[AdaptedCandidate, Evidence]:
    """The recipe for the finished expansion. The dense one stays only if nothing was fixed and it is better."""
    ordered = Ordered(recipe.d0, recipe.Q, recipe)
    whole = trials.fit(ordered)
    dense, regression = whole.dense, whole.regression
    method = options.method(regression.runs, len(dense.c))
    above_floor = method == "l1" and options.epsilon is None
    values = sorted(options.epsilon or [options.tau or 0.0], reverse=True)
    if above_floor:
        noise = min(trials.error(recipe), dense.score**0.5) * min(len(dense.c) / regression.runs, 1) ** 0.5
        values = sorted({max(level * noise, SMALLEST) for level in SPARSITY_LEVELS}, reverse=True)
    path: list[Sparsified] = []
    for value in values:
        path.append(Sparsified(recipe.d0, recipe.Q, ordered, path[-1] if path else None, method, value, above_floor))
    trials.validate(path)
    grid = np.array([sparse.parameter(regression) for sparse in path])
    curve = EpsilonCurve(grid, np.array([trials.error(sparse) for sparse in path]))
    sparse = path[curve.position]
    worse = options.automatic and trials.error(sparse) > SPARSE_AS_GOOD * trials.error(recipe) + 10 * SMALLEST

    chosen: AdaptedCandidate = ordered if worse else sparse
    residual = rms(trials.runs.u - trials.fit(chosen).expansion.predict(trials.runs.xi))
    return chosen, Evidence(
        method="shrinkage" if worse else method,
        epsilon=curve.best if method == "l1" and not worse else residual,
        coefficient_stop=Stop.CONVERGED if worse else trials.fit(sparse).stop,
        stop=dense.stop,
        history=tuple({"residual": value} for value in dense.history),
        epsilon_grid=tuple(grid.tolist()) if method == "l1" else (),
        epsilon_errors=tuple(curve.errors.tolist()) if method == "l1" else (),
    )
