"""What the benchmarks share."""

import os
import subprocess
import sys
import time

import numpy as np

COMMAND = [sys.executable, "-m", "adaptpce_cli"]
STANDARD = {"default": {"type": "normal", "mean": 0, "std": 1}}


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - start


def least_time(function, repeats=3):
    return min(timed(function)[1] for _ in range(repeats))


def in_own_process(line, **options):
    """Its output, its seconds and its peak memory in MB. Linux counts this process's own size as a floor."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, line)), stdout=subprocess.PIPE, text=True, **options) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{line} failed")
    return output, time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def two_directions(runs, d, seed=0):
    """Normal inputs, and a smooth function of two dense directions with a little noise."""
    directions = np.linalg.qr(np.random.default_rng(d).normal(size=(d, 2)))[0]
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(runs, d))
    a, b = (x @ directions).T
    return x, 2 * a + np.sin(a) + 0.4 * a * b + 0.3 * b**2 + b + 0.02 * rng.normal(size=runs)


def relative_error(predicted, truth):
    return np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std()
