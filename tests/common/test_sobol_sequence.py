from itertools import islice

import numpy as np
import pytest
from scipy.stats import qmc

from adaptpce.common import sobol_sequence


def first_points(dimension, size, blocks):
    return np.vstack(list(islice(sobol_sequence.sobol_blocks(dimension, size, np.random.default_rng(3)), blocks)))


@pytest.mark.parametrize(("dimension", "size", "blocks"), [(1, 1, 16), (16, 4096, 16), (700, 8, 8)])
def test_the_points_are_scipys(dimension, size, blocks):
    expected = qmc.Sobol(dimension, rng=np.random.default_rng(3)).random(size * blocks)
    assert np.array_equal(first_points(dimension, size, blocks), expected)


def test_the_points_are_the_same_without_the_table(monkeypatch, tmp_path):
    expected = first_points(5, 8, 4)
    monkeypatch.setattr(sobol_sequence, "_directions", lambda dimension: np.load(tmp_path / "absent.npz"))
    assert np.array_equal(first_points(5, 8, 4), expected)
