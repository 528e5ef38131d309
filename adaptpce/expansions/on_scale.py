"""An expansion of the output on another scale: u = shift + gain exp(f), or shift + gain sinh(f)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion

LARGEST = 200.0  # of |f|, so that u stays finite
LINKS = {"exp": (np.exp, np.exp), "sinh": (np.sinh, np.cosh)}  # each with its derivative


@dataclass(frozen=True, eq=False)
class OnScale(Expansion):
    inner: Expansion
    link: str
    shift: float
    gain: float

    kind = "on_scale"

    def predict(self, xi: Array) -> Array:
        return self.outer(self.inner.predict(xi))

    def outer(self, values: Array) -> Array:
        """u, from values of the inner expansion."""
        return self.shift + self.gain * linked(self.link, values)

    def gradient(self, xi: Array) -> Array:
        slope = LINKS[self.link][1](np.clip(self.inner.predict(xi), -LARGEST, LARGEST))
        return np.asarray(self.gain * slope[:, None] * self.inner.gradient(xi))

    def rescaled(self, shift: float, scale: float) -> Self:
        return replace(self, shift=shift + scale * self.shift, gain=scale * self.gain)

    def parts(self) -> Iterator[Expansion]:
        yield self
        yield from self.inner.parts()


def linked(link: str, values: Array) -> Array:
    return np.asarray(LINKS[link][0](np.clip(values, -LARGEST, LARGEST)))
