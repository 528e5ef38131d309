"""The points of `scipy.stats.qmc.Sobol`, bit for bit, without the import that takes as long as a typical fit.

The direction numbers are Joe and Kuo's, from SciPy's own table. The scrambling is Matousek's: a random triangular
matrix over GF(2) for each coordinate, and a digital shift.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adaptpce.common.arrays import Array

Words = NDArray[np.uint32]

BITS = 30
PLACES = np.arange(BITS, dtype=np.uint32)


def sobol_blocks(dimension: int, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """One scrambled sequence in [0, 1), without end, in blocks (size, dimension). `size` is a power of two."""
    try:
        directions = _directions(dimension)
    except (OSError, KeyError):  # a SciPy that keeps its table elsewhere
        from scipy.stats import qmc

        sequence = qmc.Sobol(dimension, rng=rng)
        while True:
            yield sequence.random(size)

    corner, directions = _scrambled(directions, rng.spawn(1)[0])
    # Point n is the sum of the directions that the Gray code of n names, so each doubling is a reflection.
    block, power = np.zeros((1, dimension), np.uint32), size.bit_length() - 1
    for direction in directions[:power]:
        block = np.vstack([block, block[::-1] ^ direction])
    for number in range(1, 2 ** (BITS - power)):
        yield (block ^ corner) * 2.0**-BITS
        corner = corner ^ block[-1] ^ directions[power + (number & -number).bit_length() - 1]


def _scrambled(directions: Words, rng: np.random.Generator) -> tuple[Words, Words]:
    """The first point, and the scrambled directions."""
    dimension = directions.shape[1]
    shift = rng.integers(2, size=(dimension, BITS), dtype=np.uint32) @ (1 << PLACES)
    matrices = np.tril(rng.integers(2, size=(dimension, BITS, BITS), dtype=np.uint32)) | np.eye(BITS, dtype=np.uint32)
    columns = (1 << PLACES[::-1]) @ matrices  # each as a word; the first digit is the highest bit
    digits = directions[:, :, None] >> PLACES[::-1] & 1
    return shift, np.bitwise_xor.reduce(digits * columns, axis=2)


@cache
def _directions(dimension: int) -> Words:
    """(BITS, dimension): each coordinate's first numbers, continued by the recurrence of its polynomial."""
    polynomials, first = _table()
    rows = [[1] * BITS]
    for polynomial, start in zip(polynomials[1:dimension].tolist(), first[1:dimension].tolist(), strict=True):
        degree = polynomial.bit_length() - 1
        m, lags = start[:degree], [k for k in range(1, degree + 1) if polynomial >> (degree - k) & 1]
        for j in range(degree, BITS):
            m.append(m[j - degree])
            for k in lags:
                m[j] ^= m[j - k] << k
        rows.append(m)
    return np.ascontiguousarray((np.array(rows, np.uint32) << PLACES[::-1]).T)


@cache
def _table() -> tuple[Words, Words]:
    import scipy

    with np.load(Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz") as table:
        return table["poly"].astype(np.uint32), table["vinit"].astype(np.uint32)
