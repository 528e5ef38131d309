"""A probability density from a large sample, by a Gaussian kernel on a grid."""

import numpy as np

from adaptpce.common.arrays import Array, is_constant
from adaptpce.model.answers import Density
from adaptpce.model.fitted import exponential

POINTS = 1024
TAIL = 1e-4  # the probability that the grid may leave out at each end


def estimate_density(values: Array, logarithmic: bool = False) -> Density:
    t = np.log(values) if logarithmic else values
    low, lower, upper, high = np.quantile(t, [TAIL, 0.25, 0.75, 1 - TAIL])
    if is_constant(np.array([low, high])):
        return Density(np.zeros(0), np.zeros(0))
    unit = (t - low) / (high - low)
    spread = min(float(np.clip(unit, 0, 1).std()), (upper - lower) / (high - low) / 1.34 or np.inf)
    width = max(0.9 * spread * len(t) ** -0.2, 1 / POINTS)  # Silverman's rule
    counts, edges = np.histogram(unit, POINTS, (-4 * width, 1 + 4 * width))
    step = edges[1] - edges[0]
    offsets = step * np.arange(-int(4 * width / step), int(4 * width / step) + 1)
    kernel = np.exp(-0.5 * (offsets / width) ** 2)
    pdf = np.convolve(counts / (len(t) * step * (high - low)), kernel / kernel.sum(), mode="same")
    grid = low + (high - low) * (edges[:-1] + step / 2)
    if logarithmic:
        grid = exponential(grid)
        return Density(grid, pdf / grid)
    return Density(grid, pdf)
