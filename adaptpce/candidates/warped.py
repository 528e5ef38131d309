"""For rough and for additive responses: a Matern kernel in warped inputs, plus a function of each input alone."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from adaptpce.basis import warping
from adaptpce.basis.rotation import in_frame
from adaptpce.candidates import constants
from adaptpce.candidates.constants import FREE_SHARE, MAX_CENTRES, TUNING_RUNS
from adaptpce.candidates.recipe import Candidate, Fit, Fits, Judge, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.candidates.soft import PER_INPUT, SoftRecipe
from adaptpce.common.arrays import Array
from adaptpce.expansions.warped import Warped
from adaptpce.solvers.likelihood import interpolate
from adaptpce.solvers.warped_likelihood import USUAL_DECAY, Shape, tune


def propose(judge: Judge) -> list[Candidate]:
    if not judge.race([WARPED], constants.WARPED_MARGIN):
        return []
    close = judge.error(WARPED) < constants.WARPED_FREE_MARGIN * judge.least_error()
    return [WARPED, *(judge.race([Freed(WARPED)], constants.WARPED_MARGIN) if close else [])]


@dataclass(frozen=True, eq=False)
class WarpedFit(Fit):
    expansion: Warped
    shape: Shape


@dataclass(frozen=True, eq=False)
class WarpedRecipe(Recipe[WarpedFit]):
    """Half of each input's strength starts even, half by the parent's mean square slope along it."""

    parent: SoftRecipe

    resumes = True

    @property
    def label(self) -> str:
        return "warped Matern and additive"

    def build(self, runs: Runs, fits: Fits) -> WarpedFit:
        activity = (fits[self.parent].expansion.gradient(runs.xi[:TUNING_RUNS]) ** 2).sum(axis=0) + 1e-100
        log_shares = np.log((activity / activity.sum() + 1 / runs.d) / 2)
        radial, additive = log_shares + np.log(constants.FIRST_RADIAL), log_shares + np.log(constants.FIRST_ADDITIVE)
        warp, free = np.full(runs.d, 1e-5), np.zeros((0, runs.d))
        start = Shape(radial, additive, warp, free, USUAL_DECAY, 0.5, constants.FIRST_ROUGH_LOG_NOISE)
        return tuned(runs, start, constants.WARPED_EVALUATIONS)

    def resume(self, runs: Runs, folds: Sequence[WarpedFit]) -> WarpedFit:
        """The folds' mean is nearly the optimum already, and has less of their chance in it."""
        means = {f.name: np.mean([getattr(fold.shape, f.name) for fold in folds], axis=0) for f in fields(Shape)}
        return tuned(runs, Shape(**means), constants.RESUMED_WARPED_EVALUATIONS)


WARPED = WarpedRecipe(PER_INPUT)


@dataclass(frozen=True, eq=False)
class Freed(Recipe[WarpedFit]):
    """The parent's inputs, weakened, and a few free directions in the warped inputs that start where it varies most."""

    parent: WarpedRecipe

    @property
    def label(self) -> str:
        return f"{self.parent.label}, {constants.WARPED_DIRECTIONS} free"

    def build(self, runs: Runs, fits: Fits) -> WarpedFit:
        parent = fits[self.parent]
        _, slopes, directions = np.linalg.svd(parent.expansion.warped_gradient(runs.xi[:TUNING_RUNS]), False)
        strengths = FREE_SHARE * np.exp(parent.shape.log_radial).sum() * slopes / (slopes.sum() or 1)
        free = (np.sqrt(strengths)[:, None] * directions)[: constants.WARPED_DIRECTIONS]
        start = replace(parent.shape, free=free, log_radial=parent.shape.log_radial + np.log(1 - FREE_SHARE))
        return tuned(runs, start, constants.FREED_EVALUATIONS)


def tuned(runs: Runs, start: Shape, evaluations: int, frame: Array | None = None) -> WarpedFit:
    centres, frame = runs.first(MAX_CENTRES), np.zeros((0, runs.d)) if frame is None else frame
    variables = in_frame(centres.xi, frame)
    relief = warping.relief(variables)
    t = warping.relieved(variables[:TUNING_RUNS], relief)
    waves = warping.waves(warping.angles(t, relief))
    means = waves.mean(axis=1)
    shape = tune(t, waves - means[:, None], centres.u[:TUNING_RUNS], start, evaluations)
    parts = frame, relief, shape.warp, shape.rows, shape.smoothness, shape.spectrum, means
    kernel = Warped(*parts, centres=centres.xi, weights=centres.u)
    weights, noise = interpolate(kernel.covariance(centres.xi, centres.xi), shape.log_noise, centres.u)
    return WarpedFit(replace(kernel, weights=weights, noise=noise), shape)
