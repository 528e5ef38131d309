"""Whether runs could have come from a distribution."""

import numpy as np
from scipy.special import ndtr, smirnov

from adaptpce.common.arrays import Array
from adaptpce.inputs.base import Marginal


def contradicted(law: Marginal, column: Array, level: float, least_distance: float = 0.0) -> bool:
    """Whether the Kolmogorov-Smirnov test rejects a continuous law at `level`, with at least that distance."""
    levels, runs = np.sort(_levels(law, column)), len(column)
    # Loading scipy.stats takes half a second, so runs that plainly pass do without: p is at least the one-sided p.
    farthest = np.abs(levels - (np.arange(runs) + 0.5) / runs).max() + 0.5 / runs
    if farthest < least_distance or smirnov(runs, farthest) > level:
        return False
    return discrepancy(law, column)[1] < level


def discrepancy(law: Marginal, column: Array) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance and its p-value."""
    from scipy import stats

    test = stats.ks_1samp(_levels(law, column), lambda level: level)
    return float(test.statistic), float(test.pvalue)


def reaches_too_far(law: Marginal, column: Array, level: float) -> bool:
    """Whether the farthest run has less chance than `level`. The Kolmogorov-Smirnov test is blind to tails."""
    extremes = np.array([column.min(), column.max()])
    below, above = _levels(law, extremes)
    low, high = law.support
    return bool(len(column) * min(1 if np.isfinite(low) else below, 1 if np.isfinite(high) else 1 - above) < level)


def _levels(law: Marginal, column: Array) -> Array:
    return np.asarray(ndtr(law.to_normal(law.on_working_scale(column))))
