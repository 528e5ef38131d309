"""What suggested runs and local intervals are worth: python benchmarks/next_runs.py"""

import time

import numpy as np
from common import relative_error

import adaptpce

DRAWS, BATCH, LEVEL = 3, 50, 0.9
UNIT = {"default": {"type": "uniform", "low": 0, "high": 1}}


def smooth(x):
    return np.sin(2 * x[:, 0] + x[:, 1] * x[:, 2]) * np.exp(x[:, 3] * x[:, 4]) + x[:, 5] / (1 + x[:, 0])


def front(x):
    return np.tanh(8 * (x[:, 0] + x[:, 1] ** 2 - 0.9)) + 0.3 * x[:, 2] * x[:, 3]


def resonance(x):
    return (1 + x[:, 2]) / np.hypot(1 - (0.2 + 0.7 * x[:, 0] * x[:, 3]) ** 2, 0.05 + 0.2 * x[:, 1]) - 2 * x[:, 4]


CASES = (smooth, 6), (front, 4), (resonance, 5)


def fit(function, x):
    return adaptpce.fit(x, function(x), distributions=UNIT, samples=1024)


def interval_score(lower, upper, u):
    return np.mean(upper - lower + 2 / (1 - LEVEL) * np.maximum(np.maximum(lower - u, u - upper), 0))


def intervals(surrogate, new, u):
    """The share covered, and the score over that of the best single width, which no fit could know."""
    (lower, upper), middle = surrogate.interval(new, LEVEL), surrogate.predict(new)
    half = np.quantile(np.abs(u - middle), LEVEL)
    ratio = interval_score(lower, upper, u) / interval_score(middle - half, middle + half, u)
    return np.mean((lower <= u) & (u <= upper)), ratio


def measured(function, d, seed):
    x, new = np.split(np.random.default_rng(seed).random((2 * BATCH + 4000, d)), [2 * BATCH])
    at_random, start = fit(function, x), time.process_time()
    first, middle = fit(function, x[:BATCH]), time.process_time()
    batch, end = first.suggest(BATCH), time.process_time()
    suggested = fit(function, np.vstack([x[:BATCH], batch]))
    errors = [relative_error(each.predict(new), function(new)) for each in (at_random, suggested)]
    claimed = suggested.report["outputs"]["u"]["validation"]["relative_error"]
    return *errors, claimed, (end - middle) / (middle - start), *intervals(at_random, new, function(new))


if __name__ == "__main__":
    for function, d in CASES:
        found = np.exp(np.log([measured(function, d, seed) for seed in range(DRAWS)]).mean(axis=0))
        print(
            "{}, {} inputs: error at random {:.2g}, suggested {:.2g} (claimed {:.2g}); the batch takes {:.2f} of the "
            "fit's time; intervals cover {:.2f} and score {:.2f}".format(function.__name__, d, *found)
        )
