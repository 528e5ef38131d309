"""The runs that one fit may see, and their division into folds."""

from dataclasses import dataclass, replace

import numpy as np

from adaptpce.common.arrays import Array, Indices, distinct_rows


@dataclass(frozen=True, eq=False)
class Runs:
    """In random order, so that the first few are a fair sample. The output is shift + scale u."""

    xi: Array  # (N, d)
    u: Array  # (N,), with mean zero and variance one, or all zero
    shift: float
    scale: float
    recurrences: Array  # of the germ's orthonormal polynomials
    identity: tuple[int, ...]  # the seed and the fold

    @classmethod
    def standardised(cls, xi: Array, u: Array, recurrences: Array, identity: tuple[int, ...]) -> "Runs":
        if np.ptp(u) == 0:
            return cls(xi, np.zeros_like(u), float(u[0]), 1.0, recurrences, identity)
        shift, scale = float(u.mean()), float(u.std())
        return cls(xi, (u - shift) / scale, shift, scale, recurrences, identity)

    def __len__(self) -> int:
        return len(self.u)

    @property
    def d(self) -> int:
        return int(self.xi.shape[1])

    def first(self, count: int) -> "Runs":
        return replace(self, xi=self.xi[:count], u=self.u[:count])

    def rng(self, *purpose: int) -> np.random.Generator:
        """A stream that depends on the seed and on the task, never on the order of work."""
        return np.random.default_rng([*self.identity, *purpose])


def assign_folds(x: Array, folds: int, rng: np.random.Generator) -> Indices:
    """The fold of each run. Runs with the same inputs share one, or each would vouch for its twin."""
    first, number = distinct_rows(x)
    return np.asarray(rng.permutation(len(first))[number] % min(folds, len(first)))
