"""Values by their order alone. scipy.stats has this too, but takes longer to import than a small fit to run."""

import numpy as np

from adaptpce.common.arrays import Array


def ranks(values: Array) -> Array:
    """For each value, the share of its column that lies below it, with equal values counted by half."""
    if values.ndim > 1:
        return np.array([ranks(column) for column in values.T]).reshape(values.T.shape).T
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((np.cumsum(counts) - counts / 2)[position] / len(values))
