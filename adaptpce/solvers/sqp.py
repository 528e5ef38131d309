"""The paper's W update: min J(W) = ||u - Psi_W c||^2 subject to W W^T = I, with c held fixed.

Sequential quadratic programming in its null-space form. The linearised constraints,
dW W^T + W dW^T = 0, are solved by dW = Omega W + Z N with Omega skew and N the complement of W. In
(Omega, Z) the quadratic subproblem, with the Gauss-Newton Hessian, is linear least squares. The polar
factor restores the constraints after each step, so J itself serves as the merit function.
"""

from dataclasses import dataclass

import numpy as np

from adaptpce.basis.hermite import measurement_matrix, slopes
from adaptpce.common.arrays import MEMORY_SIZED, Array, blocks
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.stiefel import advance, complement


@dataclass(frozen=True, eq=False)
class Update:
    W: Array
    misfit: float
    iterations: int
    stop: Stop


def misfit_and_gradient(W: Array, c: Array, order: int, xi: Array, u: Array) -> tuple[float, Array]:
    """J and dJ/dW = -2 sum_k r_k grad_eta u(eta_k) (x) xi_k, shape (d0, d)."""
    residual, gradient = _linearised(W, c, order, xi, u)
    return float(residual @ residual), -2 * (gradient.T * residual) @ xi


def update_directions(
    W: Array, c: Array, order: int, xi: Array, u: Array, fixed: int = 0, steps: int = 20, tolerance: float = 1e-8
) -> Update:
    """Move all rows but the first `fixed`, until the subproblem promises under `tolerance` of J."""
    first, second = (fixed + index for index in np.triu_indices(len(W) - fixed, 1))
    round_off = 1e-28 * float(u @ u)
    residual, gradient = _linearised(W, c, order, xi, u)
    for iteration in range(steps):
        misfit, normal = float(residual @ residual), complement(W)
        size = len(first) + (len(W) - fixed) * len(normal)
        hessian, descent = np.zeros((size, size)), np.zeros(size)
        for rows in blocks(len(u), size, MEMORY_SIZED):
            g, eta, off_span = gradient[rows], xi[rows] @ W.T, xi[rows] @ normal.T
            turns = g[:, first] * eta[:, second] - g[:, second] * eta[:, first]
            jacobian = np.hstack([turns, *(slope[:, None] * off_span for slope in g.T[fixed:])])
            hessian += jacobian.T @ jacobian
            descent += residual[rows] @ jacobian
        # A row on which c does not depend has no curvature; the shift leaves such a row where it is.
        solution = np.linalg.solve(hessian + (1e-12 * np.trace(hessian) + 1e-300) * np.eye(size), descent)
        promised = float(descent @ solution)
        if promised <= tolerance * misfit + round_off:
            return Update(W, misfit, iteration, Stop.CONVERGED)

        omega = np.zeros((len(W), len(W)))
        omega[first, second] = solution[: len(first)]
        outward = solution[len(first) :].reshape(len(W) - fixed, len(normal))
        step = (omega - omega.T)[fixed:] @ W + outward @ normal
        for length in 0.5 ** np.arange(25):
            trial = advance(W, length * step)
            residual, gradient = _linearised(trial, c, order, xi, u)
            if residual @ residual <= misfit - 1e-4 * length * promised:
                W = trial
                break
        else:
            return Update(W, misfit, iteration, Stop.STALLED)
    return Update(W, float(residual @ residual), steps, Stop.MAX_ITERATIONS)


def _linearised(W: Array, c: Array, order: int, xi: Array, u: Array) -> tuple[Array, Array]:
    psi = measurement_matrix(xi @ W.T, order)
    return u - psi @ c, slopes(psi, c, len(W), order)
