"""What gradients are worth, and the memory that they take: python benchmarks/gradients.py [accuracy | memory]"""

import sys
import time

import numpy as np
from common import STANDARD, in_own_process, relative_error

import adaptpce

LARGE = 2_000, 100  # runs and inputs


def many_directions(x):
    """A trend, and a cone whose directions weaken one by one."""
    rng, d = np.random.default_rng(1), x.shape[1]
    return x @ rng.normal(size=d) / 5 + np.sqrt(
        0.3 + ((x @ (rng.normal(size=(d, d)) * 0.7 ** np.arange(d) / 3)) ** 2).sum(axis=1)
    )


def three_directions(x):
    a, b, c = (x @ np.linalg.qr(np.random.default_rng(2).normal(size=(x.shape[1], 3)))[0]).T * 3**0.5
    return np.tanh(a) + 0.4 * a * b + 0.3 * np.sin(1.5 * c)


def linkage(x):
    """The reach of four jointed rods."""
    angles, lengths = np.cumsum(1.5 * x[:, :4], axis=1), (1 + x[:, 4:]) / 2
    return np.sqrt((lengths * np.cos(angles)).sum(axis=1) ** 2 + (lengths * np.sin(angles)).sum(axis=1) ** 2)


def waves(x):
    return np.sin(3 * x + 1) @ 0.8 ** np.arange(x.shape[1])


# The function, its inputs, the runs, and the gradients' relative error: both in scale and at random.
CASES = (many_directions, 50, 40, 0.05), (three_directions, 30, 50, 0.1), (linkage, 8, 60, 0.02), (waves, 15, 30, 0.0)


def adjoint(function, x, error, rng):
    exact = np.column_stack([function(x + 1e-30j * step).imag * 1e30 for step in np.eye(x.shape[1])])
    return (1 + error) * exact * rng.normal(1, error, x.shape)


def accuracy():
    for function, d, runs, error in CASES:
        rng = np.random.default_rng(0)
        x, new = rng.uniform(-1, 1, (runs, d)), rng.uniform(-1, 1, (2000, d))
        gradients = adjoint(function, x, error, rng)
        fits = [adaptpce.fit(x, function(x), gradients=g, samples=1024) for g in (gradients, None, gradients[::-1])]
        claimed = fits[0].report["outputs"]["u"]["validation"]["relative_error"]
        given, withheld, mispaired = (relative_error(fit.predict(new), function(new)) for fit in fits)
        print(
            f"{function.__name__}, {d} inputs, {runs} runs, gradients off by {error:.0%}: with {given:.2g} "
            f"(claimed {claimed:.2g}), without {withheld:.2g}, with those of other runs {mispaired:.2g}"
        )


def large():
    rng = np.random.default_rng(0)
    x, new = rng.normal(size=(2, *LARGE))
    fit = adaptpce.fit(x, many_directions(x), gradients=adjoint(many_directions, x, 0.05, rng), distributions=STANDARD)
    print(f"{relative_error(fit.predict(new), many_directions(new)):.2g} in {time.process_time():.0f} s of CPU")


def memory():
    outcome, _, megabytes = in_own_process([sys.executable, __file__, "large"])
    print(f"runs and inputs {LARGE}: error {outcome.strip()}, {megabytes:.0f} MB")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["accuracy", "memory"]:
        {"accuracy": accuracy, "memory": memory, "large": large}[part]()
