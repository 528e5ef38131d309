"""One worker against two: python benchmarks/parallel.py [--cluster] [CONFIG ...]

Whole commands, under --jobs or on a dask cluster on this machine. Without CONFIG: a small job, a long one of one
output, and jobs of 2, 3 and 12 outputs.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from command import ROOT, compile_sources, fit
from common import COMMAND, STANDARD, two_directions

REPEATS = 2


def on_cores(config, workers):
    return fit(COMMAND, config, "--jobs", workers)


def on_cluster(config, workers):
    from distributed import LocalCluster

    place = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, threads_per_worker=1, **place) as cluster:
        return fit(COMMAND, config, "--scheduler", cluster.scheduler_address)


def of_outputs(directory, outputs, runs):
    """A config whose outputs are unrelated: each has two directions of its own."""
    x, name = two_directions(runs, 20)[0], f"{outputs}-outputs-of-{runs}-runs"
    a, b = np.random.default_rng(0).normal(size=(2, outputs, 20)) @ x.T / 20**0.5
    u = (2 * a + np.sin(2 * a) + 0.4 * a * b + np.abs(b)).T
    header = ",".join([*(f"x{j}" for j in range(20)), *(f"u{j}" for j in range(outputs))])
    np.savetxt(directory / f"{name}.csv", np.hstack([x, u]), delimiter=",", header=header, comments="")
    config = {"data": {"path": f"{name}.csv", "outputs": ["u*"]}, "distributions": STANDARD}
    (directory / f"{name}.yaml").write_text(json.dumps(config))
    return directory / f"{name}.yaml"


def compare(run, config):
    turns = [(run(config, 1), run(config, 2)) for _ in range(REPEATS)]
    one, two = (min(seconds for seconds, _ in side) for side in zip(*turns, strict=True))
    same = "the same" if len({report for turn in turns for _, report in turn}) == 1 else "DIFFERENT"
    print(f"{Path(config).stem}: {one:.1f} s on one, {two:.1f} s on two, {one / two:.2f} times as fast; {same} results")


if __name__ == "__main__":
    compile_sources()
    with tempfile.TemporaryDirectory() as scratch:
        configs = [word for word in sys.argv[1:] if word != "--cluster"] or [
            *(ROOT / f"configs/{name}.yaml" for name in ("borehole", "burgers-ii")),
            *(of_outputs(Path(scratch), *size) for size in ((2, 300), (3, 200), (12, 100))),
        ]
        for config in configs:
            compare(on_cluster if "--cluster" in sys.argv else on_cores, config)
