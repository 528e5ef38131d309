"""Soft adaptation: kernels whose metric is tuned by input, then screened, freed and realigned."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptpce.candidates import constants
from adaptpce.candidates.constants import CLEAR_GAIN, FREE_SHARE, LOOSE_PULL, TUNING_RUNS, VARIANT_MARGIN
from adaptpce.candidates.recipe import Candidate, Fit, Fits, Judge, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.candidates.unrotated import LINEAR, Linear
from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.soft import Soft
from adaptpce.solvers.marginal_likelihood import Metric, Tuning, implausibility, interpolation_weights, tune


def propose(judge: Judge) -> list["SoftRecipe"]:
    per_input = PER_INPUT
    if not judge.race([per_input], constants.PER_INPUT_MARGIN):
        return []
    chain = _screened(judge, per_input)
    screened = judge.best(chain)
    base = chain[-1] if judge.error(screened) < CLEAR_GAIN * judge.error(per_input) else per_input
    variants = judge.race([FreeDirections(base, 3, heavy_tailed=True), Principal(base, rounds=3)], VARIANT_MARGIN)
    least = judge.error(judge.best([base, *variants]))
    if least < max(constants.TURNING_PAYS * judge.error(base), constants.SMOOTH):
        smooth = FreeDirections(base, 2, bends=len(judge.runs) <= constants.FEW_RUNS)
        variants += judge.race([smooth, Principal(smooth)], VARIANT_MARGIN)
    aligned = [recipe for recipe in variants if isinstance(recipe, Principal)]
    if aligned and judge.error(best := judge.best(aligned)) < CLEAR_GAIN * judge.error(base):
        variants[variants.index(best)] = _realigned(judge, best)
    return [*dict.fromkeys([per_input, screened, chain[-1]]), *variants]


def guide(judge: Judge, members: Sequence[Candidate]) -> Candidate | None:
    """The fit whose active subspace the adapted expansion should start from."""
    soft = [recipe for recipe in members if isinstance(recipe, SoftRecipe)]
    return judge.best(soft) if soft else None


def plain_guide() -> Candidate:
    """Likewise, where none has been tried."""
    return FreeDirections(PER_INPUT, 2, bends=False)


@dataclass(frozen=True, eq=False)
class SoftFit(Fit):
    metric: Metric


class SoftRecipe(Recipe[SoftFit]):
    pass


@dataclass(frozen=True, eq=False)
class PerInput(SoftRecipe):
    """A strength for each input. Half of it starts even, half by the slopes of a linear fit."""

    linear: Linear

    @property
    def label(self) -> str:
        return "soft, by input"

    def build(self, runs: Runs, fits: Fits) -> SoftFit:
        strengths = constants.FIRST_STRENGTH * (_shares(fits[self.linear].slopes ** 2) + 1 / runs.d)
        axes, free = np.diag(np.sqrt(strengths)), np.zeros((0, runs.d))
        start = Metric(axes, free, np.zeros(runs.d), constants.FIRST_LOG_NOISE, heavy_tailed=False)
        return _fitted(runs, start, Tuning(constants.AXIS_EVALUATIONS, axis_pull=LOOSE_PULL))


PER_INPUT = PerInput(LINEAR)


@dataclass(frozen=True, eq=False)
class Variant(SoftRecipe):
    """A metric that starts from its parent's."""

    parent: SoftRecipe

    @abstractmethod
    def tuned(self, runs: Runs, parent: SoftFit) -> SoftFit: ...

    def build(self, runs: Runs, fits: Fits) -> SoftFit:
        return self.tuned(runs, fits[self.parent])


@dataclass(frozen=True, eq=False)
class Screened(Variant):
    """A strength for each of the inputs along which the parent varies most; the others are left out."""

    inputs: int

    @property
    def label(self) -> str:
        return f"soft, {self.inputs} inputs"

    def tuned(self, runs: Runs, parent: SoftFit) -> SoftFit:
        activity = (parent.expansion.gradient(runs.xi[:TUNING_RUNS]) ** 2).sum(axis=0)
        kept = np.sort(np.argsort(-activity, kind="stable")[: self.inputs])
        axes = np.diag(np.linalg.norm(parent.metric.rows, axis=0))[kept]
        start = replace(parent.metric, axes=axes, free=np.zeros((0, runs.d)))
        return _fitted(runs, start, Tuning(constants.AXIS_EVALUATIONS))


@dataclass(frozen=True, eq=False)
class FreeDirections(Variant):
    """The parent's inputs, weakened, and a few free directions that start where it varies most."""

    directions: int
    heavy_tailed: bool = False  # for a response with kinks or saturation
    bends: bool = True

    @property
    def label(self) -> str:
        return f"{self.parent.label}, {self.directions} free" + ", heavy-tailed" * self.heavy_tailed

    def tuned(self, runs: Runs, parent: SoftFit) -> SoftFit:
        free = np.sqrt(FREE_SHARE) * _principal_rows(runs, parent)[: self.directions]
        axes = parent.metric.axes * np.sqrt(1 - FREE_SHARE)
        start = replace(parent.metric, axes=axes, free=free, heavy_tailed=self.heavy_tailed)
        evaluations = int(np.clip(constants.FREE_EFFORT / len(runs), *constants.FREE_EVALUATIONS))
        free_pull = max(self.directions, constants.LEAST_FREE_PULL)
        return _fitted(runs, start, Tuning(evaluations, False, constants.FIRM_PULL, free_pull, self.bends))


@dataclass(frozen=True, eq=False)
class Principal(Variant):
    """Along all eigenvectors of the parent's mean gradient outer product, each at first as strong as its slope.

    Each round starts from the one before. All but the last tune only a common factor, which is cheap.
    """

    rounds: int = 1
    least_share: float = 0.0  # of the mean square slope, for an input to be kept

    resumes = True

    @property
    def label(self) -> str:
        return self.parent.label + (", again" if isinstance(self.parent, Principal) else ", realigned")

    def tuned(self, runs: Runs, parent: SoftFit) -> SoftFit:
        sample, common = runs.first(TUNING_RUNS), Tuning(constants.COMMON_EVALUATIONS, together=True)
        for _ in range(self.rounds - 1):
            parent = _fitted(sample, self._aligned(sample, parent), common)
        return self._last_round(runs, parent)

    def resume(self, runs: Runs, folds: Sequence[SoftFit]) -> SoftFit:
        """Rounds can settle on wrong directions, so go on from the fold whose metric suits all runs best."""
        sample = runs.first(TUNING_RUNS)
        best = min((fold.metric for fold in folds), key=lambda metric: implausibility(sample.xi, sample.u, metric))
        return self._last_round(runs, _fitted(sample, best, Tuning(constants.RESUMED_EVALUATIONS, together=True)))

    def _last_round(self, runs: Runs, parent: SoftFit) -> SoftFit:
        return _fitted(runs, self._aligned(runs, parent), Tuning(constants.PRINCIPAL_EVALUATIONS, axis_pull=LOOSE_PULL))

    def _aligned(self, runs: Runs, parent: SoftFit) -> Metric:
        rows = _principal_rows(runs, parent, self.least_share)
        lengths = np.linalg.norm(rows, axis=1)
        axes = rows[lengths >= constants.NEGLIGIBLE_ROW * lengths[0]]
        return replace(parent.metric, axes=axes, free=np.zeros((0, runs.d)))


def active_directions(expansion: Expansion, xi: Array, least_share: float = 0.0) -> tuple[Array, Array]:
    """Root mean square slopes along the eigenvectors of E[grad u grad u^T], and those vectors as rows."""
    gradient = expansion.gradient(xi)
    activity = (gradient**2).sum(axis=0)
    gradient[:, activity < min(least_share * activity.sum(), activity.max())] = 0
    values, vectors = np.linalg.eigh(gradient.T @ gradient / len(xi))
    return np.sqrt(np.maximum(values[::-1], 0)), np.ascontiguousarray(vectors.T[::-1])


def idle_share(error: float) -> float:
    """Of the mean square slope: an input with less matters less than that error."""
    return min(constants.IDLE_SHARE * error**2, constants.MOST_IDLE_SHARE)


def _screened(judge: Judge, recipe: SoftRecipe) -> list[SoftRecipe]:
    """The recipe, and the same on half the inputs for as long as little is lost."""
    chain, inputs = [recipe], judge.runs.d // 2
    while inputs >= constants.FEWEST_SCREENED:
        best, narrower = judge.best(chain), Screened(chain[-1], inputs)
        pays = judge.error(best) < CLEAR_GAIN * judge.error(recipe)
        rival, loss = (best, constants.PAYING_LOSS) if pays else (chain[-1], constants.SCREENING_LOSS)
        if not judge.beats(narrower, rival, loss):
            break
        chain, inputs = [*chain, narrower], inputs // 2
    return chain


def _realigned(judge: Judge, recipe: Principal) -> Principal:
    """Go on while the directions are still settling, without the inputs that matter less than the error."""
    for _ in range(constants.REALIGNMENTS):
        idle = idle_share(judge.error(recipe))
        if not judge.beats(further := Principal(recipe, rounds=2, least_share=idle), recipe, constants.REALIGNING_GAIN):
            break
        recipe = further
    return recipe


def _fitted(runs: Runs, start: Metric, tuning: Tuning) -> SoftFit:
    sample, centres = runs.first(TUNING_RUNS), runs.first(constants.MAX_CENTRES)
    metric = tune(sample.xi, sample.u, start, tuning)
    weights, noise = interpolation_weights(centres.xi, centres.u, metric)
    soft = Soft(metric.rows, metric.bend, metric.heavy_tailed, centres=centres.xi, weights=weights, noise=noise)
    return SoftFit(soft, metric)


def _principal_rows(runs: Runs, parent: SoftFit, least_share: float = 0.0) -> Array:
    slopes, directions = active_directions(parent.expansion, runs.xi[:TUNING_RUNS], least_share)
    return np.asarray(np.sqrt(np.sum(parent.metric.rows**2) * _shares(slopes))[:, None] * directions)


def _shares(sizes: Array) -> Array:
    return np.asarray((sizes + 1e-100) / np.sum(sizes + 1e-100))
