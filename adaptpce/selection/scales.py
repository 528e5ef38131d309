"""Other scales of the output, on which the response may be simpler."""

from dataclasses import dataclass, replace

import numpy as np

from adaptpce.candidates.constants import HEAVY_TAILED, WIDE_ENOUGH
from adaptpce.candidates.runs import Runs
from adaptpce.common.arrays import Array
from adaptpce.expansions.base import Expansion
from adaptpce.expansions.on_scale import LINKS, OnScale, linked


@dataclass(frozen=True, eq=False)
class Scale:
    """The search's u is shift + gain link(t). A search on this scale sees t, standardised."""

    label: str
    link: str
    shift: float
    gain: float
    t: Array  # of each run

    def of(self, runs: Runs) -> Runs:
        rate = self.gain * self.t.std() * LINKS[self.link][1](self.t)
        slopes = None if runs.slopes is None else runs.slopes / rate[:, None]
        return replace(runs, u=(self.t - self.t.mean()) / self.t.std(), slopes=slopes)

    def back(self, predicted: Array) -> Array:
        return self.shift + self.gain * linked(self.link, self.t.mean() + self.t.std() * predicted)

    def wrapped(self, expansion: Expansion) -> Expansion:
        return OnScale(expansion.rescaled(float(self.t.mean()), float(self.t.std())), self.link, self.shift, self.gain)


def other_scale(values: Array, shift: float, scale: float) -> Scale | None:
    """The one worth a probe, for an output with these values, which the search sees as (values - shift) / scale."""
    sizes = np.abs(values)
    if (values.min() > 0 or values.max() < 0) and WIDE_ENOUGH * sizes.min() < sizes.max() < 1e80 * sizes.min():
        typical = float(np.copysign(np.exp(np.log(sizes).mean()), values[0]))
        return Scale("log", "exp", -shift / scale, typical / scale, np.log(values / typical))
    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    if HEAVY_TAILED * (upper - lower) < np.abs(values - middle).max() < 1e80 * (upper - lower):
        width = upper - lower
        return Scale("asinh", "sinh", (middle - shift) / scale, width / scale, np.arcsinh((values - middle) / width))
    return None
