"""One worker against two: python benchmarks/parallel.py [CONFIG]

With CONFIG, its fit runs on a dask cluster on this machine. Without, a small and a larger job run under --jobs.
"""

import sys
import tempfile
from pathlib import Path

from common import COMMAND, in_own_process

CONFIGS = Path(__file__).parents[1] / "configs"


def fit(config, *options):
    """Seconds, and report.json."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds = in_own_process([*COMMAND, "fit", config, "--out", scratch, "--quiet", *options])[1]
        return seconds, (Path(scratch) / "report.json").read_bytes()


def on_cluster(config, workers):
    from distributed import LocalCluster

    with LocalCluster(n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        return fit(config, "--scheduler", cluster.scheduler_address)


def compare(name, one, two):
    same = "the same" if one[1] == two[1] else "DIFFERENT"
    print(f"{name}: {one[0]:.1f} s on one, {two[0]:.1f} s on two, {one[0] / two[0]:.2f} times as fast; {same} results")


if __name__ == "__main__":
    if sys.argv[1:]:
        compare(Path(sys.argv[1]).stem, *(on_cluster(sys.argv[1], workers) for workers in (1, 2)))
    else:
        for name in ("borehole", "burgers-ii"):
            compare(name, *(min(fit(CONFIGS / f"{name}.yaml", "--jobs", jobs) for _ in range(2)) for jobs in (1, 2)))
