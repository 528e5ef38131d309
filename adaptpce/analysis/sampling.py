"""Scrambled Sobol' points of the inputs' true distribution, in blocks of bounded size."""

from collections.abc import Iterator

import numpy as np

from adaptpce.common.arrays import Array

REPLICATES = 8  # independent scramblings, whose scatter gives the standard errors
BLOCK_NUMBERS = 2**19


def cube_blocks(dimension: int, count: int, *identity: int) -> Iterator[Array]:
    """`count` points of the unit cube, a power of two; the same ones for the same `identity`."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimension, rng=np.random.default_rng(identity))
    step = min(count, power_of_two(BLOCK_NUMBERS / dimension))
    for _ in range(count // step):
        yield sequence.random(step) + 2.0**-31  # to the middle of its cell, away from the cube's faces


def per_replicate(samples: int) -> int:
    return power_of_two(2 * samples / REPLICATES - 1)


def power_of_two(most: float) -> int:
    """The largest that does not exceed `most`."""
    return 1 << max(int(most).bit_length() - 1, 0)


def standard_error(estimates: Array) -> Array:
    """Of the mean over the replicates, which lie along the first axis."""
    return np.asarray(estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates)))
