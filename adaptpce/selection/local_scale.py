"""The local scale of the error, fitted to the out-of-fold residuals."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adaptpce.common.arrays import Array, rms
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.intervals import LocalScale


def with_local_scales(outputs: Sequence[FittedOutput], x: Array) -> list[FittedOutput]:
    """`x` holds all the table's runs. An output without folds keeps one width."""
    return [replace(output, local_scale=_fitted(output, x)) for output in outputs]


def _fitted(output: FittedOutput, x: Array) -> LocalScale | None:
    if not output.fold_predictors:
        return None
    xi, slopes = output.germ(x[output.rows]), np.empty(len(output.rows))
    for k, predictor in enumerate(output.fold_predictors):
        slopes[output.fold == k] = np.abs(predictor.gradient(xi[output.fold == k])).max(axis=1)
    if not (largest := slopes.max()) > 0:
        return None
    typical = largest * rms(slopes / largest)
    return LocalScale(float(1 / typical), np.hypot(1, slopes / typical))
