"""`adaptpce predict` on a long table: python benchmarks/streaming.py [PATH_OF_ANOTHER_ADAPTPCE]

Its memory as the table grows to a million rows, all at full precision. With another installation, each fits the
borehole and predicts those rows with its own model. They take turns, and each one's least time counts.
"""

import os
import resource
import sys
import tempfile
from pathlib import Path

from command import compile_sources
from common import COMMAND, in_own_process

CONFIG = Path(__file__).parents[1] / "configs/borehole.yaml"
BLOCK, ROWS, REPEATS = 10_000, 1_000_000, 3


def predict(command, model, table, **process):
    """Seconds by the clock, seconds of CPU, and MB."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    _, seconds, megabytes = in_own_process([*command, "predict", model, table, "-o", model / "u.csv"], **process)
    return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, megabytes


def write_points(table, rows):
    header, block = in_own_process([*COMMAND, "sample", CONFIG, "-n", BLOCK])[0].split("\n", 1)
    with table.open("w") as file:
        file.writelines([header + "\n", *[block] * (rows // BLOCK)])


def compare(other, model, table):
    its_own = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    its_model = model.with_name("other")
    in_own_process([other, "fit", CONFIG, "--out", its_model, "--quiet"], env=its_own)
    turns = [(predict(COMMAND, model, table), predict([other], its_model, table, env=its_own)) for _ in range(REPEATS)]
    for k, label in enumerate(("clock", "CPU")):
        ours, theirs = (min(turn[k] for turn in side) for side in zip(*turns, strict=True))
        print(f"{label}: {ours:.1f} s against {theirs:.1f} s, a ratio of {ours / theirs:.2f}")


with tempfile.TemporaryDirectory() as scratch:
    model, table = Path(scratch) / "model", Path(scratch) / "points.csv"
    compile_sources()
    in_own_process([*COMMAND, "fit", CONFIG, "--out", model, "--quiet"])
    first = None
    for rows in (ROWS // 10, ROWS):
        write_points(table, rows)
        seconds, _, megabytes = predict(COMMAND, model, table)
        first = first or megabytes
        print(
            f"{rows:,} rows: {seconds:.1f} s, {megabytes:.0f} MB, {megabytes / first:.2f} times the first", flush=True
        )
    if sys.argv[1:]:
        compare(sys.argv[1], model, table)
