"""Algorithm 2: compressive sensing with built-in basis adaptation."""

from dataclasses import dataclass

import numpy as np

from adaptpce.basis.hermite import measurement_matrix
from adaptpce.common.arrays import Array, rms
from adaptpce.paper.epsilon import EpsilonCurve, cross_validate, held_out_sets
from adaptpce.paper.options import Options
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.regression import Regression
from adaptpce.solvers.sqp import update_directions

SQP_STEPS = 5  # for each c: a W that suits a stale c exactly is not worth having


@dataclass(frozen=True)
class Iterate:
    residual: float  # root mean square
    l1_norm: float
    coefficient_stop: Stop


@dataclass(frozen=True, eq=False)
class Stage:
    """The solution at one d0, and how it came about."""

    W: Array
    c: Array
    method: str  # that gave c: l1, penalised or least_squares
    epsilon: float  # the l1 tolerance; for the other methods, the relative residual that they left
    curve: EpsilonCurve | None
    history: tuple[Iterate, ...]
    stop: Stop


def alternate(
    xi: Array,
    u: Array,
    Q: int,
    W: Array,
    options: Options,
    rng: np.random.Generator,
    fixed: int = 0,
    ceiling: float = np.inf,
) -> Stage:
    """From the guess W, whose first `fixed` rows are held. Epsilon does not exceed `ceiling`."""
    psi = measurement_matrix(xi @ W.T, Q)
    method, epsilon, curve = options.method(*psi.shape), 0.0, None
    if method == "l1":
        grid = None if options.epsilon is None else np.array(options.epsilon)
        curve = cross_validate(psi, u, held_out_sets(len(u), options.epsilon_folds, rng), grid, ceiling)
        epsilon = curve.best

    fit = Regression(psi, u).solve(method, options.tau or epsilon)
    c = fit.coefficients
    history, stop = [Iterate(rms(u - psi @ c), _l1_norm(c), fit.stop)], Stop.MAX_ITERATIONS
    for _ in range(options.max_iterations):
        update = update_directions(W, c, Q, xi, u, fixed, SQP_STEPS)
        W = update.W
        psi = measurement_matrix(xi @ W.T, Q)
        fit = Regression(psi, u).solve(method, options.tau or epsilon, c)
        c = fit.coefficients
        history.append(Iterate(float(np.sqrt(update.misfit / len(u))), _l1_norm(c), fit.stop))
        if _settled(history[-2], history[-1], options.tolerance):
            stop = Stop.CONVERGED
            break
    return Stage(W, c, method, epsilon if method == "l1" else rms(u - psi @ c), curve, tuple(history), stop)


def _l1_norm(c: Array) -> float:
    return float(np.abs(c[1:]).sum())


def _settled(before: Iterate, after: Iterate, tolerance: float) -> bool:
    pairs = (before.l1_norm, after.l1_norm), (before.residual, after.residual)
    return all(abs(new - old) <= tolerance * old + 1e-12 for old, new in pairs)
