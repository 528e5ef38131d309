"""The division of the runs into folds."""

import numpy as np

from adaptpce.common.arrays import Array, Indices, distinct_rows


def assign_folds(x: Array, folds: int, rng: np.random.Generator, groups: Indices | None = None) -> Indices:
    """The fold of each run. Those of one group, or else with the same inputs, share one: each vouches for its twin."""
    first, number = distinct_rows(x if groups is None else groups[:, None].astype(float))
    return np.asarray(rng.permutation(len(first))[number] % min(folds, len(first)))
