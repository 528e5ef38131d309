"""The map from physical inputs x to the germ xi.

gaussian: xi = Phi^-1(F(x)), standard normal as in the paper.
affine:   xi = (t - mean t) / std t, with t = x or log x. It keeps a nearly linear response nearly linear.

Correlated inputs are then multiplied by R^(-1/2), which makes the Gaussian germ exactly independent.
In either germ an input of labels becomes one standardised indicator for each label, so that no order is implied.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from adaptpce.basis.orthogonal import stieltjes, while_orthonormal
from adaptpce.common.arrays import Array, Indices
from adaptpce.inputs.base import LEAST_POSITIVE, Marginal
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import Normal

LEAST_SPREAD = 1 / 3  # that an indicator is divided by, so that a rare label lies within 3 like any other value


class Indicator(NamedTuple):
    """The germ's variable at `column` is ((x[owner] == label) - probability) / spread."""

    column: int
    owner: int
    label: int
    probability: float

    @property
    def spread(self) -> float:
        return max(float(np.sqrt(self.probability * (1 - self.probability))), LEAST_SPREAD)

    def __call__(self, positions: Array) -> Array:
        return np.asarray(((positions == self.label) - self.probability) / self.spread)


@dataclass(frozen=True, eq=False)
class Germ:
    law: InputLaw
    kind: str  # "gaussian" or "affine"

    @property
    def is_standard_normal(self) -> bool:
        return not self.law.constraints and all(map(self._is_normal, self.law.marginals))

    @property
    def independent(self) -> bool:
        """Whether the variables are, and so one for each input: one input's indicators exclude each other."""
        return self.is_standard_normal or (self.law.independent and len(self.owners) == len(self.law.names))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of the germ's variables, which are W's columns."""
        names = [self.law.names[j] for j in self.owners]
        for column, owner, label, _ in self.indicators:
            names[column] += f"={self.law.labelled[owner].texts[label]}"
        return tuple(names)

    @cached_property
    def owners(self) -> Indices:
        """For each of the germ's variables, the position of the input that it comes from."""
        counts = [len(self._labels(j)) if j in self.law.labelled else 1 for j in range(len(self.law.names))]
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def indicators(self) -> tuple[Indicator, ...]:
        return tuple(
            Indicator(int(column), j, label, float(law.probabilities[label]))
            for j, law in self.law.labelled.items()
            for column, label in zip(np.flatnonzero(self.owners == j), self._labels(j), strict=True)
        )

    def __call__(self, x: Array) -> Array:
        """(N, inputs) -> (N, variables)."""
        centre, inverse_scale = self._affine
        xi = x - centre
        xi *= inverse_scale
        for j in self._curved:
            law = self.law.marginals[j]
            t = law.on_working_scale(x[:, j])
            xi[:, j] = law.to_normal(t) if self.kind == "gaussian" else (t - centre[j]) * inverse_scale[j]
        if self.law.correlation is not None:
            xi = xi @ self.law.roots[1]
        if self.indicators:
            xi = xi.take(self.owners, axis=1)
            for indicator in self.indicators:
                xi[:, indicator.column] = indicator(x[:, indicator.owner])
        return xi

    def pull_back(self, x: Array, in_xi: Array) -> Array:
        """A gradient in xi as a gradient in x; zero for an input of labels."""
        by_input = in_xi[:, np.unique(self.owners, return_index=True)[1]] if self.indicators else in_xi
        return self._slopes(x) * (by_input if self.law.correlation is None else by_input @ self.law.roots[1])

    def push_forward(self, x: Array, in_x: Array) -> Array:
        """A gradient in x as a gradient in xi; NaN where the germ does not move with x, as for labels."""
        slopes = self._slopes(x)
        in_xi = np.divide(in_x, slopes, out=np.full(in_x.shape, np.nan), where=slopes > 0)
        if self.law.correlation is not None:
            # A missing entry spoils only the variables that are correlated with it.
            root, missing = self.law.roots[0], np.isnan(in_xi)
            in_xi = np.where(missing @ (np.abs(root) > 1e-12), np.nan, np.where(missing, 0, in_xi) @ root)
        return np.asarray(in_xi.take(self.owners, axis=1))

    @cached_property
    def domain(self) -> Array:
        """The least and the greatest x that have a germ, (2, inputs). Beyond an inferred bound, the germ stays put."""
        ends = np.repeat([[-np.inf], [np.inf]], len(self.law.names), axis=1)
        for j in self._curved:
            law = self.law.marginals[j]
            if self.kind == "gaussian" and not law.inferred:
                ends[:, j] = law.accepted
            elif law.logarithmic:
                ends[0, j] = LEAST_POSITIVE
        return ends

    def check_domain(self, x: Array, first_row: int = 0) -> None:
        """Refuse rows that have no germ."""
        undefined = [j for j in self._curved if ((x[:, j] < self.domain[0, j]) | (x[:, j] > self.domain[1, j])).any()]
        self.law.check_support(x, first_row + np.arange(len(x)), undefined)

    def recurrences(self, order: int) -> Array:
        """Those of each germ variable's orthonormal polynomials, shape (variables, 2, order)."""
        recurrences = np.zeros((len(self.owners), 2, order))
        for column, j in enumerate(self.owners):
            law = self.law.marginals[j]
            if self._is_normal(law):
                recurrences[column, 1] = np.sqrt(np.arange(1.0, order + 1))
            elif j not in self.law.labelled:
                found = stieltjes(*self._rule(law, rough=False), order)
                recurrences[column] = while_orthonormal(found, *self._rule(law, rough=True))
        for indicator in self.indicators:
            positions, weights = self.law.marginals[indicator.owner].quadrature()
            recurrences[indicator.column] = stieltjes(indicator(positions), weights, order)
        return recurrences

    def _rule(self, law: Marginal, rough: bool) -> tuple[Array, Array]:
        t, weights = law.quadrature(rough)
        return law.to_normal(t) if self.kind == "gaussian" else (t - law.moments[0]) / law.moments[1], weights

    def _is_normal(self, law: Marginal) -> bool:
        return not law.discrete if self.kind == "gaussian" else isinstance(law, Normal)

    def _labels(self, j: int) -> range:
        """Those of input j that have an indicator. Of two labels, the second says all."""
        count = len(self.law.labelled[j].values)
        return range(count == 2, count)

    def _slopes(self, x: Array) -> Array:
        slope = np.tile(self._affine[1], (len(x), 1))
        for j in self._curved:
            law = self.law.marginals[j]
            if self.kind == "gaussian":
                slope[:, j] = law.normal_slope(law.on_working_scale(x[:, j]))
            if law.logarithmic:
                slope[:, j] /= x[:, j]
        slope[:, list(self.law.labelled)] = 0
        return slope

    @cached_property
    def _affine(self) -> tuple[Array, Array]:
        centre, scale = np.array([law.moments for law in self.law.marginals], dtype=float).T
        return centre.copy(), 1 / scale

    @cached_property
    def _curved(self) -> list[int]:
        """The numeric inputs whose germ is not an affine function of x."""
        return [
            j
            for j, law in enumerate(self.law.marginals)
            if j not in self.law.labelled
            and (law.logarithmic or (self.kind == "gaussian" and not isinstance(law, Normal)))
        ]
