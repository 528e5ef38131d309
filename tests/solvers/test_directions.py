import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from adaptpce.basis.hermite import measurement_matrix
from adaptpce.solvers.gauss_newton import Shrinkage, refine
from adaptpce.solvers.marginal_likelihood import Metric, Objective, Tuning
from adaptpce.solvers.outcome import Stop
from adaptpce.solvers.sqp import misfit_and_gradient, update_directions
from adaptpce.solvers.stiefel import advance, append_row, retract


@pytest.fixture
def planted(rng):
    W, c, xi = retract(rng.normal(size=(2, 6))), rng.normal(size=10), rng.normal(size=(120, 6))
    return W, c, xi, measurement_matrix(xi @ W.T, 3) @ c


def test_the_misfits_gradient_agrees_with_finite_differences(planted, rng, differences):
    _, c, xi, u = planted
    W = retract(rng.normal(size=(2, 6)))
    expected = differences(lambda w: misfit_and_gradient(w.reshape(2, 6), c, 3, xi, u)[0], W.reshape(1, -1))
    assert_allclose(misfit_and_gradient(W, c, 3, xi, u)[1].ravel(), expected[0], rtol=1e-6)


def test_sqp_reaches_the_minimum_that_slsqp_finds(planted, rng):
    W, c, xi, u = planted
    u, start = u + 0.3 * rng.normal(size=len(u)), retract(W + 0.1 * rng.normal(size=W.shape))
    update = update_directions(start, c, 3, xi, u, tolerance=1e-13)
    orthonormal = {"type": "eq", "fun": lambda w: (w.reshape(2, 6) @ w.reshape(2, 6).T - np.eye(2))[np.triu_indices(2)]}

    def misfit(w):
        return np.mean((u - measurement_matrix(xi @ w.reshape(2, 6).T, 3) @ c) ** 2)

    assert update.stop == Stop.CONVERGED
    assert_allclose(update.W.ravel(), minimize(misfit, start.ravel(), constraints=orthonormal, tol=1e-14).x, atol=1e-6)
    assert_allclose(update.W @ update.W.T, np.eye(2), atol=1e-14)


def test_both_updates_leave_fixed_rows_alone(planted, rng):
    W, c, xi, u = planted
    start = advance(W, 0.2 * rng.normal(size=(1, 6)))
    by_sqp = update_directions(start, c, 3, xi, u, fixed=1).W
    by_gauss_newton = refine(xi, (u - u.mean()) / u.std(), start, Shrinkage.vague(6, 3), 50, fixed=1).W
    for found in (by_sqp, by_gauss_newton):
        assert_array_equal(found[0], W[0])
        assert_allclose(found[1], W[1], atol=1e-8)


def test_gauss_newton_recovers_the_subspace_without_knowing_c(planted, rng):
    W, _, xi, u = planted
    start = retract(W + 0.2 * rng.normal(size=W.shape))
    fit = refine(xi, (u - u.mean()) / u.std(), start, Shrinkage.vague(6, 3), 50)
    assert_allclose(fit.W.T @ fit.W, W.T @ W, atol=1e-8)
    assert fit.history[-1] < 1e-9


def test_a_row_within_the_span_is_replaced_by_a_valid_one(planted):
    grown = append_row(planted[0], planted[0][0])
    assert_allclose(grown @ grown.T, np.eye(3), atol=1e-14)


@pytest.mark.parametrize("heavy_tailed", [False, True])
@pytest.mark.parametrize("together", [False, True])
def test_the_marginal_likelihoods_gradient_agrees_with_finite_differences(
    planted, rng, differences, heavy_tailed, together
):
    _, _, xi, u = planted
    metric = Metric(0.3 * np.eye(6), 0.2 * rng.normal(size=(2, 6)), np.zeros(6), -3.0, heavy_tailed)
    objective = Objective(xi[:40], u[:40], metric, Tuning(1, together, axis_pull=0.5, bends=True))
    p = objective.start + 0.1 * rng.normal(size=len(objective.start))
    assert_allclose(objective(p)[1], differences(lambda q: objective(q[0])[0], p[None])[0], atol=1e-5)
