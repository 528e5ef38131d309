"""The choice of what predicts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from adaptpce.candidates.recipe import Candidate
from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.selection.blending import blend_weights, cross_fitted
from adaptpce.selection.scales import Scale
from adaptpce.selection.trials import Trials


@dataclass(frozen=True, eq=False)
class Entry:
    """A candidate, with the trials that judged it. What it gives is on the output's own, standardised scale."""

    recipe: Candidate
    trials: Trials
    scale: Scale | None = None

    @property
    def label(self) -> str:
        return self.recipe.label + ", on the log scale" * (self.scale is not None)

    @property
    def out_of_fold(self) -> Array:
        self.trials.validate([self.recipe])
        return self.scale.out_of_fold(self.trials, self.recipe) if self.scale else self.trials.validated[self.recipe]

    def expansion(self, fold: int) -> Expansion:
        if self.scale:
            return self.scale.predictor(self.trials, self.recipe, fold)
        return self.trials.predictor(self.recipe, fold)


def residuals_of(entries: Sequence[Entry]) -> Array:
    """(runs, entries), out of fold. Where one has broken down, they are huge but finite."""
    residuals = np.column_stack([entry.out_of_fold - entries[0].trials.u for entry in entries])
    return np.asarray(np.nan_to_num(residuals, nan=1e100).clip(-1e100, 1e100))


def choose_members(pool: Sequence[Entry]) -> tuple[dict[Entry, float], Array]:
    """The weights, and out-of-fold predictions for which even they have not seen the fold.

    The first entry is the adapted expansion. If it is the only one, all that is returned is its own.
    """
    first = pool[0].trials
    judged = ~first.wild
    weigh = partial(blend_weights, doubted=np.array([entry.recipe.strays for entry in pool]))
    changed = True
    while changed:
        residuals = residuals_of(pool)
        members = {entry: float(w) for entry, w in zip(pool, weigh(residuals[judged]), strict=True) if w > 0}
        for trials in dict.fromkeys(entry.trials for entry in members):  # in one batch, to share among the workers
            trials.expansions([entry.recipe for entry in members if entry.trials is trials], trials.whole)
        changed = sum(entry.trials.examine_tails(entry.recipe) for entry in members) > 0
    return members, first.u + cross_fitted(residuals, first.fold, judged, weigh)
