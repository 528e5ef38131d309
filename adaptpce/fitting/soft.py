"""Recipes for soft adaptation. Each one's state is its `Metric`."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptpce.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.soft import Soft
from adaptpce.fitting.runs import Runs
from adaptpce.fitting.trials import Built, Recipe
from adaptpce.solvers.marginal_likelihood import Metric, Tuning, interpolation_weights, tune

TUNING_RUNS = 400
MAX_CENTRES = 2_000  # no N x N array is formed above this N
FREE_SHARE = 0.7  # of the parent's strength, given to the free directions at the start


@dataclass(frozen=True, eq=False)
class SoftRecipe(Recipe):
    parent: Recipe

    @property
    def parents(self) -> Sequence[Recipe]:
        return (self.parent,)

    @abstractmethod
    def start(self, runs: Runs, parent: Built) -> tuple[Metric, Tuning]: ...

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        sample, centres = runs.first(TUNING_RUNS), runs.first(MAX_CENTRES)
        metric = tune(sample.xi, sample.u, *self.start(sample, parents[0]))
        weights = interpolation_weights(centres.xi, centres.u, metric)
        return Built(Soft(metric.rows, metric.bend, metric.heavy_tailed, centres.xi, weights, 0.0), metric)


class PerInput(SoftRecipe):
    """A strength for each input. Half of it starts even, half by the slopes of the parent, a linear fit."""

    @property
    def label(self) -> str:
        return "soft, by input"

    def start(self, runs: Runs, parent: Built) -> tuple[Metric, Tuning]:
        strengths = 0.15 * (_shares(parent.state**2) + 1 / runs.d)
        metric = Metric(np.diag(np.sqrt(strengths)), np.zeros((0, runs.d)), np.zeros(runs.d), -6.0, False)
        return metric, Tuning(15, axis_pull=0.1)


@dataclass(frozen=True, eq=False)
class Screened(SoftRecipe):
    """A strength for each of the inputs along which the parent varies most; the others are left out."""

    inputs: int

    @property
    def label(self) -> str:
        return f"soft, {self.inputs} inputs"

    def start(self, runs: Runs, parent: Built) -> tuple[Metric, Tuning]:
        activity = (parent.expansion.gradient(runs.xi) ** 2).sum(axis=0)
        kept = np.sort(np.argsort(-activity, kind="stable")[: self.inputs])
        axes = np.diag(np.linalg.norm(parent.state.rows, axis=0))[kept]
        return replace(parent.state, axes=axes, free=np.zeros((0, runs.d))), Tuning(15)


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

    def start(self, runs: Runs, parent: Built) -> tuple[Metric, Tuning]:
        free = np.sqrt(FREE_SHARE) * _principal_rows(runs, parent)[: self.directions]
        axes = parent.state.axes * np.sqrt(1 - FREE_SHARE if self.directions else 1)
        metric = replace(parent.state, axes=axes, free=free, heavy_tailed=self.heavy_tailed)
        evaluations = int(np.clip(3000 / len(runs), 25, 40))  # they cost little where the runs are few
        return metric, Tuning(evaluations, axis_pull=0.5, free_pull=max(self.directions, 2), bends=self.bends)


@dataclass(frozen=True, eq=False)
class Principal(SoftRecipe):
    """Along all eigenvectors of the parent's mean gradient outer product, each as strong as its slope."""

    rounds: int = 1

    @property
    def label(self) -> str:
        return f"{self.parent.label}, realigned"

    def build(self, runs: Runs, parents: Sequence[Built]) -> Built:
        for _ in range(self.rounds - 1):
            parents = [super().build(runs.first(TUNING_RUNS), parents)]
        return super().build(runs, parents)

    def start(self, runs: Runs, parent: Built) -> tuple[Metric, Tuning]:
        metric = replace(parent.state, axes=_principal_rows(runs, parent), free=np.zeros((0, runs.d)))
        return metric, Tuning(4, together=True)


def active_directions(expansion: Expansion, xi: Array) -> tuple[Array, Array]:
    """Root mean square slopes along the eigenvectors of E[grad u grad u^T], and those vectors as rows."""
    gradient = expansion.gradient(xi)
    values, vectors = np.linalg.eigh(gradient.T @ gradient / len(xi))
    return np.sqrt(np.maximum(values[::-1], 0)), np.ascontiguousarray(vectors.T[::-1])


def _principal_rows(runs: Runs, parent: Built) -> Array:
    slopes, directions = active_directions(parent.expansion, runs.xi)
    return np.asarray(np.sqrt(np.sum(parent.state.rows**2) * _shares(slopes))[:, None] * directions)


def _shares(sizes: Array) -> Array:
    return np.asarray((sizes + 1e-100) / np.sum(sizes + 1e-100))
