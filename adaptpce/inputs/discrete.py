"""Inputs that take separate values: listed numbers, whole numbers, or labels."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, quoted
from adaptpce.common.labels import as_label, position_of
from adaptpce.inputs.base import Marginal, normal_density

Label = str | bool | int | float
MOST_NODES = 4096  # of a rule for whole numbers: with more, the continuous law's moments are the same to 1e-6


class Empirical(Marginal):
    """The listed values, with the listed weights. Its germ joins their normal scores by straight lines."""

    discrete = True

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        values, position = np.unique(np.array(self.parameters["values"], dtype=float), return_inverse=True)
        weights = np.bincount(position, self.parameters.get("weights"))
        return values, weights / weights.sum()

    @cached_property
    def _scores(self) -> Array:
        from scipy.special import ndtri

        weights = self._points[1]
        return np.asarray(ndtri(np.cumsum(weights) - weights / 2))

    @cached_property
    def moments(self) -> tuple[float, float]:
        values, weights = self._points
        mean = float(weights @ values)
        return mean, float(np.sqrt(weights @ (values - mean) ** 2))

    def to_normal(self, t: Array) -> Array:
        values = self._points[0]
        return np.interp(t, values, self._scores) + (t - np.clip(t, values[0], values[-1])) / self.moments[1]

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        values, weights = self._points
        return np.asarray(values[np.searchsorted(np.cumsum(weights)[:-1], ndtr(z))])

    def normal_slope(self, t: Array) -> Array:
        values, beyond = self._points[0], [1 / self.moments[1]]
        slopes = np.concatenate([beyond, np.diff(self._scores) / np.diff(values), beyond])
        return np.asarray(slopes[np.searchsorted(values, t)])

    def quadrature(self) -> tuple[Array, Array]:
        return self._points


class Integer(Marginal):
    """Each whole number from low to high, equally likely. Its germ is that of the uniform law that rounds to them."""

    discrete = True

    @property
    def count(self) -> int:
        low, high = self.support
        return int(high - low) + 1

    @property
    def moments(self) -> tuple[float, float]:
        return sum(self.support) / 2, ((self.count**2 - 1) / 12) ** 0.5

    def to_normal(self, t: Array) -> Array:
        from scipy.special import ndtri

        return np.asarray(ndtri((np.clip(t, *self.support) - self.support[0] + 0.5) / self.count))

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(self.support[0] + np.minimum(np.floor(self.count * ndtr(z)), self.count - 1))

    def normal_slope(self, t: Array) -> Array:
        return np.where(self.outside(t), 0.0, 1 / (self.count * normal_density(self.to_normal(t))))

    def quadrature(self) -> tuple[Array, Array]:
        if self.count > MOST_NODES:
            return super().quadrature()
        return self.support[0] + np.arange(self.count, dtype=float), np.full(self.count, 1 / self.count)


class Categorical(Empirical):
    """Labels in no order. x holds a label's position in `values`."""

    @property
    def values(self) -> tuple[Label, ...]:
        return tuple(self.parameters["values"])

    @cached_property
    def texts(self) -> tuple[str, ...]:
        """The labels as a table shows them."""
        return tuple(map(as_label, self.values))

    @property
    def probabilities(self) -> Array:
        return self._points[1]

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, len(self.values) - 1.0

    def encode(self, labels: Iterable[Any], name: str) -> Array:
        """The labels' positions; NaN for None, NaN or an empty text. `name` is the input's, for the error."""
        texts = ["" if label is None or label != label else as_label(label) for label in labels]
        positions = {text: position_of(text, self.texts) if text else np.nan for text in dict.fromkeys(texts)}
        if unknown := [text for text, position in positions.items() if position is None]:
            raise InputError(
                f"input '{name}' has the unknown label{'s' * (len(unknown) > 1)} {quoted(unknown, 4)}. "
                f"The known ones are {quoted(self.texts, 50)}."
            )
        return np.array([positions[text] for text in texts], dtype=float)

    def decode(self, positions: Array) -> NDArray[np.object_]:
        return np.asarray(np.array(self.values, dtype=object)[positions.astype(int)])

    @cached_property
    def _points(self) -> tuple[Array, Array]:
        weights = np.array(self.parameters.get("weights") or [1] * len(self.values), dtype=float)
        return np.arange(len(weights), dtype=float), weights / weights.sum()
