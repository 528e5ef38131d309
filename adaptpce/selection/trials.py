"""Cross-validation of recipes that build on one another."""

from collections.abc import Callable, Iterable, Sequence
from typing import cast

import numpy as np

from adaptpce.candidates.constants import EXACT_ERROR, LUCK
from adaptpce.candidates.recipe import Candidate, Fit, Fits, Found, Kind, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array, Indices, rms
from adaptpce.common.workers import Workers
from adaptpce.expansions.base import Expansion

Node = tuple[Candidate, int]  # a recipe in a fold


class Trials:
    """The `Judge` of the candidates. It builds each once in each fold, and hands all that are ready to the workers."""

    def __init__(self, runs: Runs, fold: Indices, workers: Workers, progress: Callable[[str], None]) -> None:
        self.xi, self.u, self.fold = runs.xi, runs.u, fold
        self.workers, self.progress = workers, progress
        self.folds = range(int(fold.max()) + 1)
        self.whole = len(self.folds)  # the "fold" that holds out nothing
        self.seen = [runs.where(fold != k).standardised(k) for k in range(self.whole + 1)]
        self.validated: dict[Candidate, Array] = {}  # out-of-fold predictions
        self.pruned: dict[Candidate, float] = {}  # errors on the folds that were tried
        self._fits: dict[Node, Fit] = {}
        self._predicted: dict[Node, Array] = {}

    @property
    def runs(self) -> Runs:
        return self.seen[self.whole]

    def error(self, recipe: Candidate) -> float:
        self.validate([recipe])
        return rms(self.validated[recipe] - self.u)

    def least_error(self) -> float:
        return min(map(self.error, self.validated))

    def best(self, recipes: Iterable[Kind]) -> Kind:
        return min(recipes, key=self.error)

    def beats(self, recipe: Candidate, rival: Candidate, share: float) -> bool:
        if self.error(rival) > EXACT_ERROR and not self.race([recipe], share, rival):
            return False
        return self.error(recipe) < share * self.error(rival) + EXACT_ERROR

    def race(self, recipes: Sequence[Kind], margin: float, rival: Candidate | None = None) -> list[Kind]:
        return self.race_against(recipes, margin, self.validated[rival or self.best(self.validated)])

    def race_against(self, recipes: Sequence[Kind], margin: float, rival: Array) -> list[Kind]:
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

    def validate(self, recipes: Sequence[Candidate]) -> None:
        new = [recipe for recipe in recipes if recipe not in self.validated]
        self._predict(new, self.folds)
        for recipe in new:
            self.pruned.pop(recipe, None)
            self.validated[recipe] = np.empty(len(self.u))
            for k in self.folds:
                self.validated[recipe][self.fold == k] = self._predicted[recipe, k]

    def build_everywhere(self, recipe: Candidate) -> None:
        """In the folds and on all runs side by side, for a recipe that is sure to be chosen."""
        self._build([(recipe, k) for k in (self.whole, *self.folds)], set())

    def fit(self, recipe: Recipe[Found], fold: int | None = None) -> Found:
        """Without that fold; by default, to all runs."""
        node = recipe, self.whole if fold is None else fold
        self._build([node], set())
        return cast(Found, self._fits[node])

    def expansions(self, recipes: Sequence[Candidate], fold: int) -> list[Expansion]:
        """In the units of `u`."""
        self._build([(recipe, fold) for recipe in recipes], set())
        runs = self.seen[fold]
        return [self._fits[recipe, fold].expansion.rescaled(runs.shift, runs.scale) for recipe in recipes]

    def _predict(self, recipes: Sequence[Candidate], folds: range) -> None:
        nodes = [(recipe, k) for recipe in recipes for k in folds if (recipe, k) not in self._predicted]
        self._build(nodes, set(nodes))
        for recipe, k in nodes:
            if (recipe, k) not in self._predicted:  # it was built earlier, as a parent
                self._predicted[recipe, k] = _held_out(self._fits[recipe, k], self.seen[k], self.xi[self.fold == k])

    def _build(self, nodes: Sequence[Node], to_predict: set[Node]) -> None:
        """Build the nodes and their ancestors, in batches of all whose parents are ready."""
        waiting: dict[Node, list[Node]] = {}
        queue = list(nodes)
        for node in queue:
            if node not in self._fits and node not in waiting:
                waiting[node] = self._parents(node)
                queue += waiting[node]
        while waiting:
            ready = [node for node, parents in waiting.items() if all(p in self._fits for p in parents)]
            tasks = []
            for recipe, k in ready:
                parents = {parent: self._fits[parent] for parent in waiting.pop((recipe, k))}
                held_out = self.xi[self.fold == k] if (recipe, k) in to_predict else None
                tasks.append((recipe, self.seen[k], self._resumed((recipe, k)), parents, held_out))
            self.progress(ready[-1][0].label + (", all runs" if ready[-1][1] == self.whole else ""))
            for node, (fit, predicted) in zip(ready, self.workers.map(_task, tasks), strict=True):
                self._fits[node] = fit
                if predicted is not None:
                    self._predicted[node] = predicted

    def _resumed(self, node: Node) -> bool:
        return node[1] == self.whole and node[0].resumes

    def _parents(self, node: Node) -> list[Node]:
        recipe, fold = node
        if self._resumed(node):
            return [(recipe, k) for k in self.folds if (recipe, k) in self._fits or k == 0]
        return [(parent, fold) for parent in recipe.parents]


def _task(
    recipe: Candidate, runs: Runs, resumed: bool, parents: dict[Node, Fit], held_out: Array | None
) -> tuple[Fit, Array | None]:
    if resumed:
        fit = recipe.resume(runs, list(parents.values()))
    else:
        fit = recipe.build(runs, Fits({parent: fit for (parent, _), fit in parents.items()}))
    return fit, None if held_out is None else _held_out(fit, runs, held_out)


def _held_out(fit: Fit, runs: Runs, xi: Array) -> Array:
    return runs.shift + runs.scale * fit.expansion.predict(xi)
