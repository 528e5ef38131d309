"""Cross-validation of the candidates."""

from collections.abc import Callable, Iterable, Sequence
from typing import cast

import numpy as np

from adaptpce.candidates.constants import AGREEMENT, EXACT_ERROR, GAIN, HARMLESS, LUCK, TRUE_POLYNOMIAL, UNANIMOUS
from adaptpce.candidates.recipe import Candidate, Found, Kind, Recipe
from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array, Indices, Mask, rms
from adaptpce.common.workers import Workers
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.tamed import tamed
from adaptpce.selection.building import Builder, HeldOut
from adaptpce.selection.tails import Tails

LIKELY_MEMBERS = 3  # leaders whose fits to all runs idle cores begin early; it changes no result


class Trials:
    """The `Judge` of the candidates, on one set of folds.

    If it `tames`, a candidate is held to its runs, in validation as in prediction, unless it has shown that it
    does better left free. `wild` runs are predicted, but no fit sees them and no candidate is judged by them.
    """

    def __init__(
        self,
        runs: Runs,
        fold: Indices,
        workers: Workers,
        progress: Callable[[str], None],
        tails: Tails,
        tames: bool,
        wild: Mask | None = None,
    ) -> None:
        self.given, self.u, self.fold, self.tails, self.tames = runs, runs.u, fold, tails, tames
        self.wild = np.zeros(len(fold), dtype=bool) if wild is None else wild
        self.folds = range(int(fold.max()) + 1)
        self.whole = len(self.folds)  # the "fold" that holds out nothing
        self.seen = [runs.where((fold != k) & ~self.wild).standardised(k) for k in range(self.whole + 1)]
        self.builder = Builder(self.seen, [runs.xi[fold == k] for k in self.folds], workers, progress)
        self.validated: dict[Candidate, Array] = {}  # out-of-fold predictions, tamed or not as it would predict
        self.out_of_fold: dict[Candidate, HeldOut] = {}  # both
        self.pruned: dict[Candidate, float] = {}  # errors on the folds that were tried
        self._examined: set[Candidate] = set()

    def again(self, runs: Runs, wild: Mask) -> "Trials":
        """Fresh trials on the same folds."""
        return Trials(runs, self.fold, self.builder.workers, self.builder.progress, self.tails, self.tames, wild)

    @property
    def runs(self) -> Runs:
        return self.seen[self.whole]

    def error(self, recipe: Candidate) -> float:
        self.validate([recipe])
        return self.error_of(self.validated[recipe])

    def error_of(self, predicted: Array) -> float:
        return rms((predicted - self.u)[~self.wild].clip(-1e100, 1e100)) / self.runs.scale

    def least_error(self) -> float:
        return min(map(self.error, self.validated))

    def leading(self, count: int) -> list[Candidate]:
        return sorted(self.validated, key=self.error)[:count]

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
            rows = (self.fold <= seen[-1]) & ~self.wild
            luck = np.exp(LUCK * np.sqrt(1 / max(rows.sum(), 1) - 1 / np.sum(~self.wild)))
            untried = [recipe for recipe in alive if recipe not in self.validated and rows.any()]
            for recipe, held_out in zip(untried, self._predict(untried, seen), strict=True):
                ways = (held_out.free, held_out.tamed) if self.tames else (held_out.free,)
                error = min(rms((way - self.u)[rows].clip(-1e100, 1e100)) for way in ways)
                if error > rms((rival - self.u)[rows]) * margin * luck:
                    self.pruned[recipe] = error
                    self.builder.expected = [other for other in self.builder.expected if other is not recipe]
                    alive.remove(recipe)
        self.validate(alive)
        return alive

    def validate(self, recipes: Sequence[Candidate]) -> None:
        new = [recipe for recipe in recipes if recipe not in self.validated]
        for recipe, held_out in zip(new, self._predict(new, self.folds), strict=True):
            self.pruned.pop(recipe, None)
            self.out_of_fold[recipe] = held_out
            self.validated[recipe] = held_out.tamed if self.tames and not self._gains_free(recipe) else held_out.free
        if new:
            self.builder.leaders = self.leading(LIKELY_MEMBERS)

    def unfounded(self, recipe: Candidate) -> float:
        """How much of the recipe's fit to all runs, left free, lies beyond them with no evidence for it."""
        error = self.error(recipe)
        if error < TRUE_POLYNOMIAL:
            return 0.0
        held = self._tamed(recipe, self.whole)
        departure = self.tails.departure(held) / self.runs.scale
        ways = self.out_of_fold[recipe]
        if departure <= HARMLESS * error or GAIN * self.error_of(ways.free) > self.error_of(ways.tamed):
            return departure
        allowed = max(UNANIMOUS * departure, AGREEMENT * error * self._gains_free(recipe))
        in_folds = [self.expansions([recipe], k)[0] for k in self.folds]
        return departure * (self.tails.disagreement(held, in_folds) / self.runs.scale > allowed)

    def examine_tails(self, recipe: Candidate) -> bool:
        """Settle whether a recipe that may predict is to be tamed; and say whether that changes its validation."""
        held_out, before = self.out_of_fold[recipe], self.validated[recipe]
        if self.tames and recipe not in self._examined:
            self._examined.add(recipe)
            harmless = self.unfounded(recipe) <= HARMLESS * self.error(recipe)
            no_worse = GAIN * self.error_of(held_out.free) <= self.error_of(held_out.tamed)
            self.validated[recipe] = held_out.free if harmless and no_worse else held_out.tamed
        return self.validated[recipe] is not before

    def build_everywhere(self, recipe: Candidate) -> None:
        """In the folds and on all runs side by side, for a recipe that is sure to be chosen."""
        self.builder.fits([(recipe, k) for k in (self.whole, *self.folds)])

    def fit(self, recipe: Recipe[Found], fold: int | None = None) -> Found:
        """Without that fold; by default, to all runs."""
        return cast(Found, self.builder.fits([(recipe, self.whole if fold is None else fold)])[0])

    def expansions(self, recipes: Sequence[Candidate], fold: int) -> list[Expansion]:
        """Left free, in the units of `u`."""
        runs, fits = self.seen[fold], self.builder.fits([(recipe, fold) for recipe in recipes])
        return [fit.expansion.rescaled(runs.shift, runs.scale) for fit in fits]

    def predictor(self, recipe: Candidate, fold: int) -> Expansion:
        """As it was validated."""
        free = self.validated[recipe] is self.out_of_fold[recipe].free
        return self.expansions([recipe], fold)[0] if free else self._tamed(recipe, fold)

    def _tamed(self, recipe: Candidate, fold: int) -> Expansion:
        return tamed(self.expansions([recipe], fold)[0], self.seen[fold].xi)

    def _gains_free(self, recipe: Candidate) -> bool:
        """Whether the held-out runs that lie beyond their folds' boxes bear the free expansion out."""
        free, held = (self.error_of(way) for way in (self.out_of_fold[recipe].free, self.out_of_fold[recipe].tamed))
        return free < max(GAIN * held, TRUE_POLYNOMIAL)

    def _predict(self, recipes: Sequence[Candidate], folds: range) -> list[HeldOut]:
        """For all runs; zero in the other folds."""
        found = iter(self.builder.predictions([(recipe, k) for recipe in recipes for k in folds]))
        joined = [HeldOut(np.zeros(len(self.u)), np.zeros(len(self.u))) for _ in recipes]
        for whole in joined:
            for k, part in zip(folds, found, strict=False):
                whole.free[self.fold == k], whole.tamed[self.fold == k] = part.free, part.tamed
        return joined
