"""Weights for a small blend, from out-of-fold predictions."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from adaptpce.common.arrays import Array, Indices, Mask, rms

MAX_MEMBERS = 5
EVENNESS = 20  # in runs: the pull towards equal weights, which few runs cannot tell apart
SMALLEST_WEIGHT = 0.05
WORTHWHILE = 0.99  # a blend must bring the best member's error down to this share


def blend_weights(residuals: Array, doubted: Mask) -> Array:
    """Non-negative weights with sum one that minimise ||residuals @ weights||. `residuals` is (N, candidates).

    A `doubted` candidate is charged its own squared error once more. That is for the adapted polynomials,
    whose rare large errors beyond the last run a few held-out runs seldom show.
    """
    errors = np.sqrt(np.mean(residuals**2, axis=0))
    alone = single_weights(residuals)
    if errors.min() < 1e-8:
        return alone
    members = np.flatnonzero(errors < 1e4 * errors.min())
    charges = errors * np.sqrt(doubted + EVENNESS / len(residuals))
    charged = np.vstack([residuals / np.sqrt(len(residuals)), np.diag(charges)]) / errors.min()
    while True:
        shares = _on_simplex(charged[:, members])
        members, shares = members[shares > 0], shares[shares > 0]
        if len(members) <= MAX_MEMBERS and shares.min() >= SMALLEST_WEIGHT:
            break
        members = np.delete(members, np.argmin(shares))
    weights = np.zeros(len(errors))
    weights[members] = shares
    return weights if rms(residuals @ weights) < WORTHWHILE * rms(residuals @ alone) else alone


def single_weights(residuals: Array) -> Array:
    """All weight on the best candidate, or on the first if that is as good."""
    errors = np.sqrt(np.mean(residuals**2, axis=0))
    return np.asarray(np.eye(len(errors))[0 if WORTHWHILE * errors[0] <= errors.min() + 1e-8 else np.argmin(errors)])


def cross_fitted(residuals: Array, fold: Indices, weigh: Callable[[Array], Array]) -> Array:
    """The residuals of a blend whose weights, like its members, have not seen the fold that they predict."""
    blended = np.empty(len(fold))
    for k in np.unique(fold):
        blended[fold == k] = residuals[fold == k] @ weigh(residuals[fold != k])
    return blended


def _on_simplex(residuals: Array) -> Array:
    """The minimiser of ||R v||^2 + (sum v - 1)^2 over v >= 0 is a multiple of that over the simplex."""
    matrix = np.vstack([residuals, np.ones(residuals.shape[1])])
    v = nnls(matrix, np.append(np.zeros(len(residuals)), 1.0), maxiter=100 * residuals.shape[1])[0]
    return np.asarray(v / v.sum())
