"""One output's runs as the search sees them, and the way back to the user's order and units."""

from dataclasses import dataclass

import numpy as np

from adaptpce.candidates.runs import assign_folds
from adaptpce.common.arrays import Array, Indices, distinct_rows
from adaptpce.model.fitted import exponential
from adaptpce.model.settings import Settings
from adaptpce.selection.verdict import relative_error


@dataclass(frozen=True, eq=False)
class Arranged:
    """Shuffled, standardised and divided into folds. The output, or its logarithm, is shift + scale u."""

    x: Array
    u: Array
    fold: Indices
    shift: float
    scale: float
    logarithmic: bool
    observed: Array  # as the user gave it
    place: Indices  # of each observed run in x and u

    @classmethod
    def of(cls, x: Array, observed: Array, settings: Settings) -> "Arranged":
        target = np.log(observed) if settings.logarithmic else observed
        size = np.abs(target).max()  # squares of the output itself might overflow or vanish
        shift, scale = float(size * np.mean(target / size)), float(size * np.std(target / size))
        # A run that was pasted twice says nothing new, and would pass for proof that there is no noise.
        first, copy_of = distinct_rows(np.column_stack([x, observed]))
        rng = np.random.default_rng(settings.seed)
        shuffle = rng.permutation(len(first))
        order, place = first[shuffle], np.argsort(shuffle)[copy_of]
        fold = assign_folds(x[order], settings.folds, rng)
        return cls(x[order], (target[order] - shift) / scale, fold, shift, scale, settings.logarithmic, observed, place)

    def as_observed(self, predicted: Array) -> Array:
        """Predictions of u, in the order and units of `observed`."""
        values = self.shift + self.scale * predicted[self.place]
        return exponential(values) if self.logarithmic else values

    def error(self, predicted: Array) -> float:
        return relative_error(self.as_observed(predicted), self.observed)
