"""The joint distribution of the inputs: marginals joined by a Gaussian copula."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from adaptpce.common.arrays import Array, Indices
from adaptpce.common.errors import InputError, rows_named
from adaptpce.inputs.marginals import Categorical, Marginal, marginal


@dataclass(frozen=True, eq=False)
class InputLaw:
    names: tuple[str, ...]
    marginals: tuple[Marginal, ...]
    correlation: Array | None = None  # of the normal scores; None for independent inputs

    @property
    def independent(self) -> bool:
        return self.correlation is None

    @cached_property
    def labelled(self) -> dict[int, Categorical]:
        """The inputs of labels, by position."""
        return {j: law for j, law in enumerate(self.marginals) if isinstance(law, Categorical)}

    @cached_property
    def roots(self) -> tuple[Array, Array]:
        """R^(1/2) and R^(-1/2). The symmetric root keeps each germ variable nearest to its own input."""
        values, vectors = np.linalg.eigh(np.eye(len(self.names)) if self.correlation is None else self.correlation)
        return (vectors * np.sqrt(values)) @ vectors.T, (vectors / np.sqrt(values)) @ vectors.T

    def described(self) -> dict[str, dict[str, Any]]:
        """By input, the arguments that `marginal` takes."""
        pairs = zip(self.names, self.marginals, strict=True)
        return {name: law.as_config() | {"inferred": law.inferred} for name, law in pairs}

    def as_tree(self) -> dict[str, Any]:
        """Texts and arrays from which `from_tree` builds the same law."""
        correlation = {} if self.correlation is None else {"correlation": self.correlation}
        return {"inputs": json.dumps(self.described(), allow_nan=False)} | correlation

    @classmethod
    def from_tree(cls, tree: dict[str, Any]) -> Self:
        inputs = json.loads(tree["inputs"])
        return cls(tuple(inputs), tuple(marginal(**entry) for entry in inputs.values()), tree.get("correlation"))

    def sample(self, cube: Array) -> Array:
        """Inputs in physical units, from points of the unit cube; both (N, d)."""
        from scipy.special import ndtri

        z = ndtri(np.clip(cube, 1e-15, 1 - 1e-15))
        return self.from_scores(z if self.independent else z @ self.roots[0])

    def from_scores(self, z: Array) -> Array:
        return np.column_stack([law.sample(column) for law, column in zip(self.marginals, z.T, strict=True)])

    def scores(self, x: Array) -> Array:
        """Phi^-1(F(x)), column by column."""
        return np.column_stack(
            [law.to_normal(law.on_working_scale(column)) for law, column in zip(self.marginals, x.T, strict=True)]
        )

    def check_support(self, x: Array, numbers: Indices, columns: list[int] | None = None) -> None:
        """`numbers` holds each row's position in the user's table."""
        for j in range(len(self.names)) if columns is None else columns:
            law, values = self.marginals[j], x[:, j]
            rows = np.flatnonzero(law.outside(values))
            if len(rows):
                low, high = law.support
                raise InputError(
                    f"input '{self.names[j]}' lies outside its {law.type} distribution's support [{low:.9g}, "
                    f"{high:.9g}] in {rows_named(numbers[rows])}; the values range from {values.min():.9g} to "
                    f"{values.max():.9g}. Correct those rows, or the input's entry under `distributions`."
                )
