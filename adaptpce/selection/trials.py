"""Cross-validation of recipes that build on one another.

A recipe says how to fit an expansion from some runs and from its parents' fits to the same runs. So a
warm start never crosses from one fold to another, and all that a recipe learns, W included, is learned
again in each fold. Only the fit to all runs may start from the folds' results.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array, Indices, rms
from adaptpce.common.workers import Workers
from adaptpce.expansions.base import Expansion

LUCK = 2.0  # the log of a ratio of errors on n runs strays by up to about this over sqrt(n)


@dataclass(frozen=True, eq=False)
class Built:
    expansion: Expansion  # of the runs' standardised output
    state: Any = None  # what children start from, and the solver's evidence


class Recipe(ABC):
    """Results are remembered by the recipe's identity."""

    @property
    def resumes(self) -> bool:
        return False

    @property
    def parents(self) -> Sequence["Recipe"]:
        return ()

    @property
    def label(self) -> str:
        return type(self).__name__.lower()

    @abstractmethod
    def build(self, runs: Runs, parents: Sequence[Built]) -> Built: ...

    def resume(self, runs: Runs, folds: Sequence[Built]) -> Built:
        """The fit to all runs from this recipe's own fits to the folds, for a recipe that `resumes`."""
        raise NotImplementedError


Kind = TypeVar("Kind", bound=Recipe)
Node = tuple[Recipe, int]  # a recipe in a fold


class Trials:
    def __init__(
        self,
        xi: Array,
        u: Array,
        fold: Indices,
        recurrences: Array,
        seed: int,
        workers: Workers,
        progress: Callable[[str], None],
    ) -> None:
        self.xi, self.u, self.fold = xi, u, fold
        self.workers, self.progress = workers, progress
        self.folds = range(int(fold.max()) + 1)
        self.whole = len(self.folds)  # the "fold" that holds out nothing
        self.runs = [
            Runs.standardised(xi[fold != k], u[fold != k], recurrences, (seed, k)) for k in range(self.whole + 1)
        ]
        self.validated: dict[Recipe, Array] = {}  # out-of-fold predictions
        self.pruned: dict[Recipe, float] = {}  # errors on the folds that were tried
        self._built: dict[Node, Built] = {}
        self._predicted: dict[Node, Array] = {}

    def error(self, recipe: Recipe) -> float:
        self.validate([recipe])
        return rms(self.validated[recipe] - self.u)

    def best(self, recipes: Iterable[Kind]) -> Kind:
        return min(recipes, key=self.error)

    def validate(self, recipes: Sequence[Recipe]) -> None:
        new = [recipe for recipe in recipes if recipe not in self.validated]
        self._predict(new, self.folds)
        for recipe in new:
            self.pruned.pop(recipe, None)
            self.validated[recipe] = np.empty(len(self.u))
            for k in self.folds:
                self.validated[recipe][self.fold == k] = self._predicted[recipe, k]

    def race(self, recipes: Sequence[Kind], rival: Array, margin: float) -> list[Kind]:
        """Validate fold by fold, and drop a recipe once it is clearly beyond `margin` times the rival's error.

        `rival` holds out-of-fold predictions. "Clearly" allows for the chance in a few held-out runs.
        """
        alive = list(recipes)
        for seen in (self.folds[:1], self.folds[:2], self.folds[:3]):
            self._predict(alive, seen)
            rows = np.concatenate([np.flatnonzero(self.fold == k) for k in seen])
            bar = rms(rival[rows] - self.u[rows]) * margin * np.exp(LUCK * np.sqrt(1 / len(rows) - 1 / len(self.u)))
            for recipe in [recipe for recipe in alive if recipe not in self.validated]:
                error = rms(np.concatenate([self._predicted[recipe, k] for k in seen]) - self.u[rows])
                if error > bar:
                    self.pruned[recipe] = error
                    alive.remove(recipe)
        self.validate(alive)
        return alive

    def build_everywhere(self, recipe: Recipe) -> None:
        """In the folds and on all runs side by side, for a recipe that is sure to be chosen."""
        self._build([(recipe, k) for k in (self.whole, *self.folds)], set())

    def built(self, recipes: Sequence[Recipe], fold: int) -> list[Built]:
        self._build([(recipe, fold) for recipe in recipes], set())
        return [self._built[recipe, fold] for recipe in recipes]

    def expansions(self, recipes: Sequence[Recipe], fold: int) -> list[Expansion]:
        """In the units of `u`."""
        runs = self.runs[fold]
        return [built.expansion.rescaled(runs.shift, runs.scale) for built in self.built(recipes, fold)]

    def _predict(self, recipes: Sequence[Recipe], folds: range) -> None:
        nodes = [(recipe, k) for recipe in recipes for k in folds if (recipe, k) not in self._predicted]
        self._build(nodes, set(nodes))
        for recipe, k in nodes:
            if (recipe, k) not in self._predicted:  # it was built earlier, as a parent
                expansion = self._built[recipe, k].expansion
                self._predicted[recipe, k] = _held_out(expansion, self.runs[k], self.xi[self.fold == k])

    def _build(self, nodes: Sequence[Node], to_predict: set[Node]) -> None:
        """Build the nodes and their ancestors, in batches of all whose parents are ready."""
        waiting: dict[Node, list[Node]] = {}
        queue = list(nodes)
        for node in queue:
            if node not in self._built and node not in waiting:
                waiting[node] = self._parents(node)
                queue += waiting[node]
        while waiting:
            ready = [node for node, parents in waiting.items() if all(p in self._built for p in parents)]
            tasks = []
            for recipe, k in ready:
                method = recipe.resume if k == self.whole and recipe.resumes else recipe.build
                parents = [self._built[parent] for parent in waiting.pop((recipe, k))]
                tasks.append(
                    (method, self.runs[k], parents, self.xi[self.fold == k] if (recipe, k) in to_predict else None)
                )
            self.progress(ready[-1][0].label + (", all runs" if ready[-1][1] == self.whole else ""))
            for node, (built, predicted) in zip(ready, self.workers.map(_task, tasks), strict=True):
                self._built[node] = built
                if predicted is not None:
                    self._predicted[node] = predicted

    def _parents(self, node: Node) -> list[Node]:
        recipe, fold = node
        if fold == self.whole and recipe.resumes:
            return [(recipe, k) for k in self.folds if (recipe, k) in self._built or k == 0]
        return [(parent, fold) for parent in recipe.parents]


def _task(
    method: Callable[[Runs, Sequence[Built]], Built], runs: Runs, parents: Sequence[Built], held_out: Array | None
) -> tuple[Built, Array | None]:
    built = method(runs, parents)
    return built, None if held_out is None else _held_out(built.expansion, runs, held_out)


def _held_out(expansion: Expansion, runs: Runs, xi: Array) -> Array:
    return runs.shift + runs.scale * expansion.predict(xi)
