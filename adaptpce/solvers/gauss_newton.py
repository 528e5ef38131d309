"""The fast W update: Gauss-Newton SQP with c eliminated, under shrinkage that tunes itself.

For a standardised output u it minimises, over W with orthonormal rows,

    ||u - Psi_W c||^2 + sigma^2 (sum_k c_k^2 / s_|alpha_k| + sum_i ||W[:, i]||^2 / v_i).

For each W the best c is a Tikhonov regression (variable projection; Hokanson and Constantine, 2018).
A step linearises in (c, W): row k of the Jacobian in W is grad_eta u(eta_k) (x) xi_k. Turning W within
its span changes nothing, so the linearised constraints are met by projecting xi off that span; the
quadratic subproblem is then one Cholesky solve, damped as by Levenberg and Marquardt.

The same factor is the Laplace posterior of (c, W). MacKay's fixed point for the marginal likelihood
reads from it how many parameters the data determine, and resets the noise sigma^2, the variance s_n
of each degree and the variance v_i of each input.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from adaptpce.basis.hermite import measurement_matrix, slopes
from adaptpce.basis.indices import total_order
from adaptpce.common.arrays import MEMORY_SIZED, Array, Indices, blocks
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.stiefel import advance

DECAY = 0.2  # prior variance of a degree's coefficients over that of the degree before
DEGREE_PULL = 1.0  # weight of that decay against the data, in coefficients
INPUT_PULL = 0.1  # weight of "all inputs matter alike" against the data, in entries of W
ROUND_OFF = 1e-26  # a mean square residual that is round-off


@dataclass(frozen=True, eq=False)
class Shrinkage:
    noise: float  # sigma^2
    by_degree: Array  # s, (Q + 1,)
    by_input: Array  # v, (d,)

    @classmethod
    def vague(cls, d: int, order: int, noise: float = 0.1) -> "Shrinkage":
        return cls(noise, np.append(1e6, DECAY ** np.arange(order)), np.full(d, 1.0 / d))

    def at_order(self, order: int) -> "Shrinkage":
        further = self.by_degree[-1] * DECAY ** np.arange(1, order + 1)
        return Shrinkage(self.noise, np.append(self.by_degree, further)[: order + 1], self.by_input)


@dataclass(frozen=True, eq=False)
class DirectionsFit:
    W: Array  # (d0, d)
    c: Array  # (terms,)
    shrinkage: Shrinkage
    score: float  # generalised cross-validation's mean square error, counting W's freedom too
    history: tuple[float, ...]  # root mean square residual after each step
    stop: Stop

    @property
    def order(self) -> int:
        return len(self.shrinkage.by_degree) - 1


def refine(
    xi: Array, u: Array, W: Array, shrinkage: Shrinkage, steps: int, fixed: int = 0, tolerance: float = 5e-3
) -> DirectionsFit:
    """Improve W, but for its first `fixed` rows, until a step gains under `tolerance` of the objective.

    The polynomial order is that of `shrinkage`.
    """
    point = _Point(xi, u, W, shrinkage, fixed)
    damping, freedom, stop = 0.0, 0.0, Stop.MAX_ITERATIONS
    history = []
    for _ in range(steps):
        hessian, descent = point.linearise()
        factor = _inverse_factor(hessian)
        shrinkage, freedom = point.retuned(factor)
        step = factor.T @ (factor @ descent)
        trial = point.moved(step) if damping == 0 else None
        while (trial is None or trial.objective > point.objective) and damping < 1e4:
            damping = damping if trial is None else max(8 * damping, 0.05)
            trial = point.moved(point.damped_step(hessian, descent, damping))
        if trial is None or trial.objective > point.objective:
            stop = Stop.STALLED
            break
        damping = damping / 4 if damping > 0.02 else 0.0
        gain = 1 - trial.objective / point.objective
        settled = abs(np.log(shrinkage.noise / point.shrinkage.noise)) < 20 * tolerance
        point = trial.under(shrinkage)
        history.append(float(np.sqrt(point.misfit / len(u))))
        if (gain < tolerance and settled) or point.misfit < ROUND_OFF * len(u):
            stop = Stop.CONVERGED
            break
    score = point.misfit * len(u) / max(len(u) - freedom, 0.5) ** 2
    return DirectionsFit(point.W, point.c, point.shrinkage, score, tuple(history), stop)


class _Point:
    """One W with its measurement matrix and its best coefficients."""

    def __init__(self, xi: Array, u: Array, W: Array, shrinkage: Shrinkage, fixed: int) -> None:
        self.xi, self.u, self.W, self.fixed = xi, u, W, fixed
        self.order = len(shrinkage.by_degree) - 1
        self.degrees: Indices = total_order(len(W), self.order).sum(axis=1)
        self.eta = xi @ W.T
        self.psi = measurement_matrix(self.eta, self.order)
        self.gram, self.moments = self.psi.T @ self.psi, u @ self.psi
        self.under(shrinkage)

    def under(self, shrinkage: Shrinkage) -> "_Point":
        self.shrinkage = shrinkage
        self.c_penalty = shrinkage.noise / shrinkage.by_degree[self.degrees]
        self.W_penalty = shrinkage.noise / shrinkage.by_input
        self.c = lapack.dpotrs(_cholesky(self.gram + np.diag(self.c_penalty)), self.moments, lower=1)[0]
        self.residual = self.u - self.psi @ self.c
        self.misfit = float(self.residual @ self.residual)
        penalty = self.c_penalty @ self.c**2 + self.W_penalty @ (self.W**2).sum(axis=0)
        self.objective = self.misfit + float(penalty)
        return self

    def linearise(self) -> tuple[Array, Array]:
        """Half the Gauss-Newton Hessian and minus half the gradient, in (c, free rows of W)."""
        (d0, d), terms = self.W.shape, len(self.c)
        size = terms + (d0 - self.fixed) * d
        hessian, descent = np.zeros((size, size)), np.zeros(size)
        gradient = slopes(self.psi, self.c, d0, self.order)[:, self.fixed :]
        for rows in blocks(len(self.u), size, MEMORY_SIZED):
            off_span = self.xi[rows] - self.eta[rows] @ self.W
            jacobian = np.hstack([self.psi[rows], *(slope[:, None] * off_span for slope in gradient[rows].T)])
            hessian += jacobian.T @ jacobian
            descent += self.residual[rows] @ jacobian
        in_span = self.W.T @ self.W
        projector = np.eye(d) - in_span
        pull = projector * self.W_penalty
        # The gradient has no part within the span; this curvature there only keeps the matrix definite.
        block = pull - (pull @ self.W.T) @ self.W + len(self.u) * in_span
        for start in range(terms, size, d):
            hessian[start : start + d, start : start + d] += block
        hessian[np.arange(terms), np.arange(terms)] += self.c_penalty
        descent -= np.append(self.c_penalty * self.c, self.W[self.fixed :] @ pull.T)
        return hessian, descent

    def damped_step(self, hessian: Array, descent: Array, damping: float) -> Array:
        terms, d = len(self.c), self.W.shape[1]
        curvature = np.diag(hessian)[terms:].reshape(-1, d) - len(self.u) * (self.W**2).sum(axis=0)
        added = np.append(np.zeros(terms), np.repeat(damping * np.abs(curvature).mean(axis=1), d))
        return np.asarray(lapack.dpotrs(_cholesky(hessian + np.diag(added)), descent, lower=1)[0])

    def moved(self, step: Array) -> "_Point":
        W = advance(self.W, step[len(self.c) :].reshape(-1, self.W.shape[1]))
        return _Point(self.xi, self.u, W, self.shrinkage, self.fixed)

    def retuned(self, factor: Array) -> tuple[Shrinkage, float]:
        """MacKay's update from the posterior factor^T factor, and the count of determined parameters."""
        (d0, d), terms, runs = self.W.shape, len(self.c), len(self.u)
        variance = np.einsum("ij,ij->j", factor, factor)
        weight = (self.W**2).sum(axis=0)
        c_determined = np.clip(1 - self.c_penalty * variance[:terms], 0, 1)
        free = d0 - self.fixed
        W_variance = variance[terms:].reshape(free, d).sum(axis=0) - free * weight / runs
        W_determined = self.fixed + np.clip(free - self.W_penalty * W_variance, 0, free)
        freedom = float(c_determined.sum() + max(W_determined.sum() - d0**2, 0))

        energy, count = np.bincount(self.degrees, self.c**2), np.bincount(self.degrees, c_determined)
        by_degree = self.shrinkage.by_degree.copy()
        for n in range(1, self.order + 1):
            expected = DECAY * by_degree[n - 1] if n > 1 else 1 / d0
            by_degree[n] = (energy[n] + DEGREE_PULL * expected) / (count[n] + DEGREE_PULL)
        by_input = (weight + INPUT_PULL / d) / (W_determined + INPUT_PULL)
        noise = max(self.misfit / max(runs - freedom, 1.0), ROUND_OFF)
        return Shrinkage(noise, by_degree, by_input), freedom


def _cholesky(matrix: Array) -> Array:
    """The lower factor, with the least relative jitter that round-off demands."""
    factor, failed = lapack.dpotrf(matrix.T, lower=1)
    jitter = 1e-14
    while failed:
        if jitter > 1:
            raise np.linalg.LinAlgError("the normal equations are not finite")
        diagonal = np.abs(np.diag(matrix))
        factor, failed = lapack.dpotrf(matrix + np.diag(jitter * (diagonal + 1e-6 * diagonal.mean())), lower=1)
        jitter *= 100
    return np.asarray(factor)


def _inverse_factor(matrix: Array) -> Array:
    """L^-1, so that the matrix's inverse is L^-T L^-1."""
    return np.asarray(lapack.dtrtri(_cholesky(matrix), lower=1, overwrite_c=1)[0])
