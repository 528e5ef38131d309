"""The distribution of one input.

Each is a law for t = x, or t = log x for the log types, and knows the map z = Phi^-1(F(x)) to a standard
normal variable, its inverse and its slope. SciPy is imported only by the methods that need it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from adaptpce.common.arrays import Array, Mask

EDGE = 1e-9  # the probability given to a sample on a bound, whose germ is then +-6.0


@dataclass(frozen=True, eq=False)
class Marginal(ABC):
    type: str
    parameters: dict[str, Any]  # as in the config
    inferred: bool = False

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


class Normal(Marginal):
    """normal and lognormal."""

    @cached_property
    def moments(self) -> tuple[float, float]:
        given = self.parameters
        if not self.logarithmic:
            return given["mean"], given["std"]
        if "log_mean" in given:
            return given["log_mean"], given["log_std"]
        variance = float(np.log1p((given["std"] / given["mean"]) ** 2))
        return float(np.log(given["mean"])) - variance / 2, variance**0.5

    def to_normal(self, t: Array) -> Array:
        return (t - self.moments[0]) / self.moments[1]

    def from_normal(self, z: Array) -> Array:
        return self.moments[0] + self.moments[1] * z

    def normal_slope(self, t: Array) -> Array:
        return np.full_like(t, 1 / self.moments[1])


class Uniform(Marginal):
    """uniform and loguniform."""

    @cached_property
    def _range(self) -> tuple[float, float]:
        low, high = self.on_working_scale(np.array(self.support, dtype=float))
        return float(low), float(high - low)

    @property
    def moments(self) -> tuple[float, float]:
        low, width = self._range
        return low + width / 2, width / 12**0.5

    def to_normal(self, t: Array) -> Array:
        from scipy.special import ndtri

        low, width = self._range
        return np.asarray(ndtri(np.clip((t - low) / width, EDGE, 1 - EDGE)))

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        low, width = self._range
        return np.asarray(low + width * ndtr(z))

    def normal_slope(self, t: Array) -> Array:
        return 1 / (self._range[1] * _normal_density(self.to_normal(t)))


class Shaped(Marginal):
    """truncnormal, beta, triangular, gamma and weibull, through scipy.stats."""

    @cached_property
    def _law(self) -> Any:
        from scipy import stats

        given, (low, high) = self.parameters, self.support
        match self.type:
            case "truncnormal":
                mean, std = given["mean"], given["std"]
                return stats.truncnorm((low - mean) / std, (high - mean) / std, mean, std)
            case "beta":
                return stats.beta(given["alpha"], given["beta"], low, high - low)
            case "triangular":
                return stats.triang((given["mode"] - low) / (high - low), low, high - low)
        return (stats.gamma if self.type == "gamma" else stats.weibull_min)(given["shape"], 0, given["scale"])

    @cached_property
    def moments(self) -> tuple[float, float]:
        return float(self._law.mean()), float(self._law.std())

    def to_normal(self, t: Array) -> Array:
        from scipy.special import ndtri

        below, above = self._law.cdf(t), self._law.sf(t)
        return np.asarray(np.where(below < above, 1, -1) * ndtri(np.maximum(np.minimum(below, above), EDGE)))

    def from_normal(self, z: Array) -> Array:
        from scipy.special import ndtr

        tail, lower, t = np.maximum(ndtr(-np.abs(z)), 1e-15), z < 0, np.empty_like(z)
        t[lower], t[~lower] = self._law.ppf(tail[lower]), self._law.isf(tail[~lower])
        return t

    def normal_slope(self, t: Array) -> Array:
        z = self.to_normal(t)
        # On a bound the density may be infinite; it is read where the germ places the sample.
        return np.asarray(np.minimum(self._law.pdf(self.from_normal(z)), 1e100) / _normal_density(z))


class Empirical(Marginal):
    """The listed values, with the listed weights. Its germ joins their normal scores by straight lines."""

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


def marginal(type: str, inferred: bool = False, **parameters: Any) -> Marginal:
    """The marginal for an entry of the config's `distributions`."""
    families: dict[str, Any] = {"normal": Normal, "uniform": Uniform, "empirical": Empirical}
    built: Marginal = families.get(type.removeprefix("log"), Shaped)(type, parameters, inferred)
    return built


def _normal_density(z: Array) -> Array:
    return np.asarray(np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))
