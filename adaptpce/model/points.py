"""A model's values, bounds and gradients at a block of points."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, rows_named
from adaptpce.model.fitted import FittedOutput, Model


@dataclass(frozen=True, eq=False)
class Points:
    """Finite inputs in physical units, (rows, d), that start at row `start` of the user's table."""

    model: Model
    x: Array
    start: int = 0

    def values(self) -> Array:
        """(rows, outputs)."""
        with np.errstate(all="ignore"):
            return self._finite(np.column_stack([output.at_germ(xi) for output, xi in self._germs()]))

    def gradients(self) -> Array:
        """(rows, outputs, d)."""
        with np.errstate(all="ignore"):
            return self._finite(np.stack([output.gradient(self.x, xi) for output, xi in self._germs()], axis=1))

    def bounds(self, values: Array, level: float) -> tuple[Array, Array]:
        pairs = [output.interval(column, level) for output, column in zip(self.model.outputs, values.T, strict=True)]
        with np.errstate(all="ignore"):
            lower, upper = (self._finite(np.column_stack(side)) for side in zip(*pairs, strict=True))
        return lower, upper

    def table(self, level: float | None, gradient: bool) -> Array:
        """In the order of `column_names`."""
        values = self.values()
        parts = [values] if level is None else [np.stack([values, *self.bounds(values, level)], axis=2)]
        parts += [self.gradients()] if gradient else []
        return np.hstack([part.reshape(len(values), -1) for part in parts])

    def _germs(self) -> Iterator[tuple[FittedOutput, Array]]:
        known: dict[str, Array] = {}
        for output in self.model.outputs:
            if output.germ.kind not in known:
                output.germ.check_domain(self.x, self.start)
                known[output.germ.kind] = output.germ(self.x)
            yield output, known[output.germ.kind]

    def _finite(self, result: Array) -> Array:
        if not np.isfinite(result).all():
            rows = np.flatnonzero(~np.isfinite(result).reshape(len(result), -1).all(axis=1))
            raise InputError(
                f"the surrogate overflows in {rows_named(rows + self.start)}, far from the runs that it was fitted "
                "to. Check the inputs' values and units."
            )
        return result


def column_names(model: Model, interval: bool, gradient: bool) -> list[str]:
    endings = ("", "_lower", "_upper") if interval else ("",)
    names = [output.name + ending for output in model.outputs for ending in endings]
    return names + [f"d{output.name}/d{name}" for output in model.outputs for name in model.law.names if gradient]
