import numpy as np
import pytest
from numpy.testing import assert_allclose

import adaptpce

X = np.random.default_rng(0).uniform(size=(30, 3)) * [1, 0, 1]
U = 2 * X[:, 0] - X[:, 2]


@pytest.fixture(scope="module")
def surrogate():
    return adaptpce.fit(X, U, model={"Q": np.int64(1)}, d0=1)


def test_shapes_follow_the_points_and_a_constant_input_may_stay(surrogate):
    assert surrogate.inputs == ("x1", "x3")
    assert_allclose(surrogate.predict(X), U, atol=1e-8)
    assert_allclose(surrogate.predict([0.5, 0.25]), [0.75])
    assert_allclose(surrogate.gradient(X[:2]), [[2, -1]] * 2)
    assert surrogate.predict(X[:0]).shape == (0,)
    assert surrogate.extrapolates([[0.5, 0.5], [0.5, 3]]).tolist() == [False, True]


def test_the_surrogate_cannot_be_changed_through_what_it_returns(surrogate):
    surrogate.report["outputs"]["u"]["validation"].clear()
    assert surrogate.report["outputs"]["u"]["validation"]["grade"] == "excellent"
    with pytest.raises(ValueError, match="read-only"):
        surrogate.expansion().c[0] = 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda s: s.predict(np.ones((2, 5))), "shape"),
        (lambda s: s.predict([[0, 0], [np.nan, 0]]), "row 2"),
        (lambda s: s.predict([[1e308, -1e308]]), "overflows in row 1"),
        (lambda s: s.predict("text"), "real numbers"),
        (lambda s: s.interval(X, 90), "between 0 and 1"),
        (lambda s: adaptpce.fit(X, U[1:]), "30 rows but u has 29"),
        (lambda s: adaptpce.fit(X[:3], U[:3]), "at least 5"),
        (lambda s: adaptpce.fit(X, U, epsilom=0.1), "Did you mean 'epsilon'"),
        (lambda s: adaptpce.fit(X, U, Q=2, model={"Q": 3}), "both"),
        (lambda s: adaptpce.fit(X, U, inputs=["a", "a", "b"]), "different names"),
    ],
)
def test_a_mistake_raises_an_input_error(surrogate, call, message):
    with pytest.raises(adaptpce.InputError, match=message):
        call(surrogate)
