"""Recipes for soft adaptation. Each one's state is its `Metric`."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.soft import Soft
from adaptpce.selection.trials import Built, Recipe
from adaptpce.solvers.marginal_likelihood import Metric, Tuning, implausibility, interpolation_weights, tune

TUNING_RUNS = 400
MAX_CENTRES = 2_000  # no N x N array is formed above this N
NEGLIGIBLE = 1e-3  # a row this much shorter than the longest adds nothing but cost
FREE_SHARE = 0.7  # of the parent's strength, given to the free directions at the start


@dataclass(frozen=True, eq=False)
class SoftRecipe(Recipe):
    parent: Recipe

    @property
    def parents(self) -> Sequence[Recipe]:
        return (self.parent,)

    @abstractmethod
    def start(self, runs: Runs, parent: Built) -> Metric: ...

    def tuning(self, runs: int) -> Tuning:
        return Tuning(15, axis_pull=0.1)

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        return _fitted(runs, self.start(runs.first(TUNING_RUNS), parents[0]), self.tuning(len(runs)))


class PerInput(SoftRecipe):
    """A strength for each input. Half of it starts even, half by the slopes of the parent, a linear fit."""

    @property
    def label(self) -> str:
        return "soft, by input"

    def start(self, runs: Runs, parent: Built) -> Metric:
        strengths = 0.15 * (_shares(parent.state**2) + 1 / runs.d)
        return Metric(np.diag(np.sqrt(strengths)), np.zeros((0, runs.d)), np.zeros(runs.d), -6.0, False)


@dataclass(frozen=True, eq=False)
class Screened(SoftRecipe):
    """A strength for each of the inputs along which the parent varies most; the others are left out."""

    inputs: int

    @property
    def label(self) -> str:
        return f"soft, {self.inputs} inputs"

    def start(self, runs: Runs, parent: Built) -> Metric:
        activity = (parent.expansion.gradient(runs.xi) ** 2).sum(axis=0)
        kept = np.sort(np.argsort(-activity, kind="stable")[: self.inputs])
        metric: Metric = parent.state
        return replace(metric, axes=np.diag(np.linalg.norm(metric.rows, axis=0))[kept], free=np.zeros((0, runs.d)))

    def tuning(self, runs: int) -> Tuning:
        return Tuning(15)


@dataclass(frozen=True, eq=False)
class Turned(SoftRecipe):
    """The parent's inputs, weakened, and a few free directions that start where it varies most."""

    directions: int
    heavy_tailed: bool = False  # for a response with kinks or saturation
    bends: bool = True

    @property
    def label(self) -> str:
        traits = [f"{self.directions} free"] * (self.directions > 0) + ["heavy-tailed"] * self.heavy_tailed
        return ", ".join([self.parent.label, *traits])

    def start(self, runs: Runs, parent: Built) -> Metric:
        metric: Metric = parent.state
        free = np.sqrt(FREE_SHARE) * _principal_rows(runs, parent)[: self.directions]
        axes = metric.axes * np.sqrt(1 - FREE_SHARE if self.directions else 1)
        return replace(metric, axes=axes, free=free, heavy_tailed=self.heavy_tailed)

    def tuning(self, runs: int) -> Tuning:
        evaluations = int(np.clip(3000 / runs, 25, 40))  # they cost little where the runs are few
        return Tuning(evaluations, axis_pull=0.5, free_pull=max(self.directions, 2), bends=self.bends)


@dataclass(frozen=True, eq=False)
class Principal(SoftRecipe):
    """Along all eigenvectors of the parent's mean gradient outer product, each at first as strong as its slope.

    Each round starts from the one before. All but the last tune only a common factor, which is cheap.
    """

    rounds: int = 1
    least_share: float = 0.0  # of the mean square slope, for an input to be kept

    @property
    def label(self) -> str:
        return self.parent.label + (", again" if isinstance(self.parent, Principal) else ", realigned")

    def start(self, runs: Runs, parent: Built) -> Metric:
        rows = _principal_rows(runs, parent, self.least_share)
        lengths = np.linalg.norm(rows, axis=1)
        metric: Metric = parent.state
        return replace(metric, axes=rows[lengths >= NEGLIGIBLE * lengths[0]], free=np.zeros((0, runs.d)))

    def tuning(self, runs: int) -> Tuning:
        return Tuning(10, axis_pull=0.1)

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        sample, latest = runs.first(TUNING_RUNS), parents[0]
        for _ in range(self.rounds - 1):
            latest = _fitted(sample, self.start(sample, latest), Tuning(3, together=True))
        return super().build(runs, [latest])

    @property
    def resumes(self) -> bool:
        return True

    def resume(self, runs: Runs, folds: Sequence[Built]) -> Built:
        """Rounds can settle on wrong directions, so go on from the fold whose metric suits all runs best."""
        sample = runs.first(TUNING_RUNS)
        best = min((fold.state for fold in folds), key=lambda metric: implausibility(sample.xi, sample.u, metric))
        return super().build(runs, [_fitted(sample, best, Tuning(2, together=True))])


def active_directions(expansion: Expansion, xi: Array, least_share: float = 0.0) -> tuple[Array, Array]:
    """Root mean square slopes along the eigenvectors of E[grad u grad u^T], and those vectors as rows."""
    gradient = expansion.gradient(xi)
    activity = (gradient**2).sum(axis=0)
    gradient[:, activity < min(least_share * activity.sum(), activity.max())] = 0
    values, vectors = np.linalg.eigh(gradient.T @ gradient / len(xi))
    return np.sqrt(np.maximum(values[::-1], 0)), np.ascontiguousarray(vectors.T[::-1])


def _fitted(runs: Runs, start: Metric, tuning: Tuning) -> Built:
    sample, centres = runs.first(TUNING_RUNS), runs.first(MAX_CENTRES)
    metric = tune(sample.xi, sample.u, start, tuning)
    weights = interpolation_weights(centres.xi, centres.u, metric)
    return Built(Soft(metric.rows, metric.bend, metric.heavy_tailed, centres.xi, weights, 0.0), metric)


def _principal_rows(runs: Runs, parent: Built, least_share: float = 0.0) -> Array:
    slopes, directions = active_directions(parent.expansion, runs.xi, least_share)
    return np.asarray(np.sqrt(np.sum(parent.state.rows**2) * _shares(slopes))[:, None] * directions)


def _shares(sizes: Array) -> Array:
    return np.asarray((sizes + 1e-100) / np.sum(sizes + 1e-100))
