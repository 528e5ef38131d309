"""Many expansions at the same points."""

from collections.abc import Sequence

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion


def predict_together(expansions: Sequence[Expansion], xi: Array) -> Array:
    """(N, d) -> (N, expansions)."""
    return np.column_stack([expansion.predict(xi) for expansion in expansions])
