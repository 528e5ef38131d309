"""Curves as outputs, on one core.

python benchmarks/fields.py sharing            error and time over those of fitting each point alone
python benchmarks/fields.py growth [POINTS]    time, memory and file sizes; by default at 100, 1,000 and 10,000 points
"""

import json
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from common import COMMAND, STANDARD, in_own_process

UNIFORM = {"default": {"type": "uniform", "low": -1, "high": 1}}
RUNS, UNSEEN, ALONE, PREDICTED = 100, 400, 6, 40
FLOOR = 1e-3  # a smaller error counts as this


def oscillator(x, points=100):
    """The step response of a damped oscillator with a drifting load."""
    damping, frequency, load, start, drift = x.T[:, :, None]
    t = np.linspace(0.1, 10, points)
    swing = np.exp(-(0.3 + 0.1 * damping) * t) * np.cos((1 + 0.15 * frequency) * t)
    return (1 + 0.2 * load) * (1 - swing) + 0.1 * start * swing + 0.01 * drift * t


def front(x, points=100):
    """A front whose place and width depend on two directions among eight inputs."""
    place, width = 0.5 + 0.06 * x @ 0.8 ** np.arange(8), 0.15 * np.exp(0.1 * x @ (-0.7) ** np.arange(8))
    return (1 + 0.1 * x[:, 7:]) * np.tanh((np.linspace(0, 1, points) - place[:, None]) / width[:, None])


def cases():
    from adaptpce.examples.burgers import MODES, burgers_profile

    rng, size = np.random.default_rng(0), RUNS + UNSEEN
    yield "oscillator", oscillator, rng.uniform(-1, 1, (size, 5)), UNIFORM
    yield "front", front, rng.uniform(-1, 1, (size, 8)), UNIFORM
    yield "Burgers", partial(burgers_profile, cells=200, steps=200), rng.normal(size=(size, MODES)), STANDARD


def measured(x, u, distributions):
    """The report, the errors on the unseen runs, and the processor's seconds for each output with its statistics."""
    from adaptpce import fit

    start = time.process_time()
    surrogate = fit(x[:RUNS], u[:RUNS], distributions=distributions)
    report, seconds = surrogate.report, (time.process_time() - start) / u.shape[1]
    misses = surrogate.predict(x[RUNS:]).reshape(UNSEEN, -1) - u[RUNS:]
    return report, np.maximum(np.sqrt(np.mean(misses**2, axis=0)) / u[RUNS:].std(axis=0), FLOOR), seconds


def sharing():
    heading("field", "points", "fitted in full", "error", "over alone", "claimed/true", "time over alone")
    for name, simulate, x, distributions in cases():
        u = simulate(x)
        some = np.linspace(0, u.shape[1], 2 * ALONE + 1)[1::2].astype(int)
        report, errors, seconds = measured(x, u, distributions)
        _, errors_alone, seconds_alone = zip(*(measured(x, u[:, [j]], distributions) for j in some), strict=True)
        entries = report["outputs"].values()
        claimed = [max(entry["validation"]["relative_error"], FLOOR) for entry in entries]
        figures = map(geometric_mean, (errors, errors[some] / np.ravel(errors_alone), claimed / errors))
        in_full = sum(not entry["borrowed_from"] for entry in entries)
        row(name, u.shape[1], in_full, *(f"{v:.3g}" for v in figures), f"{seconds / np.mean(seconds_alone):.2f}")


def growth(sizes):
    heading("points", "fit, s", "ms a point", "fit, MB", "model.h5, MB", "report.json, MB", "page, MB", "predict, MB")
    x = np.random.default_rng(0).uniform(-1, 1, (RUNS, 5))
    for points in sizes:
        with tempfile.TemporaryDirectory() as scratch:
            folder, names = Path(scratch), [*"abcde", *(f"u{k}" for k in range(points))]
            table, plain = np.hstack([x, oscillator(x, points)]), {"delimiter": ",", "comments": ""}
            np.savetxt(folder / "runs.csv", table, header=",".join(names), **plain)
            np.savetxt(folder / "new.csv", 0.9 * x[:PREDICTED], header=",".join(names[:5]), **plain)
            data, fields = {"path": "runs.csv", "outputs": ["u*"]}, {"response": {"outputs": ["u*"]}}
            (folder / "config.yaml").write_text(json.dumps({"data": data, "fields": fields, "distributions": UNIFORM}))
            fit = [*COMMAND, "fit", "config.yaml", "--out", "out", "--jobs", 1, "--quiet"]
            _, seconds, fitting = in_own_process(fit, cwd=folder)
            predicting = in_own_process([*COMMAND, "predict", "out", "new.csv"], cwd=folder)[2]
            files = [
                (folder / "out" / name).stat().st_size / 1e6 for name in ("model.h5", "report.json", "report.html")
            ]
            costs = (f"{value:.0f}" for value in (seconds, 1000 * seconds / points, fitting))
            row(f"{points:,}", *costs, *(f"{size:.1f}" for size in files), f"{predicting:.0f}")


def heading(*titles):
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["sharing"]:
            sharing()
        case ["growth", *sizes]:
            growth([int(size) for size in sizes] or [100, 1_000, 10_000])
        case _:
            sys.exit(__doc__)
