"""The paper's second example: Burgers' equation with a random source.

    v_t + v v_x = nu v_xx + sigma sum_l xi_l phi_l(x, t)    on [0, 2 pi] x [0, 1],
    v(x, 0) = 1 + sin 2x,    v(0, t) = v(2 pi, t) = 1 + sin(pi t),    phi_l = a_l cos(2 l x) cos(2 l pi t),

with a_l = l^(-1/2) in case i and 1 / M in case ii. The output is the mean of v over x at t = 1.
Backward Euler in t, central differences in x, and Newton's method in each step.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from adaptpce.common.arrays import Array, blocks

MODES, NU, SIGMA = 20, 0.5, 2.0
AMPLITUDES = {"i": np.arange(1, MODES + 1) ** -0.5, "ii": np.full(MODES, 1 / MODES)}
PROFILE_PARTS = 50


def burgers(xi: Array, case: str, cells: int = 500, steps: int = 500) -> Array:
    x = np.linspace(0, 2 * np.pi, cells + 1)
    return np.concatenate([np.trapezoid(v, x) / (2 * np.pi) for v in _final_states(xi, case, cells, steps)])


def burgers_profile(xi: Array, cells: int = 500, steps: int = 500) -> Array:
    """v at t = 1 in case i, between the `PROFILE_PARTS` equal parts of the interval; (runs, parts - 1)."""
    stride = cells // PROFILE_PARTS
    return np.vstack([v[:, stride:-1:stride] for v in _final_states(xi, "i", cells, steps)])


def _final_states(xi: Array, case: str, cells: int, steps: int) -> Iterator[Array]:
    source = SIGMA * AMPLITUDES[case] * xi
    return (_solve(source[rows], cells, steps) for rows in blocks(len(xi), cells, 2**14))


def _solve(source: Array, cells: int, steps: int) -> Array:
    x, dt = np.linspace(0, 2 * np.pi, cells + 1), 1 / steps
    waves = 2 * np.arange(1, MODES + 1)
    shapes = np.cos(waves[:, None] * x[1:-1])
    advection, diffusion = dt / (2 * x[1]), NU * dt / x[1] ** 2
    v = np.tile(1 + np.sin(2 * x), (len(source), 1))
    previous = v.copy()
    for t in dt * np.arange(1, steps + 1):
        known = v[:, 1:-1] + dt * (source * np.cos(waves * np.pi * t)) @ shapes
        v, previous = 2 * v - previous, v  # extrapolation is Newton's first guess
        v[:, [0, -1]] = 1 + np.sin(np.pi * t)
        for _ in range(20):
            left, middle, right = v[:, :-2], v[:, 1:-1], v[:, 2:]
            diagonal = 1 + 2 * diffusion + advection * (right - left)
            residual = middle * diagonal - diffusion * (left + right) - known
            below, above = -diffusion - advection * middle, -diffusion + advection * middle
            below[:, 0] = above[:, -1] = 0  # so that the runs stack into one tridiagonal system
            change = lapack.dgtsv(below.ravel()[1:], diagonal.ravel(), above.ravel()[:-1], residual.ravel())[3]
            middle -= change.reshape(middle.shape)
            if advection * np.abs(change).max() ** 2 < 1e-9:  # the equations are quadratic: this is what remains
                break
        else:
            raise ArithmeticError("Newton's method did not converge")
    return v
