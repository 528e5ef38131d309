"""The map from physical inputs x to the germ xi.

gaussian: xi = Phi^-1(F(x)), standard normal as in the paper.
affine:   xi = (t - mean t) / std t, with t = x or log x. It keeps a nearly linear response nearly linear.

Dependent inputs are then multiplied by R^(-1/2), which makes the Gaussian germ exactly independent.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptpce.basis.orthogonal import stieltjes
from adaptpce.common.arrays import Array, Indices
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import Empirical, Normal


@dataclass(frozen=True, eq=False)
class Germ:
    law: InputLaw
    kind: str  # "gaussian" or "affine"

    @property
    def is_standard_normal(self) -> bool:
        return not any(
            isinstance(law, Empirical) if self.kind == "gaussian" else not isinstance(law, Normal)
            for law in self.law.marginals
        )

    @property
    def names(self) -> tuple[str, ...]:
        """Of the germ's variables, which are W's columns."""
        return self.law.names

    @property
    def owners(self) -> Indices:
        """For each of the germ's variables, the position of the input that it comes from."""
        return np.arange(len(self.law.names))

    def __call__(self, x: Array) -> Array:
        """(N, d) -> (N, d)."""
        centre, inverse_scale = self._affine
        xi = x - centre
        xi *= inverse_scale
        for j in self._curved:
            law = self.law.marginals[j]
            t = law.on_working_scale(x[:, j])
            xi[:, j] = law.to_normal(t) if self.kind == "gaussian" else (t - centre[j]) * inverse_scale[j]
        return xi if self.law.independent else xi @ self.law.roots[1]

    def pull_back(self, x: Array, in_xi: Array) -> Array:
        """A gradient in xi as a gradient in x."""
        return self._slopes(x) * (in_xi if self.law.independent else in_xi @ self.law.roots[1])

    def push_forward(self, x: Array, in_x: Array) -> Array:
        """A gradient in x as a gradient in xi; NaN where the germ does not move with x."""
        slopes = self._slopes(x)
        in_xi = np.divide(in_x, slopes, out=np.full_like(in_x, np.nan), where=slopes > 0)
        return in_xi if self.law.independent else in_xi @ self.law.roots[0]

    def _slopes(self, x: Array) -> Array:
        slope = np.tile(self._affine[1], (len(x), 1))
        for j in self._curved:
            law = self.law.marginals[j]
            if self.kind == "gaussian":
                slope[:, j] = law.normal_slope(law.on_working_scale(x[:, j]))
            if law.logarithmic:
                slope[:, j] /= x[:, j]
        return slope

    def check_domain(self, x: Array, first_row: int = 0) -> None:
        """Refuse rows that have no germ. Beyond an inferred bound, the germ stays at the bound's value."""
        laws = self.law.marginals
        undefined = [
            j
            for j in self._curved
            if (self.kind == "gaussian" and not laws[j].inferred) or (laws[j].logarithmic and (x[:, j] <= 0).any())
        ]
        self.law.check_support(x, first_row + np.arange(len(x)), undefined)

    def recurrences(self, order: int) -> Array:
        """Those of each germ variable's orthonormal polynomials, shape (d, 2, order)."""
        recurrences = []
        for law in self.law.marginals:
            if not isinstance(law, Empirical) and (self.kind == "gaussian" or isinstance(law, Normal)):
                recurrences.append(np.array([np.zeros(order), np.sqrt(np.arange(1.0, order + 1))]))
                continue
            t, weights = law.quadrature()
            nodes = law.to_normal(t) if self.kind == "gaussian" else (t - law.moments[0]) / law.moments[1]
            recurrences.append(stieltjes(nodes, weights, order))
        return np.array(recurrences)

    @cached_property
    def _affine(self) -> tuple[Array, Array]:
        centre, scale = np.array([law.moments for law in self.law.marginals], dtype=float).T
        return centre.copy(), 1 / scale

    @cached_property
    def _curved(self) -> list[int]:
        """The inputs whose germ is not an affine function of x."""
        return [
            j
            for j, law in enumerate(self.law.marginals)
            if law.logarithmic or (self.kind == "gaussian" and not isinstance(law, Normal))
        ]
