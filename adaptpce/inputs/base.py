"""The distribution of one input.

Each is a law for t = x, or t = log x for the log types, and knows the map z = Phi^-1(F(x)) to a standard
normal variable, its inverse and its slope. SciPy is imported only by the methods that need it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from adaptpce.common.arrays import Array, Mask


@dataclass(frozen=True, eq=False)
class Marginal(ABC):
    type: str
    parameters: dict[str, Any]  # as in the config
    inferred: bool = False

    discrete: ClassVar[bool] = False

    @property
    def logarithmic(self) -> bool:
        return self.type in ("lognormal", "loguniform")

    @property
    def support(self) -> tuple[float, float]:
        least = 0.0 if self.type in ("lognormal", "gamma", "weibull") else -np.inf
        return self.parameters.get("low", least), self.parameters.get("high", np.inf)

    @property
    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation of t."""

    @abstractmethod
    def to_normal(self, t: Array) -> Array: ...

    @abstractmethod
    def from_normal(self, z: Array) -> Array: ...

    @abstractmethod
    def normal_slope(self, t: Array) -> Array:
        """dz/dt."""

    def on_working_scale(self, x: Array) -> Array:
        """t."""
        return np.log(x) if self.logarithmic else x

    def sample(self, z: Array) -> Array:
        """Values of x, from standard normal ones."""
        t = self.from_normal(z)
        return np.clip(np.exp(t) if self.logarithmic else t, *self.support)

    def outside(self, x: Array) -> Mask:
        """Beyond the support, by more than a bound's rounding to single precision."""
        low, high = self.support
        slack = [min(2e-7 * abs(bound), 1e-4 * (high - low)) if np.isfinite(bound) else 0 for bound in (low, high)]
        return np.asarray((x < low - slack[0]) | (x > high + slack[1]) | (self.logarithmic & (x <= 0)))

    def quadrature(self) -> tuple[Array, Array]:
        """Nodes in t and weights. The trapezoid rule in z converges geometrically for smooth laws."""
        z = np.linspace(-12, 12, 961)
        weights = np.exp(-(z**2) / 2)
        return self.from_normal(z), weights / weights.sum()

    def as_config(self) -> dict[str, Any]:
        return {"type": self.type, **self.parameters}


def normal_density(z: Array) -> Array:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
