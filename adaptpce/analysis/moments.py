"""Mean, standard deviation, skewness, kurtosis and quantiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from adaptpce.analysis.sampling import standard_error
from adaptpce.common.arrays import Array, is_constant
from adaptpce.expansions.base import Expansion, VarianceSplit
from adaptpce.model.fitted import FittedOutput

NAMES = ("mean", "std", "skewness", "kurtosis")
NO_VARIANCE = "the surrogate is constant, or varies only by round-off"


def exact_split(output: FittedOutput, expansion: Expansion) -> VarianceSplit | None:
    """From the coefficients, where the basis is orthonormal under the inputs' law."""
    gaussian = output.germ.is_standard_normal
    if output.logarithmic or not (gaussian or output.germ.law.independent):
        return None
    return expansion.variance_split(gaussian)


def statistics(output: FittedOutput, values: Array, levels: Sequence[float]) -> dict[str, Any]:
    """`values` is the surrogate on the sample, (replicates, points). An exact figure has a standard error of zero."""
    keys = [repr(level) for level in levels]
    if is_constant(values):
        value = float(np.median(values))
        figures = {"mean": value, "std": 0.0, "skewness": None, "kurtosis": None, "reason": NO_VARIANCE}
        errors = dict.fromkeys(NAMES, 0.0) | {"quantiles": dict.fromkeys(keys, 0.0)}
        return figures | {"quantiles": dict.fromkeys(keys, value), "standard_error": errors, "exact": ["mean", "std"]}

    centre = float(np.median(values))
    size = float(np.abs(values - centre).max())
    unit, scales = (values - centre) / size, np.array([size, size, 1, 1])
    moments = _moments(unit.ravel()) * scales + [centre, 0, 0, 0]
    scatter = standard_error(np.array([_moments(replicate) for replicate in unit])) * scales
    exact = 0
    if split := exact_split(output, output.predictor):
        exact, moments[:2] = 2, (split.mean, np.sqrt(split.variance))
        if output.germ.is_standard_normal and (rule := output.predictor.on_gauss_grid()):
            exact, moments[2:] = 4, _moments((rule[0] - centre) / size, rule[1])[2:]
    scatter[:exact] = 0
    quantile_errors = size * standard_error(np.quantile(unit, levels, axis=1).T)
    return dict(zip(NAMES, moments.tolist(), strict=True)) | {
        "quantiles": dict(zip(keys, np.quantile(values, levels).tolist(), strict=True)),
        "standard_error": dict(zip(NAMES, scatter.tolist(), strict=True))
        | {"quantiles": dict(zip(keys, quantile_errors.tolist(), strict=True))},
        "exact": list(NAMES[:exact]),
    }


def _moments(values: Array, weights: Array | None = None) -> Array:
    mean = np.average(values, weights=weights)
    std = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    z = (values - mean) / (std or 1.0)
    return np.array([mean, std, np.average(z * z * z, weights=weights), np.average((z * z) ** 2, weights=weights)])
