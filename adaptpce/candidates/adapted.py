"""Recipes for an adapted expansion by the fast W update. Each one's state is its `RidgeFit`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from adaptpce.candidates.runs import Runs
from adaptpce.candidates.soft import TUNING_RUNS, active_directions
from adaptpce.candidates.unrotated import linear_fit
from adaptpce.common.arrays import Array
from adaptpce.expansions.adapted import Adapted
from adaptpce.selection.trials import Built, Recipe
from adaptpce.solvers.gauss_newton import RidgeFit, Shrinkage, refine
from adaptpce.solvers.stiefel import append_row

TRIAL_STEPS = 3  # given to every start
STEPS = 25  # given to the best one
PILOT_RUNS = 2_000  # most steps see only this many runs
FINISHING_STEPS = 2  # these see all


@dataclass(frozen=True, eq=False, repr=False)
class AdaptedRecipe(Recipe):
    d0: int
    Q: int
    fixed: int  # leading rows of W that stay as an earlier stage left them

    @property
    def label(self) -> str:
        return f"adapted, Q = {self.Q}, d0 = {self.d0}"


@dataclass(frozen=True, eq=False, repr=False)
class Start(AdaptedRecipe):
    """One guess at a further row of W, improved for a few steps.

    Number 0 is the residual's linear fit, 1 the leading eigenvector of its second-moment matrix, and
    the others are random. With a guide, all rows start from that fit's active subspace instead.
    """

    parent: Recipe | None  # with one row fewer
    number: int
    guide: Recipe | None = None

    @property
    def parents(self) -> Sequence[Recipe]:
        return [recipe for recipe in (self.parent, self.guide) if recipe is not None]

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        pilot = runs.first(PILOT_RUNS)
        W: Array = np.zeros((0, runs.d))
        residual, shrinkage = pilot.u, Shrinkage.vague(runs.d, self.Q)
        if self.parent is not None:
            previous = cast(Adapted, parents[0].expansion)
            W, residual = previous.W, pilot.u - previous.predict(pilot.xi)
            shrinkage = replace(shrinkage, noise=max(0.3 * float(np.mean(residual**2)), 1e-20))
        if self.guide is not None:
            slopes, directions = active_directions(parents[-1].expansion, pilot.xi[:TUNING_RUNS])
            W, activity = directions[: self.d0], slopes**2 @ directions**2 + 1e-300
            shrinkage = replace(shrinkage, by_input=0.99 * activity / activity.sum() + 0.01 / runs.d)
        else:
            W = append_row(W, self._direction(pilot, W, residual))
        return _built(refine(pilot.xi, pilot.u, W, shrinkage, TRIAL_STEPS, self.fixed))

    def _direction(self, runs: Runs, W: Array, residual: Array) -> Array:
        off_span = runs.xi - runs.xi @ W.T @ W
        if self.number == 0 and not len(W):
            return linear_fit(runs.xi, residual)
        if self.number == 0:
            # W has taken the linear trend, so look also for a slope that changes along one of its rows.
            moments = (np.column_stack([np.ones(len(runs)), runs.xi @ W.T]).T * residual) @ off_span
            return np.asarray(np.linalg.svd(moments, full_matrices=False)[2][0])
        if self.number == 1:
            values, vectors = np.linalg.eigh((off_span.T * (residual - residual.mean())) @ off_span)
            return np.asarray(vectors[:, np.argmax(np.abs(values))])
        return runs.rng(self.d0, self.number).standard_normal(runs.d)


@dataclass(frozen=True, eq=False, repr=False)
class Refined(AdaptedRecipe):
    """The best of some fits with as many rows, taken to convergence at the order Q."""

    starts: tuple[AdaptedRecipe, ...]
    from_folds: bool

    @property
    def parents(self) -> Sequence[Recipe]:
        return self.starts

    @property
    def resumes(self) -> bool:
        return self.from_folds

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        start: RidgeFit = min((parent.state for parent in parents), key=lambda fit: fit.score)
        pilot = runs.first(PILOT_RUNS)
        fit = refine(pilot.xi, pilot.u, start.W, start.shrinkage.at_order(self.Q), STEPS, self.fixed)
        if len(pilot) < len(runs):
            fit = refine(runs.xi, runs.u, fit.W, fit.shrinkage, FINISHING_STEPS, self.fixed)
        return _built(fit)

    def resume(self, runs: Runs, folds: Sequence[Built]) -> Built:
        pilot = runs.first(PILOT_RUNS)
        fits = [refine(pilot.xi, pilot.u, fold.state.W, fold.state.shrinkage, 2) for fold in folds]
        return self.build(runs, [_built(fit) for fit in fits])


def _built(fit: RidgeFit) -> Built:
    return Built(Adapted(fit.W, fit.c, fit.order), fit)
