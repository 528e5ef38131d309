"""Array types, and the slicing that keeps memory bounded."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

CACHE_SIZED = 2**16  # numbers in a block that stays in the processor's cache
MEMORY_SIZED = 2**21  # numbers in a block that is large enough for BLAS and small beside memory


def blocks(rows: int, width: int, numbers: int = CACHE_SIZED) -> Iterator[slice]:
    """Slices over `rows`, each of about `numbers` values when a row holds `width`."""
    step = max(64, numbers // max(width, 1))
    for start in range(0, rows, step):
        yield slice(start, min(start + step, rows))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
