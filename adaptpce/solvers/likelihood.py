"""The marginal likelihood of a Gaussian process, whatever its kernel.

With K + noise I = C and the amplitude profiled out, the cost is

    f = (N / 2) log(u^T C^-1 u) + (1 / 2) log det C,        df = (1 / 2) sum_ij G_ij dC_ij,

where G = C^-1 - N a a^T / (u^T a) and a = C^-1 u. So one factorisation gives the derivative in every parameter.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from adaptpce.common.arrays import Array

LOG_NOISE_RANGE = (-24.0, 3.0)
UNFACTORABLE = 100.0  # the cost, for each run, that turns a search back from a matrix that round-off has spoiled


def cost(covariance: Array, log_noise: float, u: Array) -> tuple[float, Array, float] | None:
    """f, G and the derivative in the log noise; None if C is not positive definite."""
    factor, runs = _factor(covariance, log_noise), len(u)
    if factor is None:
        return None
    a = lapack.dpotrs(factor, u, lower=1)[0]
    value = runs / 2 * np.log(u @ a) + np.log(np.diag(factor)).sum()
    half = lapack.dpotri(factor, lower=1, overwrite_c=1)[0]
    G = half + half.T
    G.flat[:: runs + 1] /= 2
    G -= a[:, None] * (a * runs / (u @ a))
    return float(value), G, float(0.5 * np.trace(G) * np.exp(log_noise))


def interpolate(covariance: Array, log_noise: float, u: Array) -> tuple[Array, float]:
    """a, and the noise: more than was asked for where round-off would spoil the factorisation."""
    for tried in np.arange(log_noise, 250.0, 3.0):
        factor = _factor(covariance, tried)
        if factor is not None:
            return np.asarray(lapack.dpotrs(factor, u, lower=1)[0]), float(np.exp(tried))
    raise np.linalg.LinAlgError("the kernel matrix is not finite")


def minimum(
    objective: Callable[[Array], tuple[float, Array]],
    start: Array,
    bounds: Sequence[tuple[float, float]],
    evaluations: int,
) -> Array:
    options = {"maxfun": evaluations, "maxiter": evaluations, "ftol": 1e-4, "maxcor": 20}
    return np.asarray(minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x)


def _factor(covariance: Array, log_noise: float) -> Array | None:
    noisy = covariance.copy()
    noisy.flat[:: len(noisy) + 1] += np.exp(log_noise)
    factor, failed = lapack.dpotrf(noisy.T, lower=1, overwrite_a=1)
    return None if failed else np.asarray(factor)
