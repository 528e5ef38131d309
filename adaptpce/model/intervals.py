"""How the size of the surrogate's error varies from point to point."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion, Tree


@dataclass(frozen=True, eq=False)
class LocalScale:
    """A positive function of the germ, to which the error is about proportional."""

    per_slope: float  # the squared scale is 1 + |per_slope * gradient|^2
    at_runs: Array  # at each run, from the fit that had not seen it

    def __call__(self, predictor: Expansion, xi: Array) -> Array:
        return np.asarray(np.sqrt(1 + ((self.per_slope * predictor.gradient(xi)) ** 2).sum(axis=1)))

    def save(self) -> Tree:
        return {"per_slope": self.per_slope, "at_runs": self.at_runs}

    @classmethod
    def load(cls, tree: Tree) -> Self:
        return cls(**tree)
