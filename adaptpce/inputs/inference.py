"""A distribution for a column that has none declared, and a test of one that has."""

import numpy as np
from scipy.special import chdtr, kolmogorov, ndtr

from adaptpce.common.arrays import Array
from adaptpce.inputs.marginals import Marginal, marginal

PLAUSIBLE = 0.01  # the p-value below which a family does not fit
LOG_HANDICAP = 3.0  # in log likelihood: a narrow range looks alike with and without the logarithm
MOST_VALUES = 512  # of an empirical distribution


def infer(x: Array) -> list[Marginal]:
    """One marginal for each column. Each must take at least two values."""
    standard = marginal("normal", True, mean=0.0, std=1.0)
    # A few runs cannot tell one column's family, but the columns that might be standard normal can, together.
    doubt = 1e-3 / max(x.shape[1], 1)
    might = [not _few_valued(column) and _is_standard(column, doubt, 8 - np.log(doubt)) for column in x.T]
    together = sum(might) > 1 and _fits_standard_normal(x[:, might].ravel(), 1e-3)
    return [standard if together and might[j] else _infer_column(column, standard) for j, column in enumerate(x.T)]


def empirical(column: Array, inferred: bool = True) -> Marginal:
    values, counts = np.unique(column, return_counts=True)
    if len(values) > MOST_VALUES:
        inner = np.quantile(column, (np.arange(MOST_VALUES) + 0.5) / MOST_VALUES)
        weights = np.concatenate([[1], np.full(MOST_VALUES, (len(column) - 2) / MOST_VALUES), [1]])
        return marginal(
            "empirical", inferred, values=[*map(float, [values[0], *inner, values[-1]])], weights=weights.tolist()
        )
    return marginal("empirical", inferred, values=values.tolist(), weights=counts.tolist())


def discrepancy(law: Marginal, column: Array) -> tuple[float, float]:
    """The Kolmogorov-Smirnov distance and its p-value."""
    levels = ndtr(law.to_normal(law.on_working_scale(np.sort(column))))
    runs = len(column)
    distance = float(np.abs(levels - (np.arange(runs) + 0.5) / runs).max() + 0.5 / runs)
    return distance, float(kolmogorov(distance * (runs**0.5 + 0.12 + 0.11 / runs**0.5)))


def _infer_column(column: Array, standard: Marginal) -> Marginal:
    if _few_valued(column):
        return empirical(column)
    if _is_standard(column, PLAUSIBLE, 2 + np.log(len(column))):
        return standard
    for _, law in sorted(_families(column), key=lambda scored: -scored[0]):
        distance, p = discrepancy(law, column)
        if p > PLAUSIBLE or distance < 0.01:
            return law
    return empirical(column)


def _families(column: Array) -> list[tuple[float, Marginal]]:
    """Each with its log likelihood."""
    runs, scored = len(column), []
    for prefix in ("", "log") if column.min() > 0 else ("",):
        t = np.log(column) if prefix else column
        size = np.abs(t).max()
        mean, std = size * float(np.mean(t / size)), size * float(np.std(t / size, ddof=1))
        if std <= 1e-15 * size and prefix:
            continue
        change = -float(t.sum()) - LOG_HANDICAP if prefix else 0.0
        mean, std = _roundest(mean - std / 100, mean + std / 100), _roundest(0.995 * std, 1.005 * std)
        normal = {"log_mean": mean, "log_std": std} if prefix else {"mean": mean, "std": std}
        scored.append(
            (
                change - runs * np.log(std * np.sqrt(2 * np.pi)) - (runs - 1) / 2,
                marginal(prefix + "normal", True, **normal),
            )
        )

        gap = float(np.ptp(t)) / (runs - 1)  # expected between a bound and the nearest run
        outer = np.array([t.min() - 3 * gap, t.max() + 3 * gap])
        lowest, highest = np.exp(outer) if prefix else outer
        bounds = {"low": _roundest(lowest, column.min()), "high": _roundest(column.max(), highest)}
        scored.append((change - runs * np.log(gap * (runs + 1)), marginal(prefix + "uniform", True, **bounds)))
    return scored


def _roundest(low: float, high: float) -> float:
    """The number between them with the fewest digits."""
    if low <= 0 <= high:
        return 0.0
    rounded = (float(f"{low / 2 + high / 2:.{digits}e}") for digits in range(17))
    return next((value for value in rounded if low <= value <= high), float(low))


def _few_valued(column: Array) -> bool:
    count = len(np.unique(column))
    return count <= 2 or count <= min(12, len(column) / 3)


def _fits_standard_normal(values: Array, level: float) -> bool:
    if np.abs(values).max() > 7:
        return False
    spread = chdtr(len(values), values @ values)
    shape = discrepancy(marginal("normal", mean=0.0, std=1.0), values)[1]
    return bool(min(shape, 2 * spread, 2 * (1 - spread), 2 * ndtr(-abs(values.sum()) / len(values) ** 0.5)) > level / 3)


def _is_standard(column: Array, level: float, handicap: float) -> bool:
    """Whether the standard normal passes its tests, and no family is more likely by over `handicap`, in logarithm."""
    if not _fits_standard_normal(column, level):
        return False
    own = -0.5 * (column @ column + len(column) * np.log(2 * np.pi))
    return bool(own + handicap >= max(score for score, _ in _families(column)))
