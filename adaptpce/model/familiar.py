"""The region that the runs have shown to the fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptpce.common.arrays import Array, Mask
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw

MARGIN = 0.1  # of the runs' range: a point beyond that much more lies outside what the fit has seen


@dataclass(frozen=True, eq=False)
class FamiliarRegion:
    law: InputLaw
    x: Array  # the runs
    leading: dict[str, Array]  # by kind of germ, the first row of each output's W

    def excludes(self, x: Array) -> Mask:
        """Rows with an input, or a leading direction, well beyond the range of the runs."""
        low, high = self._input_range
        beyond = np.asarray(((x < low) | (x > high)).any(axis=1))
        for germ, W, least, most in self._direction_ranges:
            eta = germ(np.clip(x, low, high)) @ W.T
            beyond |= ((eta < least) | (eta > most)).any(axis=1)
        return beyond

    @cached_property
    def _input_range(self) -> tuple[Array, Array]:
        limits = []
        ends_at_bounds = "gaussian" in self.leading
        for law, column in zip(self.law.marginals, self.x.T, strict=True):
            widened = np.array(_widened(law.on_working_scale(column)))
            low, high = np.exp(widened) if law.logarithmic else widened
            if ends_at_bounds or not law.inferred:
                low, high = (max(low, min(law.support[0], column.min())), min(high, max(law.support[1], column.max())))
            limits.append((low, high))
        lows, highs = np.array(limits).T
        return lows, highs

    @cached_property
    def _direction_ranges(self) -> list[tuple[Germ, Array, Array, Array]]:
        ranges = []
        for kind, W in self.leading.items():
            germ = Germ(self.law, kind)
            ranges.append((germ, W, *_widened(germ(self.x) @ W.T, 2.5 * MARGIN)))
        return ranges


def _widened(values: Array, margin: float = MARGIN) -> tuple[Array, Array]:
    extra = margin * np.ptp(values, axis=0)
    return values.min(axis=0) - extra, values.max(axis=0) + extra
