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


def relative_error(predicted: Array, observed: Array) -> float:
    """The root mean square error over the observed standard deviation, whatever the values' size."""
    size = float(np.abs(observed).max())
    with np.errstate(over="ignore"):
        return min(rms((predicted - observed) / size) / float(np.std(observed / size)), 1e300)


def is_constant(values: Array) -> bool:
    """To within the round-off of a short computation."""
    return bool(values.max() / 2 - values.min() / 2 <= 16 * np.finfo(float).eps * np.abs(values).max())


def standardised(columns: Array) -> Array:
    """With mean zero and variance one, or all zero, whatever their size."""
    centred = columns - np.median(columns, axis=0)
    size = np.abs(centred).max(axis=0)
    centred = centred / np.where(size > 0, size, 1)
    return np.asarray((centred - centred.mean(axis=0)) / np.where(size > 0, centred.std(axis=0), 1))


def triangular_factor(matrix: Array) -> Array:
    """R of the QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def some_rows(table: Array, most: int) -> Array:
    """All, or so many at random: every k-th row may be the same time step. Its columns are contiguous."""
    rows = np.sort(np.random.default_rng(0).permutation(len(table))[:most])
    return np.asfortranarray(table[rows])


def distinct_rows(table: Array) -> tuple[Indices, Indices]:
    """The positions of the rows that appear first, in order, and for each row its number among those."""
    if len(np.unique(table[:, :1])) == len(table) and not np.isnan(table[:, :1]).any():  # as in most samples
        return np.arange(len(table)), np.arange(len(table))
    rows = np.ascontiguousarray(table + 0.0).view(np.dtype((np.void, table.itemsize * table.shape[1])))
    _, first, group = np.unique(rows.ravel(), return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[group]
