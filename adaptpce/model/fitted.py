"""What a fit produces: immutable functions of the physical inputs, with the runs behind them."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from adaptpce.common.arrays import Array, Indices, Mask
from adaptpce.common.errors import InputError
from adaptpce.expansions.adapted import Adapted
from adaptpce.expansions.base import Expansion
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.law import InputLaw

MARGIN = 0.1  # of the runs' range: a point beyond that much more lies outside what the fit has seen


@dataclass(frozen=True, eq=False)
class FittedOutput:
    name: str
    germ: Germ
    logarithmic: bool  # the expansions describe log u
    predictor: Expansion
    stages: tuple[Adapted, ...]  # adapted expansions with different d0
    d0: int  # that of the best one
    rows: Indices  # the runs that were used
    observed: Array
    out_of_fold: Array
    record: dict[str, Any]  # for report.json: validation, candidates and the solver's evidence
    fold_predictors: tuple[Expansion, ...] = ()  # for the spread of the Sobol' indices; not saved

    @property
    def adapted(self) -> Adapted:
        return next(stage for stage in self.stages if stage.d0 == self.d0)

    def at_germ(self, xi: Array, expansion: Expansion | None = None) -> Array:
        """The predictor's values, or another expansion's, in the user's units."""
        return self.in_user_units((expansion or self.predictor).predict(xi))

    def in_user_units(self, values: Array) -> Array:
        return exponential(values) if self.logarithmic else values

    def gradient(self, x: Array, xi: Array) -> Array:
        gradient = self.germ.pull_back(x, self.predictor.gradient(xi))
        return gradient * self.at_germ(xi)[:, None] if self.logarithmic else gradient

    def interval(self, values: Array, level: float) -> tuple[Array, Array]:
        """Conformal bounds about predicted values: a quantile of the absolute out-of-fold residuals."""
        if not 0 < level < 1:
            raise InputError(f"the level of an interval lies between 0 and 1, such as 0.9; got {level}.")
        runs = len(self.rows)
        rank = ceil(level * (runs + 1) - 1e-9)
        if rank > runs:
            raise InputError(
                f"the {runs} runs of '{self.name}' support an interval's level up to "
                f"{int(1000 * runs / (runs + 1)) / 1000}, not {level}. Ask for a lower level, or add runs."
            )
        radius = self._sorted_residuals[max(rank, 1) - 1]
        if self.logarithmic:
            return values * np.exp(-radius), values * np.exp(radius)
        return values - radius, values + radius

    @cached_property
    def _sorted_residuals(self) -> Array:
        scale = np.log if self.logarithmic else np.asarray
        return np.sort(np.abs(scale(self.observed) - scale(self.out_of_fold)))


@dataclass(frozen=True, eq=False)
class Model:
    law: InputLaw
    x: Array  # (runs, d), the table's inputs
    numbers: Indices  # each run's position in the user's table
    columns: tuple[str, ...]  # the inputs as given, with the constant ones that `law` leaves out
    outputs: tuple[FittedOutput, ...]
    config: dict[str, Any]  # resolved
    warnings: tuple[str, ...]
    failures: dict[str, str]  # outputs that could not be fitted, and why

    def unfamiliar(self, x: Array) -> Mask:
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
        ends_at_bounds = any(output.germ.kind == "gaussian" for output in self.outputs)
        for law, column in zip(self.law.marginals, self.x.T, strict=True):
            widened = np.array(_widened(law.unbent(column)))
            low, high = np.exp(widened) if law.logarithmic else widened
            if ends_at_bounds or not law.inferred:
                low, high = (max(low, min(law.support[0], column.min())), min(high, max(law.support[1], column.max())))
            limits.append((low, high))
        lows, highs = np.array(limits).T
        return lows, highs

    @cached_property
    def _direction_ranges(self) -> list[tuple[Germ, Array, Array, Array]]:
        ranges = []
        for kind in sorted({output.germ.kind for output in self.outputs}):
            germ = Germ(self.law, kind)
            W = np.array([output.adapted.W[0] for output in self.outputs if output.germ.kind == kind])
            ranges.append((germ, W, *_widened(germ(self.x) @ W.T, 2.5 * MARGIN)))
        return ranges


def exponential(values: Array) -> Array:
    """Positive and finite, however far a polynomial strays."""
    return np.exp(np.clip(values, -700, 700))


def _widened(values: Array, margin: float = MARGIN) -> tuple[Array, Array]:
    extra = margin * np.ptp(values, axis=0)
    return values.min(axis=0) - extra, values.max(axis=0) + extra
