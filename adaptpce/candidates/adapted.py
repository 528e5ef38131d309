"""The adapted expansion, by the fast Gauss-Newton update of W."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from adaptpce.candidates.constants import (
    FINISHING_STEPS,
    FIRST_NOISE_SHARE,
    PILOT_RUNS,
    STEPS,
    TRIAL_STEPS,
    TUNING_RUNS,
)
from adaptpce.candidates.recipe import Candidate, Fit, Fits, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.candidates.soft import active_directions
from adaptpce.candidates.unrotated import linear_fit
from adaptpce.common.arrays import Array
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.record import Evidence
from adaptpce.solvers.gauss_newton import DirectionsFit, Shrinkage, refine
from adaptpce.solvers.stiefel import append_row


@dataclass(frozen=True, eq=False)
class AdaptedFit(Fit):
    expansion: Adapted

    @property
    def evidence(self) -> Evidence | None:
        """Where one solver gave both W and c as they stand."""
        return None


@dataclass(frozen=True, eq=False)
class ShrunkFit(AdaptedFit):
    solved: DirectionsFit

    @classmethod
    def of(cls, solved: DirectionsFit) -> "ShrunkFit":
        return cls(Adapted(solved.W, solved.c, solved.order), solved)


Result = TypeVar("Result", bound=AdaptedFit, covariant=True)


@dataclass(frozen=True, eq=False, repr=False)
class AdaptedRecipe(Recipe[Result]):
    d0: int
    Q: int

    @property
    def strays(self) -> bool:
        return self.Q > 2

    @property
    def label(self) -> str:
        return f"adapted, Q = {self.Q}, d0 = {self.d0}"


AdaptedCandidate = AdaptedRecipe[AdaptedFit]


@dataclass(frozen=True, eq=False, repr=False)
class Guess(AdaptedRecipe[ShrunkFit]):
    """One guess at a further row of W, improved for a few steps.

    Number 0 is the residual's linear fit, 1 the leading eigenvector of its second-moment matrix, and
    the others are random. With a guide, all rows start from that fit's active subspace instead.
    """

    fixed: int  # leading rows of W that stay as an earlier stage left them
    parent: AdaptedCandidate | None  # with one row fewer
    number: int
    guide: Candidate | None = None

    def build(self, runs: Runs, fits: Fits) -> ShrunkFit:
        pilot = runs.first(PILOT_RUNS)
        W: Array = np.zeros((0, runs.d))
        residual, shrinkage = pilot.u, Shrinkage.vague(runs.d, self.Q)
        if self.parent is not None:
            previous = fits[self.parent].expansion
            W, residual = previous.W, pilot.u - previous.predict(pilot.xi)
            shrinkage = replace(shrinkage, noise=max(FIRST_NOISE_SHARE * float(np.mean(residual**2)), 1e-20))
        if self.guide is not None:
            slopes, directions = active_directions(fits[self.guide].expansion, pilot.xi[:TUNING_RUNS])
            W, activity = directions[: self.d0], slopes**2 @ directions**2 + 1e-300
            shrinkage = replace(shrinkage, by_input=0.99 * activity / activity.sum() + 0.01 / runs.d)
        else:
            W = append_row(W, self._direction(pilot, W, residual))
        return ShrunkFit.of(refine(pilot.xi, pilot.u, W, shrinkage, TRIAL_STEPS, self.fixed))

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
class Refined(AdaptedRecipe[ShrunkFit]):
    """The best of some fits with as many rows, taken to convergence at the order Q."""

    fixed: int
    starts: tuple[AdaptedRecipe[ShrunkFit], ...]

    def build(self, runs: Runs, fits: Fits) -> ShrunkFit:
        return self._converged(runs, (fits[start].solved for start in self.starts))

    def _converged(self, runs: Runs, starts: Iterable[DirectionsFit]) -> ShrunkFit:
        start, pilot = min(starts, key=lambda fit: fit.score), runs.first(PILOT_RUNS)
        fit = refine(pilot.xi, pilot.u, start.W, start.shrinkage.at_order(self.Q), STEPS, self.fixed)
        if len(pilot) < len(runs):
            fit = refine(runs.xi, runs.u, fit.W, fit.shrinkage, FINISHING_STEPS, self.fixed)
        return ShrunkFit.of(fit)


class ResumedRefined(Refined):
    """On all runs it starts from the best of the folds' results, which no fixed rows tie to their fold."""

    resumes = True

    def resume(self, runs: Runs, folds: Sequence[ShrunkFit]) -> ShrunkFit:
        pilot = runs.first(PILOT_RUNS)
        starts = (refine(pilot.xi, pilot.u, fold.solved.W, fold.solved.shrinkage, FINISHING_STEPS) for fold in folds)
        return self._converged(runs, starts)
